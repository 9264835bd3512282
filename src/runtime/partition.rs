//! A conservative party's processes and event set.

use super::batch::{Census, PartyId};
use super::plan::{Address, Plan};
use super::protocol::Post;
use crate::kernel::event_loop::Agenda;
use crate::kernel::state::{Payload, Process, World};
use crate::kernel::{Bench, Phase};
use crate::{Error, ErrorKind};
use getnext_models::kernel::{Desk, Mail};
use getnext_models::wording::printable;
use getnext_models::{Model, Outlook, Period, ProcessModel};
use getnext_queues::Key;
use getnext_queues::concurrent::Sink;
use std::sync::Arc;
use std::vec::Drain;

/// Letters for other parties, each with its party.
pub(crate) type Outbox<M> = Vec<(PartyId, Mail<M>)>;

/// Some of a model's processes. Events in its set are addressed by slot.
pub(crate) struct Part<M: ProcessModel> {
    pub(crate) processes: Vec<Process<M::State>>,
    addresses: Arc<[Address]>,
    party: PartyId,
    pub(crate) outbox: Outbox<M>,
}

impl<M: ProcessModel> Part<M> {
    pub(crate) fn start(
        party: PartyId,
        plan: &Plan,
        bench: &mut Bench<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) -> Result<Self, Error> {
        let members = plan.members(party);
        let (processes, addresses) =
            (Vec::with_capacity(members.len()), Arc::clone(&plan.addresses));
        let mut part = Self { processes, addresses, party, outbox: Vec::new() };
        for id in members {
            part.processes.push(Process::start(*id, bench)?);
            part.route(&mut bench.desk, sink);
        }
        Ok(part)
    }

    #[inline(always)]
    fn route(&mut self, desk: &mut Desk<M>, sink: &mut impl Sink<Payload<Self>>) {
        while let Some(mut child) = desk.take_child() {
            let Address { party, slot } = self.addresses[child.payload.to() as usize];
            child.payload.redirect(slot);
            if party == self.party {
                sink.accept(child);
            } else {
                self.outbox.push((party, child));
            }
        }
    }

    pub(crate) fn outlook(&self, model: &M, slot: u32) -> Outlook {
        let process = &self.processes[slot as usize];
        model.outlook(process.ledger.id(), &process.state)
    }

    pub(crate) fn finish(&self, period: Period, bench: &mut Bench<M>) {
        self.processes
            .iter()
            .for_each(|process| process.finish(bench.model, period, &mut bench.totals));
    }
}

impl<M: ProcessModel> World for Part<M> {
    type Model = M;

    #[inline(always)]
    fn step(
        &mut self,
        model: &M,
        mail: Mail<M>,
        desk: &mut Desk<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        self.processes[mail.payload.to() as usize].handle(model, mail, desk);
        self.route(desk, sink);
    }
}

/// What simulates a conservative party's events: one thread, or a cluster of them.
pub(crate) trait Core<M: ProcessModel>: Send {
    /// The least pending key, or [`Key::MAX`].
    fn head(&mut self) -> Key;

    /// Letters up to this key would come too late.
    fn passed(&self) -> Key;

    /// The time of the last event simulated.
    fn time(&self) -> f64;

    fn add(&mut self, letters: &mut Vec<Mail<M>>);

    /// Steps through about `budget` events at most, up to `limit`. Returns how many.
    fn run(&mut self, limit: Key, budget: u32, bench: &mut Bench<M>) -> Result<u32, Error>;

    /// Lends the processes, with what they have sent to other parties.
    fn visit(&mut self, visitor: &mut dyn FnMut(&mut Part<M>));
}

/// Adds a packet's letters to `core`, unless it has already passed one.
pub(crate) fn accept<M: ProcessModel>(
    core: &mut dyn Core<M>,
    party: PartyId,
    mut letters: Vec<Mail<M>>,
    post: &mut Post<M>,
) -> Result<(), Error> {
    let (passed, plan, model) = (core.passed(), post.plan, post.bench.model);
    match letters.iter().find(|mail| mail.key <= passed) {
        Some(late) => Err(broken_promise(
            model,
            plan,
            party,
            late,
            "earlier than its outlook and channels allowed",
        )),
        None => {
            core.add(&mut letters);
            post.recycle(letters);
            Ok(())
        }
    }
}

