//! The flags that several commands share.

use super::partition::PartitionFile;
use super::values;
use crate::experiment::QueueEntry;
use crate::experiment::estimate::{Effort, Goal};
use crate::registry::Catalog;
use crate::report::file::Input;
use crate::simulation::unknown_queue;
use crate::{Engine, Error, Settings, Simulation};
use clap::Args;
use getnext_models::internals::default_and_choices;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub(super) struct Model {
    /// A bundled model (see `list`), or the path of a network file or a JMT file
    pub model: String,
    /// A model parameter, or a key of a network file; repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::setting)]
    pub set: Vec<(String, String)>,
}

impl Model {
    pub fn settings(&self) -> Vec<(&str, &str)> {
        self.set.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect()
    }

    pub fn simulation(&self, catalog: &Catalog) -> Result<Simulation, Error> {
        catalog.simulation(&self.model, &self.settings())
    }

    pub fn inputs(&self, catalog: &Catalog) -> Vec<Input> {
        model_inputs(&self.model, &self.settings(), catalog)
    }
}

/// The model's own file, or those that its parameters name.
pub(super) fn model_inputs(model: &str, set: &[(&str, &str)], catalog: &Catalog) -> Vec<Input> {
    let Some(entry) = catalog.entry(model) else {
        return vec![Input::new("the model's file", model)];
    };
    let mut inputs = Vec::new();
    for parameter in entry.parameters {
        // A path is declared as text.
        if let (serde_json::Value::String(default), []) = default_and_choices(parameter) {
            let given = set.iter().rfind(|(key, _)| *key == parameter.name);
            let path = given.map_or(default.as_str(), |(_, value)| value);
            inputs.push(Input::new(format!("the file of `{}`", parameter.name), path));
        }
    }
    inputs
}

#[derive(Args)]
pub(super) struct Conditions {
    /// Run the events at times up to and including this
    #[arg(long, value_name = "T")]
    until: Option<f64>,
    /// Start the statistics at this time
    #[arg(long, value_name = "T")]
    warmup: Option<f64>,
    /// The seed of every random stream
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// The part of the grain done in the handler, which is the state phase [default: 0.25]
    #[arg(long, value_name = "SHARE")]
    pub serial_share: Option<f64>,
    /// Each process's partition, for the message-passing engines: a file of numbers, in order
    #[arg(long, value_name = "FILE", value_parser = super::partition::read)]
    partition: Option<PartitionFile>,
    /// Let workers move between cores
    #[arg(long)]
    no_pin: bool,
    /// Fail once the process holds this much [default: 80% of what is available]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    max_memory: Option<u64>,
    /// Fail after this many events in a row with no delay [default: 20000000]
    #[arg(long, value_name = "N", value_parser = values::count::<268_000_000>)]
    max_chain: Option<usize>,
    /// Fail if a plugged-in event set makes no progress for this long
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = values::duration)]
    patience: Duration,
}

impl Conditions {
    /// The files that a run of this model reads.
    pub fn inputs(&self, model: &Model, catalog: &Catalog) -> Vec<Input> {
        let mut inputs = model.inputs(catalog);
        if let Some(file) = &self.partition {
            inputs.push(Input::new("the file of --partition", &file.path));
        }
        inputs
    }

    pub fn settings(&self) -> Settings {
        let settings = Settings::new().seed(self.seed).pin(!self.no_pin);
        let max_chain = self.max_chain.map_or(settings.max_chain, |most| most as u32);
        Settings {
            until: self.until,
            warmup: self.warmup,
            max_memory: self.max_memory,
            max_chain,
            patience: self.patience,
            partition: self.partition.as_ref().map(|file| file.partitions.clone()),
            serial_share: self.serial_share.unwrap_or(settings.serial_share),
            ..settings
        }
    }
}

/// One way of running.
#[derive(Args)]
pub(super) struct Means {
    /// The engine, as NAME[:key=value]… (see `list`)
    #[arg(long)]
    engine: Option<Engine>,
    /// The event set (see `list`), or the path of a library
    #[arg(long, value_name = "NAME")]
    queue: Option<String>,
    /// How many workers [default: every core, for a parallel engine]
    #[arg(long, value_name = "N", value_parser = values::count::<1024>)]
    threads: Option<usize>,
    /// Busy work added to each event, such as 1us
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    pub grain: Option<Duration>,
}

/// The names of these queues, and of those that the engines' options name.
pub(super) fn queue_names(queues: &[String], engines: &[Engine]) -> Vec<String> {
    let seconds = engines.iter().filter_map(|engine| engine.common_options().queue.as_ref());
    queues.iter().chain(seconds).map(|name| name.trim().to_owned()).collect()
}

impl Means {
    pub fn queue_names(&self) -> Vec<String> {
        queue_names(self.queue.as_slice(), self.engine.as_slice())
    }

    pub fn apply(&self, settings: Settings) -> Settings {
        Settings {
            engine: self.engine.clone(),
            queue: self.queue.clone(),
            threads: self.threads,
            grain: self.grain.unwrap_or_default(),
            ..settings
        }
    }
}

/// How sure the results are to be.
#[derive(Args)]
pub(super) struct Certainty {
    /// Independent runs in parallel, for means and 95% intervals
    #[arg(long, value_name = "N", value_parser = values::count::<10_000_000>)]
    pub replications: Option<usize>,
    /// Run until the 95% intervals are within this share of their means, such as 3% [default: a JMT
    /// file's own]
    #[arg(
        long,
        value_name = "SHARE",
        value_parser = values::precision,
        conflicts_with = "replications"
    )]
    precision: Option<f64>,
    /// Give up a precision that would take more events than this [default: 1e9]
    #[arg(long, value_name = "N", value_parser = values::count::<{ usize::MAX }>)]
    max_events: Option<usize>,
}

impl Certainty {
    /// A JMT file's precision holds unless the run `is_fixed` by other flags.
    pub fn effort(&self, simulation: &Simulation, is_fixed: bool) -> Effort {
        let study = simulation.study().filter(|_| !is_fixed);
        // JMT counts the samples of one measure, and each takes many events.
        let usual = study
            .and_then(|study| study.most_samples)
            .map_or(1e9, |samples| (1000.0 * samples).clamp(1e8, 1e9));
        let most_events = self.max_events.map_or(usual, |most| most as f64);
        match (self.replications, self.precision) {
            (Some(count), _) => Effort::Replications(count),
            (None, None) if study.is_none() => Effort::Once,
            (None, share) => Effort::Precision(Goal { share, most_events }),
        }
    }
}

#[derive(Args)]
pub(super) struct Output {
    /// Where to write
    #[arg(long, value_name = "DIR", default_value = "getnext-out")]
    pub out: PathBuf,
}

/// The queues of these names, or all of them if none is given.
pub(super) fn queues<'a>(
    known: &'a [QueueEntry],
    names: &[String],
) -> Result<Vec<&'a QueueEntry>, Error> {
    let find = |name: &String| {
        let found = known.iter().find(|queue| queue.is_called(name.trim()));
        found.ok_or_else(|| unknown_queue(name, known.iter().map(|queue| queue.name)))
    };
    if names.is_empty() { Ok(known.iter().collect()) } else { names.iter().map(find).collect() }
}
