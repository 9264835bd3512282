//! Reads the results that `bench`, `speedup` and `hold` have stored, in this version or an
//! earlier one.
//!
//! A JSON tree takes some forty times the room of its text, so only small parts are read into one.

mod bench;

pub(crate) use bench::{StoredBench, StoredWorkload};

use super::digest::Digests;
use super::statistics::{drifting_interval, median};
use crate::Error;
use crate::text::{grain, threads};
use getnext_models::wording::{printable, quoted};
use serde::Deserialize;
use serde::de::{DeserializeOwned, Error as _, IgnoredAny};
use serde_json::Value;
use serde_json::value::RawValue;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const MOST_ROWS: usize = 200_000;
/// In bytes: a machine of some thousands of cores, and the words that name a row.
const LARGEST_PART: usize = 2 << 20;
const LONGEST_NAME: usize = 10_000;
const NOT_RESULTS: &str = "these are not the results of `bench`, `speedup` or `hold`";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Bench,
    Speedup,
    Hold,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bench => "bench",
            Self::Speedup => "speedup",
            Self::Hold => "hold",
        }
    }
}

pub(crate) struct Stored {
    pub path: String,
    pub kind: Kind,
    /// The suite, or the model and the settings that all rows share, or the pattern.
    pub subject: String,
    /// Versions up to 0.1.1 stored none.
    pub digests: Digests,
    pub machine: Value,
    pub rows: Vec<StoredRow>,
    /// Empty for the other kinds.
    pub bench: StoredBench,
}

pub(crate) struct StoredRow {
    /// For `bench`, the workload.
    pub queue: String,
    /// All else that tells it from the other rows, in words.
    pub case: String,
    /// With the ends of its interval. What is missing is NaN.
    pub figure: [f64; 3],
    /// The events a second behind a speedup, in the same way.
    pub rate: [f64; 3],
}

/// The top of a file. A later format may give any key another type, so each is left as text.
#[derive(Deserialize)]
struct Parts<'a> {
    #[serde(borrow)]
    format: Option<&'a RawValue>,
    digests: Option<&'a RawValue>,
    machine: Option<&'a RawValue>,
    model: Option<&'a RawValue>,
    command: Option<&'a RawValue>,
    baseline: Option<&'a RawValue>,
    pattern: Option<&'a RawValue>,
    suite: Option<&'a RawValue>,
    name: Option<&'a RawValue>,
    warnings: Option<&'a RawValue>,
    scores: Option<&'a RawValue>,
    rows: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct SpeedupRow<'a> {
    engine: String,
    queue: String,
    threads: usize,
    grain_ns: u64,
    speedup: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
    predicted: bool,
    events: Option<u64>,
    /// The baseline's and the row's own, for each sample.
    seconds: Option<Vec<[f64; 2]>>,
    /// The first release kept these two only in the command line.
    serial_share: Option<f64>,
    #[serde(borrow)]
    set: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct HoldRow {
    queue: String,
    size: u64,
    threads: usize,
    increment: String,
    ns_per_hold: f64,
    samples: Vec<f64>,
}

/// Each value of `flag` in a stored command line.
fn flag_values<'a>(command: &'a str, flag: &'a str) -> impl Iterator<Item = &'a str> {
    let mut words = command.split(' ');
    std::iter::from_fn(move || {
        let rest = words.find_map(|word| {
            word.strip_prefix(flag).filter(|rest| rest.is_empty() || rest.starts_with('='))
        })?;
        rest.strip_prefix('=').or_else(|| words.next()).map(|value| value.trim_matches('\''))
    })
}

/// A part that is small in any true file. A missing one is empty.
fn small<T: DeserializeOwned + Default>(part: Option<&RawValue>) -> serde_json::Result<T> {
    match part.map(RawValue::get) {
        None => Ok(T::default()),
        Some(text) if text.len() <= LARGEST_PART => serde_json::from_str(text),
        Some(text) => {
            Err(serde_json::Error::custom(format!("{} goes on for over 2 MiB", quoted(text))))
        }
    }
}

