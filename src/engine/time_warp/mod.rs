//! Time Warp. A party runs its events as they come, and rolls a process back when an earlier one turns
//! up. Each survey's least key is the GVT: nothing before it can be undone, so it is committed.
//!
//! Flow control has two parts, and neither can deadlock (Cheung 6), since the party that holds GVT can
//! always go on. A party may lead GVT by only so many events. And when its log is full and it holds
//! GVT, it cancels back its own oldest speculation to make room.

mod log;
mod rollback;
mod state;
mod tuning;

pub(crate) use state::Optimist;

use crate::Error;
use crate::kernel::event_loop::Agenda;
use crate::kernel::{Counter, Phase};
use crate::runtime::batch::{Census, Note, Packet, PartyId};
use crate::runtime::flow_control::Lead;
use crate::runtime::partition::{self, Filling, Part};
use crate::runtime::plan::Plan;
use crate::runtime::protocol::{Cadence, Party, Post, Survey};
use getnext_models::kernel::{Desk, Fault, Mail};
use getnext_models::{Period, ProcessModel};
use getnext_queues::{Key, panics};
use log::{Log, MOST_SEGMENTS, Position};
use state::{Standing, with_incarnation};
use std::cmp::Reverse;
use std::panic::AssertUnwindSafe;
use std::time::Instant;
use tuning::Tuning;

pub(crate) struct Warp<M: ProcessModel> {
    world: Optimist<M>,
    agenda: Box<dyn Agenda<Optimist<M>>>,
    gvt: Key,
    /// The end of the run as last seen, to notice when an interrupt moves it.
    end: Key,
    lead: Lead,
    tuning: Tuning,
    fixed_checkpoint: bool,
    /// An event that failed while it could still be undone. It waits for news, or for GVT.
    failed: Option<Key>,
    /// The number of tombstones at which the set is swept.
    sweep_at: usize,
    peak: (usize, usize),
}

impl<M: ProcessModel> Warp<M> {
    pub fn start(
        party: PartyId,
        plan: &Plan,
        mut agenda: Box<dyn Agenda<Optimist<M>>>,
        post: &mut Post<M>,
    ) -> Result<Self, Error> {
        let Part { processes, outbox, .. } =
            Part::start(party, plan, &mut post.bench, &mut Filling(&mut *agenda))?;
        let engine = &post.bench.job.engine;
        let capacity = (32 * processes.len()).clamp(32, 4096) as u32;
        let standing = Standing {
            last: Key::MIN,
            newest: Position::default(),
            since_saved: 0,
            incarnation: 0,
        };
        let world = Optimist {
            party,
            addresses: plan.addresses.clone(),
            standings: vec![standing; processes.len()],
            processes,
            log: Log::new(capacity),
            checkpoint: engine.number("checkpoint").unwrap_or(4),
            tombstones: Default::default(),
            lazy: engine.word("cancel") == "lazy",
            doubtful: Default::default(),
            own_antis: Vec::new(),
            outbox,
            antis: Vec::new(),
            in_handler: false,
            counts: Default::default(),
            times_rollbacks: post.bench.probe.is_some(),
        };
        Ok(Self {
            world,
            agenda,
            gvt: Key::MIN,
            end: post.end,
            lead: Lead::default(),
            tuning: Tuning::new(capacity * MOST_SEGMENTS as u32 / 4),
            fixed_checkpoint: engine.number("checkpoint").is_some(),
            failed: None,
            sweep_at: 4096,
            peak: (0, 0),
        })
    }

    /// Lets `change` undo or cancel things, and puts the events it frees back in the set.
    fn revise(
        &mut self,
        post: &mut Post<M>,
        change: impl FnOnce(&mut Optimist<M>, &M, &mut Desk<M>, &mut Vec<Mail<M>>),
    ) {
        let mut pending = Vec::new();
        change(&mut self.world, post.bench.model, &mut post.bench.desk, &mut pending);
        self.agenda.add_all(&mut pending);
    }

