//! Predicts speedup on more processors than there are, by replaying a recorded run.

mod costs;
mod rounds;
mod turns;

pub(crate) use costs::Costs;

use super::row::{Case, Row};
use super::sizing::{self, Budget, Size};
use super::timer::Timer;
use crate::{Engine, Error};
use rounds::PilotRun;

const REPLAYS: usize = 7;
const BUDGET: Budget = Budget { wanted: 0.06, most: 5.0 };

pub(crate) fn can_predict(engine: &Engine) -> bool {
    engine.name() == "concurrent" || rounds::ENGINES.contains(&engine.name())
}

/// A row for each number of threads. Without `costs`, those of this machine are measured.
pub(super) fn rows(
    case: &Case,
    threads: &[usize],
    costs: Option<Costs>,
) -> Result<Vec<Row>, Error> {
    let row = |threads: &usize| Row {
        predicted: true,
        ..Row::new(&Case { threads: *threads, ..case.clone() })
    };
    let (mut rows, timer): (Vec<Row>, _) = (threads.iter().map(row).collect(), case.timer);
    let mut alone = case.settings().threads(1);
    if alone.until.is_none() {
        alone = match timer.size(&alone, BUDGET)? {
            Size::Until(until) => Timer::ending(&alone, until),
            Size::Whole | Size::TooDear(_) => Timer::ending(&alone, 0.0),
        };
    }
    let pair = timer.pair(&alone, false)?.map(|timed| timed.run);
    if let Some(objection) = sizing::objection(&[pair], true) {
        for row in &mut rows {
            row.withdraw(objection.clone());
        }
        return Ok(rows);
    }
    if case.engine.name() == "concurrent" {
        for _ in 0..REPLAYS {
            let speedups = turns::predict(timer, &alone, threads)?;
            for (row, speedup) in rows.iter_mut().zip(speedups) {
                row.add(speedup);
            }
        }
        return Ok(rows);
    }
    let recording = PilotRun::of(timer.simulation, &alone)?;
    let schedules: Vec<_> =
        threads.iter().map(|count| recording.on(*count)).collect::<Result<_, _>>()?;
    for _ in 0..REPLAYS {
        let costs = costs.map_or_else(|| Costs::measure(timer), Ok)?;
        let [baseline, plain] = timer
            .pair(&alone, false)?
            .map(|timed| 1e9 * timed.run.seconds / timed.run.events as f64);
        for (row, schedules) in rows.iter_mut().zip(&schedules) {
            let event = if row.threads > 1 { plain * costs.crowding } else { plain };
            match schedules
                .iter()
                .map(|schedule| schedule.nanos_per_event(event, costs))
                .reduce(f64::min)
            {
                Some(nanos) => row.add(baseline / nanos),
                None => row.withdraw(
                    "its partitions have no least delay between them, which a prediction needs"
                        .into(),
                ),
            }
        }
    }
    Ok(rows)
}