/// A conservative party's answer to a survey.
pub(crate) fn census<M: ProcessModel>(
    core: &mut dyn Core<M>,
    party: PartyId,
    post: &Post<M>,
) -> Census {
    let mut census = Census { least: core.head(), furthest: core.time(), ..Census::EMPTY };
    core.visit(&mut |part| {
        let outlook = |slot| part.outlook(post.bench.model, slot);
        census.horizon = post.plan.borders[party as usize].promise(census.least, Key::MAX, outlook);
        // Letters from the start that are yet to be sent hold everything back.
        if !part.outbox.is_empty() {
            (census.least, census.horizon) = (Key::MIN, Key::MIN);
        }
    });
    census
}

/// Empties `items` party by party, keeping their order.
pub(crate) fn by_party<T>(
    items: &mut Vec<(PartyId, T)>,
    mut send: impl FnMut(PartyId, Drain<(PartyId, T)>),
) {
    if !items.is_sorted_by_key(|(party, _)| *party) {
        items.sort_by_key(|(party, _)| *party);
    }
    while let Some(&(party, _)) = items.last() {
        let first = items.partition_point(|(other, _)| *other < party);
        send(party, items.drain(first..));
    }
}

#[cold]
pub(crate) fn broken_promise<M: Model>(
    model: &M,
    plan: &Plan,
    to: PartyId,
    mail: &Mail<M>,
    how: &str,
) -> Error {
    let (receiver, sender) =
        (plan.members(to)[mail.payload.to() as usize], model.name(mail.key.sender()));
    let deed = format!("was sent by {} {how}", printable(&sender));
    Error::in_event(ErrorKind::BrokenPromise, model, mail.key, receiver, &deed)
}

/// One thread's core.
pub(crate) struct Solitary<M: ProcessModel> {
    part: Part<M>,
    agenda: Box<dyn Agenda<Part<M>>>,
    latest: Key,
}

/// Puts events in an agenda one at a time.
pub(crate) struct Filling<'a, W: World>(pub &'a mut dyn Agenda<W>);

impl<W: World> Sink<Payload<W>> for Filling<'_, W> {
    fn accept(&mut self, mail: Mail<W::Model>) {
        self.0.add(mail);
    }
}

impl<M: ProcessModel> Solitary<M> {
    pub fn start(
        party: PartyId,
        plan: &Plan,
        mut agenda: Box<dyn Agenda<Part<M>>>,
        bench: &mut Bench<M>,
    ) -> Result<Self, Error> {
        let part = Part::start(party, plan, bench, &mut Filling(&mut *agenda))?;
        Ok(Self { part, agenda, latest: Key::MIN })
    }
}

impl<M: ProcessModel> Core<M> for Solitary<M> {
    fn head(&mut self) -> Key {
        self.agenda.head()
    }

    fn passed(&self) -> Key {
        self.latest
    }

    fn time(&self) -> f64 {
        self.latest.time()
    }

    fn add(&mut self, letters: &mut Vec<Mail<M>>) {
        self.agenda.add_all(letters);
    }

    fn run(&mut self, limit: Key, budget: u32, bench: &mut Bench<M>) -> Result<u32, Error> {
        let before = bench.desk.events;
        let steps = self.agenda.run(&mut self.part, bench.model, &mut bench.desk, limit, budget);
        bench.check()?;
        if steps > 0 {
            self.latest = bench.desk.now;
            bench.grain.work_for(bench.desk.events - before);
            bench.spent(Phase::State);
        }
        Ok(steps)
    }

    fn visit(&mut self, visitor: &mut dyn FnMut(&mut Part<M>)) {
        visitor(&mut self.part);
    }
}
