//! A model that is ready to run, whatever its type.

mod passes;
mod results;
mod run;
mod subject;
mod written;

#[cfg(feature = "cli")]
pub(crate) use results::unused_settings;
pub use run::Run;

use crate::engine::auto::{self, Runnable};
use crate::kernel::packed::PackedQueue;
use crate::kernel::{Course, Halt, Pass, Reached, Resolved, guard};
use crate::runtime::Peers;
use crate::runtime::model::AnyModel;
use crate::view::{EventView, ProcessView, Runners, View, bundled_queues};
use crate::{Engine, Error, Outcome, Settings};
use getnext_models::wording::{quoted, unknown};
use getnext_models::{EventModel, Id, Model, ProcessModel, Statistic};
use getnext_queues::catalog::SeqLadder;
use getnext_queues::library::Library;
use getnext_queues::{Key, Queue};
use serde_json::Value;
use std::sync::Arc;
use subject::{Subject, Viewed};

/// A model with every engine compiled for it.
///
/// Make one of your own model with [`Simulation::of_processes`] or [`Simulation::of_events`], or
/// take a bundled one. It can be run any number of times:
///
/// ```
/// use getnext::{Registry, Settings};
///
/// let phold = Registry::new().simulation("phold", &[("lps", "64")])?;
/// let settings = Settings::new().until(20.0);
/// let alone = phold.run(&settings)?;
/// let together = phold.run(&settings.engine("window".parse()?).threads(2))?;
/// assert_eq!((alone.events, alone.fingerprint), (together.events, together.fingerprint));
/// # Ok::<(), getnext::Error>(())
/// ```
pub struct Simulation {
    subject: Arc<dyn Subject>,
    runners: Runners,
    queues: Vec<PackedQueue>,
    /// Why some engines cannot run the model, in its own terms.
    pub(crate) obstacle: Option<String>,
    /// It differs between two simulations only if their models do, so that MPI ranks can compare.
    pub(crate) identity: String,
}

impl Simulation {
    /// A model in the process view, with the bundled event sets.
    pub fn of_processes<M: ProcessModel>(model: M) -> Self {
        Self::new::<ProcessView<M>>(
            model,
            Runners::with_baselines::<ProcessView<M>>(),
            bundled_queues(),
        )
    }

    /// A model in the event view, with the bundled event sets.
    pub fn of_events<M: EventModel>(model: M) -> Self {
        Self::new::<EventView<M>>(
            model,
            Runners::with_baselines::<EventView<M>>(),
            bundled_queues(),
        )
    }

    pub(crate) fn new<V: View>(
        model: V::Model,
        runners: Runners,
        queues: Vec<PackedQueue>,
    ) -> Self {
        let identity = format!("{} of {}", std::any::type_name::<V::Model>(), model.entities());
        Self {
            subject: Arc::new(Viewed::<V>(Arc::new(model))),
            runners,
            queues,
            obstacle: None,
            identity,
        }
    }

    /// Runs the model from its start.
    pub fn run(&self, settings: &Settings) -> Result<Outcome, Error> {
        Ok(self.run_course(settings, &Course::default(), None)?.outcome)
    }

