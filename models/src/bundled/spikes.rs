//! Brunel's sparse network of leaky integrate-and-fire neurons (2000, model A).
//!
//! One spike is hundreds of events, to neurons anywhere, so there are millions of channels. Times
//! are in milliseconds and potentials in millivolts.

use crate::{Channels, Codec, Configurable, Context, Id, InputError, Model, Parameter};
use crate::{ProcessModel, Statistic, Stream, Values};
use serde::{Deserialize, Serialize};

const MEMBRANE_TIME: f64 = 20.0;
const THRESHOLD: f64 = 20.0;
const RESET: f64 = 10.0;
const REFRACTORY_TIME: f64 = 2.0;
const DELAY: f64 = 1.5;
/// One neuron in so many inhibits, and so does one synapse.
const ONE_INHIBITS_IN: u32 = 5;
const MOST_SYNAPSES: u64 = 1 << 32;

pub struct Spikes {
    /// The neurons that each one's spikes reach.
    targets: Vec<Vec<Id>>,
    weight: f64,
    inhibition: f64,
    /// The mean time between the spikes that a neuron gets from outside.
    mean_gap: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Spike {
    FromOutside,
    Exciting,
    Inhibiting,
}

#[derive(Clone)]
pub struct Neuron {
    potential: f64,
    /// When it has that potential. While it is refractory, that is still to come.
    at: f64,
}

impl Configurable for Spikes {
    const NAME: &'static str = "spikes";
    const ABOUT: &'static str = "Brunel's network of neurons: each spike is hundreds of events";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("neurons", 5000, "neurons, of which a fifth inhibit").range(5.0, 1e8),
        Parameter::count("synapses", 500, "inputs of each, from neurons chosen at random")
            .range(0.0, 1e6),
        Parameter::real("weight", 0.2, "millivolts that an exciting spike adds").range(1e-6, 1e3),
        Parameter::real("inhibition", 5.0, "Brunel's g: how much stronger an inhibiting one is")
            .range(0.0, 1e3),
        Parameter::real("drive", 2.0, "spikes from outside, over those that reach the threshold")
            .range(1e-6, 1e3),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        let neurons = values.count("neurons");
        let synapses = values.count("synapses");
        let all = u64::from(neurons) * u64::from(synapses);
        if all > MOST_SYNAPSES {
            return Err(InputError::new(format!(
                "`neurons` and `synapses` make {all} synapses, and the limit is {MOST_SYNAPSES}"
            )));
        }
        let weight = values.real("weight");
        Ok(Self {
            targets: connect(neurons, synapses),
            weight,
            inhibition: values.real("inhibition"),
            mean_gap: weight * MEMBRANE_TIME / (values.real("drive") * THRESHOLD),
        })
    }
}

/// The inhibiting neurons are spread among the others, so that any run of neurons has both kinds.
fn inhibits(neuron: Id) -> bool {
    neuron.is_multiple_of(ONE_INHIBITS_IN)
}

/// Every neuron gets the same number of inputs of each kind.
fn connect(neurons: u32, synapses: u32) -> Vec<Vec<Id>> {
    let (inhibiting, exciting): (Vec<Id>, Vec<Id>) = (0..neurons).partition(|id| inhibits(*id));
    let mut targets = vec![Vec::new(); neurons as usize];
    let mut random = Stream::new(0, 0);
    for target in 0..neurons {
        for synapse in 1..=synapses {
            let sources = if inhibits(synapse) { &inhibiting } else { &exciting };
            let source = sources[random.below(sources.len() as u32) as usize];
            targets[source as usize].push(target);
        }
    }
    targets
}

impl Spikes {
    fn await_outside(&self, cx: &mut Context<Self>) {
        let gap = cx.exponential(self.mean_gap);
        cx.schedule(gap, Spike::FromOutside);
    }

    fn fire(&self, neuron: &mut Neuron, cx: &mut Context<Self>) {
        *neuron = Neuron { potential: RESET, at: cx.now() + REFRACTORY_TIME };
        cx.count("spikes");
        let spike = if inhibits(cx.id()) { Spike::Inhibiting } else { Spike::Exciting };
        for target in &self.targets[cx.id() as usize] {
            cx.send(*target, DELAY, spike);
        }
    }
}

impl Model for Spikes {
    type Event = Spike;
    type Observation = ();

    fn entities(&self) -> u32 {
        self.targets.len() as u32
    }

    fn name(&self, neuron: Id) -> String {
        format!("neuron {neuron}")
    }

    fn describe(&self, spike: &Spike) -> Option<String> {
        Some(format!("{spike:?}"))
    }

    fn until(&self) -> f64 {
        100.0
    }

    fn statistics(&self) -> Vec<Statistic> {
        vec![Statistic::count("spikes")]
    }
}

impl ProcessModel for Spikes {
    type State = Neuron;

    fn start(&self, cx: &mut Context<Self>) -> Neuron {
        self.await_outside(cx);
        Neuron { potential: THRESHOLD * cx.random().uniform(), at: 0.0 }
    }

    #[inline]
    fn handle(&self, neuron: &mut Neuron, spike: Spike, cx: &mut Context<Self>) {
        if spike == Spike::FromOutside {
            self.await_outside(cx);
        }
        if cx.now() < neuron.at {
            return;
        }
        let step = if spike == Spike::Inhibiting { -self.inhibition } else { 1.0 };
        let decay = ((neuron.at - cx.now()) / MEMBRANE_TIME).exp();
        *neuron = Neuron { potential: neuron.potential * decay + step * self.weight, at: cx.now() };
        if neuron.potential >= THRESHOLD {
            self.fire(neuron, cx);
        }
    }

    fn channels(&self, neuron: Id) -> Channels {
        Channels::to(self.targets[neuron as usize].iter().copied()).lookahead(DELAY)
    }

    fn are_identical(one: &Spike, other: &Spike) -> bool {
        one == other
    }

    fn codec() -> Option<Codec<Spike>> {
        Some(Codec::serde())
    }
}
