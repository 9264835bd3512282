//! Predicts speedup on more processors than there are, by replaying a recorded run.

mod costs;
mod rounds;
mod turns;

pub(crate) use costs::Costs;

use super::portion::Portion;
use super::row::{Case, Row};
use super::sizing::{LEAST_EVENTS, RunTimes};
use super::timer::Timer;
use crate::{Error, Settings};
use rounds::PilotRun;
use std::time::{Duration, Instant};

const REPLAYS: usize = 7;
/// The seconds for which the baseline runs the stretch that is replayed.
const LENGTH: f64 = 0.012;
/// Once a case has taken this long, its replays reuse the timings that it has.
const PATIENCE: Duration = Duration::from_millis(250);

pub(crate) struct Predictor {
    /// One for each replay. Unless they are given, they are measured when first needed.
    costs: Vec<Costs>,
}

impl Predictor {
    /// Without `costs`, it takes those of this machine.
    pub fn new(costs: Option<Costs>) -> Self {
        Self { costs: costs.map_or(Vec::new(), |costs| vec![costs; REPLAYS]) }
    }

    /// A row for each number of threads. `parallelism` is the bound that the critical path sets.
    pub(super) fn rows(
        &mut self,
        case: &Case,
        threads: &[usize],
        parallelism: f64,
    ) -> Result<Vec<Row>, Error> {
        let row = |threads: &usize| Row {
            predicted: true,
            ..Row::new(&Case { threads: *threads, ..case.clone() })
        };
        let mut rows = Vec::from_iter(threads.iter().map(row));
        if let Some(reason) = self.fill(&mut rows, case, parallelism)? {
            for row in &mut rows {
                row.withdraw(reason.clone());
            }
        }
        Ok(rows)
    }

    /// Returns why there can be no prediction, if there cannot.
    fn fill(
        &mut self,
        rows: &mut [Row],
        case: &Case,
        parallelism: f64,
    ) -> Result<Option<String>, Error> {
        let Case { timer, engine, .. } = case;
        if engine.name() != "concurrent" && !rounds::ENGINES.contains(&engine.name()) {
            return Ok(Some(format!("{} cannot be predicted, only measured", engine.name())));
        }
        let alone = case.settings().threads(1);
        let length = LENGTH.max(2.0 * LEAST_EVENTS as f64 * case.grain.as_secs_f64());
        let open = timer.second_half();
        let run = timer.run(&timer.sequential(&alone), &open, length.min(1.0))?.run;
        if run.events < LEAST_EVENTS {
            let events = run.events;
            return Ok(Some(format!(
                "a run has only {events} events, and {LEAST_EVENTS} are needed"
            )));
        }
        let stretch = open.until(run.until);
        if engine.name() == "concurrent" {
            let threads = Vec::from_iter(rows.iter().map(|row| row.threads));
            for speedups in replays(|| turns::predict(timer, &alone, &stretch, &threads))? {
                for (row, speedup) in rows.iter_mut().zip(speedups) {
                    row.add(speedup);
                }
            }
            return Ok(None);
        }
        while self.costs.len() < REPLAYS {
            self.costs.push(Costs::measure(timer)?);
        }
        let pairs = replays(|| timed_pair(timer, &alone, &stretch))?;
        let recording =
            PilotRun::of(timer.simulation, &stretch.ending(&alone), &stretch.start.course)?;
        for row in rows {
            let schedules = recording.on(row.threads)?;
            for (pair, costs) in pairs.iter().zip(&self.costs) {
                let [baseline, plain] = pair.map(|run| 1e9 * run.seconds_per_event());
                let event = if row.threads > 1 { plain * costs.crowding } else { plain };
                let times =
                    schedules.iter().map(|way| (way.nanos_per_event(event, *costs), way.is_bound));
                match times.min_by(|a, b| a.0.total_cmp(&b.0)) {
                    Some((nanos, false)) => row.add(baseline / nanos),
                    Some((nanos, true)) => {
                        row.upper_bound = true;
                        row.add(baseline / nanos.max(event / parallelism));
                    }
                    None => row.withdraw(
                        "its partitions have no least delay between them, which a prediction \
                         needs"
                            .into(),
                    ),
                }
            }
        }
        Ok(None)
    }
}

/// What `measure` gives for each replay.
fn replays<T: Clone>(measure: impl Fn() -> Result<T, Error>) -> Result<Vec<T>, Error> {
    let began = Instant::now();
    let mut measured = vec![measure()?, measure()?, measure()?];
    while measured.len() < REPLAYS && began.elapsed() < PATIENCE {
        measured.push(measure()?);
    }
    Ok(measured.into_iter().cycle().take(REPLAYS).collect())
}

fn timed_pair(
    timer: &Timer,
    settings: &Settings,
    stretch: &Portion,
) -> Result<[RunTimes; 2], Error> {
    let pair = timer.pair(settings, stretch, false, f64::INFINITY)?;
    Ok(pair.expect("nothing cuts its runs").map(|timed| timed.run))
}
