//! The critical path: the longest chain of events in which each is its predecessor's child or its
//! receiver's next event. No engine that runs whole events in parallel, each entity's in order, can
//! gain more than the number of events over the length of that chain.

use super::guard::guard_events;
use super::halt::Halt;
use super::whole_loop::Started;
use super::worker_state::AnyWorkerState;
use getnext_models::Id;
use getnext_queues::Key;

/// The events of one entity so far. Each is the count of the last event that the entity had made by
/// its end, with the length of the longest chain that ends in it. The first is the entity's start.
struct Chains(Vec<(u64, u64)>);

impl Chains {
    /// The chain of the event that made the child with this key.
    fn of_parent(&self, child: Key) -> u64 {
        let [_, _, count] = child.to_words();
        self.0[self.0.partition_point(|(last_count, _)| *last_count < count)].1
    }

    fn latest(&self) -> u64 {
        self.0.last().map_or(0, |(_, chain)| *chain)
    }
}

/// Events over the length of the critical path, in the first `most_events` of the run.
pub(crate) fn parallelism(
    start: fn(&mut dyn AnyWorkerState) -> Started,
    worker: &mut dyn AnyWorkerState,
    entities: Id,
    most_events: u64,
) -> Result<f64, Halt> {
    guard_events(worker, |worker| {
        let end = worker.books().pass.end();
        let mut model = start(worker)?;
        let at_start = |entity| Chains(vec![(model.header(entity).last_count(), 0)]);
        let mut chains: Vec<Chains> = (0..entities).map(at_start).collect();
        while worker.events() < most_events {
            let before = worker.events();
            if model.run(end, 1, worker) == 0 {
                break;
            }
            match worker.check() {
                Err(Halt::Stop(_)) => break,
                checked => checked?,
            }
            worker.forget_all();
            // A cancelled event is not handled, and is in no chain.
            if worker.events() > before {
                let (key, receiver) = worker.event_in_hand();
                let by_parent = chains[key.sender() as usize].of_parent(key);
                let own = &mut chains[receiver as usize];
                own.0.push((model.header(receiver).last_count(), by_parent.max(own.latest()) + 1));
            }
        }
        let longest = chains.iter().map(Chains::latest).fold(1, u64::max);
        Ok(worker.events().max(1) as f64 / longest as f64)
    })
}
