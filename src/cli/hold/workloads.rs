//! The work that the flags ask each queue to do.

use super::Arguments;
use crate::cli::console::Console;
use crate::cli::{delays, options, values};
use crate::experiment::Audience;
use crate::experiment::bench::SUITE;
use crate::experiment::digest::{self, Digests};
use crate::experiment::hold::Pattern;
use crate::experiment::hold::increments::Increment;
use crate::experiment::hold::recording::Recording;
use crate::experiment::platform::Platform;
use crate::registry::Catalog;
use crate::{Error, Settings, Simulation};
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
            let model = options::Model { model: model.clone(), set: self.set.clone() };
            let set = model.set.iter().map(|(key, value)| format!(" {key}={value}"));
            let name = model.model.clone() + &String::from_iter(set);
            return self.replays(&name, &|| model.simulation(catalog), self.until, &counts);
        } else if self.suite {
            return self.suite_replays(&counts, console);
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

    /// Each workload is at its size for one core.
    fn suite_replays(&self, counts: &[usize], console: &Console) -> Result<Vec<Workload>, Error> {
        let catalog = Catalog::bundled();
        let mut workloads = Vec::new();
        for workload in SUITE.workloads {
            console.progress(0.0, &format!("recording {}", workload.name));
            let parameters = workload.parameters(1);
            let set = Vec::from_iter(parameters.iter().map(|(key, value)| (*key, value.as_str())));
            let build = || catalog.simulation(workload.model, &set);
            workloads.extend(self.replays(workload.name, &build, Some(workload.until), counts)?);
        }
        Ok(workloads)
    }

    fn replays(
        &self,
        name: &str,
        build: &dyn Fn() -> Result<Simulation, Error>,
        until: Option<f64>,
        counts: &[usize],
    ) -> Result<Vec<Workload>, Error> {
        let settings = Settings { until, ..Settings::new().seed(self.seed).warmup(0.0) };
        let mut workloads = Vec::new();
        for counts in counts.chunk_by(|one, _| *one > 1) {
            let recording = Recording::of(build()?, settings.clone(), counts[0] > 1)?;
            let size = recording.mean_size() as usize;
            let recording = Arc::new(recording);
            workloads.extend(counts.iter().map(|threads| Workload {
                name: name.into(),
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
            // A workload of the suite may have the name of its model.
            let suite = self.suite.then(|| format!("suite {}", SUITE.number));
            digest::of_bytes(files.chain([end]).chain(suite).flat_map(String::into_bytes))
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
