//! Jones's concurrent simulation: workers share one event set, whose head is the lock on the state.
//!
//! Each worker loops: acquire → get-next → state phase → schedule → clean up (see `turn` in
//! [`cycle`]). Only the state phase is serial. With `batch=1` that is the paper's algorithm. A
//! larger burst keeps the turn for many events, since passing the state between cores now costs
//! more than an event does.
//!
//! It is safe because `get_next` gives out only the head of the set, and only once that is
//! released. A worker always holds an unreleased event that is no later than any child it has yet
//! to insert. So no other worker can pass those children, and events run in the total order.

mod cycle;
mod shared;
mod whole;

pub(super) use cycle::{AnyCycle, AnySharedRun, CycleStyle};
pub(super) use shared::SharedRun;

use crate::kernel::sets::Sets;
use crate::kernel::state::WholeState;
use crate::kernel::{AnyWorkerState, Halt, Pass, Totals, WorkerMaker};
use crate::kernel::{guard_events, on_workers};
use crate::settings::{EventOrder, OptionReader, Spec};
use getnext_queues::sync::SpinLock;
use std::sync::Arc;
use std::time::{Duration, Instant};
use whole::{StartedRun, WholeRun};

pub(super) const SPEC: Spec = Spec {
    options: |reader| _ = Options::read(reader),
    counters: &["turns"],
    order: EventOrder::Total,
    needs_many_sets: false,
    has_phases: true,
    ..Spec::new("concurrent", "Jones: workers share one event set")
};

#[derive(Clone, Copy)]
struct Options {
    /// The events in a turn, unless that adapts.
    batch: Option<u32>,
    style: CycleStyle,
}

impl Options {
    fn read(reader: &mut OptionReader) -> Self {
        let batch = reader.number_or_auto("batch", "events a turn; 1 is the paper's algorithm");
        let releases_late = reader.choice(
            "release",
            "with batch=1: late keeps the current event until its children are in",
            &[("early", false), ("late", true)],
        );
        let has_phases = reader.choice(
            "phases",
            "with batch=1: off acquires and cleans up in the state phase",
            &[("on", true), ("off", false)],
        );
        if releases_late && batch != Some(1) {
            reader.refuse("`release=late` needs `batch=1`");
        }
        if !has_phases && batch != Some(1) {
            reader.warn(
                "without `batch=1`, `phases=off` leaves the cleanup outside the state phase. \
                 Add `batch=1`",
            );
        }
        Self { batch, style: CycleStyle { releases_late, has_phases } }
    }
}

/// An adaptive turn lasts long enough to repay moving the state and the set to another core.
const TURN: Duration = Duration::from_micros(200);
const TURN_PER_PENDING_EVENT: Duration = Duration::from_nanos(100);
/// How long a worker may go between looks at the clock, memory and watcher.
const POLL: Duration = Duration::from_micros(100);

pub(super) fn run<S: WholeState, Q: Sets>(
    model: &Arc<S::Model>,
    pass: &Arc<Pass>,
) -> Result<Totals, Halt> {
    run_any(model, pass, |worker| whole::start::<S>(Q::shared_set, worker))
}

fn run_any(
    model: &dyn WorkerMaker,
    pass: &Arc<Pass>,
    start: fn(&mut dyn AnyWorkerState) -> StartedRun,
) -> Result<Totals, Halt> {
    let options = pass.engine.options(Options::read);
    let mut starter = model.new_worker(pass);
    let (run, pending) = starter.guard_in_order(|starter| {
        let started = start(starter)?;
        starter.write_records()?;
        starter.tally();
        Ok(started)
    })?;
    let turn = TURN + TURN_PER_PENDING_EVENT * pending.min(100_000);
    let of_workers = SpinLock::new(Totals::default());
    let thread = |_| {
        let mut worker = model.new_worker(pass);
        pass.await_workers_if_probed();
        worker.begin();
        worker.guard_in_order(|worker| work(&*run, pass, options, turn, worker))?;
        of_workers.lock().get().merge(worker.take_totals());
        Ok(())
    };
    on_workers(pass, pass.threads, true, &thread, &mut || Ok(()))?;
    let of_workers = of_workers.into_inner();
    guard_events(&mut *starter, |starter| {
        run.finish(of_workers.stopped_at, starter);
        Ok(())
    })?;
    let mut totals = starter.take_totals();
    totals.merge(of_workers);
    // A stop among the events that an interrupt left to finish has ended the run first.
    if totals.stopped_at.is_some() {
        totals.interrupted_at = None;
    }
    Ok(totals)
}

/// One worker's part: turns, with a look at the memory and the watcher every [`POLL`].
fn work(
    run: &dyn WholeRun,
    pass: &Pass,
    options: Options,
    turn: Duration,
    worker: &mut dyn AnyWorkerState,
) -> Result<(), Halt> {
    if pass.threads > 1 && options.style.has_phases {
        worker.keep_a_stock();
    }
    let mut cycle = run.cycle(options.style);
    let mut bursts = pass.pace(turn);
    let mut polls = pass.pace(POLL);
    let mut before = Instant::now();
    let mut has_ended = false;
    while !has_ended {
        let mut events = 0;
        while events < polls.budget() && !has_ended {
            let burst = options.batch.unwrap_or(bursts.budget().max(2));
            let turned = cycle.turn(burst, worker, &|| pass.halts.is_aborted())?;
            if let Some(held) = turned.held {
                bursts.observe(turned.events, held);
            }
            events += turned.events.max(1);
            has_ended = turned.is_over || pass.halts.is_aborted();
        }
        let now = Instant::now();
        polls.observe(events, now - before);
        before = now;
        let time = worker.event_in_hand().0.time();
        pass.memory.check(now, time)?;
        cycle.count_turns(worker);
        if !worker.goes_on(time)
            && let Some(end) = run.interrupt()
        {
            worker.totals().interrupted_at = Some(end);
        }
    }
    cycle.settle(worker);
    Ok(())
}
