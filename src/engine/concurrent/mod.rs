//! Jones's concurrent simulation: workers share one event set, whose head is the lock on the state.
//!
//! Each worker loops: acquire → get-next → state phase → schedule → clean up. Only the state phase
//! is serial. With `batch=1` that is the paper's algorithm. A larger batch keeps the turn for many
//! events, since passing the state between cores now costs more than an event does.

mod cycle;
mod limit;
mod shared;

pub(crate) use cycle::Cycle;
pub(crate) use shared::{Entry, SharedRun, entry};

use crate::Error;
use crate::kernel::state::WholeState;
use crate::kernel::{Action, Job, Pace, Totals, WorkerState, on_workers};
use getnext_models::kernel::Stock;
use getnext_models::{Model, Period};
use getnext_queues::concurrent::Shared;
use getnext_queues::sync::SpinLock;
use getnext_queues::{ConcurrentSet, Event, Key};
use std::time::{Duration, Instant};

/// An adaptive turn lasts long enough to repay moving the state and the set to another local.
const TURN: Duration = Duration::from_micros(200);
const TURN_PER_PENDING_EVENT: Duration = Duration::from_nanos(100);
/// How long a worker may go between looks at the clock, memory and watcher.
const POLL: Duration = Duration::from_micros(100);

pub(crate) fn run<W: WholeState, S: ConcurrentSet<Payload = Entry<W>>>(
    model: &W::Model,
    job: &Job,
) -> Result<Totals, Error> {
    let mut worker = WorkerState::new(model, job);
    let (run, pending) = worker.guard(open::<W, S>)?;
    let turn = TURN + TURN_PER_PENDING_EVENT * pending.min(100_000);
    let totals = SpinLock::new(Totals::default());
    let thread = |_| {
        let mut worker = WorkerState::new(model, job);
        // A trace is so short that the first worker could fill it alone.
        if worker.probe.is_some() {
            job.await_workers();
            worker.begin();
        }
        worker.guard(|worker| work(&run, turn, worker))?;
        totals.lock().get().merge(worker.take_totals());
        Ok(())
    };
    on_workers(job, job.threads, true, &thread, &mut || Ok(()))?;
    worker.guard(|worker| {
        let mut locked = run.locked.lock();
        let period = Period::new(job.period.warmup, locked.get().end);
        locked.get().state.finish(model, period, &mut worker.totals);
        let mut all = worker.take_totals();
        all.merge(std::mem::take(totals.lock().get()));
        Ok(all)
    })
}

/// Starts the model. Returns the run, and the number of events pending.
fn open<W: WholeState, S: ConcurrentSet<Payload = Entry<W>>>(
    worker: &mut WorkerState<W::Model>,
) -> Result<(SharedRun<W, S>, u32), Error> {
    let (mut state, mut pending, mut probe) = (None, 0u32, worker.probe.take());
    let set = Shared::filled_by(|insert| {
        // A dummy past the end, so that the set never runs dry with workers waiting on it.
        insert(Event { key: Key::end_of(worker.job.period.until.next_up()), payload: None });
        state = Some(W::start(worker, &mut |message| {
            pending = pending.saturating_add(1);
            probe.iter_mut().for_each(|probe| probe.moved(Action::Release, message.key));
            insert(entry(message));
        }));
    });
    let state = state.expect("the set was filled")?;
    worker.probe = probe;
    worker.write_records()?;
    worker.tally();
    Ok((SharedRun::new(set, state, worker.job.period.until), pending))
}

fn work<W: WholeState, S: ConcurrentSet<Payload = Entry<W>>>(
    run: &SharedRun<W, S>,
    turn: Duration,
    worker: &mut WorkerState<W::Model>,
) -> Result<(), Error> {
    let job = worker.job;
    if job.threads > 1 && job.engine.word("phases") == "on" {
        worker.context.stock = Stock::for_entities(worker.model.entities());
    }
    let fixed = job.engine.number("batch");
    let (mut cycle, mut batches, mut polls) =
        (Cycle::new(run, job), Pace::new(turn), Pace::new(POLL));
    let mut before = Instant::now();
    while !run.is_over() && !job.has_failed() {
        let mut events = 0;
        while events < polls.budget() && !run.is_over() && !job.has_failed() {
            let batch = fixed.unwrap_or(batches.budget().max(2));
            let (handled, held) = cycle.cycle(batch, worker, &|| job.has_failed())?;
            held.inspect(|held| batches.observe(handled, *held));
            events += handled.max(1);
        }
        let (now, time) = (Instant::now(), worker.context.now.time());
        polls.observe(events, now - std::mem::replace(&mut before, now));
        job.check_memory(now, time)?;
        if !worker.goes_on(time) {
            let mut locked = run.locked.lock();
            // Once an event past the end has been taken from the set, the end must stay.
            if !run.is_over() {
                locked.get().end = locked.get().latest.time();
                worker.totals.cut_at = Some(locked.get().end);
            }
        }
    }
    cycle.acquire(worker);
    Ok(())
}
