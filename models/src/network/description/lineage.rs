//! Which job a task belongs to, in a few bits of its number.
//!
//! Every task that can exist is listed before the run: for each fork that a job or task can reach,
//! one for each branch. A task's place in that list then gives its fork, its siblings and its
//! parent, so a join needs no word from the fork. Place 0 is a whole job.

use super::flow::Flow;
use super::job::Job;
use super::reunion::{self, Ends, Loss, Mishap};
use super::route::{EXIT, Fork, Route};
use crate::network::Network;
use crate::wording::quoted;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

const MOST_TASKS: usize = 1 << 20;
const MOST_STEPS: usize = 10_000_000;
/// The work that may go into trying how tasks can part between joins.
const MOST_TRIES: usize = 4_000_000;
const MOST_BITS: u32 = 28;

#[derive(Debug, Default)]
pub(crate) struct Lineage {
    /// From place 1.
    tasks: Vec<Task>,
    /// For a parent's place and a fork's node, the first task. A fork that leads to no join has
    /// none.
    firsts: HashMap<(u32, usize), u32>,
    /// A number holds, from the lowest bit: a place; a round for each depth; and the job's own
    /// number.
    place_bits: u32,
    round_bits: u32,
    bits: u32,
    /// Where a task of one class becomes a job of another, and whether anything else leaves the
    /// first node.
    pub rejoins: BTreeMap<(usize, usize), bool>,
    /// The nodes of forks whose jobs or tasks may wait for ever.
    pub mishaps: BTreeMap<usize, Mishap>,
    /// The stations at which tasks are joined.
    pub joins: BTreeSet<usize>,
    /// The nodes that tasks leave, each with whether no whole job does.
    pub branches: BTreeMap<usize, bool>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Task {
    /// The node of its fork.
    pub fork: usize,
    /// How many the fork sends.
    pub count: u32,
    parent: u32,
    first: u32,
    depth: u32,
}

/// What the tasks of one job have in common.
pub(crate) type Family = (u64, u64);

impl Lineage {
    #[inline(always)]
    fn place(&self, job: Job) -> u32 {
        (job.number() & ((1 << self.place_bits) - 1)) as u32
    }

    #[inline(always)]
    pub fn is_whole(&self, job: Job) -> bool {
        self.place(job) == 0
    }

    pub fn task(&self, job: Job) -> Option<Task> {
        self.place(job).checked_sub(1).map(|index| self.tasks[index as usize])
    }

    /// The number that users know a job and its tasks by.
    pub fn number(&self, job: Job) -> u64 {
        job.number() >> self.bits
    }

    pub fn new_job(&self, number: u64, class: u8, entered: f64) -> Job {
        Job::new(number << self.bits, class, entered)
    }

    fn number_at(&self, job: Job, place: u32) -> u64 {
        job.number() >> self.place_bits << self.place_bits | u64::from(place)
    }

    /// The task of this number that a fork makes of a job, if there is a join for it.
    pub fn child(&self, job: Job, fork: usize, number: u32) -> Option<Job> {
        let first = self.firsts.get(&(self.place(job), fork))?;
        Some(Job::new(self.number_at(job, first + number), job.class(), job.entered))
    }

    /// The bits of the rounds at this depth and below it.
    fn rounds_from(&self, depth: u32) -> u64 {
        (1 << self.bits) - (1 << (self.place_bits + (depth - 1) * self.round_bits))
    }

    pub fn family(&self, job: Job, task: Task) -> Family {
        (self.number_at(job, task.first) & !self.rounds_from(task.depth + 1), job.entered.to_bits())
    }

    /// The same job's family half the rounds ago. Any of its tasks that have not come by now never
    /// will.
    pub fn stale_family(&self, (number, entered): Family, task: Task) -> Option<Family> {
        let own = self.rounds_from(task.depth) & !self.rounds_from(task.depth + 1);
        (own != 0).then(|| (number ^ 1 << own.ilog2(), entered))
    }