    fn undo_all(&mut self, events: Vec<(u32, Key)>, post: &mut Post<M>) {
        self.revise(post, |world, model, desk, pending| {
            events
                .into_iter()
                .for_each(|(slot, key)| world.roll_back(slot, key, model, desk, pending));
        });
    }

    /// The least pending key, once no doubtful message is waiting for an earlier event.
    fn settle(&mut self, post: &mut Post<M>) -> Key {
        loop {
            let head = self.agenda.head();
            let plain = with_incarnation(head, 0);
            if self.world.doubtful.first_key_value().is_none_or(|(event, _)| *event >= plain) {
                return head;
            }
            self.revise(post, |world, model, desk, pending| {
                world.cancel_doubtful_before(plain, model, desk, pending)
            });
        }
    }

    /// How many events may run now, and up to what key.
    fn allowance(&mut self, head: Key, post: &mut Post<M>) -> (u32, Key) {
        self.lead.retreat(head);
        if self.world.log.room() == 0 && head <= self.gvt {
            let oldest = self.world.log.full[0].standing_after(self.gvt);
            let speculation = oldest.map(|mail| (mail.payload.to(), mail.key)).collect();
            self.undo_all(speculation, post);
            post.count(Counter::Cancelbacks, 1);
            self.commit(post);
        }
        let room = self.lead.room(self.tuning.lead()).min(self.tuning.lead().div_ceil(4));
        self.tuning.was_held_back |= room < self.tuning.lead() / 4;
        let before = |key: Key| {
            let [time, rank, count] = key.to_words();
            Key::from_words([time, rank, count.saturating_sub(1)])
        };
        let limit = self
            .failed
            .filter(|key| *key > self.gvt)
            .map_or(post.end, |key| before(key).min(post.end));
        (room.min(self.world.log.room()), limit)
    }

    fn run(&mut self, budget: u32, limit: Key, post: &mut Post<M>) -> Result<(), Error> {
        let bench = &mut post.bench;
        let (logged, before) = (self.world.log.open.entries.len(), bench.desk.events);
        let undone = self.world.counts.undone;
        let run = || self.agenda.run(&mut self.world, bench.model, &mut bench.desk, limit, budget);
        let steps = panics::catch(AssertUnwindSafe(run)).unwrap_or_else(|message| {
            bench.desk.fail(Fault::Panic(message));
            1
        });
        let new = &self.world.log.open.entries[logged..];
        let undone = (self.world.counts.undone - undone) as u64;
        bench.grain.work_for(bench.desk.events.wrapping_add(undone).wrapping_sub(before));
        if let Some(last) = new.last() {
            self.lead.retreat(last.mail.key);
            self.lead.advance(last.mail.key, new.len() as u32);
        }
        self.tuning.steps += new.len();
        post.steps += steps;
        let unfinished = new
            .last()
            .filter(|_| self.world.in_handler)
            .map(|it| (it.mail.payload.to(), it.mail.key));
        let Some((slot, key)) = unfinished.filter(|(_, key)| *key > self.gvt) else {
            return bench.check();
        };
        // The event may have failed only because it ran too soon.
        (bench.desk.fault, self.world.in_handler, self.failed) = (None, false, Some(key));
        bench.desk.children.clear();
        bench.desk.observed.clear();
        self.undo_all(vec![(slot, key)], post);
        Ok(())
    }

    /// Drops annihilated events without waiting for them to come up, which far-off ones never do.
    fn sweep(&mut self) {
        let mut events = self.agenda.take_all();
        let tombstones = &mut self.world.tombstones;
        events.retain(|mail| {
            tombstones.peek() != Some(&Reverse(mail.key)) || tombstones.pop().is_none()
        });
        self.sweep_at = events.len().max(4096);
        self.agenda.add_all(&mut events);
    }

    fn commit(&mut self, post: &mut Post<M>) {
        self.peak = self.peak.max(self.world.log.size());
        let desk = &mut post.bench.desk;
        // Handlers added the keys of observations that the log has since taken over.
        desk.observed_in.iter_mut().for_each(Vec::clear);
        self.world.log.commit(self.gvt, |key, seen| {
            desk.observed.push(seen);
            desk.observed_in.iter_mut().for_each(|keys| keys.push(with_incarnation(key, 0)));
        });
        post.commit();
    }

