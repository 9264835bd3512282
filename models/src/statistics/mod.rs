//! Statistics with names, which a model declares and its handlers feed.

mod cell;
mod counts;
mod edges;
mod measures;
mod names;
mod report;

pub use counts::Counts;
pub use measures::{Measurement, Measures};
pub use names::Declared;

use crate::wording::quoted;
use crate::{InputError, Period};
use foldhash::HashMap;

const MOST_BINS: u32 = 100_000;

/// Something to measure. Its figures appear in the results under its name.
///
/// ```
/// use getnext::Statistic;
///
/// let wait = Statistic::values("wait").quantiles([0.5, 0.99]).by_label(["urgent", "routine"]);
/// let queue = Statistic::level("queue").series(10.0).by_entity();
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Statistic {
    name: String,
    kind: Kind,
    quantiles: Vec<f64>,
    histogram: Option<Bins>,
    interval: Option<f64>,
    is_by_entity: bool,
    labels: Vec<String>,
    label_numbers: HashMap<String, u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Count,
    Values,
    Level,
}

#[derive(Clone, Copy, Debug)]
struct Bins {
    from: f64,
    to: f64,
    count: u32,
}

impl Statistic {
    fn new(name: String, kind: Kind) -> Self {
        let (quantiles, labels, label_numbers) = Default::default();
        let histogram = None;
        let interval = None;
        let is_by_entity = false;
        Self { name, kind, quantiles, histogram, interval, is_by_entity, labels, label_numbers }
    }

    /// How many, or how much. It gives `count` and `rate`.
    pub fn count(name: impl Into<String>) -> Self {
        Self::new(name.into(), Kind::Count)
    }

    /// Separate values, such as waits. It gives `count`, `mean`, `deviation`, `min` and `max`.
    pub fn values(name: impl Into<String>) -> Self {
        Self::new(name.into(), Kind::Values)
    }

    /// A value that an entity holds until it measures the next, such as the length of its queue. It
    /// gives `mean`, `deviation`, `min` and `max`, weighted by time, and `total`: the mean of the
    /// entities' sum.
    pub fn level(name: impl Into<String>) -> Self {
        Self::new(name.into(), Kind::Level)
    }

    /// Adds `quantiles`, at these shares from 0 to 1. Each is within 0.4% of the true one.
    pub fn quantiles(self, shares: impl IntoIterator<Item = f64>) -> Self {
        Self { quantiles: shares.into_iter().collect(), ..self }
    }

    /// Adds a `histogram`, with so many equal bins from `from` up to `to`.
    pub fn histogram(self, from: f64, to: f64, bins: u32) -> Self {
        Self { histogram: Some(Bins { from, to, count: bins }), ..self }
    }

    /// Adds a `series`: the count, the mean value or the total level in each `interval` of time.
    pub fn series(self, interval: f64) -> Self {
        Self { interval: Some(interval), ..self }
    }

    /// Adds `by_entity`: a list of the same figures for each entity.
    pub fn by_entity(self) -> Self {
        Self { is_by_entity: true, ..self }
    }

    /// Adds `by_label`: the same figures for each of these labels. See
    /// [`Context::measure_as`](crate::Context::measure_as).
    pub fn by_label(self, labels: impl IntoIterator<Item = impl ToString>) -> Self {
        let labels = Vec::from_iter(labels.into_iter().map(|label| label.to_string()));
        Self { label_numbers: labels.iter().cloned().zip(0..).collect(), labels, ..self }
    }

    /// Its key in the results.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn label(&self, number: u32) -> &str {
        &self.labels[number as usize]
    }

    pub(crate) fn is_level(&self) -> bool {
        self.kind == Kind::Level
    }

    /// Why it cannot be kept for a run until this time.
    fn objection(&self, until: f64) -> Option<String> {
        let is_valid = |Bins { from, to, count }| {
            from < to && (to - from).is_finite() && (1..=MOST_BINS).contains(&count)
        };
        Some(
            if self.kind == Kind::Count && (self.histogram.is_some() || !self.quantiles.is_empty())
            {
                "is a count, which has no quantiles or histogram. Use Statistic::values".into()
            } else if let Some(share) =
                self.quantiles.iter().find(|quantile| !(0.0..=1.0).contains(*quantile))
            {
                format!("asks for the quantile {share}. Give a share from 0 to 1, such as 0.95")
            } else if !self.histogram.is_none_or(is_valid) {
                format!(
                    "needs a histogram from a lower number to a higher, with 1 to {MOST_BINS} bins"
                )
            } else if self.label_numbers.len() < self.labels.len() {
                "has a label twice".into()
            } else {
                let interval = self.interval?;
                if interval > 0.0 && interval.is_finite() && until / interval <= MOST_BINS.into() {
                    return None;
                }
                format!(
                    "needs a series of 1 to {MOST_BINS} intervals, and one of {interval} until \
                     {until} is not. Give a longer interval, or an earlier end"
                )
            },
        )
    }

    pub(crate) fn check_all(all: &[Self], period: Period) -> Result<(), InputError> {
        for (place, statistic) in all.iter().enumerate() {
            let is_repeated = all[..place].iter().any(|other| other.name == statistic.name);
            if let Some(why) = statistic
                .objection(period.until)
                .or(is_repeated.then(|| "is declared twice".into()))
            {
                return Err(InputError::new(format!(
                    "the statistic {} {why}",
                    quoted(&statistic.name)
                )));
            }
        }
        Ok(())
    }
}
