//! Models and event sets by name.
//!
//! Every model runs on every event set, but only the pairs that people time are compiled in full:
//! each model with the default set, and an added set with networks, `phold` and the added models.

use crate::kernel::packed::PackedQueue;
use crate::kernel::sets::{Added, InlinedShared, Sets};
use crate::view::{EventView, ProcessView, Runners, View, bundled_queues};
use crate::{Error, Simulation};
use getnext_models::bundled::{CarWash, Epidemic, FanOut, NETWORKS, Phold, SlottedRing};
use getnext_models::bundled::{Diffusion, Logic, Packets, Pcs, Spikes};
use getnext_models::network::{Network, SharedNetwork};
use getnext_models::wording::{quoted, unknown};
use getnext_models::{Configurable, EventModel, Parameter, ProcessModel, Values};
use getnext_queues::Queue;
use getnext_queues::catalog::{Calendar, List, QueueList, QueueVisitor, Skew, With};
use getnext_queues::library::Library;
use std::any::TypeId;
use std::collections::HashMap;
use std::marker::PhantomData;
use std::path::Path;

/// The bundled models and event sets, and any that you add.
///
/// Add event sets first and models after: the type parameter lists the added sets, so that each
/// model can be compiled with them.
///
/// ```
/// use getnext::{Registry, Settings};
///
/// let simulation = Registry::new().simulation("cycle", &[("servers", "4")])?;
/// assert!(simulation.run(&Settings::new().until(100.0))?.events > 0);
/// # Ok::<(), getnext::Error>(())
/// ```
#[must_use]
pub struct Registry<Queues = (), Stage = AddingQueues> {
    pub(crate) catalog: Catalog,
    types: PhantomData<fn(Queues, Stage)>,
}

/// The stage of a [`Registry`] at which event sets may still be added.
pub struct AddingQueues;
/// The stage of a [`Registry`] after its first added model.
pub struct AddingModels;

pub(crate) struct Catalog {
    pub models: Vec<ModelEntry>,
    queues: Vec<PackedQueue>,
    runners: HashMap<TypeId, Runners>,
}

#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct ModelEntry {
    pub name: &'static str,
    pub about: &'static str,
    pub parameters: &'static [Parameter],
    pub has_processes: bool,
    /// Whether it is a user's.
    pub is_added: bool,
    /// Whether a file of this name is read instead, as it was by releases without the model.
    gives_way_to_a_file: bool,
    source: Source,
}

type Overrides<'a> = &'a [(&'a str, &'a str)];

enum Source {
    Network(usize),
    Rust(fn(&Catalog, Overrides) -> Result<Simulation, Error>),
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl Registry {
    /// The bundled models and event sets.
    #[inline(never)]
    pub fn new() -> Self {
        let networks = NETWORKS.iter().enumerate().map(|(index, network)| ModelEntry {
            name: network.name,
            about: network.about,
            parameters: network.parameters,
            has_processes: true,
            is_added: false,
            gives_way_to_a_file: false,
            source: Source::Network(index),
        });
        let mut catalog = Catalog {
            models: networks.collect(),
            queues: bundled_queues(),
            runners: HashMap::new(),
        };
        catalog.add_bundled_models();
        Self { catalog, types: PhantomData }
    }
}

impl<Queues: QueueList> Registry<Queues, AddingQueues> {
    /// Adds an event set. It takes the place of any other with its name.
    pub fn queue<Q: Queue>(mut self) -> Registry<With<Queues, Q>> {
        self.catalog.add_queue(PackedQueue::added::<Q>());
        Compile::<ProcessView<Network>>(&mut self.catalog, PhantomData).visit::<Q>();
        Compile::<ProcessView<Phold>>(&mut self.catalog, PhantomData).visit::<Q>();
        Registry { catalog: self.catalog, types: PhantomData }
    }
}

impl<Queues: QueueList, Stage> Registry<Queues, Stage> {
    /// Adds the event set in a shared library, which has the C interface of `getnext_queue.h`. Its
    /// name is the file's stem, less any `lib`. It takes the place of any other with that name.
    ///
    /// ```no_run
    /// use getnext::{Registry, Settings};
    ///
    /// // SAFETY: it is our own queue, and has passed `getnext check`.
    /// let registry = unsafe { Registry::new().library("./libmine.so")? };
    /// let outcome = registry.simulation("phold", &[])?.run(&Settings::new().queue("mine"))?;
    /// # Ok::<(), getnext::Error>(())
    /// ```
    ///
    /// # Safety
    /// The library's code runs in this process, and must keep to the header's contract.
    pub unsafe fn library(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        // SAFETY: the caller's promise.
        unsafe { self.catalog.load(path.as_ref()) }?;
        Ok(self)
    }

