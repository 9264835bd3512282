//! The sequential engine, against which every speedup is measured.

use crate::Error;
use crate::kernel::event_loop::Agenda;
use crate::kernel::state::Whole;
use crate::kernel::{Bench, Job, Pace, Phase, Totals};
use getnext_models::Period;
use getnext_queues::Key;
use std::time::{Duration, Instant};

/// Long enough to hide the clock, and short enough that a burst's observations stay in cache.
const BURST: Duration = Duration::from_micros(20);

pub(crate) fn run<W: Whole>(
    model: &W::Model,
    job: &Job,
    agenda: &mut dyn Agenda<W>,
) -> Result<Totals, Error> {
    Bench::new(model, job).guard(|bench| {
        let mut world = W::start(bench, &mut |mail| agenda.add(mail))?;
        bench.begin();
        let (mut end, mut pace, mut before) = (job.end(), Pace::new(BURST), Instant::now());
        loop {
            let handled = bench.desk.events;
            let steps = agenda.run(&mut world, model, &mut bench.desk, end, pace.budget());
            bench.check()?;
            bench.grain.work_for(bench.desk.events - handled);
            bench.spent(Phase::State);
            bench.write_records()?;
            bench.tally();
            bench.spent(Phase::Cleanup);
            if steps < pace.budget() {
                break;
            }
            let (now, time) = (Instant::now(), bench.desk.now.time());
            pace.observe(steps, now - std::mem::replace(&mut before, now));
            job.check_memory(now, time)?;
            if !bench.goes_on(time) {
                (end, bench.totals.cut_at) = (Key::end_of(time), Some(time));
            }
        }
        world.finish(model, Period::new(job.period.warmup, end.time()), &mut bench.totals);
        Ok(bench.take_totals())
    })
}
