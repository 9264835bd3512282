//! Misra 4.5: a null is sent only in reply to a query.
//!
//! A blocked party queries the link with its least clock. A party that cannot yet reply queries its
//! own least link in turn, on behalf of the highest-numbered origin that waits on it. Each party thus
//! waits on one other, and an origin that comes back to a party already asking for it has gone round
//! a cycle. The next survey's horizon then restarts everyone.

use crate::Error;
use crate::engine::chandy_misra::clocks::{Linked, Status};
use crate::engine::chandy_misra::scheme::Protocol;
use crate::kernel::Counter;
use crate::runtime::batch::{Census, LinkId, Note, PartyId};
use crate::runtime::protocol::{Post, Survey};
use getnext_models::ProcessModel;
use getnext_queues::Key;

#[derive(Clone, Copy)]
struct Query {
    needed: Key,
    origin: PartyId,
}

pub(crate) struct Demand {
    /// For each output, the query that awaits a reply.
    asked: Vec<Option<Query>>,
    /// For each output, whether an event has run since its last packet.
    moved: Vec<bool>,
    /// This party's own query, with its link.
    asking: Option<(LinkId, Query)>,
    found_cycle: bool,
}

impl Demand {
    pub fn new<M: ProcessModel>(linked: &Linked<M>) -> Self {
        let outputs = linked.outputs.len();
        Self {
            asked: vec![None; outputs],
            moved: vec![false; outputs],
            asking: None,
            found_cycle: false,
        }
    }

    fn ask<M: ProcessModel>(&mut self, linked: &Linked<M>, status: Status, post: &mut Post<M>) {
        let own =
            (status == Status::Blocked).then_some(Query { needed: linked.head, origin: linked.id });
        let Some(slowest) = linked.inputs.iter().min_by_key(|input| input.clock) else { return };
        let held_up =
            self.asked.iter().flatten().chain(&own).filter(|it| it.needed > slowest.clock).copied();
        let merge = |a: Query, b: Query| Query {
            needed: a.needed.min(b.needed),
            origin: a.origin.max(b.origin),
        };
        let Some(mut query) = held_up.reduce(merge) else { return self.asking = None };
        if let Some((_, earlier)) = self.asking.filter(|(link, _)| *link == slowest.link) {
            if earlier.needed <= query.needed && earlier.origin >= query.origin {
                return;
            }
            query = merge(query, earlier);
        }
        self.asking = Some((slowest.link, query));
        post.count(Counter::Queries, 1);
        let note = Note::Query { link: slowest.link, needed: query.needed, origin: query.origin };
        post.send(linked.id, linked.links()[slowest.link].from, Vec::new(), note);
    }
}

impl<M: ProcessModel> Protocol<M> for Demand {
    fn hear(&mut self, note: Note, _: bool, linked: &mut Linked<M>) {
        match note {
            Note::Query { link, needed, origin } => {
                self.asked[linked.links().output(link)] = Some(Query { needed, origin });
                let can_reply = linked.outputs[linked.links().output(link)].promise >= needed;
                self.found_cycle |=
                    !can_reply && self.asking.is_some_and(|(_, it)| it.origin == origin);
            }
            Note::Promise { link, .. } => {
                self.asking = self.asking.filter(|(asked, _)| *asked != link)
            }
            _ => {}
        }
    }

    fn step(
        &mut self,
        linked: &mut Linked<M>,
        budget: u32,
        post: &mut Post<M>,
    ) -> Result<bool, Error> {
        let before = post.steps;
        let status = linked.advance(budget, post)?;
        for at in 0..linked.outputs.len() {
            self.moved[at] |= post.steps > before;
            let output = &linked.outputs[at];
            // A party that has got as far as it can replies with that; one that has not moved at
            // all passes the query on, or replies would creep round a cycle as eager nulls do.
            let is_best_effort =
                status != Status::Running && self.moved[at] && output.promise > output.told;
            let reply_is_due =
                self.asked[at].is_some_and(|it| output.promise >= it.needed || is_best_effort);
            if reply_is_due || !output.letters.is_empty() {
                linked.send(at, Vec::new(), post);
                (self.asked[at], self.moved[at]) = (None, false);
            }
        }
        if status != Status::Running {
            self.ask(linked, status, post);
        }
        Ok(status == Status::Running)
    }

    fn flags(&mut self) -> u64 {
        if std::mem::take(&mut self.found_cycle) { Census::DEADLOCK } else { 0 }
    }

    fn conclude(&mut self, survey: &Survey, linked: &mut Linked<M>, post: &mut Post<M>) {
        if survey.census.has(Census::DEADLOCK) {
            post.count(Counter::Deadlocks, usize::from(linked.id == 0));
            linked.raise(survey.census.horizon);
            self.asking = None;
        }
        linked.rescue_if_stuck(survey, post);
    }
}