    /// Adds a model in the process view. It takes the place of any other with its name.
    pub fn process_model<M: ProcessModel + Configurable>(self) -> Registry<Queues, AddingModels> {
        self.model::<ProcessView<M>>()
    }

    /// Adds a model in the event view. It takes the place of any other with its name.
    pub fn event_model<M: EventModel + Configurable>(self) -> Registry<Queues, AddingModels> {
        self.model::<EventView<M>>()
    }

    fn model<V: View<Model: Configurable>>(mut self) -> Registry<Queues, AddingModels> {
        self.catalog.add_model::<V>(Runners::with_baselines::<V>(), true);
        Queues::each(&mut Compile::<V>(&mut self.catalog, PhantomData));
        Registry { catalog: self.catalog, types: PhantomData }
    }

    /// The names of the models.
    pub fn models(&self) -> impl Iterator<Item = &'static str> {
        self.catalog.models.iter().map(|model| model.name)
    }

    /// The model of this name, or the network in this file, with settings as `--set` gives them.
    pub fn simulation(&self, model: &str, settings: &[(&str, &str)]) -> Result<Simulation, Error> {
        self.catalog.simulation(model, settings)
    }

    /// A network, ready to run.
    pub fn network(&self, network: Network) -> Simulation {
        self.catalog.simulate_network(network)
    }
}

/// Compiles the model of the view `V` in full for each queue that it visits.
struct Compile<'a, V>(&'a mut Catalog, PhantomData<V>);

impl<V: View> QueueVisitor for Compile<'_, V> {
    fn visit<Q: Queue>(&mut self) {
        // A structure that has only push and pop is timed by `hold`, and not by these loops.
        if const { !Q::RELAXED && (Q::CONCURRENT || !Q::PUSH_POP) } {
            self.0.compile::<V, Added<Q>>(Q::NAME);
        }
    }
}

impl Catalog {
    /// The bundled models and event sets, whatever a user has added or named a file.
    #[cfg(feature = "cli")]
    pub fn bundled() -> Self {
        let mut catalog = Registry::new().catalog;
        for model in &mut catalog.models {
            model.gives_way_to_a_file = false;
        }
        catalog
    }

    /// A new bundled model is one line here.
    fn add_bundled_models(&mut self) {
        type Stations = ProcessView<Network>;
        type SharedStations = EventView<SharedNetwork>;
        self.runners.insert(TypeId::of::<Stations>(), Runners::with_baselines::<Stations>());
        self.compile::<Stations, InlinedShared<List>>(List::NAME);
        self.compile::<Stations, InlinedShared<Skew>>(Skew::NAME);
        self.compile::<Stations, InlinedShared<Calendar>>(Calendar::NAME);
        self.runners.insert(TypeId::of::<SharedStations>(), Runners::new::<SharedStations>());
        self.bundle::<ProcessView<CarWash>>(Runners::general::<ProcessView<CarWash>>());
        self.bundle::<EventView<FanOut>>(Runners::new::<EventView<FanOut>>());
        self.bundle::<ProcessView<SlottedRing>>(Runners::new::<ProcessView<SlottedRing>>());
        self.bundle::<ProcessView<Phold>>(Runners::with_baselines::<ProcessView<Phold>>());
        self.bundle::<ProcessView<Epidemic>>(Runners::new::<ProcessView<Epidemic>>());
        self.bundle_workload::<Pcs>();
        self.bundle_workload::<Logic>();
        self.bundle_workload::<Spikes>();
        self.bundle_workload::<Diffusion>();
        self.bundle_workload::<Packets>();
    }

    fn compile<V: View, Q: Sets>(&mut self, queue: &'static str) {
        self.runners
            .entry(TypeId::of::<V>())
            .and_modify(|runners| runners.add(queue, V::runner::<Q>()));
    }

