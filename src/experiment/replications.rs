//! Independent runs of one model, and the mean and 95% interval of each of their results.

use super::statistics::{Moments, students_t};
use super::{Audience, in_thread_pool};
use crate::{Error, Outcome, Settings, Simulation};
use getnext_models::Stream;
use getnext_models::wording::quoted;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// What is kept of one replication.
#[derive(Serialize, Deserialize)]
pub(crate) struct Replication {
    events: u64,
    fingerprint: u64,
    counters: BTreeMap<String, f64>,
    results: Value,
    warnings: Vec<String>,
    stopped_at: Option<f64>,
}

impl From<Outcome> for Replication {
    fn from(outcome: Outcome) -> Self {
        let Outcome { events, fingerprint, counters, results, warnings, .. } = outcome;
        let stopped_at = outcome.stopped.then_some(outcome.until);
        Self { events, fingerprint, counters, results, warnings, stopped_at }
    }
}

/// The first replication has the run's own seed. The others' are scattered, so that the
/// replications of neighbouring seeds do not overlap.
pub(super) fn seed_of(seed: u64, replication: usize) -> u64 {
    if replication == 0 { seed } else { Stream::new(seed, replication as u64).word() }
}

/// Runs the replications with these numbers, `threads` at a time, and passes them to `take` in
/// order. After an interrupt, those up to the first unfinished one count.
pub(crate) fn run(
    simulation: &Simulation,
    settings: &Settings,
    numbers: &[usize],
    threads: usize,
    audience: &dyn Audience,
    take: &mut (dyn FnMut(Replication) + Send),
) -> Result<(), Error> {
    // These only hand out work and ask for a stop, so they need no ordering.
    let next = AtomicUsize::new(0);
    let failed = std::sync::Arc::new(AtomicBool::new(false));
    let interrupted = audience.interrupted();
    let watched = failed.clone();
    let settings =
        settings.clone().watch(move |_| !interrupted() && !watched.load(Ordering::Relaxed));
    let in_order = Mutex::new((0, BTreeMap::new(), take));
    let replicate = |_| {
        let place = next.fetch_add(1, Ordering::Relaxed);
        if interrupted() || failed.load(Ordering::Relaxed) {
            return Ok(());
        }
        let outcome =
            simulation.run(&settings.clone().seed(seed_of(settings.seed, numbers[place])));
        let outcome = outcome.inspect_err(|_| failed.store(true, Ordering::Relaxed))?;
        let (taken, waiting, take) = &mut *in_order.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.extend((!outcome.interrupted).then(|| (place, Replication::from(outcome))));
        while let Some(replication) = waiting.remove(taken) {
            take(replication);
            *taken += 1;
        }
        audience.progress(*taken as f64 / numbers.len() as f64, "replications");
        Ok(())
    };
    in_thread_pool(numbers.len(), threads, replicate)?.into_iter().collect()
}

/// The numbers of a JSON value, each with its moments over the replications.
enum Shape {
    Number(Moments),
    /// With the fewest items that any replication had.
    List(Vec<Shape>, usize),
    Object(Vec<(String, Shape)>),
    /// Text and truth values are those of the first replication.
    Fixed(Value),
}

impl Shape {
    fn of(value: &Value) -> Self {
        match value {
            Value::Null | Value::Number(_) => Self::Number(Moments::default()),
            Value::Array(items) => Self::List(Vec::new(), items.len()),
            Value::Object(_) => Self::Object(Vec::new()),
            other => Self::Fixed(other.clone()),
        }
    }

    fn add(&mut self, value: Value) {
        match (self, value) {
            (Self::Number(moments), Value::Number(number)) => {
                if let Some(number) = number.as_f64() {
                    moments.add(number);
                }
            }
            (Self::List(shapes, fewest), Value::Array(items)) => {
                *fewest = items.len().min(*fewest);
                shapes.extend(items.iter().skip(shapes.len()).map(Shape::of));
                for (shape, item) in shapes.iter_mut().zip(items) {
                    shape.add(item);
                }
            }
            (Self::Object(shapes), Value::Object(mut entries)) => {
                for (key, shape) in shapes.iter_mut() {
                    if let Some(value) = entries.swap_remove(key) {
                        shape.add(value);
                    }
                }
                for (key, value) in entries {
                    shapes.push_mut((key, Shape::of(&value))).1.add(value);
                }
            }
            _ => {}
        }
    }

