//! Which jobs and tasks come to each JSIM node, and the chains that they form.

use petgraph::unionfind::UnionFind;
use std::collections::{BTreeMap, BTreeSet};

/// A node, and a class there.
pub(super) type Pair = (usize, usize);

/// A job or a task that comes to a node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Comer {
    pub node: usize,
    pub class: usize,
    /// The forks that a task is from, outermost first, each with the class that was forked.
    pub forks: Vec<Pair>,
}

pub(super) struct Census {
    classes: usize,
    /// For each node and class, the outermost fork of each task that comes. A whole job has none.
    comers: BTreeMap<Pair, BTreeSet<Option<Pair>>>,
    /// Where whole jobs come from another node.
    arrivals: BTreeSet<Pair>,
    /// Each node with each that sends to it.
    feeders: BTreeSet<(usize, usize)>,
    /// The forks that a join follows.
    joined: BTreeSet<Pair>,
    /// Each join with a class of task, or of job, that becomes or was another there.
    pub mixed_at_join: BTreeSet<Pair>,
    chains: UnionFind<usize>,
}

/// The nodes and classes that jobs connect. JMT takes a task to have its job's class in this.
#[derive(Default)]
pub(super) struct Chain {
    pub classes: BTreeSet<usize>,
    /// The classes in which JMT counts its jobs as complete: at a sink, or back at a reference.
    pub completed: BTreeSet<usize>,
    pub references: BTreeSet<usize>,
    pub has_sink: bool,
    pub has_fork_with_no_join: bool,
}

impl Comer {
    /// Its node, with the class of the whole job.
    fn of_job(&self) -> Pair {
        (self.node, self.forks.first().map_or(self.class, |fork| fork.1))
    }
}

impl Census {
    pub fn new(nodes: usize, classes: usize) -> Self {
        Self {
            classes,
            comers: BTreeMap::new(),
            arrivals: BTreeSet::new(),
            feeders: BTreeSet::new(),
            joined: BTreeSet::new(),
            mixed_at_join: BTreeSet::new(),
            chains: UnionFind::new(nodes * classes),
        }
    }

    pub fn note_visit(&mut self, visit: &Comer) {
        let comers = self.comers.entry((visit.node, visit.class)).or_default();
        comers.insert(visit.forks.first().copied());
    }

    /// A task is joined, and becomes a job or task of this class.
    pub fn note_join(&mut self, task: &Comer, class: usize) {
        self.joined.extend(&task.forks);
        if task.class != class {
            self.mixed_at_join.extend([(task.node, task.class), (task.node, class)]);
        }
    }

    pub fn note_step(&mut self, from: &Comer, to: &Comer) {
        self.chains.union(self.index(from.of_job()), self.index(to.of_job()));
        self.feeders.insert((to.node, from.node));
        if to.forks.is_empty() {
            self.arrivals.insert((to.node, to.class));
        }
    }

    fn index(&self, (node, class): Pair) -> usize {
        node * self.classes + class
    }

    /// What comes to a node, in one class or in any: its class, and its outermost fork.
    pub fn comers(
        &self,
        node: usize,
        class: Option<usize>,
    ) -> impl Iterator<Item = (usize, Option<Pair>)> {
        let classes = class.map_or(0..self.classes, |class| class..class + 1);
        let pairs = self.comers.range((node, classes.start)..(node, classes.end));
        pairs.flat_map(|((_, class), forks)| forks.iter().map(|fork| (*class, *fork)))
    }

    pub fn feeders(&self, node: usize) -> impl Iterator<Item = usize> {
        self.feeders.range((node, 0)..(node + 1, 0)).map(|(_, feeder)| *feeder)
    }

    pub fn is_joined(&self, fork: Pair) -> bool {
        self.joined.contains(&fork)
    }

    /// The number of the chain that has this node, with this class of whole job.
    pub fn chain_of(&self, pair: Pair) -> usize {
        self.chains.find(self.index(pair))
    }

    /// Each chain under its number.
    pub fn find_chains(
        &self,
        is_sink: &dyn Fn(usize) -> bool,
        is_reference: &dyn Fn(usize, usize) -> bool,
    ) -> BTreeMap<usize, Chain> {
        let mut chains: BTreeMap<usize, Chain> = BTreeMap::new();
        for (&(node, class), forks) in &self.comers {
            for fork in forks.iter().flatten().filter(|fork| !self.is_joined(**fork)) {
                let chain = chains.entry(self.chain_of((node, fork.1))).or_default();
                chain.has_fork_with_no_join = true;
                chain.has_sink |= is_sink(node);
                chain.classes.insert(class);
            }
            if forks.contains(&None) {
                chains.entry(self.chain_of((node, class))).or_default().classes.insert(class);
            }
        }
        for &(node, class) in &self.arrivals {
            let chain = chains.entry(self.chain_of((node, class))).or_default();
            if is_sink(node) {
                chain.has_sink = true;
                chain.completed.insert(class);
            } else if is_reference(node, class) {
                chain.references.insert(node);
                chain.completed.insert(class);
            }
        }
        chains
    }
}
