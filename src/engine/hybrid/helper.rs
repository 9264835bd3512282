//! A thread that takes turns in a cluster whose leader has opened the gate.

use super::gate::Gate;
use crate::engine::concurrent::{AnyCycle, AnySharedRun, CycleStyle};
use crate::kernel::{AnyWorkerState, Halt};
use crate::runtime::PartitionId;
use crate::timeline::Phase;
use getnext_queues::sync::Backoff;
use std::sync::OnceLock;

pub(super) struct Helper<'a> {
    clusters: &'a [OnceLock<Box<dyn AnySharedRun>>],
    /// The cluster of its last turn, with its cycle there.
    cycle: Option<(PartitionId, Box<dyn AnyCycle + 'a>)>,
}

impl<'a> Helper<'a> {
    pub fn new(clusters: &'a [OnceLock<Box<dyn AnySharedRun>>]) -> Self {
        Self { clusters, cycle: None }
    }

    /// Takes turns whenever the gate is open, until `is_over`.
    pub fn serve(
        &mut self,
        gate: &Gate,
        is_over: &dyn Fn() -> bool,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<(), Halt> {
        let mut backoff = Backoff::default();
        while !is_over() {
            if self.take_turn(gate, is_over, worker)? {
                backoff = Backoff::default();
            } else {
                backoff.wait();
            }
        }
        Ok(())
    }

    /// One turn in the cluster behind a gate, if that is open. Returns whether it handled any
    /// event.
    pub fn take_turn(
        &mut self,
        gate: &Gate,
        is_over: &dyn Fn() -> bool,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<bool, Halt> {
        let Some((cluster, burst)) = gate.enter() else { return Ok(false) };
        worker.spent(Phase::Wait);
        if self.cycle.as_ref().is_some_and(|(last, _)| *last != cluster) {
            self.settle(worker);
        }
        let (_, cycle) = self.cycle.get_or_insert_with(|| {
            let run = self.clusters[cluster as usize].get();
            (cluster, run.expect("a cluster starts before its gate opens").cycle(CycleStyle::USUAL))
        });
        let turned = cycle.turn(burst, worker, &|| !gate.is_open() || is_over())?;
        gate.leave();
        cycle.count_turns(worker);
        worker.totals().count("turns_helped", usize::from(turned.events > 0));
        Ok(turned.events > 0)
    }

    /// Leaves the cluster of its last turn.
    pub fn settle(&mut self, worker: &mut dyn AnyWorkerState) {
        if let Some((_, mut cycle)) = self.cycle.take() {
            cycle.settle(worker);
        }
    }
}
