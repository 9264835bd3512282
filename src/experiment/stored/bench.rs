//! Reads the results of `bench`.

use super::{Parts, StoredRow, small};
use crate::experiment::bench::{Figure, Mode, Score};
use serde::Deserialize;
use serde::de::Error as _;
use std::collections::BTreeMap;

/// Far more than a suite has. Each is a line on a terminal.
const MOST_WORKLOADS: usize = 100;

/// What a file of `bench` has beside its rows.
#[derive(Default)]
pub(crate) struct StoredBench {
    pub suite: u64,
    pub name: String,
    pub warnings: Vec<String>,
    /// In the order of [`Score::ALL`].
    pub scores: [Figure; 3],
    pub workloads: Vec<StoredWorkload>,
}

pub(crate) struct StoredWorkload {
    pub name: String,
    pub is_scored: bool,
    /// Those of its run on one core.
    pub events: Option<u64>,
    /// The most that it ran on.
    pub threads: usize,
    /// In the order of [`Score::ALL`].
    pub rates: [Figure; 3],
}

#[derive(Deserialize)]
struct BenchRow {
    workload: String,
    mode: Mode,
    threads: usize,
    scored: Option<bool>,
    events: Option<u64>,
    events_per_second: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
}

#[derive(Deserialize)]
struct StoredScore {
    value: f64,
    low: Option<f64>,
    high: Option<f64>,
}

fn figure(parts: [Option<f64>; 3]) -> Figure {
    parts.map(|part| part.unwrap_or(f64::NAN))
}

fn workloads(rows: &[BenchRow]) -> serde_json::Result<Vec<StoredWorkload>> {
    let mut workloads = Vec::<StoredWorkload>::new();
    for row in rows {
        if workloads.iter().any(|known| known.name == row.workload) {
            continue;
        } else if workloads.len() == MOST_WORKLOADS {
            return Err(serde_json::Error::custom(format!("over {MOST_WORKLOADS} workloads")));
        }
        let picked = Score::ALL.map(|score| {
            let own = rows.iter().filter(|other| other.workload == row.workload);
            score.pick(own.map(|own| (own.mode, own.threads, own)))
        });
        let rate = |row: &BenchRow| figure([row.events_per_second, row.low, row.high]);
        workloads.push(StoredWorkload {
            name: row.workload.clone(),
            is_scored: row.scored.unwrap_or(true),
            events: picked[0].and_then(|alone| alone.events),
            threads: picked.iter().flatten().map(|row| row.threads).max().unwrap_or(1),
            rates: picked.map(|row| row.map_or([f64::NAN; 3], rate)),
        });
    }
    Ok(workloads)
}

impl Parts<'_> {
    /// A row for each workload in each score, so that they match whatever the machines' cores.
    pub(super) fn bench_rows(&self) -> serde_json::Result<(Vec<StoredWorkload>, Vec<StoredRow>)> {
        let workloads = workloads(&serde_json::from_str::<Vec<BenchRow>>(self.rows_text())?)?;
        let mut rows = Vec::new();
        for workload in &workloads {
            for (score, rate) in Score::ALL.into_iter().zip(workload.rates) {
                rows.push(StoredRow::new(workload.name.clone(), score.name().into(), rate)?);
            }
        }
        Ok((workloads, rows))
    }

    pub(super) fn bench_scores(&self) -> serde_json::Result<[Figure; 3]> {
        let stored: BTreeMap<String, StoredScore> = small(self.scores)?;
        let mut scores = [[f64::NAN; 3]; 3];
        for (score, read) in Score::ALL.into_iter().zip(&mut scores) {
            let key = score.key();
            let StoredScore { value, low, high } =
                stored.get(key).ok_or_else(|| serde_json::Error::missing_field(key))?;
            *read = figure([Some(*value), *low, *high]);
            if read.iter().any(|number| *number <= 0.0) {
                return Err(serde_json::Error::custom(format!("`{key}` is not above 0")));
            }
        }
        Ok(scores)
    }
}