    /// A run that can pause, be looked at, and go on. Nothing has happened in it yet.
    pub fn start(&self, settings: &Settings) -> Result<Run<'_>, Error> {
        self.pass(settings).map(|pass| Run::new(self, settings, pass.period.until))
    }

    /// The statistics that the model declares.
    pub(crate) fn statistics(&self) -> Vec<Statistic> {
        self.subject.statistics()
    }

    /// What the model calls an entity.
    pub fn name_of(&self, entity: Id) -> String {
        self.subject.entities().name_of(entity)
    }

    /// The same, for a closure that cannot borrow.
    #[cfg(feature = "cli")]
    pub(crate) fn namer(&self) -> impl Fn(Id) -> String + use<> {
        let subject = Arc::clone(&self.subject);
        move |entity| subject.entities().name_of(entity)
    }

    /// The exact long-run results, if the model knows them.
    pub fn exact(&self) -> Option<Value> {
        self.subject.exact()
    }

    /// What a user should know before trusting a run, such as that a station is overloaded.
    pub fn warnings(&self) -> Vec<String> {
        self.subject.warnings()
    }

    /// The names of the fields of the model's records.
    pub fn columns(&self) -> &[&str] {
        self.subject.columns()
    }

    /// The names of the event sets it can run on.
    pub fn queues(&self) -> impl Iterator<Item = &'static str> {
        self.queues.iter().filter(|queue| !queue.is_relaxed).map(|queue| queue.name)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn with_queue(mut self, queue: PackedQueue) -> Self {
        self.queues.push(queue);
        self
    }

    /// The model, if it is in the process view.
    pub(crate) fn processes(&self) -> Option<&dyn AnyModel> {
        self.subject.processes()
    }

    /// The model, if it is a queueing network.
    pub(crate) fn network(&self) -> Option<&crate::Network> {
        use getnext_models::network::{Network, SharedNetwork};
        let model = self.subject.model();
        let shared = || model.downcast_ref::<Arc<SharedNetwork>>().map(|shared| &shared.0);
        model.downcast_ref::<Arc<Network>>().map(|network| &**network).or_else(shared)
    }

    /// What the model's file asks, if it is JMT's.
    #[cfg(feature = "cli")]
    pub(crate) fn study(&self) -> Option<&getnext_models::network::study::Study> {
        self.network()?.study()
    }

    /// The figures that the model's file asks for by name.
    #[cfg(feature = "cli")]
    pub(crate) fn measures(&self) -> &[getnext_models::network::study::Measure] {
        self.network().map_or(&[], |network| network.measures())
    }

    /// The exact results to show beside a run's. A network that drains has only zeros, which say
    /// nothing.
    #[cfg(feature = "cli")]
    pub(crate) fn exact_beside(&self) -> Value {
        self.network()
            .is_none_or(|network| network.is_endless())
            .then(|| self.exact())
            .flatten()
            .unwrap_or_default()
    }

    /// Checks the settings, and fills in the defaults.
    pub(crate) fn pass(&self, settings: &Settings) -> Result<Arc<Pass>, Error> {
        self.pass_over(settings, &Course::default())
    }

    pub(crate) fn pass_over(
        &self,
        settings: &Settings,
        course: &Course,
    ) -> Result<Arc<Pass>, Error> {
        let entities = self.subject.entities().count();
        if !(1..=Key::MAX_SENDERS).contains(&entities) {
            return Err(Error::input(format!(
                "a model needs from 1 to {} entities, not {entities}",
                Key::MAX_SENDERS
            )));
        }
        let name = settings.queue.as_deref().unwrap_or(SeqLadder::NAME);
        let find = |name: &str| {
            let queue = self.queues.iter().find(|queue| queue.is_called(name)).copied();
            let names = self.queues.iter().map(|queue| queue.name);
            queue.ok_or_else(|| unknown_queue(name, names))
        };
        let usual =
            if settings.threads.is_some_and(|threads| threads > 1) { "auto" } else { "sequential" };
        let engine = settings.engine.clone().unwrap_or_else(|| Engine::named(usual));
        if let Some(given) = settings.partition.as_ref().map(|partition| partition.len()) {
            if given != entities as usize {
                let message = format!(
                    "the partition has {given} entries, but the model has {entities} processes"
                );
                return Err(Error::input(message));
            } else if engine.common_options().is_partitioning_given {
                return Err(Error::input(format!(
                    "{engine} chooses a partition, and another is given. Leave one out"
                )));
            }
        }
        let resolved = Resolved {
            queue: find(name)?,
            second_queue: engine.common_options().queue.as_deref().map(find).transpose()?,
            engine,
            period: self.subject.period(),
            statistics: self.statistics(),
            channels: self.subject.channels(),
        };
        let mut pass = Pass::new(settings, course, resolved)?;
        if let Some(end) = course.sample_of_run_to {
            pass.whole_run = Some(self.pass(&settings.clone().until(end))?);
        }
        Ok(Arc::new(pass))
    }

    /// The bound that the critical path puts on speedup, over the first `most_events` of a run.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) fn parallelism(&self, settings: &Settings, most_events: u64) -> Result<f64, Error> {
        self.subject.parallelism(&self.pass(settings)?, most_events).map_err(Halt::into_error)
    }

    pub(crate) fn run_course(
        &self,
        settings: &Settings,
        course: &Course,
        ranks: Peers,
    ) -> Result<Reached, Error> {
        let pass = self.pass_over(settings, course)?;
        if pass.engine.name() == auto::SPEC.name {
            return auto::choose_and_run(self, &pass);
        }
        guard("the model", || {
            let (last_pass, totals) = self.in_passes(&pass, ranks)?;
            self.reached(&last_pass, totals, pass.began)
        })
    }
}

pub(crate) fn unknown_queue(
    name: &str,
    known: impl Iterator<Item = &'static str> + Clone,
) -> Error {
    let is_source = [".c", ".cc", ".cpp"].iter().any(|ending| name.ends_with(ending));
    Error::input(if Library::is_path(name) {
        format!("the library {} has not been loaded. See `Registry::library`", quoted(name))
    } else if is_source {
        format!("{} is source code. Build it with -shared -fPIC, and name the .so", quoted(name))
    } else {
        unknown("queue", name, known) + ", or the path of a .so, .dylib or .dll"
    })
}

impl Runnable for Simulation {
    fn run(&self, settings: &Settings, course: &Course) -> Result<Reached, Error> {
        self.run_course(settings, course, None)
    }

    fn processes(&self) -> Option<&dyn AnyModel> {
        self.subject.processes()
    }
}
