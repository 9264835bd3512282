//! A station that knows when a job will leave as soon as it arrives, and so sends it on at once.
//!
//! No event marks the end of a stay, and the run may end before it. So the station remembers each,
//! and adds it to its sums some time after it is over.

use super::stays::Stays;
use super::{Books, Servers, Station, Stations, Sum, least_service};
use crate::network::Network;
use crate::network::description::INFINITE;
use crate::network::description::job::Job;
use crate::network::simulation::signal::{record, sample};
use crate::{Context, Outlook};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

#[derive(Clone)]
pub(super) struct Ahead {
    /// For one server with one class and no limit: when it is next free, and its next service.
    free: f64,
    next_service: f64,
    general: Option<Box<General>>,
    /// The stays that are not yet in the sums.
    stays: Vec<Stay>,
    settle_at: usize,
}

#[derive(Clone, Copy)]
struct Stay {
    class: u8,
    arrived: f64,
    started: f64,
    leaves: f64,
}

impl Stay {
    /// Returns its response time, unless it ended in the warm-up.
    #[inline(always)]
    fn add_to(self, sums: &mut Stays, warmup: f64) -> Option<f64> {
        let Self { class, arrived, started, leaves } = self;
        let sums = sums.of(class);
        sums.serve(started, leaves, warmup);
        sums.complete(arrived, leaves, started - arrived, warmup).then_some(leaves - arrived)
    }
}

/// Times that are not negative sort as their bits do.
type Times = BinaryHeap<Reverse<u64>>;

#[derive(Clone)]
struct General {
    /// When each server that has been used is next free, unless there is no end of servers.
    free: Times,
    /// When each job present leaves, if there is a capacity.
    present: Times,
    /// For each class, the services drawn ahead, and how many have been drawn. They are drawn in
    /// the order that [`Servers`] would draw them.
    classes: Vec<(VecDeque<f64>, u64)>,
    least_service: f64,
}

impl Ahead {
    pub fn new(station: &Station, is_plain: bool) -> Self {
        let general = || General {
            free: Times::new(),
            present: Times::new(),
            classes: vec![Default::default(); station.treatments.len()],
            least_service: least_service(station),
        };
        let general = (!is_plain).then(|| Box::new(general()));
        Self { free: 0.0, next_service: 0.0, general, stays: Vec::new(), settle_at: 0 }
    }

    pub fn draw_ahead(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        let Some(general) = &mut self.general else {
            return self.next_service = station.treatments[0].service.draw(0, cx);
        };
        for class in (0..station.treatments.len()).filter(|_| Servers::draws_ahead(station)) {
            let ahead = (0..station.servers).map(|_| general.draw(station, class, cx)).collect();
            general.classes[class].0 = ahead;
        }
    }

    /// Returns when the job will leave, unless it is lost.
    #[inline(always)]
    pub fn arrive(
        &mut self,
        station: &Station,
        job: Job,
        cx: &mut Context<impl Stations>,
    ) -> Option<f64> {
        let now = cx.now();
        let (started, leaves) = if let Some(general) = &mut self.general {
            general.arrive(station, job, &mut cx.lend())?
        } else {
            let started = if self.free > now { self.free } else { now };
            self.free = station.grid.after(started, self.next_service);
            self.next_service = station.treatments[0].service.draw(0, cx);
            (started, self.free)
        };
        self.stays.push(Stay { class: job.class(), arrived: now, started, leaves });
        record(job, now, leaves, cx);
        Some(leaves)
    }

    /// Now and then, moves the stays that are over into the sums.
    #[inline(always)]
    pub fn settle(&mut self, network: &Network, sums: &mut Stays, cx: &mut Context<impl Stations>) {
        if self.stays.len() >= self.settle_at {
            self.settle_now(network, sums, &mut cx.lend());
        }
    }

    #[inline(never)]
    fn settle_now(&mut self, network: &Network, sums: &mut Stays, cx: &mut Context<impl Stations>) {
        let station = cx.id();
        self.stays.retain(|stay| {
            let is_over = stay.leaves <= cx.now();
            if is_over && let Some(response) = stay.add_to(sums, cx.warmup()) {
                sample(network, || network.node(station, stay.class), response, cx);
            }
            !is_over
        });
        self.settle_at = 2 * self.stays.len() + 32;
    }

    /// No job can leave before a server is free and has done the shortest of the next services.
    #[inline]
    pub fn outlook(&self, station: &Station) -> Outlook {
        let Some(general) = &self.general else {
            return Outlook::new(f64::INFINITY, self.next_service).busy_until(self.free);
        };
        let ahead = general.classes.iter().flat_map(|(ahead, _)| ahead);
        let shortest = ahead.copied().reduce(f64::min).unwrap_or(general.least_service);
        let earliest =
            general.free.peek().filter(|_| general.free.len() >= station.servers as usize);
        Outlook::new(f64::INFINITY, shortest)
            .busy_until(earliest.map_or(0.0, |end| f64::from_bits(end.0)))
    }

    /// `sums` is a copy of the station's, since a run that has paused goes on.
    pub fn finish(&self, sums: &mut Stays, books: &mut Books) {
        for stay in &self.stays {
            if stay.leaves > books.period.until {
                books.add_rest(Sum::Correction, stay.class, stay.arrived);
                books.add_rest(Sum::Busy, stay.class, stay.started);
            } else if let Some(response) = stay.add_to(sums, books.period.warmup) {
                books.sample(books.node(stay.class), response);
            }
        }
    }
}

impl General {
    fn draw(&mut self, station: &Station, class: usize, cx: &mut Context<impl Stations>) -> f64 {
        self.classes[class].1 += 1;
        station.treatments[class].service.draw(self.classes[class].1 - 1, cx)
    }

    /// When the job's service starts and ends, unless it is lost.
    #[inline(never)]
    fn arrive(
        &mut self,
        station: &Station,
        job: Job,
        cx: &mut Context<impl Stations>,
    ) -> Option<(f64, f64)> {
        let now = cx.now();
        let class = usize::from(job.class());
        while self.present.peek().is_some_and(|leaves| f64::from_bits(leaves.0) <= now) {
            self.present.pop();
        }
        if station.capacity.is_some_and(|room| self.present.len() as u64 >= room) {
            return None;
        }
        let mut service = self.draw(station, class, cx);
        if let Some(earlier) = self.classes[class].0.pop_front() {
            self.classes[class].0.push_back(std::mem::replace(&mut service, earlier));
        }
        let earliest = self.free.peek().map_or(f64::INFINITY, |free| f64::from_bits(free.0));
        let takes_earliest = earliest <= now || self.free.len() >= station.servers as usize;
        let started =
            if takes_earliest { self.free.pop().map_or(now, |_| earliest.max(now)) } else { now };
        let ends = station.grid.after(started, service);
        let leaves = Reverse(ends.to_bits());
        self.free.extend((station.servers != INFINITE).then_some(leaves));
        self.present.extend(station.capacity.map(|_| leaves));
        Some((started, ends))
    }
}