    /// A job may be forked again while tasks that its join did not wait for are still out. So each
    /// time that it is joined, it starts a new round.
    pub fn parent(&self, job: Job, task: Task, class: u8) -> Job {
        let number = self.number_at(job, task.parent);
        let rounds = self.rounds_from(task.depth);
        let own = rounds & !self.rounds_from(task.depth + 1);
        let next = ((number & own) + (own & own.wrapping_neg())) & own;
        Job::new(number & !rounds | next, class, job.entered)
    }
}

/// A station, and what is wrong there.
type Objection = (usize, String);

/// Follows every job and task through the network.
struct Survey<'a> {
    network: &'a Network,
    lineage: Lineage,
    /// For each node, whether a join can be reached from it.
    leads_to_join: Vec<bool>,
    arrivals: Vec<(usize, u32)>,
    left: HashSet<(usize, u32)>,
    /// For each task, in order of place.
    ends: Vec<Ends>,
}

pub(crate) fn survey(network: &Network, flow: &Flow) -> Result<Lineage, Objection> {
    let classes = network.classes();
    let joins = Vec::from_iter(network.stations.iter().map(|station| station.joins()));
    let mut leads_to_join = vec![false; flow.next.len()];
    for nodes in &flow.components {
        let leads = |node: &usize| {
            joins.get(node / classes) == Some(&true)
                || flow.next[*node].iter().any(|(to, _)| leads_to_join[*to])
        };
        let all_lead = nodes.iter().any(leads);
        for node in nodes {
            leads_to_join[*node] = all_lead;
        }
    }
    let starts = network
        .nodes()
        .zip(0..)
        .filter(|((_, treatment), _)| treatment.jobs > 0 || treatment.source.is_some());
    let mut survey = Survey {
        network,
        lineage: Lineage::default(),
        leads_to_join,
        arrivals: starts.map(|(_, node)| (node, 0)).collect(),
        left: HashSet::new(),
        ends: Vec::new(),
    };
    while let Some((node, place)) = survey.arrivals.pop() {
        survey.arrive(node, place, flow)?;
    }
    survey.find_mishaps()?;
    let Survey { mut lineage, left, ends, .. } = survey;
    let of_tasks = left.iter().filter(|(_, place)| *place != 0);
    lineage.branches = of_tasks.map(|(node, _)| (*node, !left.contains(&(*node, 0)))).collect();
    let left = HashSet::<usize>::from_iter(left.into_iter().map(|(node, _)| node));
    for ((node, _), is_left) in &mut lineage.rejoins {
        *is_left = left.contains(node);
    }
    let may_be_late =
        |(task, ends): (&Task, &Ends)| ends.joins.values().any(|quorum| *quorum < task.count);
    let has_quorum = lineage.tasks.iter().zip(&ends).any(may_be_late);
    let depth = lineage.tasks.iter().map(|task| task.depth).max().unwrap_or(0);
    lineage.place_bits = usize::BITS - lineage.tasks.len().leading_zeros();
    if has_quorum {
        lineage.round_bits = ((MOST_BITS - lineage.place_bits) / depth).min(10);
    }
    lineage.bits = lineage.place_bits + depth * lineage.round_bits;
    Ok(lineage)
}