    /// # Safety
    /// As for [`Registry::library`].
    pub unsafe fn load(&mut self, path: &Path) -> Result<&'static Library, Error> {
        // SAFETY: the caller's promise.
        let library = unsafe { Library::open(path) }.map_err(Error::input)?;
        self.add_queue(PackedQueue::of_library(library));
        Ok(library)
    }

    #[cfg(feature = "cli")]
    pub fn libraries(&self) -> impl Iterator<Item = &'static Library> {
        self.queues.iter().filter_map(|queue| queue.library)
    }

    fn add_queue(&mut self, queue: PackedQueue) {
        self.queues.retain(|other| other.name != queue.name);
        self.queues.push(queue);
        for runners in self.runners.values_mut() {
            runners.forget(queue.name);
        }
    }

    fn bundle<V: View<Model: Configurable>>(&mut self, runners: Runners) {
        self.add_model::<V>(runners, false);
    }

    /// One of the field's workloads, whose names users may have given to files before.
    fn bundle_workload<M: ProcessModel + Configurable>(&mut self) {
        self.bundle::<ProcessView<M>>(Runners::new::<ProcessView<M>>());
        self.models.last_mut().expect("it has just been added").gives_way_to_a_file = true;
    }

    fn add_model<V: View<Model: Configurable>>(&mut self, runners: Runners, is_added: bool) {
        self.runners.insert(TypeId::of::<V>(), runners);
        self.models.retain(|model| model.name != V::Model::NAME);
        self.models.push(ModelEntry {
            name: V::Model::NAME,
            about: V::Model::ABOUT,
            parameters: V::Model::PARAMETERS,
            has_processes: V::HAS_PROCESSES,
            is_added,
            gives_way_to_a_file: false,
            source: Source::Rust(|catalog, settings| {
                let values = Values::new(V::Model::PARAMETERS, settings)?;
                let mut simulation = catalog.prepare::<V>(V::Model::build(&values)?);
                simulation.identity = format!("{} {values:?}", V::Model::NAME);
                Ok(simulation)
            }),
        });
    }

    fn prepare<V: View>(&self, model: V::Model) -> Simulation {
        Simulation::new::<V>(model, self.runners[&TypeId::of::<V>()].clone(), self.queues.clone())
    }

    pub fn simulate_network(&self, network: Network) -> Simulation {
        let Some(station) = network.station_reading_others().map(quoted) else {
            let identity = network.digest().to_string();
            let obstacle = network.station_blocking_others().map(quoted).map(|station| {
                format!(
                    "station {station} blocks others, by messages that go both ways and that no \
                     `delay` can slow"
                )
            });
            let mut simulation = self.prepare::<ProcessView<Network>>(network);
            simulation.identity = identity;
            simulation.obstacle = obstacle;
            return simulation;
        };
        let mut simulation = self.prepare::<EventView<SharedNetwork>>(SharedNetwork(network));
        simulation.obstacle =
            Some(format!("station {station} routes by shortest-queue, which reads other stations"));
        simulation
    }

    /// None for a model that is not known by name, and so is a file.
    pub fn entry(&self, model: &str) -> Option<&ModelEntry> {
        let entry = self.models.iter().find(|entry| entry.name == model)?;
        (!entry.gives_way_to_a_file || !Path::new(model).is_file()).then_some(entry)
    }

    fn source(&self, model: &str) -> Option<&Source> {
        self.entry(model).map(|entry| &entry.source)
    }

    pub fn simulation(&self, model: &str, settings: Overrides) -> Result<Simulation, Error> {
        match self.source(model) {
            Some(Source::Rust(build)) => build(self, settings),
            _ => Ok(self.simulate_network(self.network(model, settings)?)),
        }
    }

    pub fn network(&self, model: &str, settings: Overrides) -> Result<Network, Error> {
        match self.source(model) {
            Some(Source::Network(index)) => Ok(NETWORKS[*index].build(settings)?),
            Some(Source::Rust(_)) => {
                let networks = NETWORKS.map(|network| network.name).join(", ");
                Err(Error::input(format!(
                    "{model} is not a queueing network. Give a network file, or one of: {networks}"
                )))
            }
            None if model.contains(['.', '/', '\\']) || Path::new(model).exists() => {
                Ok(Network::read(model, settings)?)
            }
            None if Path::new(&format!("{model}.toml")).is_file() => Err(Error::input(format!(
                "there is no model or file {}. Did you mean {}?",
                quoted(model),
                quoted(&format!("{model}.toml"))
            ))),
            None => {
                let message = unknown("model", model, self.models.iter().map(|entry| entry.name));
                Err(Error::input(message + ", or the path of a network file"))
            }
        }
    }
}
