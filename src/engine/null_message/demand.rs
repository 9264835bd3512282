//! Misra 4.5: a null is sent only in reply to a query.
//!
//! A blocked partition queries the channel with its least clock. A partition that cannot yet reply
//! queries its own least channel in turn, on behalf of the highest-numbered origin that waits on
//! it. Each partition thus waits on one other, and an origin that comes back to a partition already
//! asking for it has gone round a cycle. The next reduction's LBTS then restarts everyone.
//!
//! Queries decide only when a promise is sent, and the LBTS is true whether or not there was a
//! cycle. So a stale query costs time, and nothing else.

use super::control::{NullControl, Runtime};
use crate::engine::chandy_misra::{ChannelId, ChannelProtocol, PartitionClocks, Status};
use crate::kernel::Halt;
use crate::runtime::{Bounds, PartitionId, Reduction};
use getnext_queues::Key;

/// The flag that says that a cycle of queries was found.
const DEADLOCK: u64 = Bounds::PROTOCOLS_OWN;

#[derive(Clone, Copy)]
struct Query {
    needed: Key,
    origin: PartitionId,
}

pub(super) struct Demand {
    /// For each output, the query that awaits a reply.
    asked: Vec<Option<Query>>,
    /// For each output, whether an event has run since its last batch.
    moved: Vec<bool>,
    /// This partition's own query, with its channel.
    asking: Option<(ChannelId, Query)>,
    found_cycle: bool,
}

impl Demand {
    pub fn new(clocks: &PartitionClocks) -> Self {
        let outputs = clocks.outputs.len();
        Self {
            asked: vec![None; outputs],
            moved: vec![false; outputs],
            asking: None,
            found_cycle: false,
        }
    }

    fn ask(&mut self, clocks: &PartitionClocks, status: Status, runtime: &mut Runtime) {
        let own =
            (status == Status::Blocked).then_some(Query { needed: clocks.head, origin: clocks.id });
        let Some(slowest) = clocks.inputs.iter().min_by_key(|input| input.clock) else { return };
        let held_up = self
            .asked
            .iter()
            .flatten()
            .chain(&own)
            .filter(|request| request.needed > slowest.clock)
            .copied();
        let merge = |a: Query, b: Query| Query {
            needed: a.needed.min(b.needed),
            origin: a.origin.max(b.origin),
        };
        let Some(mut query) = held_up.reduce(merge) else {
            self.asking = None;
            return;
        };
        if let Some((_, earlier)) = self.asking.filter(|(channel, _)| *channel == slowest.channel) {
            if earlier.needed <= query.needed && earlier.origin >= query.origin {
                return;
            }
            query = merge(query, earlier);
        }
        self.asking = Some((slowest.channel, query));
        runtime.count("queries", 1);
        let control = NullControl::Query {
            channel: slowest.channel,
            needed: query.needed,
            origin: query.origin,
        };
        clocks.tell(clocks.graph[slowest.channel].from, control, runtime);
    }
}

impl ChannelProtocol<NullControl> for Demand {
    fn hear_clock(&mut self, channel: ChannelId, _: bool, _: &mut PartitionClocks) {
        self.asking = self.asking.filter(|(asked, _)| *asked != channel);
    }

    fn hear(&mut self, control: NullControl, clocks: &mut PartitionClocks) {
        let NullControl::Query { channel, needed, origin } = control else { return };
        let output = clocks.graph.output(channel);
        self.asked[output] = Some(Query { needed, origin });
        let can_reply = clocks.outputs[output].promise >= needed;
        self.found_cycle |=
            !can_reply && self.asking.is_some_and(|(_, request)| request.origin == origin);
    }

    fn step(
        &mut self,
        clocks: &mut PartitionClocks,
        budget: u32,
        runtime: &mut Runtime,
    ) -> Result<bool, Halt> {
        let before = runtime.steps;
        let status = clocks.advance(budget, runtime)?;
        for at in 0..clocks.outputs.len() {
            self.moved[at] |= runtime.steps > before;
            let output = &clocks.outputs[at];
            // A partition that has got as far as it can replies with that; one that has not moved
            // at all passes the query on, or replies would creep round a cycle as eager nulls do.
            let is_best_effort =
                status != Status::Running && self.moved[at] && output.promise > output.told;
            let reply_is_due = self.asked[at]
                .is_some_and(|request| output.promise >= request.needed || is_best_effort);
            if reply_is_due || output.messages.is_some() {
                clocks.send(at, None, runtime);
                self.asked[at] = None;
                self.moved[at] = false;
            }
        }
        if status != Status::Running {
            self.ask(clocks, status, runtime);
        }
        Ok(status == Status::Running)
    }

    fn flags(&mut self) -> u64 {
        if std::mem::take(&mut self.found_cycle) { DEADLOCK } else { 0 }
    }

    fn conclude(
        &mut self,
        reduction: &Reduction,
        clocks: &mut PartitionClocks,
        runtime: &mut Runtime,
    ) {
        if reduction.bounds.has(DEADLOCK) {
            runtime.count("deadlocks", usize::from(clocks.id == 0));
            clocks.raise(reduction.bounds.lbts);
            self.asking = None;
        }
        clocks.rescue_if_stuck(reduction, runtime);
    }
}