impl Survey<'_> {
    fn task(&self, place: u32) -> Option<Task> {
        place.checked_sub(1).map(|index| self.lineage.tasks[index as usize])
    }

    fn arrive(&mut self, node: usize, place: u32, flow: &Flow) -> Result<(), Objection> {
        let classes = self.network.classes();
        let at = node / classes;
        let station = &self.network.stations[node / classes];
        let Some(task) = self.task(place) else { return self.leave(node, 0, flow) };
        let Some(quorum) = station.treatments[task.fork % classes].quorum else {
            return self.leave(node, place, flow);
        };
        if quorum != u32::MAX && quorum > task.count {
            let fork = quoted(&self.network.stations[task.fork / classes].name);
            let count = task.count;
            return Err((
                at,
                format!(
                    "this join waits for {quorum} tasks, but fork {fork} sends {count}. Lower \
                     `join`"
                ),
            ));
        }
        self.ends[place as usize - 1].joins.insert(at, quorum.min(task.count));
        self.lineage.joins.insert(at);
        let parent = at * classes + task.fork % classes;
        self.lineage.rejoins.extend((parent != node).then_some(((node, parent), false)));
        self.leave(parent, task.parent, flow)
    }

    fn leave(&mut self, node: usize, place: u32, flow: &Flow) -> Result<(), Objection> {
        let network = self.network;
        let at = node / self.network.classes();
        if !self.left.insert((node, place)) {
            return Ok(());
        }
        if self.left.len() > MOST_STEPS {
            return Err((at, "the network's tasks can take too many ways. Use fewer tasks".into()));
        }
        if let Some(task) = place.checked_sub(1) {
            let loss = self.loss_at(node, flow);
            let known = &mut self.ends[task as usize].loss;
            *known = known.or(loss);
        }
        let route = &network.stations[at].treatments[node % network.classes()].next;
        let is_joined = flow.next[node].iter().any(|(to, _)| self.leads_to_join[*to]);
        let mut onward = Vec::from_iter(route.shares().into_iter().map(|(to, _)| (to, place)));
        match route {
            Route::Fork(fork) if is_joined => {
                let first =
                    self.add_tasks(fork, node, place).map_err(|fault| (at, fault.into()))?;
                let each = fork.targets.iter().flat_map(|to| (0..fork.tasks).map(|_| *to));
                onward = each.zip(first..).collect();
            }
            Route::Fork(fork) if fork.count() > 1 && flow.is_closed(flow.component_of[node]) => {
                return Err((
                    at,
                    "this fork's tasks come back to it and multiply for ever. Give a station \
                     after it `join = true`"
                        .into(),
                ));
            }
            _ => {}
        }
        for (to, place) in onward {
            if to.station != EXIT {
                self.arrivals.push((network.node(to.station, to.class), place));
            }
        }
        Ok(())
    }

    /// How a task that has come to a node can miss every join there.
    fn loss_at(&self, node: usize, flow: &Flow) -> Option<Loss> {
        let at = node / self.network.classes();
        let station = &self.network.stations[at];
        if !self.leads_to_join[node] || flow.next[node].iter().any(|(to, _)| *to == flow.exit()) {
            return Some(Loss::Strays(at));
        }
        if station.capacity.is_none() || station.links().blocks {
            return None;
        }
        let serves = station.treatments.iter().any(|class| class.service.mean() > 0.0);
        (serves || station.may_be_blocked()).then_some(Loss::Dropped(at))
    }

    /// Refuses a fork whose job could go on twice, and notes what else can go wrong.
    fn find_mishaps(&mut self) -> Result<(), Objection> {
        let stations = &self.network.stations;
        let classes = self.network.classes();
        let mut tries = MOST_TRIES;
        for family in self.lineage.tasks.chunk_by(|one, other| one.first == other.first) {
            let Task { fork: node, first, .. } = family[0];
            let Route::Fork(fork) = &stations[node / classes].treatments[node % classes].next
            else {
                unreachable!("only a fork makes tasks")
            };
            let ends = &self.ends[first as usize - 1..][..family.len()];
            match reunion::mishap(fork, ends, &mut tries) {
                Some(Mishap::Twice(joins)) => {
                    let [one, other] = joins.map(|join| quoted(&stations[join].name));
                    let fault = format!(
                        "joins {one} and {other} can each get enough of this fork's tasks, and \
                         then one job would go on twice. Route the tasks to one join, or raise \
                         `join`"
                    );
                    return Err((node / classes, fault));
                }
                Some(mishap) => _ = self.lineage.mishaps.entry(node).or_insert(mishap),
                None => {}
            }
        }
        Ok(())
    }

    /// Returns the place of the first.
    fn add_tasks(&mut self, fork: &Fork, node: usize, parent: u32) -> Result<u32, &'static str> {
        let ancestors = || std::iter::successors(self.task(parent), |task| self.task(task.parent));
        let first = self.lineage.tasks.len() + 1;
        let many = fork.targets.len() * fork.tasks as usize;
        if ancestors().any(|ancestor| ancestor.fork == node) {
            return Err("this fork's tasks can come back to it with no join between. Give a \
                        station on that way `join = true`");
        } else if first + many > MOST_TASKS || ancestors().count() >= 8 {
            return Err("forks may be nested 8 deep, and have a million different tasks in all");
        }
        let first = first as u32;
        let depth = ancestors().count() as u32 + 1;
        let task = Task { fork: node, count: fork.count(), parent, first, depth };
        self.lineage.tasks.extend(std::iter::repeat_n(task, many));
        self.ends.resize(self.lineage.tasks.len(), Ends::default());
        self.lineage.firsts.insert((parent, node), first);
        Ok(first)
    }
}