impl StoredRow {
    fn new(queue: String, case: String, figure: [f64; 3]) -> serde_json::Result<Self> {
        let fault = if queue.len() + case.len() > LONGEST_NAME {
            format!("the name {} is too long", quoted(&format!("{queue}: {case}")))
        } else if figure.iter().any(|number| *number <= 0.0) {
            format!("the figure of {case} is not above 0")
        } else {
            return Ok(Self { queue, case, figure, rate: [f64::NAN; 3] });
        };
        Err(serde_json::Error::custom(fault))
    }
}

impl SpeedupRow<'_> {
    /// Its settings of the model, if it has them, each as `key=value`.
    fn settings(&self) -> serde_json::Result<Option<BTreeSet<String>>> {
        let set: Option<BTreeMap<String, String>> = small(self.set)?;
        Ok(set.map(|set| set.iter().map(|(key, value)| format!("{key}={value}")).collect()))
    }

    /// A row that has no speedup, or only a predicted one, has no rate either.
    fn rate(&self) -> [f64; 3] {
        let events = self.events.filter(|_| self.speedup.is_some() && !self.predicted).unwrap_or(0);
        let rates = self.seconds.iter().flatten().map(|[_, seconds]| events as f64 / seconds);
        let rates = Vec::from_iter(rates.filter(|rate| rate.is_finite() && *rate > 0.0));
        if rates.is_empty() {
            return [f64::NAN; 3];
        }
        let (low, high) = drifting_interval(&rates).unwrap_or((f64::NAN, f64::NAN));
        [median(&rates), low, high]
    }

    fn stored(self, shared: &BTreeSet<String>, usual_share: f64) -> serde_json::Result<StoredRow> {
        let mut case = vec![self.engine.clone(), threads(self.threads)];
        case.extend(
            self.settings()?.into_iter().flatten().filter(|setting| !shared.contains(setting)),
        );
        case.extend((self.grain_ns > 0).then(|| format!("grain {}", grain(self.grain_ns))));
        let has_phases =
            self.engine.parse().map_or(true, |engine: crate::Engine| engine.spec.has_phases);
        let share = self.serial_share.unwrap_or(usual_share);
        let is_spread = has_phases && self.grain_ns > 0 && self.threads > 1 && share < 1.0;
        case.extend(is_spread.then(|| format!("{}% in handler", (1e4 * share).round() / 100.0)));
        case.extend(self.predicted.then(|| "predicted".to_owned()));
        let figure = [self.speedup, self.low, self.high].map(|figure| figure.unwrap_or(f64::NAN));
        let rate = self.rate();
        Ok(StoredRow { rate, ..StoredRow::new(self.queue, case.join(", "), figure)? })
    }
}

impl HoldRow {
    fn stored(self) -> serde_json::Result<StoredRow> {
        let Self { queue, size, threads: count, increment, ns_per_hold, samples } = self;
        let range = |pick: fn(f64, f64) -> f64| samples.iter().copied().fold(ns_per_hold, pick);
        let case = format!("{size} events, {increment}, {}", threads(count));
        StoredRow::new(queue, case, [ns_per_hold, range(f64::min), range(f64::max)])
    }
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Result<Self, String> {
        let whole: &RawValue = serde_json::from_str(text).map_err(|cause| {
            format!("this is not the JSON that `bench`, `speedup` or `hold` writes: {cause}")
        })?;
        // Serde would take the items of a list for the keys in turn.
        let object = Some(whole.get()).filter(|text| text.starts_with('{'));
        object.and_then(|text| serde_json::from_str(text).ok()).ok_or_else(|| NOT_RESULTS.into())
    }

    fn kind(&self, latest_format: u32) -> Result<Kind, String> {
        match small::<Option<f64>>(self.format) {
            Ok(Some(later)) if later > latest_format.into() => {
                Err(format!("its format is {later}, from a later version of getnext"))
            }
            Ok(Some(_)) if self.suite.is_some() && self.scores.is_none() => {
                Err("it has no scores. A plan has none: run `getnext bench` without --plan".into())
            }
            Ok(Some(_)) if self.suite.is_some() => Ok(Kind::Bench),
            Ok(Some(_)) if self.baseline.is_some() => Ok(Kind::Speedup),
            Ok(Some(_)) if self.pattern.is_some() => Ok(Kind::Hold),
            _ => Err(NOT_RESULTS.into()),
        }
    }

