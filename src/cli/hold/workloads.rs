//! The work that the flags ask each queue to do.

use super::Arguments;
use crate::cli::console::Console;
use crate::cli::{delays, options, values};
use crate::experiment::digest::{self, Digests};
use crate::experiment::hold::Pattern;
use crate::experiment::hold::increments::Increment;
use crate::experiment::hold::recording::Recording;
use crate::experiment::platform::Platform;
use crate::registry::Catalog;
use crate::{Error, Settings};
use std::sync::Arc;

/// One line of a plot, for each queue.
pub(super) struct Workload {
    pub name: String,
    pub threads: usize,
    pub increment: Increment,
    pub pattern: Pattern,
    pub sizes: Vec<usize>,
}

impl Arguments {
    pub(super) fn workloads(
        &self,
        catalog: &Catalog,
        platform: &Platform,
        console: &Console,
    ) -> Result<Vec<Workload>, Error> {
        let or = |given: &[usize], usual| {
            if given.is_empty() { usual } else { values::ascending(given.into()) }
        };
        let (pattern, sizes, threads) = match self.pattern.as_str() {
            "push-pop" => (Pattern::PushPop, vec![100_000], platform.thread_counts(platform.cores)),
            name => {
                let pattern = if name == "hold" { Pattern::Hold } else { Pattern::UpDown };
                (pattern, (1..=7).map(|power| 10usize.pow(power)).collect(), vec![1])
            }
        };
        let sizes = or(&self.size, sizes);
        let counts = or(&self.threads, threads);
        if let Some(model) = &self.replay {
            return self.replays(model, catalog, &counts);
        }
        let mut workloads = Vec::new();
        for name in &self.increment {
            let increment = delays::increment(name, console)?;
            workloads.extend(counts.iter().map(|threads| Workload {
                name: name.clone(),
                threads: *threads,
                increment: increment.clone(),
                pattern: pattern.clone(),
                sizes: sizes.clone(),
            }));
        }
        Ok(workloads)
    }

    fn replays(
        &self,
        model: &str,
        catalog: &Catalog,
        counts: &[usize],
    ) -> Result<Vec<Workload>, Error> {
        let model = options::Model { model: model.into(), set: self.set.clone() };
        let settings =
            Settings { until: self.until, ..Settings::new().seed(self.seed).warmup(0.0) };
        let set = model.set.iter().map(|(key, value)| format!(" {key}={value}"));
        let name = model.model.clone() + &String::from_iter(set);
        let mut workloads = Vec::new();
        for counts in counts.chunk_by(|one, _| *one > 1) {
            let recording =
                Recording::of(model.simulation(catalog)?, settings.clone(), counts[0] > 1)?;
            let size = recording.mean_size() as usize;
            let recording = Arc::new(recording);
            workloads.extend(counts.iter().map(|threads| Workload {
                name: name.clone(),
                threads: *threads,
                increment: Increment::Exponential,
                pattern: Pattern::Replay(Arc::clone(&recording)),
                sizes: vec![size],
            }));
        }
        Ok(workloads)
    }

    /// What the workloads' names leave unsaid.
    pub(super) fn digests(&self, workloads: &[Workload], catalog: &Catalog) -> Digests {
        let of_replay = || {
            let files =
                self.inputs(catalog).into_iter().filter_map(|input| digest::of_file(&input.path));
            let end = digest::of_numbers(self.until.as_slice());
            digest::of_bytes(files.chain([end]).flat_map(String::into_bytes))
        };
        let mut digests = Digests::new();
        for Workload { name, increment, pattern, .. } in workloads {
            let entry = digests.entry(name.clone());
            match (increment, pattern) {
                (_, Pattern::Replay(_)) => _ = entry.or_insert_with(of_replay),
                (Increment::Listed(delays), _) => {
                    entry.or_insert_with(|| digest::of_numbers(delays));
                }
                _ => {}
            }
        }
        digests
    }
}
