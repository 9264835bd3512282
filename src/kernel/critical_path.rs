//! The critical path: the longest chain of events in which each is its predecessor's child or its
//! receiver's next event. No engine that runs whole events in parallel, each entity's in order, can
//! gain more than the number of events over the length of that chain.

use super::halt::Halt;
use super::pass::Pass;
use super::state::WholeState;
use super::worker_state::WorkerState;
use getnext_models::Model;
use getnext_queues::sequential::BinaryHeap;
use getnext_queues::{Event, SequentialSet};
use std::sync::Arc;

/// Events over the length of the critical path, in the first `most_events` of the run.
pub(crate) fn parallelism<S: WholeState>(
    model: &Arc<S::Model>,
    pass: &Arc<Pass>,
    most_events: u64,
) -> Result<f64, Halt> {
    WorkerState::new(model, pass).guard(|worker| {
        let after = |chain: u64, Event { key, payload }| Event { key, payload: (payload, chain) };
        let mut pending = BinaryHeap::default();
        let mut state = S::start(worker, &mut |message| pending.push(after(0, message)))?;
        let mut chains = vec![0; model.entities() as usize];
        let mut children = Vec::new();
        while worker.context.events < most_events
            && let Some(Event { key, payload: (payload, parent) }) =
                pending.pop_through(&pass.end())
        {
            let (chain, handled) = (&mut chains[payload.to() as usize], worker.context.events);
            state.step_apart(model, Event { key, payload }, &mut worker.context, &mut children);
            S::expand(model, &mut worker.context, |child| children.push(child));
            if worker.take_stop() {
                break;
            }
            worker.check()?;
            worker.context.forget_since([0; 3]);
            if worker.context.events > handled {
                *chain = parent.max(*chain) + 1;
            }
            children.drain(..).for_each(|child| pending.push(after(*chain, child)));
        }
        Ok(worker.context.events.max(1) as f64 / chains.into_iter().fold(1, u64::max) as f64)
    })
}