    fn retune(&mut self, post: &Post<M>) {
        if !self.tuning.review() || self.fixed_checkpoint {
            return;
        }
        // Untimed runs must repeat exactly, so they take a save to cost what an event does.
        let cost_ratio = post.nanos_per_event.map_or(1.0, |event| {
            let sample =
                self.world.log.open.saved.iter().rev().chain(&self.world.processes).take(8);
            let began = Instant::now();
            let mut saves = 0;
            for process in sample {
                std::hint::black_box(process.clone());
                saves += 1;
            }
            began.elapsed().as_nanos() as f64 / saves as f64 / event
        });
        self.world.checkpoint = self.tuning.checkpoint(cost_ratio);
    }

    fn account(&mut self, post: &mut Post<M>) {
        let counts = std::mem::take(&mut self.world.counts);
        self.tuning.undone += counts.undone;
        self.tuning.rollbacks += counts.rollbacks;
        post.count(Counter::Rollbacks, counts.rollbacks);
        post.count(Counter::Undone, counts.undone);
        post.count(Counter::Coasted, counts.coasted);
        post.count(Counter::Antis, counts.antis);
        post.count(Counter::LazyHits, counts.lazy_hits);
        post.bench.grain.work_for(counts.coasted as u64);
        if let Some(probe) = &mut post.bench.probe {
            probe.spent_part(Phase::Rollback, counts.nanos);
            probe.spent(Phase::State);
        }
    }
}

impl<M: ProcessModel> Party<M> for Warp<M> {
    fn cadence(&self) -> Cadence {
        Cadence::Every(2)
    }

    fn receive(&mut self, mut packet: Packet<M>, post: &mut Post<M>) -> Result<(), Error> {
        self.failed = None;
        self.agenda.add_all(&mut packet.letters);
        post.recycle(packet.letters);
        if let Note::Antis(antis) = packet.note {
            self.world.own_antis = antis;
            self.revise(post, Optimist::apply_own_antis);
        }
        Ok(())
    }

    fn step(&mut self, budget: u32, post: &mut Post<M>) -> Result<bool, Error> {
        let head = self.settle(post);
        let (room, limit) = self.allowance(head, post);
        let runs = room > 0 && head <= limit;
        if runs {
            self.run(budget.min(room), limit, post)?;
            self.settle(post);
        }
        if self.world.tombstones.len() >= self.sweep_at {
            self.sweep();
            // An event that was swept away no longer holds GVT back for its doubtful messages.
            self.settle(post);
        }
        self.account(post);
        let from = self.world.party;
        post.send_all(from, &mut self.world.outbox);
        partition::by_party(&mut self.world.antis, |to, antis| {
            post.send(from, to, Vec::new(), Note::Antis(antis.map(|(_, anti)| anti).collect()));
        });
        Ok(runs)
    }

    fn answer(&mut self, _: &mut Post<M>) -> Census {
        // An anti-message not yet sent needs no mention: the event it came from is back in the set.
        let unsent = self.world.outbox.iter().map(|(_, mail)| mail.key);
        Census { least: unsent.fold(self.agenda.head(), Key::min), ..Census::EMPTY }
    }

    fn conclude(&mut self, survey: &Survey, post: &mut Post<M>) {
        post.count(Counter::Rounds, usize::from(self.world.party == 0));
        self.gvt = survey.census.least;
        if std::mem::replace(&mut self.end, post.end) != post.end {
            let everyone = (0..self.world.processes.len() as u32).map(|slot| (slot, self.end));
            self.undo_all(everyone.collect(), post);
        }
        self.lead.commit(self.gvt);
        self.commit(post);
        self.retune(post);
    }

    fn finish(&mut self, period: Period, post: &mut Post<M>) {
        self.account(post);
        post.count(Counter::PeakStates, self.peak.0);
        post.count(Counter::PeakBytes, self.peak.1);
        let bench = &mut post.bench;
        self.world
            .processes
            .iter()
            .for_each(|process| process.finish(bench.model, period, &mut bench.totals));
    }
}