    fn map(&self, figure: &mut impl FnMut(&Moments) -> Option<f64>) -> Value {
        match self {
            Self::Number(moments) => figure(moments).into(),
            Self::List(shapes, _) => shapes.iter().map(|shape| shape.map(figure)).collect(),
            Self::Object(shapes) => {
                shapes.iter().map(|(key, shape)| (key.clone(), shape.map(figure))).collect()
            }
            Self::Fixed(value) => value.clone(),
        }
    }

    /// The path of the first list whose length differs between replications, and its least length.
    fn uneven_list(&self) -> Option<(String, usize)> {
        match self {
            Self::List(shapes, fewest) if *fewest < shapes.len() => Some((String::new(), *fewest)),
            Self::List(shapes, _) => shapes.iter().enumerate().find_map(|(place, shape)| {
                let (path, fewest) = shape.uneven_list()?;
                Some((format!("[{place}]{path}"), fewest))
            }),
            Self::Object(shapes) => shapes.iter().find_map(|(key, shape)| {
                let (path, fewest) = shape.uneven_list()?;
                Some((format!(".{key}{path}"), fewest))
            }),
            Self::Number(_) | Self::Fixed(_) => None,
        }
    }
}

/// Replications added up. They must be added in order, for the sums to be the same every time.
#[derive(Default)]
pub(crate) struct Summary {
    pub count: usize,
    pub events: u64,
    pub fingerprint: u64,
    pub counters: BTreeMap<String, f64>,
    /// Those of the first replication that had any.
    pub warnings: Vec<String>,
    /// The ends of those that stopped themselves.
    pub stops: Moments,
    shape: Option<Shape>,
}

impl Summary {
    pub fn add(&mut self, replication: Replication) {
        self.count += 1;
        if self.warnings.is_empty() {
            let numbered = |warning| format!("in replication {}, {warning}", self.count);
            self.warnings = replication.warnings.iter().map(numbered).collect();
        }
        if let Some(time) = replication.stopped_at {
            self.stops.add(time);
        }
        self.events += replication.events;
        self.fingerprint = self.fingerprint.wrapping_add(replication.fingerprint);
        for (name, count) in replication.counters {
            // Counters are means too, since some are ratios and some are peaks.
            let mean = self.counters.entry(name).or_default();
            *mean += (count - *mean) / self.count as f64;
        }
        self.shape.get_or_insert_with(|| Shape::of(&replication.results)).add(replication.results);
    }

    /// A warning, if some entries of a list are missing from some replications.
    pub fn survivors(&self) -> Option<String> {
        let (path, fewest) = self.shape.as_ref()?.uneven_list()?;
        let path = quoted(path.trim_start_matches('.'));
        Some(if self.stops.count() > 0 {
            format!(
                "the replications stopped at different times, so {path} is longer in some. \
                 The later intervals of a series, after the first {fewest}, are means over only \
                 the replications that were still running, and do not add up to the whole. \
                 To count them all, give an --until before the earliest stop"
            )
        } else {
            format!(
                "{path} is longer in some replications than in others, so its entries after the \
                 first {fewest} are means over only those that have them. To count them all, \
                 give the list one length"
            )
        })
    }

    pub fn means(&self) -> Value {
        self.shape.as_ref().map_or(Value::Null, |shape| shape.map(&mut Moments::mean))
    }

    pub fn half_widths(&self) -> Value {
        let mut reaches = HashMap::new();
        let mut half_width = |moments: &Moments| {
            let count = moments.count();
            let reach = *reaches.entry(count).or_insert_with(|| students_t(count));
            Some(moments.half_width(reach?))
        };
        self.shape.as_ref().map_or(Value::Null, |shape| shape.map(&mut half_width))
    }
}
