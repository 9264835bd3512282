//! The critical path: the longest chain of events in which each is its predecessor's child or its
//! receiver's next event. No engine that runs whole events in parallel, each entity's in order, can
//! gain more than the number of events over the length of that chain.

use super::state::Whole;
use super::{Bench, Job};
use crate::Error;
use getnext_models::Model;
use getnext_queues::sequential::Ladder;
use getnext_queues::{Event, SequentialSet};

/// Events over the length of the critical path, in the first `most_events` of the run.
pub(crate) fn parallelism<W: Whole>(
    model: &W::Model,
    job: &Job,
    most_events: u64,
) -> Result<f64, Error> {
    Bench::new(model, job).guard(|bench| {
        let after = |chain: u64, Event { key, payload }| Event { key, payload: (payload, chain) };
        let mut pending = Ladder::default();
        let mut world = W::start(bench, &mut |mail| pending.push(after(0, mail)))?;
        let mut chains = vec![0; model.entities() as usize];
        let mut children = Vec::new();
        while bench.desk.events < most_events
            && let Some(Event { key, payload: (payload, parent) }) = pending.pop_through(&job.end())
        {
            let (chain, handled) = (&mut chains[payload.to() as usize], bench.desk.events);
            world.step(model, Event { key, payload }, &mut bench.desk, &mut children);
            W::expand(model, &mut bench.desk, |child| children.push(child));
            bench.check()?;
            bench.desk.observed.clear();
            if bench.desk.events > handled {
                *chain = parent.max(*chain) + 1;
            }
            children.drain(..).for_each(|child| pending.push(after(*chain, child)));
        }
        Ok(bench.desk.events.max(1) as f64 / chains.into_iter().fold(1, u64::max) as f64)
    })
}
