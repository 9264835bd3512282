//! One thread's parties: delivers their packets, steps those that are ready, and answers surveys.

use super::batch::{Census, Packet, Parcel, PartyId, Return, Row};
use super::flow_control::Frontier;
use super::mailbox::{Exchange, Routing};
use super::plan::Plan;
use super::protocol::{Cadence, Party, Post, Survey};
use crate::Error;
use crate::kernel::{Counter, Job, Pace, Phase, Totals};
use getnext_models::kernel::Fault;
use getnext_models::{Model, Period};
use getnext_queues::{Key, panics};
use std::collections::VecDeque;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

/// A host that is never idle still answers, so that records flow and an interrupt is heard.
const LONGEST_SILENCE: usize = 256;

pub(crate) type NewParty<'a, M> =
    dyn Fn(PartyId, &mut Post<'a, M>) -> Result<Box<dyn Party<M> + 'a>, Error> + Sync + 'a;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Turn {
    Busy,
    Idle,
    Done,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Starting,
    Running,
    /// Interrupted: no events run while one survey finds how far anyone has got.
    Frozen,
    /// Running up to that time.
    Finishing,
    /// One last survey sees the totals delivered.
    Returning,
    Done,
}

pub(crate) struct Host<'x, 'a, M: Model> {
    index: usize,
    exchange: &'x Exchange<M>,
    new_party: &'a NewParty<'a, M>,
    ids: Range<PartyId>,
    parties: Vec<Box<dyn Party<M> + 'a>>,
    ready: VecDeque<usize>,
    is_ready: Vec<bool>,
    post: Post<'a, M>,
    inbox: Vec<Parcel<M>>,
    stage: Stage,
    /// The survey under way, and whether this host has answered it.
    survey: u64,
    answered: bool,
    last: Survey,
    turns: usize,
    frontier: Frontier,
    pace: Pace,
    idle_since: Option<Instant>,
    /// The first host's: records not yet known to be next, and everyone's totals.
    rows: Vec<Row>,
    totals: Totals,
}

impl<'x, 'a, M: Model> Host<'x, 'a, M> {
    pub fn new(
        index: usize,
        model: &'a M,
        job: &'a Job,
        plan: &'a Plan,
        exchange: &'x Exchange<M>,
        new_party: &'a NewParty<'a, M>,
    ) -> Self {
        let ids = plan.parties_of(index);
        Self {
            index,
            exchange,
            new_party,
            parties: Vec::new(),
            ready: (0..ids.len()).collect(),
            is_ready: vec![true; ids.len()],
            ids,
            post: Post::new(model, job, plan),
            inbox: Vec::new(),
            stage: Stage::Starting,
            survey: 1,
            answered: false,
            last: Survey {
                census: Census { least: Key::MIN, ..Census::EMPTY },
                still: 0,
                eventless: 0,
            },
            turns: 0,
            frontier: Frontier::default(),
            pace: Pace::new(Duration::ZERO),
            idle_since: None,
            rows: Vec::new(),
            totals: Totals::default(),
        }
    }

    /// The run's totals if this is the first host, and this host's probe in any case.
    pub fn into_totals(self) -> Totals {
        self.totals
    }

    /// Does what can be done without waiting. With no `budget`, the clock sets one.
    pub fn turn(&mut self, budget: Option<u32>) -> Result<Turn, Error> {
        let turn = panics::catch(AssertUnwindSafe(|| self.take_turn(budget)));
        turn.unwrap_or_else(|message| Err(self.post.bench.blame(Fault::Panic(message))))
    }

    fn take_turn(&mut self, budget: Option<u32>) -> Result<Turn, Error> {
        match self.stage {
            Stage::Starting => self.start()?,
            Stage::Done => return Ok(Turn::Done),
            _ => {}
        }
        // The result is read first, so that the inbox then holds all that was sent before it.
        let result = if self.answered { self.exchange.result(self.survey) } else { None };
        self.exchange.inbox(self.index).take(&mut self.inbox);
        let can_step =
            !self.ready.is_empty() && matches!(self.stage, Stage::Running | Stage::Finishing);
        let busy = result.is_some() || !self.inbox.is_empty() || can_step;
        self.note_blocking(busy);
        if busy {
            self.open_inbox()?;
            result.map_or(Ok(()), |census| self.conclude(census))?;
            self.post.bench.spent(Phase::Messages);
            self.step_parties(budget)?;
        }
        self.turns += 1;
        if !self.answered && self.answer_is_due() {
            self.answer();
        }
        Ok(if busy { Turn::Busy } else { Turn::Idle })
    }

