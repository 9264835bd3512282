//! Events with many children, scheduled after the state phase: the case for which Jones's section 6
//! expects the most from concurrent simulation.
//!
//! One child of each parent is a parent in its turn and the rest are leaves, so the population
//! holds steady whatever the number of children.

use crate::{
    Configurable, Context, EventModel, Id, InputError, Model, Observed, Parameter, Period,
};
use crate::{Stream, Tallies, Values};
use rand_distr::{Distribution, Gamma};
use serde_json::{Value, json};

const PARENTS: usize = 0;
const CHILDREN: usize = 1;
const SQUARES: usize = 2;
const CONTENDED: usize = 3;

pub struct FanOut {
    sites: u32,
    mean_leaves: f64,
    /// The number of leaves, if it varies.
    leaves: Option<Gamma<f64>>,
}

#[derive(Debug)]
pub enum Kind {
    Parent,
    Leaf,
}

pub struct Family {
    children: u32,
    /// Whether the site it looked at was the last to have had a leaf.
    contended: bool,
}

impl Configurable for FanOut {
    const NAME: &'static str = "fan-out";
    const ABOUT: &'static str = "event view: parents with many children, scheduled lazily";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("sites", 16, "entities, each with one parent pending").range(1.0, 1e7),
        Parameter::real("mean", 8.0, "mean number of children").range(1.0, 1e6),
        Parameter::real("variance", 16.0, "variance of that number").range(0.0, 1e12),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        let mean_leaves = values.real("mean") - 1.0;
        let variance = values.real("variance");
        let leaves = Gamma::new(mean_leaves * mean_leaves / variance, variance / mean_leaves);
        let leaves = leaves.ok().filter(|_| variance > 0.0 && mean_leaves > 0.0);
        Ok(Self { sites: values.count("sites"), mean_leaves, leaves })
    }
}

impl Model for FanOut {
    type Event = Kind;
    type Observation = Family;

    fn describe(&self, event: &Kind) -> Option<String> {
        Some(format!("{event:?}"))
    }

    fn entities(&self) -> u32 {
        self.sites
    }

    fn name(&self, site: Id) -> String {
        format!("site {site}")
    }

    fn tally(&self, seen: &Observed<Family>, _: Period, tallies: &mut Tallies) {
        let children = f64::from(seen.what.children);
        tallies.count(PARENTS);
        tallies.add(CHILDREN, children);
        tallies.add(SQUARES, children * children);
        tallies.add(CONTENDED, f64::from(seen.what.contended));
    }

    fn results(&self, tallies: &Tallies, _: Period) -> Value {
        let per_parent = |index| tallies.sum(index) / tallies.sum(PARENTS);
        json!({
            "parents": tallies.sum(PARENTS) as u64,
            "mean_children": per_parent(CHILDREN),
            "variance_children": per_parent(SQUARES) - per_parent(CHILDREN).powi(2),
            "contended": tallies.sum(CONTENDED) as u64,
        })
    }
}

impl EventModel for FanOut {
    /// The site of the latest leaf: every event touches it, so their order shows in the results.
    type State = Id;

    fn state(&self) -> Id {
        0
    }

    fn start(&self, _: &mut Id, cx: &mut Context<Self>) {
        let delay = cx.exponential(1.0);
        cx.schedule(delay, Kind::Parent);
    }

    #[inline]
    fn handle(&self, latest_leaf: &mut Id, kind: Kind, cx: &mut Context<Self>) {
        if let Kind::Leaf = kind {
            return *latest_leaf = cx.id();
        }
        let real = self.leaves.map_or(self.mean_leaves, |leaves| leaves.sample(cx.random()));
        // Rounding at random keeps the mean, and adds at most 1/4 to the variance.
        let leaves = (real + cx.random().uniform()).min(1e9) as u32;
        self.start(latest_leaf, cx);
        cx.defer(leaves, Kind::Leaf);
        cx.observe(Family { children: leaves + 1, contended: *latest_leaf == cx.id() });
    }

    fn expand(
        &self,
        _: Kind,
        count: u32,
        mut random: Stream,
    ) -> impl Iterator<Item = (Id, f64, Kind)> {
        let mut delay = 0.0;
        // Independent exponential delays come out sorted if each gap is the least of those left.
        (1..=count).rev().map(move |left| {
            delay += random.exponential(1.0 / f64::from(left));
            (random.below(self.sites), delay, Kind::Leaf)
        })
    }
}