    fn rows_text(&self) -> &'a str {
        self.rows.map_or("null", RawValue::get)
    }

    fn speedup_rows(&self) -> serde_json::Result<(String, Vec<StoredRow>)> {
        let rows: Vec<SpeedupRow> = serde_json::from_str(self.rows_text())?;
        let (model, command): (String, String) = (small(self.model)?, small(self.command)?);
        let share =
            flag_values(&command, "--serial-share").last().and_then(|share| share.parse().ok());
        let shared = rows.first().map_or(Ok(None), SpeedupRow::settings)?;
        let shared =
            shared.unwrap_or_else(|| flag_values(&command, "--set").map(String::from).collect());
        let subject = shared.iter().fold(model, |subject, setting| subject + " " + setting);
        let rows = rows.into_iter().map(|row| row.stored(&shared, share.unwrap_or(0.25)));
        Ok((subject, rows.collect::<Result<_, _>>()?))
    }

    fn hold_rows(&self) -> serde_json::Result<(String, Vec<StoredRow>)> {
        let rows: Vec<HoldRow> = serde_json::from_str(self.rows_text())?;
        Ok((small(self.pattern)?, rows.into_iter().map(HoldRow::stored).collect::<Result<_, _>>()?))
    }
}

/// The place that serde gives is within one part, and so is no line of the file.
fn damage(what_is: &str, cause: &serde_json::Error) -> String {
    let message = cause.to_string();
    let place = format!(" at line {} column {}", cause.line(), cause.column());
    format!("{what_is} damaged: {}", printable(message.trim_end_matches(&place)))
}

impl Stored {
    /// `format` is the latest that this version knows.
    pub fn read(path: &Path, format: u32) -> Result<Self, Error> {
        let name = path.to_string_lossy();
        let text = if path.is_dir() {
            Err("it is a folder. Give the bench.json, speedup.json or hold.json in it".into())
        } else {
            getnext_models::encoding::read(path).map_err(|cause| cause.to_string())
        };
        text.and_then(|text| Self::parse(&name, &text, format))
            .map_err(|cause| Error::input(format!("{}: {cause}", printable(&name))))
    }

    fn parse(path: &str, text: &str, format: u32) -> Result<Self, String> {
        let parts = Parts::of(text)?;
        let kind = parts.kind(format)?;
        let count =
            serde_json::from_str::<Vec<IgnoredAny>>(parts.rows_text()).map(|rows| rows.len());
        if let Some(count) = count.ok().filter(|count| *count > MOST_ROWS) {
            return Err(format!("it has {count} rows, and the limit is {MOST_ROWS}"));
        }
        let in_rows = |cause| damage("its rows are", &cause);
        let mut bench = StoredBench::default();
        let (subject, rows) = match kind {
            Kind::Speedup => parts.speedup_rows().map_err(in_rows)?,
            Kind::Hold => parts.hold_rows().map_err(in_rows)?,
            Kind::Bench => {
                let (workloads, rows) = parts.bench_rows().map_err(in_rows)?;
                bench = StoredBench {
                    suite: small(parts.suite).map_err(|cause| damage("its `suite` is", &cause))?,
                    name: small(parts.name).map_err(|cause| damage("its `name` is", &cause))?,
                    warnings: small(parts.warnings)
                        .map_err(|cause| damage("its `warnings` are", &cause))?,
                    scores: parts
                        .bench_scores()
                        .map_err(|cause| damage("its `scores` are", &cause))?,
                    workloads,
                };
                (format!("suite {}", bench.suite), rows)
            }
        };
        let machine = small(parts.machine).map_err(|cause| damage("its `machine` is", &cause))?;
        let digests = small(parts.digests).map_err(|cause| damage("its `digests` are", &cause))?;
        Ok(Self { path: path.into(), kind, subject, digests, machine, rows, bench })
    }
}