    fn start(&mut self) -> Result<(), Error> {
        for id in self.ids.clone() {
            self.parties.push((self.new_party)(id, &mut self.post)?);
            self.post.commit();
        }
        self.pace = Pace::new(self.parties.first().map_or(Duration::ZERO, |party| party.burst()));
        self.post.bench.begin();
        self.stage = Stage::Running;
        Ok(())
    }

    fn note_blocking(&mut self, busy: bool) {
        match self.idle_since {
            None if !busy => self.idle_since = Some(Instant::now()),
            Some(since) if busy => {
                self.post.count(Counter::BlockedNanos, since.elapsed().as_nanos() as usize);
                self.post.bench.spent(Phase::Wait);
                self.idle_since = None;
            }
            _ => {}
        }
    }

    fn open_inbox(&mut self) -> Result<(), Error> {
        let mut inbox = std::mem::take(&mut self.inbox);
        for parcel in inbox.drain(..) {
            match parcel {
                Parcel::Packet(packet) => self.deliver(packet)?,
                Parcel::Result(result) => match *result {
                    Return::Rows(rows) => self.rows.extend(rows),
                    Return::Totals(totals) => self.totals.merge(*totals),
                },
            }
        }
        self.inbox = inbox;
        Ok(())
    }

    fn deliver(&mut self, packet: Packet<M>) -> Result<(), Error> {
        if self.stage == Stage::Returning {
            return Ok(());
        }
        let party = (packet.to - self.ids.start) as usize;
        self.post.since_answer.flags |= Census::STIRRED;
        self.wake(party);
        self.parties[party].receive(packet, &mut self.post)
    }

    fn wake(&mut self, party: usize) {
        if !std::mem::replace(&mut self.is_ready[party], true) {
            self.ready.push_back(party);
        }
    }

    fn step_parties(&mut self, budget: Option<u32>) -> Result<(), Error> {
        if !matches!(self.stage, Stage::Running | Stage::Finishing) {
            return Ok(());
        }
        let (timed, budget) = (budget.is_none(), budget.unwrap_or(self.pace.budget()));
        let began = Instant::now();
        self.post.steps = 0;
        for _ in 0..self.ready.len().min(budget as usize) {
            let Some(party) = self.ready.pop_front() else { break };
            self.is_ready[party] = false;
            if self.parties[party].step(budget, &mut self.post)? {
                self.wake(party);
            }
            self.dispatch()?;
            self.post.bench.spent(Phase::Messages);
            if !self.post.bench.desk.observed.is_empty() {
                self.post.commit();
                self.post.bench.spent(Phase::Cleanup);
            }
            self.turns += 1;
            if self.post.steps >= budget {
                break;
            }
        }
        if self.post.steps > 0 {
            self.post.since_answer.flags |= Census::SIMULATED;
        }
        // A turn with few events is mostly overhead, and says little of what they cost.
        if timed && self.post.steps >= budget.min(32) {
            self.pace.observe(self.post.steps, began.elapsed());
            self.post.nanos_per_event = Some(self.pace.nanos_per_event());
        }
        Ok(())
    }

    fn dispatch(&mut self) -> Result<(), Error> {
        let mut outbox = std::mem::take(&mut self.post.outbox);
        for packet in outbox.drain(..) {
            self.post.since_answer.flags |= Census::STIRRED;
            if self.ids.contains(&packet.to) && self.exchange.routing != Routing::Held {
                self.deliver(packet)?;
            } else {
                self.exchange.send(self.post.plan.host_of(packet.to), Parcel::Packet(packet));
            }
        }
        debug_assert!(self.post.outbox.is_empty(), "parties send only when they step");
        self.post.outbox = outbox;
        Ok(())
    }

