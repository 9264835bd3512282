//! Jones's concurrent simulation: workers share one event set, whose head is the lock on the state.
//!
//! Each worker loops: acquire → get-next → state phase → schedule → clean up. Only the state phase
//! is serial. With `batch=1` that is the paper's algorithm. A larger batch keeps the turn for many
//! events, since passing the state between cores now costs more than an event does.

mod cycle;
mod limit;
mod shared;

pub(crate) use cycle::Hand;
pub(crate) use shared::{Entry, Floor, entry};

use crate::Error;
use crate::kernel::state::Whole;
use crate::kernel::{Action, Bench, Job, Pace, Totals, on_workers};
use getnext_models::kernel::Stock;
use getnext_models::{Model, Period};
use getnext_queues::concurrent::Shared;
use getnext_queues::sync::SpinLock;
use getnext_queues::{ConcurrentSet, Event, Key};
use std::time::{Duration, Instant};

/// An adaptive turn lasts long enough to repay moving the state and the set to another core.
const TURN: Duration = Duration::from_micros(200);
const TURN_PER_PENDING_EVENT: Duration = Duration::from_nanos(100);
/// How long a worker may go between looks at the clock, memory and watcher.
const POLL: Duration = Duration::from_micros(100);

pub(crate) fn run<W: Whole, S: ConcurrentSet<Payload = Entry<W>>>(
    model: &W::Model,
    job: &Job,
) -> Result<Totals, Error> {
    let mut bench = Bench::new(model, job);
    let (floor, pending) = bench.guard(open::<W, S>)?;
    let turn = TURN + TURN_PER_PENDING_EVENT * pending.min(100_000);
    let totals = SpinLock::new(Totals::default());
    let worker = |_| {
        let mut bench = Bench::new(model, job);
        // A trace is so short that the first worker could fill it alone.
        if bench.probe.is_some() {
            job.await_workers();
            bench.begin();
        }
        bench.guard(|bench| work(&floor, turn, bench))?;
        totals.lock().get().merge(bench.take_totals());
        Ok(())
    };
    on_workers(job, job.threads, true, &worker, &mut || Ok(()))?;
    bench.guard(|bench| {
        let mut stage = floor.stage.lock();
        let period = Period::new(job.period.warmup, stage.get().end);
        stage.get().world.finish(model, period, &mut bench.totals);
        let mut all = bench.take_totals();
        all.merge(std::mem::take(totals.lock().get()));
        Ok(all)
    })
}

/// Starts the model. Returns the floor, and the number of events pending.
fn open<W: Whole, S: ConcurrentSet<Payload = Entry<W>>>(
    bench: &mut Bench<W::Model>,
) -> Result<(Floor<W, S>, u32), Error> {
    let (mut world, mut pending, mut probe) = (None, 0u32, bench.probe.take());
    let set = Shared::filled_by(|insert| {
        // A dummy past the end, so that the set never runs dry with workers waiting on it.
        insert(Event { key: Key::end_of(bench.job.period.until.next_up()), payload: None });
        world = Some(W::start(bench, &mut |mail| {
            pending = pending.saturating_add(1);
            probe.iter_mut().for_each(|probe| probe.moved(Action::Release, mail.key));
            insert(entry(mail));
        }));
    });
    let world = world.expect("the set was filled")?;
    bench.probe = probe;
    bench.write_records()?;
    bench.tally();
    Ok((Floor::new(set, world, bench.job.period.until), pending))
}

fn work<W: Whole, S: ConcurrentSet<Payload = Entry<W>>>(
    floor: &Floor<W, S>,
    turn: Duration,
    bench: &mut Bench<W::Model>,
) -> Result<(), Error> {
    let job = bench.job;
    if job.threads > 1 && job.engine.word("phases") == "on" {
        bench.desk.stock = Stock::for_entities(bench.model.entities());
    }
    let fixed = job.engine.number("batch");
    let (mut hand, mut batches, mut polls) =
        (Hand::new(floor, job), Pace::new(turn), Pace::new(POLL));
    let mut before = Instant::now();
    while !floor.is_over() && !job.has_failed() {
        let mut events = 0;
        while events < polls.budget() && !floor.is_over() && !job.has_failed() {
            let batch = fixed.unwrap_or(batches.budget().max(2));
            let (handled, held) = hand.cycle(batch, bench, &|| job.has_failed())?;
            held.inspect(|held| batches.observe(handled, *held));
            events += handled.max(1);
        }
        let (now, time) = (Instant::now(), bench.desk.now.time());
        polls.observe(events, now - std::mem::replace(&mut before, now));
        job.check_memory(now, time)?;
        if !bench.goes_on(time) {
            let mut stage = floor.stage.lock();
            // Once an event past the end has been taken from the set, the end must stay.
            if !floor.is_over() {
                stage.get().end = stage.get().latest.time();
                bench.totals.cut_at = Some(stage.get().end);
            }
        }
    }
    hand.acquire(bench);
    Ok(())
}
