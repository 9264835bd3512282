//! Models and event sets by name.
//!
//! Every model is compiled with every event set. The bundled pairs are compiled here, once; a
//! user's crate compiles only the pairs that involve what it adds.

use crate::engine::kernels::{EventView, ProcessView, View};
use crate::simulation::{Kernels, kernels};
use crate::{Error, Simulation};
use getnext_models::bundled::{CarWash, FanOut, NETWORKS, Phold, SlottedRing};
use getnext_models::network::{Network, SharedNetwork};
use getnext_models::wording::{quoted, unknown};
use getnext_models::{Configurable, EventModel, Parameter, ProcessModel, Values};
use getnext_queues::Queue;
use getnext_queues::catalog::{Bundled, QueueList, With};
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
    #[cfg(feature = "cli")]
    pub queues: Vec<crate::experiment::QueueEntry>,
    kernels: HashMap<TypeId, Kernels>,
}

#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct ModelEntry {
    pub name: &'static str,
    pub about: &'static str,
    pub parameters: &'static [Parameter],
    pub has_processes: bool,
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
        let networks = NETWORKS.iter().enumerate().map(|(index, it)| ModelEntry {
            name: it.name,
            about: it.about,
            parameters: it.parameters,
            has_processes: true,
            source: Source::Network(index),
        });
        let mut catalog = Catalog {
            models: networks.collect(),
            #[cfg(feature = "cli")]
            queues: Vec::new(),
            kernels: HashMap::new(),
        };
        catalog.add_queues::<Bundled>();
        Self { catalog, types: PhantomData }
    }
}

impl<Queues: QueueList> Registry<Queues, AddingQueues> {
    /// Adds an event set. It takes the place of any other with its name.
    pub fn queue<Q: Queue>(mut self) -> Registry<With<Queues, Q>> {
        self.catalog.add_queues::<With<(), Q>>();
        Registry { catalog: self.catalog, types: PhantomData }
    }
}

impl<Queues: QueueList, Stage> Registry<Queues, Stage> {
    /// Adds a model in the process view. It takes the place of any other with its name.
    pub fn process_model<M: ProcessModel + Configurable>(self) -> Registry<Queues, AddingModels> {
        self.model::<ProcessView<M>>()
    }

    /// Adds a model in the event view. It takes the place of any other with its name.
    pub fn event_model<M: EventModel + Configurable>(self) -> Registry<Queues, AddingModels> {
        self.model::<EventView<M>>()
    }

    fn model<V: View<Model: Configurable>>(mut self) -> Registry<Queues, AddingModels> {
        self.catalog.add_model::<V, Bundled>();
        self.catalog.compile::<V, Queues>();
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

    /// The `getnext` command, knowing everything in this registry. Return its result from `main`.
    #[cfg(feature = "cli")]
    pub fn main(self) -> std::process::ExitCode {
        crate::cli::main(&self.catalog)
    }
}

impl Catalog {
    /// Compiles the bundled models with the queues `L`. A new bundled model is one line here.
    fn add_queues<L: QueueList>(&mut self) {
        self.compile::<ProcessView<Network>, L>();
        self.compile::<EventView<SharedNetwork>, L>();
        self.add_model::<ProcessView<CarWash>, L>();
        self.add_model::<EventView<FanOut>, L>();
        self.add_model::<ProcessView<SlottedRing>, L>();
        self.add_model::<ProcessView<Phold>, L>();
        #[cfg(feature = "cli")]
        L::each(&mut crate::experiment::Listing(&mut self.queues));
    }

    fn compile<V: View, L: QueueList>(&mut self) {
        let known = self.kernels.entry(TypeId::of::<V>()).or_default();
        for (name, kernel) in kernels::<V, L>() {
            known.retain(|(other, _)| *other != name);
            known.push((name, kernel));
        }
    }

    fn add_model<V: View<Model: Configurable>, L: QueueList>(&mut self) {
        self.compile::<V, L>();
        self.models.retain(|model| model.name != V::Model::NAME);
        self.models.push(ModelEntry {
            name: V::Model::NAME,
            about: V::Model::ABOUT,
            parameters: V::Model::PARAMETERS,
            has_processes: V::HAS_PROCESSES,
            source: Source::Rust(|catalog, settings| {
                let values = Values::new(V::Model::PARAMETERS, settings)?;
                let mut simulation = catalog.prepare::<V>(V::Model::build(&values)?);
                simulation.identity = format!("{} {values:?}", V::Model::NAME);
                Ok(simulation)
            }),
        });
    }

    fn prepare<V: View>(&self, model: V::Model) -> Simulation {
        Simulation::new::<V>(model, self.kernels[&TypeId::of::<V>()].clone())
    }

    pub fn simulate_network(&self, network: Network) -> Simulation {
        let Some(station) = network.station_reading_others().map(quoted) else {
            let identity = network.digest().to_string();
            let mut simulation = self.prepare::<ProcessView<Network>>(network);
            simulation.identity = identity;
            return simulation;
        };
        let mut simulation = self.prepare::<EventView<SharedNetwork>>(SharedNetwork(network));
        simulation.sharing =
            Some(format!("station {station} routes by shortest-queue, which reads other stations"));
        simulation
    }

    fn source(&self, model: &str) -> Option<&Source> {
        self.models.iter().find(|entry| entry.name == model).map(|entry| &entry.source)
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
                let networks = NETWORKS.map(|it| it.name).join(", ");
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
