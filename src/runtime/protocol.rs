//! What a protocol implements, and what its host gives it.

use super::batch::{Census, Note, Packet, PartyId, Row};
use super::lookahead::after;
use super::partition::{Outbox, by_party};
use super::plan::Plan;
use crate::Error;
use crate::kernel::{Bench, Counter, Job};
use getnext_models::kernel::Mail;
use getnext_models::{Model, Period};
use getnext_queues::Key;
use std::time::Duration;

/// One party's side of a protocol. No method waits for another party.
pub(crate) trait Party<M: Model>: Send {
    fn cadence(&self) -> Cadence {
        Cadence::Every(64)
    }

    /// Other hosts hear nothing from a party during a burst, but each burst costs a few cache misses.
    fn burst(&self) -> Duration {
        Duration::from_micros(16)
    }

    fn receive(&mut self, packet: Packet<M>, post: &mut Post<M>) -> Result<(), Error>;

    /// Simulates about `budget` events at most, and sends what is due. Returns whether it can do more
    /// before the next packet or survey result.
    fn step(&mut self, budget: u32, post: &mut Post<M>) -> Result<bool, Error>;

    fn answer(&mut self, post: &mut Post<M>) -> Census;

    fn conclude(&mut self, survey: &Survey, post: &mut Post<M>);

    /// Adds its processes' last statistics and fingerprints to the totals.
    fn finish(&mut self, period: Period, post: &mut Post<M>);
}

/// When a host answers a survey.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cadence {
    /// After so many turns.
    Every(usize),
    /// As soon as its parties have nothing to do.
    WhenIdle,
}

pub(crate) struct Survey {
    pub census: Census,
    /// For how many surveys in a row nothing at all has happened.
    pub still: u32,
    /// For how many no event has been simulated.
    pub eventless: u32,
}

/// A host's services to its parties.
pub(crate) struct Post<'a, M: Model> {
    pub bench: Bench<'a, M>,
    pub plan: &'a Plan,
    /// Events up to this key run. An interrupt brings it forward.
    pub end: Key,
    /// No conservative party runs past this key yet, so that an interrupt has little to finish.
    pub frontier: Key,
    /// What has happened since the host's last answer.
    pub since_answer: Census,
    pub outbox: Vec<Packet<M>>,
    /// Emptied lists of letters. Freeing one would go to the allocator of the thread that sent it.
    spare: Vec<Vec<Mail<M>>>,
    pub rows: Vec<Row>,
    /// Events stepped through in the host's current turn.
    pub steps: u32,
    /// The mean cost of one, if the run is timed.
    pub nanos_per_event: Option<f64>,
}

impl<'a, M: Model> Post<'a, M> {
    pub fn new(model: &'a M, job: &'a Job, plan: &'a Plan) -> Self {
        let mut bench = Bench::new(model, job);
        bench.desk.observed_in = job.is_recording().then(Vec::new);
        Self {
            bench,
            plan,
            end: job.end(),
            frontier: Key::end_of(0.0),
            since_answer: Census::EMPTY,
            outbox: Vec::new(),
            spare: Vec::new(),
            rows: Vec::new(),
            steps: 0,
            nanos_per_event: None,
        }
    }

    /// An empty list for letters.
    pub fn envelope(&mut self) -> Vec<Mail<M>> {
        self.spare.pop().unwrap_or_default()
    }

    pub fn recycle(&mut self, emptied: Vec<Mail<M>>) {
        if self.spare.len() < 16 && (1..=4096).contains(&emptied.capacity()) {
            self.spare.push(emptied);
        }
    }

    /// Sends the letters of `outbox`, in one packet for each party.
    pub fn send_all(&mut self, from: PartyId, outbox: &mut Outbox<M>) {
        by_party(outbox, |to, letters| {
            let mut envelope = self.envelope();
            envelope.extend(letters.map(|(_, mail)| mail));
            self.send(from, to, envelope, Note::Nothing);
        });
    }

    pub fn count(&mut self, counter: Counter, amount: usize) {
        self.bench.totals.count(counter, amount as u64);
    }

    pub fn send(&mut self, from: PartyId, to: PartyId, letters: Vec<Mail<M>>, note: Note) {
        let antis = if let Note::Antis(antis) = &note { &antis[..] } else { &[] };
        let keys = letters.iter().map(|mail| mail.key).chain(antis.iter().map(|(key, _)| *key));
        let least = keys.fold(Key::MAX, Key::min);
        if least < Key::MAX {
            let horizon = after(least, 0.0, self.plan.borders[to as usize].least_lookahead());
            self.since_answer = self.since_answer.merge(Census { least, horizon, ..Census::EMPTY });
        }
        self.count(Counter::Messages, letters.len());
        self.outbox.push(Packet { from, to, letters, note });
    }

    /// Takes the observations on the desk as final.
    pub fn commit(&mut self) {
        let Bench { desk, model, .. } = &mut self.bench;
        if let Some(keys) = &mut desk.observed_in {
            let made = keys.drain(..).zip(&desk.observed);
            self.rows.extend(
                made.filter_map(|(key, seen)| Some((key, seen.entity, model.record(seen)?))),
            );
        }
        self.bench.tally();
    }
}
