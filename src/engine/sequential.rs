//! The sequential engine, against which every speedup is measured.
//!
//! One thread runs every event in the total order. So nothing is ever held back or undone: a stop,
//! an error and an interrupt all take effect at the event in hand.

use crate::kernel::sets::Sets;
use crate::kernel::state::WholeState;
use crate::kernel::whole_loop::{self, Started, WholeLoop};
use crate::kernel::{AnyWorkerState, Halt, Pass, Totals, WorkerMaker};
use crate::settings::{EventOrder, Spec};
use crate::timeline::Phase;
use getnext_models::Period;
use getnext_queues::Key;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(super) const SPEC: Spec = Spec {
    is_parallel: false,
    order: EventOrder::Total,
    needs_many_sets: false,
    ..Spec::new("sequential", "one thread: the baseline")
};

/// Long enough to hide the clock, and short enough that a burst's observations stay in cache.
const BURST: Duration = Duration::from_micros(20);

pub(super) fn run<S: WholeState, Q: Sets>(
    model: &Arc<S::Model>,
    pass: &Arc<Pass>,
) -> Result<Totals, Halt> {
    run_any(model, pass, |worker| whole_loop::start::<S>(Q::event_loop, worker))
}

fn run_any(
    model: &dyn WorkerMaker,
    pass: &Arc<Pass>,
    start: fn(&mut dyn AnyWorkerState) -> Started,
) -> Result<Totals, Halt> {
    model.new_worker(pass).guard_in_order(|worker| {
        let mut model = start(worker)?;
        worker.begin();
        let until = simulate(&mut *model, pass, worker)?;
        model.finish(Period::new(pass.period.warmup, until), worker);
        Ok(worker.take_totals())
    })
}

/// Returns the time at which the run has ended.
fn simulate(
    model: &mut dyn WholeLoop,
    pass: &Pass,
    worker: &mut dyn AnyWorkerState,
) -> Result<f64, Halt> {
    let mut end = pass.end();
    let mut pace = pass.pace(BURST);
    let mut before = Instant::now();
    loop {
        let handled = worker.events();
        let steps = model.run(end, pace.budget(), worker);
        let stop = match worker.check() {
            Ok(()) => None,
            Err(Halt::Stop(key)) => Some(key),
            Err(failure) => return Err(failure),
        };
        let handled = worker.events() - handled;
        worker.books().grain.work_for(handled);
        model.purge_if_due(worker);
        worker.spent(Phase::State);
        worker.write_records()?;
        worker.tally();
        worker.spent(Phase::Cleanup);
        if let Some(key) = stop {
            worker.totals().stopped_at = Some(key.time());
            worker.totals().interrupted_at = None;
            return Ok(key.time());
        }
        if steps < pace.budget() {
            return Ok(end.time());
        }
        let now = Instant::now();
        pace.observe(steps, now - before);
        before = now;
        let time = worker.event_in_hand().0.time();
        pass.memory.check(now, time)?;
        // An interrupted run finishes the events at the time that it has reached.
        if !worker.goes_on(time) {
            end = Key::end_of(time);
            worker.totals().interrupted_at = Some(time);
        }
    }
}
