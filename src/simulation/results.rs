//! A run's totals as its outcome, with a warning for whatever is not a number or was not used.

use super::Simulation;
use crate::kernel::{Pass, Reached, Totals};
use std::sync::Arc;

use crate::{Engine, Error, ErrorKind, Outcome};
use getnext_models::wording::{printable, quoted};
use getnext_models::{Period, internals};
use getnext_queues::purpose::Bypasses;
use serde_json::Value;
use std::time::Instant;

/// The path of the first null. JSON has no other way to hold NaN or infinity.
fn first_null(value: &Value) -> Option<String> {
    match value {
        Value::Null => Some(String::new()),
        Value::Array(items) => items
            .iter()
            .zip(0..)
            .find_map(|(item, at)| Some(format!("[{at}]{}", first_null(item)?))),
        Value::Object(entries) => {
            entries.iter().find_map(|(key, value)| Some(format!(".{key}{}", first_null(value)?)))
        }
        _ => None,
    }
}

/// A warning for each thing that the user asked for, and the engine did not do.
pub(crate) fn unused_settings(pass: &Pass) -> Vec<String> {
    let mut warnings = pass.engine.warnings().to_vec();
    if pass.settings.partition.is_some() && !takes_a_partition(&pass.engine) {
        let others =
            Vec::from_iter(Engine::all().filter(takes_a_partition).map(|other| other.name()));
        warnings.push(format!(
            "the partition was not used, since {} takes none. These engines do: {}",
            pass.engine.name(),
            others.join(", ")
        ));
    }
    warnings
}

fn takes_a_partition(engine: &Engine) -> bool {
    engine.common_options().partitioning.is_some()
}

/// A run's speed says little of a library if more than this share of the events bypassed it.
const MANY_BYPASSES: f64 = 0.1;

fn add_bypasses(outcome: &mut Outcome, bypasses: &Bypasses) {
    outcome.counters.insert("events_bypassed".into(), bypasses.events() as f64);
    if bypasses.share() > MANY_BYPASSES {
        outcome.warnings.push(format!(
            "{:.0}% of the events bypassed {}: their keys tied, so getnext's own heap put them in \
             order. The answer is exact, but the speed is partly that heap's",
            100.0 * bypasses.share(),
            outcome.queue
        ));
    }
}

impl Simulation {
    pub(super) fn reached(
        &self,
        pass: &Pass,
        mut totals: Totals,
        began: Instant,
    ) -> Result<Reached, Error> {
        let wall_seconds = began.elapsed().as_secs_f64();
        let until = totals.interrupted_at.or(totals.stopped_at).unwrap_or(pass.end().time());
        let period = Period::new(pass.period.warmup, until);
        let interrupted = totals.interrupted_at.is_some();
        totals.statistics = Arc::clone(&pass.statistics.all);
        if let Some(resumed) = &pass.course.resumed {
            resumed.lock().add_sums(&mut totals);
        }
        let paused = totals.kept.is_some().then(|| self.subject.pause(pass, until, &mut totals));
        let counters = pass.engine.spec.counters.iter();
        let mut outcome = Outcome {
            engine: pass.engine.clone(),
            choice: None,
            queue: pass.queue.name.to_owned(),
            threads: pass.threads,
            until,
            interrupted,
            stopped: !interrupted
                && (totals.stopped_at.is_some() || pass.course.last_event.is_some()),
            events: totals.events,
            fingerprint: 0,
            wall_seconds,
            counters: counters.map(|name| (name.to_string(), totals.counter(name))).collect(),
            results: Value::Null,
            warnings: unused_settings(pass),
            timelines: std::mem::take(&mut totals.timelines),
        };
        if pass.queue.library.is_some() {
            add_bypasses(&mut outcome, &pass.purpose.bypasses);
        }
        // Nobody sees the results of a leg that hands the run on.
        if !(interrupted && pass.hands_over_at(until)) {
            if let Some(paused) = &paused {
                self.subject.close(paused, period, &mut totals);
            }
            self.add_results(&mut outcome, pass, &totals, period)?;
        }
        Ok(Reached { outcome, paused })
    }

    fn add_results(
        &self,
        outcome: &mut Outcome,
        pass: &Pass,
        totals: &Totals,
        period: Period,
    ) -> Result<(), Error> {
        let Outcome { results, warnings, fingerprint, until, stopped, .. } = outcome;
        *fingerprint = totals.fingerprint;
        *results = self.subject.results(&totals.tallies, period);
        warnings.extend(self.doubts(totals, results, period));
        if let Some(network) = self.network() {
            let review = network.review(&totals.tallies, period);
            warnings.extend(review.map_err(|cycle| Error::new(ErrorKind::Deadlock, cycle))?);
        }
        if *stopped && !internals::is_measured(*until, period) {
            warnings.push(format!(
                "the run stopped itself at time {until}, within the warm-up, so nothing was \
                 measured"
            ));
        }
        for (name, figures) in
            totals.measures.report(&pass.statistics.all, self.subject.entities().count(), period)
        {
            if !(results.is_object() || results.is_null()) || results.get(&name).is_some() {
                let message = format!(
                    "the statistic {} has no place in the results: they must be an object \
                     without that key",
                    quoted(&name)
                );
                return Err(Error::new(ErrorKind::Misuse, message));
            }
            results[name] = figures;
        }
        Ok(())
    }

    fn doubts(&self, totals: &Totals, results: &Value, period: Period) -> Vec<String> {
        let null = first_null(results).filter(|path| !path.is_empty());
        let null = null.map(|path| {
            format!("the result {} is not a number", quoted(path.trim_start_matches('.')))
        });
        let Some((time, entity)) = totals.spoiler else {
            // A null in a network's results only says that there was nothing to measure.
            let null = null.filter(|_| self.network().is_none() && period.length() > 0.0);
            return Vec::from_iter(null.map(|null| {
                null + ". Every sum is finite, so `results` made it, perhaps by dividing by a \
                        count of 0"
            }));
        };
        let name = printable(&self.name_of(entity));
        let cause = match time {
            f64::INFINITY if self.processes().is_none() => "`finish`".into(),
            f64::INFINITY => format!("`finish` for {name}"),
            _ => format!("the event at time {time} for {name}"),
        };
        let effect = null.map_or(String::new(), |null| format!(", and {null}"));
        vec![format!("{cause} was the first to add NaN or infinity to a sum{effect}")]
    }
}
