//! The sequential engine, against which every speedup is measured.

use crate::kernel::event_loop::EventLoop;
use crate::kernel::sets::Sets;
use crate::kernel::state::WholeState;
use crate::kernel::{AnyWorkerState, Halt, Pace, Pass, Purger, Totals, WorkerState};
use crate::settings::Spec;
use crate::timeline::Phase;
use getnext_models::Period;
use getnext_queues::Key;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(super) const SPEC: Spec = Spec {
    is_parallel: false,
    keeps_order: true,
    ..Spec::new("sequential", "one thread: the baseline")
};

/// Long enough to hide the clock, and short enough that a burst's observations stay in cache.
const BURST: Duration = Duration::from_micros(20);

pub(super) fn run<S: WholeState, Q: Sets>(
    model: &Arc<S::Model>,
    pass: &Arc<Pass>,
) -> Result<Totals, Halt> {
    run_loop(model, pass, &mut *Q::event_loop::<S>(pass))
}

fn run_loop<S: WholeState>(
    model: &Arc<S::Model>,
    pass: &Arc<Pass>,
    events: &mut dyn EventLoop<S>,
) -> Result<Totals, Halt> {
    WorkerState::new(model, pass).guard_in_order(|worker| {
        let mut state = S::start(worker, &mut |message| events.add(message))?;
        worker.begin();
        let (mut end, mut pace, mut before) = (pass.end(), Pace::new(BURST), Instant::now());
        let mut purger = Purger::NEW;
        loop {
            let handled = worker.context.events;
            let steps = events.run(&mut state, model, &mut worker.context, end, pace.budget());
            let has_stopped = worker.take_stop();
            worker.check()?;
            worker.grain.work_for(worker.context.events - handled);
            if purger.is_due(&mut worker.context.cancels) {
                purger.purge(events, &mut state, f64::INFINITY, &mut |_, _| false);
            }
            worker.spent(Phase::State);
            worker.write_records()?;
            worker.tally();
            worker.spent(Phase::Cleanup);
            if has_stopped {
                (end, worker.totals.interrupted_at) = (worker.context.now, None);
            }
            if has_stopped || steps < pace.budget() {
                break;
            }
            let (now, time) = (Instant::now(), worker.context.now.time());
            pace.observe(steps, now - std::mem::replace(&mut before, now));
            pass.check_memory(now, time)?;
            if !worker.goes_on(time) {
                (end, worker.totals.interrupted_at) = (Key::end_of(time), Some(time));
            }
        }
        state.finish(model, Period::new(pass.period.warmup, end.time()), &mut worker.totals);
        Ok(worker.take_totals())
    })
}
