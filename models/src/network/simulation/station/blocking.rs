//! What a station that takes part in blocking remembers: the jobs that hold its servers, and those
//! that wait for its room.

use super::Stay;
use crate::Id;
use crate::network::description::job::Job;
use crate::network::description::route::Target;
use crate::network::description::{Discipline, Network};
use crate::network::figures::layout::Sum;
use crate::network::simulation::books::Books;
use std::collections::{BTreeMap, VecDeque};

#[derive(Clone, Default)]
pub(crate) struct Blocking {
    pub admission: Admission,
    /// The jobs that hold a server here, in order of number.
    pub held: BTreeMap<u64, HeldJob>,
    /// The offers not yet accepted, each with the number of its held job.
    pub offers: VecDeque<(u64, Job, Target)>,
}

#[derive(Clone, Copy)]
pub(crate) struct HeldJob {
    pub stay: Stay,
    pub since: f64,
    pub offers: usize,
}

impl Blocking {
    /// The jobs that are done but count as here.
    pub fn held(&self, network: &Network) -> usize {
        if network.counts_blocked_downstream { 0 } else { self.held.len() }
    }

    /// The servers that are held by jobs that count elsewhere.
    pub fn lent(&self, network: &Network) -> usize {
        self.held.len() - self.held(network)
    }

    pub fn finish(&self, is_serving: bool, books: &mut Books) {
        let station = &books.network.stations[books.station as usize];
        self.admission.finish(books);
        if !books.network.counts_blocked_downstream {
            for HeldJob { stay, .. } in self.held.values() {
                books.add_rest(Sum::Correction, stay.job.class(), stay.arrived);
            }
        }
        let has_server =
            self.held.len() < station.servers as usize || station.discipline == Discipline::Sharing;
        let may_start = !self.admission.reserved.is_empty() && has_server;
        if let Some((_, last)) = self.held.last_key_value().filter(|_| !is_serving && !may_start) {
            let blockers = &station.links().blockers;
            let first_sum = books.network.deadlock_sum(station);
            books.tallies.add(first_sum, last.since);
            for (_, _, to) in &self.offers {
                books.tallies.count(
                    first_sum + 1 + blockers.partition_point(|blocker| *blocker < to.station),
                );
            }
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Admission {
    /// The jobs that want room here, each with when it asked.
    pub waiting: VecDeque<(Waiter, f64)>,
    /// When each job that has room reserved asked for it, and when it was given it.
    pub reserved: VecDeque<[f64; 2]>,
    /// Under JMT's rule, the servers that this event has released.
    pub released: usize,
    /// Those that are kept idle until the job that each has let in is here.
    pub kept: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Waiter {
    At {
        station: Id,
        class: u8,
    },
    Outside(Job),
    /// One that has come, and waits at the door.
    Here(Job),
}

impl Admission {
    /// Uses a reservation, and says from when the job counts as here.
    pub fn claim(&mut self, network: &Network, now: f64) -> f64 {
        let reservation = self.reserved.pop_front().filter(|_| network.counts_blocked_downstream);
        reservation
            .map_or(now, |[asked, given]| if given == now { asked } else { now - (given - asked) })
    }

    /// Reports the time of the jobs that count as here, but are not yet in.
    pub fn finish(&self, books: &mut Books) {
        for (waiter, since) in &self.waiting {
            let class = match waiter {
                Waiter::At { class, .. } if books.network.counts_blocked_downstream => *class,
                Waiter::Here(job) => job.class(),
                _ => continue,
            };
            books.add_rest(Sum::Correction, class, *since);
        }
    }
}