    fn answer_is_due(&self) -> bool {
        // An answer takes a look at every party, so it comes no more often than they can all step.
        let after = |turns: usize| self.turns >= turns.max(self.parties.len());
        match (self.stage, self.parties.first().map(|party| party.cadence())) {
            (Stage::Running | Stage::Finishing, Some(Cadence::Every(turns))) => after(turns),
            (Stage::Running | Stage::Finishing, _) => {
                self.ready.is_empty() || after(LONGEST_SILENCE + 2 * self.parties.len())
            }
            (stage, _) => stage != Stage::Done,
        }
    }

    fn answer(&mut self) {
        let mut census = std::mem::replace(&mut self.post.since_answer, Census::EMPTY);
        for party in &mut self.parties {
            census = census.merge(party.answer(&mut self.post));
        }
        if !self.ready.is_empty() {
            census.flags |= Census::STIRRED;
        }
        let reports_progress =
            self.index == self.exchange.hosts.start || self.post.bench.probe.is_some();
        if reports_progress
            && self.stage == Stage::Running
            && !self.post.bench.goes_on(self.last.census.least.time())
        {
            census.flags |= Census::INTERRUPTED;
        }
        if !self.post.rows.is_empty() {
            self.give_back(|post| Return::Rows(std::mem::take(&mut post.rows)));
        }
        self.exchange.answer(self.index, self.survey, census);
        self.answered = true;
    }

    fn give_back(&mut self, result: impl FnOnce(&mut Post<M>) -> Return) {
        self.exchange.send(0, Parcel::Result(Box::new(result(&mut self.post))));
    }

    fn conclude(&mut self, census: Census) -> Result<(), Error> {
        (self.survey, self.answered, self.turns) = (self.survey + 1, false, 0);
        // Parties commit on hearing a result, so rows trail the surveys by one.
        self.write_rows(if self.stage == Stage::Returning {
            Key::MAX
        } else {
            self.last.census.least
        })?;
        self.post.frontier = self.frontier.advance(census.least.time());
        let streak =
            |streak: u32, flags| if census.has(flags) { 0 } else { streak.saturating_add(1) };
        let still = streak(self.last.still, Census::STIRRED | Census::SIMULATED);
        self.last =
            Survey { census, still, eventless: streak(self.last.eventless, Census::SIMULATED) };
        match self.stage {
            Stage::Returning => {
                self.stage = Stage::Done;
                return Ok(());
            }
            Stage::Running if census.has(Census::INTERRUPTED) => self.stage = Stage::Frozen,
            Stage::Frozen => {
                let reached = census.furthest.max(census.least.time());
                if reached < self.post.end.time() {
                    (self.post.end, self.totals.cut_at) = (Key::end_of(reached), Some(reached));
                }
                self.stage = Stage::Finishing;
            }
            _ => {}
        }
        for party in 0..self.parties.len() {
            self.parties[party].conclude(&self.last, &mut self.post);
            self.wake(party);
        }
        self.post.commit();
        if census.least > self.post.end {
            self.finish();
        } else if self.index == self.exchange.hosts.start {
            self.post.bench.job.check_memory(Instant::now(), census.least.time())?;
        }
        Ok(())
    }

    fn write_rows(&mut self, before: Key) -> Result<(), Error> {
        self.rows.sort_by_key(|(key, entity, _)| (*key, *entity));
        let settled = self.rows.partition_point(|(key, ..)| *key < before);
        if settled == 0 {
            return Ok(());
        }
        self.post.bench.job.write(self.rows.drain(..settled).map(|(.., fields)| fields))
    }

    fn finish(&mut self) {
        let period = Period::new(self.post.bench.job.period.warmup, self.post.end.time());
        self.parties.drain(..).for_each(|mut party| party.finish(period, &mut self.post));
        let mut totals = self.post.bench.take_totals();
        self.totals.probes = std::mem::take(&mut totals.probes);
        self.give_back(|_| Return::Totals(Box::new(totals)));
        self.stage = Stage::Returning;
    }
}
