//! What a network is. The readers make a description, and from then on nothing changes it.

mod ahead;
pub(crate) mod distribution;
pub(crate) mod flow;
pub(crate) mod grid;
pub(crate) mod job;
pub(crate) mod lineage;
pub(crate) mod links;
pub(crate) mod reunion;
pub(crate) mod route;

use super::study::Study;
use distribution::Distribution;
use grid::Grid;
use route::Route;

/// A queueing network. `docs/network-file.md` describes the format.
#[derive(Debug)]
pub struct Network {
    pub(crate) name: String,
    pub(crate) digest: u64,
    pub(crate) until: f64,
    pub(crate) warmup: f64,
    pub(crate) keeps_percentiles: bool,
    /// Whether a blocked job counts at the station that it waits for, as in JMT.
    pub(crate) counts_blocked_downstream: bool,
    /// Empty if the file declares none, and then there is one.
    pub(crate) class_names: Vec<String>,
    pub(crate) stations: Vec<Station>,
    /// Jobs present at time 0, which are numbered from 1.
    pub(crate) initial_jobs: u64,
    /// Streams of arrivals from outside, whose jobs share the numbers after those.
    pub(crate) sources: u64,
    pub(crate) lineage: lineage::Lineage,
    /// Warnings about the file.
    pub(crate) slips: Vec<String>,
    pub(crate) study: Option<Box<Study>>,
}

#[derive(Debug)]
pub(crate) struct Station {
    pub(crate) name: String,
    /// [`INFINITE`] if every job is served at once.
    pub(crate) servers: u32,
    pub(crate) discipline: Discipline,
    pub(crate) capacity: Option<u64>,
    pub(crate) delay: f64,
    pub(crate) grid: Grid,
    /// Whether it sends a job on when the job arrives.
    pub(crate) sends_ahead: bool,
    pub(crate) links: Option<Box<links::BlockingLinks>>,
    /// Whether it has links, forks or joins.
    pub(crate) is_intricate: bool,
    /// One for each class.
    pub(crate) treatments: Vec<Treatment>,
}

pub(crate) const INFINITE: u32 = u32::MAX;

/// What a station does with one class.
#[derive(Debug)]
pub(crate) struct Treatment {
    pub(crate) service: Distribution,
    pub(crate) next: Route,
    pub(crate) jobs: u32,
    /// The number of the first of those jobs.
    pub(crate) first_job: u64,
    pub(crate) source: Option<Box<Source>>,
    /// Whether an arrival here ends a closed job's cycle.
    pub(crate) is_reference: bool,
    /// How many tasks of such a job are joined here; [`u32::MAX`] for all.
    pub(crate) quorum: Option<u32>,
    /// Under the priority disciplines, the lowest goes first.
    pub(crate) rank: u8,
}

#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) index: u64,
    pub(crate) arrivals: Arrivals,
}

#[derive(Debug)]
pub(crate) enum Arrivals {
    Gaps(Distribution),
    Times(Vec<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Discipline {
    Fcfs,
    Lifo,
    Random,
    Priority,
    PriorityResume,
    PriorityRepeat,
    ShortestFirst,
    Srpt,
    RoundRobin { quantum: f64 },
    Sharing,
}

impl Station {
    pub(crate) fn forks(&self) -> bool {
        self.treatments.iter().any(|treatment| matches!(treatment.next, Route::Fork(_)))
    }

    pub(crate) fn joins(&self) -> bool {
        self.treatments.iter().any(|treatment| treatment.quorum.is_some())
    }
}

impl Network {
    #[inline]
    pub(crate) fn classes(&self) -> usize {
        self.class_names.len().max(1)
    }

    /// Each station and class, numbered station by station.
    #[inline]
    pub(crate) fn node(&self, station: u32, class: u8) -> usize {
        station as usize * self.classes() + usize::from(class)
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = (&Station, &Treatment)> {
        self.stations.iter().flat_map(|at| at.treatments.iter().map(move |class| (at, class)))
    }
}
