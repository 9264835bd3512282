//! Jones's concurrent simulation: workers share one event set, whose head is the lock on the state.
//!
//! Each worker loops: acquire → get-next → state phase → schedule → clean up (see [`Cycle::turn`]).
//! Only the state phase is serial. With `batch=1` that is the paper's algorithm. A larger burst keeps
//! the turn for many events, since passing the state between cores now costs more than an event does.

mod cycle;
mod shared;

pub(super) use cycle::{Cycle, CycleStyle};
pub(super) use shared::SharedRun;

use crate::kernel::sets::{NewSharedSet, Sets};
use crate::kernel::shared_set::entry;
use crate::kernel::state::WholeState;
use crate::kernel::{AnyWorkerState, Halt, Pace, Pass, Totals, WorkerState, on_workers};
use crate::settings::{OptionReader, Spec};
use crate::timeline::Action;
use getnext_models::internals::Stock;
use getnext_models::{Model, Period};
use getnext_queues::sync::SpinLock;
use getnext_queues::{Event, Key};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(super) const SPEC: Spec = Spec {
    options: |reader| _ = Options::read(reader),
    counters: &["turns"],
    keeps_order: true,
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
    run_on(model, pass, Q::shared_set::<S>)
}

fn run_on<S: WholeState>(
    model: &Arc<S::Model>,
    pass: &Arc<Pass>,
    new_set: NewSharedSet<S>,
) -> Result<Totals, Halt> {
    let options = pass.engine.options(Options::read);
    let mut starter = WorkerState::new(model, pass);
    let (run, pending) = starter.guard_in_order(|starter| start(new_set, pass, starter))?;
    let turn = TURN + TURN_PER_PENDING_EVENT * pending.min(100_000);
    let totals = SpinLock::new(Totals::default());
    let thread = |_| {
        let mut worker = WorkerState::new(model, pass);
        // A trace is so short that the first worker could fill it alone.
        if worker.probe.is_some() {
            pass.await_workers();
            worker.begin();
        }
        worker.guard_in_order(|worker| work(&run, pass, options, turn, worker))?;
        totals.lock().get().merge(worker.take_totals());
        Ok(())
    };
    on_workers(pass, pass.threads, true, &thread, &mut || Ok(()))?;
    starter.guard(|starter| {
        let (locked, theirs) = (run.state_lock.into_inner().into_inner(), totals.into_inner());
        let period = Period::new(pass.period.warmup, theirs.stopped_at.unwrap_or(locked.end));
        locked.state.finish(model, period, &mut starter.totals);
        let mut all = starter.take_totals();
        all.merge(theirs);
        all.interrupted_at = all.interrupted_at.filter(|_| all.stopped_at.is_none());
        Ok(all)
    })
}

/// Starts the model. Returns what the workers will share, and the number of events pending.
fn start<S: WholeState>(
    new_set: NewSharedSet<S>,
    pass: &Pass,
    worker: &mut WorkerState<S::Model>,
) -> Result<(SharedRun<S>, u32), Halt> {
    let (mut state, mut pending, mut probe) = (None, 0u32, worker.probe.take());
    let set = new_set(pass, &mut |insert| {
        // A dummy past the end, so that the set never runs dry with workers waiting on it.
        insert(Event { key: Key::end_of(pass.end().time().next_up()), payload: None });
        state = Some(S::start(worker, &mut |message| {
            pending = pending.saturating_add(1);
            probe.iter_mut().for_each(|probe| probe.moved(Action::Release, message.key));
            insert(entry(message));
        }));
    });
    let state = state.expect("the set was filled")?;
    worker.probe = probe;
    worker.write_records()?;
    worker.tally();
    Ok((SharedRun::new(set, state, pass.end().time()), pending))
}

fn work<S: WholeState>(
    run: &SharedRun<S>,
    pass: &Pass,
    options: Options,
    turn: Duration,
    worker: &mut WorkerState<S::Model>,
) -> Result<(), Halt> {
    if pass.threads > 1 && options.style.has_phases {
        worker.context.stock = Stock::for_entities(worker.model.entities());
    }

    let (mut cycle, mut bursts, mut polls) =
        (Cycle::new(run, options.style), Pace::new(turn), Pace::new(POLL));
    let mut before = Instant::now();
    while !run.is_over() && !pass.halts.is_aborted() {
        let mut events = 0;
        while events < polls.budget() && !run.is_over() && !pass.halts.is_aborted() {
            let burst = options.batch.unwrap_or(bursts.budget().max(2));
            let (handled, held) = cycle.turn(burst, worker, &|| pass.halts.is_aborted())?;
            held.inspect(|held| bursts.observe(handled, *held));
            events += handled.max(1);
        }
        let (now, time) = (Instant::now(), worker.context.now.time());
        polls.observe(events, now - std::mem::replace(&mut before, now));
        pass.check_memory(now, time)?;
        cycle.count_turns(worker);
        if !worker.goes_on(time) {
            let mut locked = run.state_lock.lock();
            // Once an event past the end has been taken from the set, the end must stay.
            if !run.is_over() {
                locked.get().end = locked.get().latest.time();
                worker.totals.interrupted_at = Some(locked.get().end);
            }
        }
    }
    cycle.acquire(worker);
    cycle.count_turns(worker);
    Ok(())
}
