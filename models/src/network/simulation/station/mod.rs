//! A station's state. The two commonest kinds have their own small forms, so that they do not pay
//! for classes, capacity or disciplines.

mod ahead;
pub(crate) mod blocking;
mod ledger;
mod servers;
mod sharing;
mod single;
mod stays;

use super::books::Books;
use super::signal::{Kind, Signal, record, sample};
use crate::network::description::job::Job;
use crate::network::description::lineage::Family;
use blocking::Blocking;
use std::collections::BTreeMap;

use super::signal::Stations;
use crate::network::Network;
use crate::network::description::route::{Route, Target};
use crate::network::description::{Arrivals, Discipline, INFINITE, Station};
use crate::network::figures::layout::{Account, Sum};
use crate::period::is_measured;
use crate::{Context, Outlook, Ticket};
use ahead::Ahead;
use ledger::Ledger;
use servers::Servers;
use sharing::Sharing;
use single::Single;
use stays::Stays;

/// For each job that has tasks both here and out, how many have come.
pub(crate) type Meetings = BTreeMap<Family, u32>;

#[derive(Clone)]
pub struct State {
    line: Line,
    stays: Stays,
    /// One for each class, if the station has outside arrivals, routes in a cycle or is a
    /// reference.
    extras: Box<[Extras]>,
    ledger: Option<Box<Ledger>>,
    blocking: Option<Box<Blocking>>,
    meetings: Option<Box<Meetings>>,
}

/// A job whose service is over.
#[derive(Clone, Copy)]
pub(crate) struct Stay {
    pub job: Job,
    pub arrived: f64,
    waited: f64,
}

#[derive(Clone)]
#[repr(u8)]
enum Line {
    /// No service at all, as where ways part or merge.
    Instant,
    Single(Single),
    Ahead(Ahead),
    Servers(Box<Servers>),
    Sharing(Box<Sharing>),
}

#[derive(Clone, Copy)]
struct Extras {
    next_arrival: f64,
    next_target: usize,
    /// The cycles that have ended here since the warm-up, and their time.
    cycles: u64,
    cycled: f64,
}

/// Schedules the end of a service. It goes before an arrival at the same time, to make room.
#[inline(always)]
fn end_service_at(time: f64, cx: &mut Context<impl Stations>) -> Ticket {
    cx.schedule_at(time, -1, Signal::new(Kind::Done, Job::new(0, 0, 0.0)))
}

impl State {
    pub(crate) fn new(station: &Station) -> Self {
        let Station { servers, discipline, capacity, treatments, .. } = station;
        let plain = (*servers, *discipline, *capacity) == (1, Discipline::Fcfs, None)
            && treatments.len() == 1
            && !treatments[0].service.is_list()
            && station.links.is_none();
        let serves = treatments.iter().any(|treatment| treatment.service.mean() > 0.0);
        let line = if !serves && station.links.is_none() {
            Line::Instant
        } else if station.sends_ahead {
            Line::Ahead(Ahead::new(station, plain))
        } else if plain {
            Line::Single(Single::default())
        } else if *discipline == Discipline::Sharing && *servers != INFINITE {
            Line::Sharing(Box::new(Sharing::new(station)))
        } else {
            Line::Servers(Box::new(Servers::new(station)))
        };
        let needed = treatments.iter().any(|treatment| {
            treatment.source.is_some()
                || treatment.is_reference
                || matches!(treatment.next, Route::Cycle(_))
        });
        let extras = Extras { next_arrival: f64::INFINITY, next_target: 0, cycles: 0, cycled: 0.0 };
        let extras = vec![extras; if needed { treatments.len() } else { 0 }].into();
        let stays = Stays::new(treatments.len());
        Self { line, stays, extras, ledger: None, blocking: None, meetings: None }
    }

    pub(crate) fn ledger(&mut self) -> &mut Ledger {
        self.ledger.get_or_insert_default()
    }

    pub(crate) fn blocking(&mut self) -> &mut Blocking {
        self.blocking.get_or_insert_default()
    }

    pub(crate) fn meetings(&mut self) -> &mut Meetings {
        self.meetings.get_or_insert_default()
    }

    /// Makes the first draws, and schedules the first arrivals from outside.
    pub(crate) fn open(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        match &mut self.line {
            Line::Single(single) => single.draw_ahead(station, cx),
            Line::Ahead(ahead) => ahead.draw_ahead(station, cx),
            Line::Servers(servers) => servers.draw_ahead(station, cx),
            Line::Instant | Line::Sharing(_) => {}
        }
        for class in 0..station.treatments.len() {
            self.expect_from_outside(station, Job::new(0, class as u8, 0.0), cx);
        }
    }

    /// `arrival` gives the class, and how many of it have come before.
    fn expect_from_outside(
        &mut self,
        station: &Station,
        arrival: Job,
        cx: &mut Context<impl Stations>,
    ) {
        let class = usize::from(arrival.class());
        let Some(source) = &station.treatments[class].source else { return };
        let time = match &source.arrivals {
            Arrivals::Gaps(gaps) => Some(station.grid.after(cx.now(), gaps.draw(0, cx))),
            Arrivals::Times(times) => times.get(arrival.number() as usize).copied(),
        };
        self.extras[class].next_arrival = time.unwrap_or(f64::INFINITY);
        if let Some(time) = time {
            cx.schedule_at(time, 0, Signal::new(Kind::Outside, arrival));
        }
    }

    /// Takes a job into the system. If it has come from outside, numbers it and schedules the next.
    #[inline(never)]
    pub(crate) fn admit(
        &mut self,
        network: &Network,
        signal: Signal,
        cx: &mut Context<impl Stations>,
    ) -> Job {
        let station = &network.stations[cx.id() as usize];
        let arrival = signal.job();
        let class = arrival.class();
        let before = arrival.number();
        if signal.kind() == Kind::Initial {
            self.ledger().open(network.account(Account::System(class)), 1.0);
            return arrival;
        }
        self.expect_from_outside(station, Job::new(before + 1, class, 0.0), cx);
        self.ledger().change(network, (Account::System(class), 1.0), cx.now(), cx);
        let source =
            station.treatments[usize::from(class)].source.as_ref().map_or(0, |source| source.index);
        let number = network.initial_jobs + 1 + source + network.sources * before;
        network.lineage.new_job(number, class, cx.now())
    }

    /// Returns when the job will leave, if that is known now. Only a blocked job has `arrived`
    /// before now.
    #[inline(always)]
    pub(crate) fn arrive(
        &mut self,
        network: &Network,
        station: &Station,
        (job, arrived): (Job, f64),
        cx: &mut Context<impl Stations>,
    ) -> Option<f64> {
        match &mut self.line {
            Line::Instant => {
                let counts = self.stays.of(job.class()).pass_through(cx.now(), cx.warmup());
                report(network, job, cx.now(), counts, cx);
                return Some(cx.now());
            }
            Line::Ahead(ahead) => {
                ahead.settle(network, &mut self.stays, cx);
                match ahead.arrive(station, job, cx) {
                    None => self.lose(network, job, &mut cx.lend()),
                    leaves => return leaves,
                }
            }
            Line::Single(single) => single.arrive(station, job, cx),
            _ => self.arrive_in_general(network, (job, arrived), &mut cx.lend()),
        }
        None
    }

    #[inline(never)]
    fn arrive_in_general(
        &mut self,
        network: &Network,
        (job, arrived): (Job, f64),
        cx: &mut Context<impl Stations>,
    ) {
        let station = &network.stations[cx.id() as usize];
        let is_full = station.capacity.is_some_and(|room| self.occupants(network) as u64 >= room);
        if is_full && !station.links().blocks {
            return self.lose(network, job, cx);
        }
        match &mut self.line {
            Line::Servers(servers) => servers.arrive(station, job, arrived, cx),
            Line::Sharing(sharing) => sharing.arrive(station, job, arrived, cx),
            _ => unreachable!("`arrive` handles these"),
        }
    }

    #[inline(never)]
    fn lose(&mut self, network: &Network, job: Job, cx: &mut Context<impl Stations>) {
        let is_whole = network.lineage.is_whole(job);
        if is_measured(cx.now(), cx.warmup()) {
            self.stays.of(job.class()).lose(is_whole);
        }
        if is_whole {
            self.ledger().change(network, (Account::System(job.class()), -1.0), cx.now(), cx);
        }
    }

    /// Returns the job whose service is over; none if only its quantum is.
    #[inline(always)]
    pub(crate) fn end_service(
        &mut self,
        network: &Network,
        station: &Station,
        cx: &mut Context<impl Stations>,
    ) -> Option<Job> {
        let stay = match &mut self.line {
            Line::Single(single) => single.end_service(station, self.stays.of(0), cx),
            _ => self.end_stay(station, &mut cx.lend()),
        }?;
        self.depart(network, stay, cx);
        Some(stay.job)
    }

    /// A stay ends now.
    #[inline(always)]
    pub(crate) fn depart(
        &mut self,
        network: &Network,
        stay: Stay,
        cx: &mut Context<impl Stations>,
    ) {
        let Stay { job, arrived, waited } = stay;
        let counts = self.stays.of(job.class()).complete(arrived, cx.now(), waited, cx.warmup());
        report(network, job, arrived, counts, cx);
    }

    /// Like [`State::end_service`], but the job has yet to depart. If the station may be blocked,
    /// the job keeps its server.
    #[inline(never)]
    pub(crate) fn end_stay(
        &mut self,
        station: &Station,
        cx: &mut Context<impl Stations>,
    ) -> Option<Stay> {
        match &mut self.line {
            Line::Servers(servers) => servers.end_service(station, cx),
            Line::Sharing(sharing) => sharing.end_service(station, cx),
            _ => unreachable!("the others have no such event"),
        }
    }

    pub(crate) fn free_server(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        if let Line::Servers(servers) = &mut self.line {
            servers.free(station, cx);
        }
    }

    /// Ends a job's cycle, if this is its reference station.
    #[inline(always)]
    pub(crate) fn welcome(
        &mut self,
        network: &Network,
        station: &Station,
        job: Job,
        cx: &mut Context<impl Stations>,
    ) -> Job {
        let class = usize::from(job.class());
        if !station.treatments[class].is_reference || !network.lineage.is_whole(job) {
            return job;
        }
        if is_measured(cx.now(), cx.warmup()) {
            self.extras[class].cycles += 1;
            self.extras[class].cycled += cx.now() - job.entered;
        }
        sample(network, || network.system_node(job.class()), cx.now() - job.entered, cx);
        job.entering(cx.now())
    }

    pub(crate) fn next_in_cycle(&mut self, class: u8, targets: &[Target]) -> Target {
        let next = &mut self.extras[usize::from(class)].next_target;
        targets[std::mem::replace(next, (*next + 1) % targets.len())]
    }

    /// Jobs waiting, in service or blocked.
    pub(crate) fn occupants(&self, network: &Network) -> usize {
        let held = self.blocking.as_ref().map_or(0, |blocking| blocking.held(network));
        held + match &self.line {
            Line::Instant => 0,
            Line::Ahead(_) => unreachable!("a station whose queue is read does not send ahead"),
            Line::Single(single) => single.jobs(),
            Line::Servers(servers) => servers.jobs(),
            Line::Sharing(sharing) => sharing.jobs(),
        }
    }

    pub(crate) fn servers_lent(&self, network: &Network) -> usize {
        self.blocking.as_ref().map_or(0, |blocking| blocking.lent(network))
    }

    /// How many services end at `now`.
    pub(crate) fn ending(&self, station: &Station, now: f64) -> usize {
        match &self.line {
            Line::Instant | Line::Ahead(_) => 0,
            Line::Single(single) => usize::from(single.outlook().planned <= now),
            Line::Servers(servers) => servers.ending(station, now),
            Line::Sharing(sharing) => sharing.ending(now),
        }
    }

    /// Whether the station always knows that its next job will stay a while.
    pub(crate) fn has_outlook(station: &Station) -> bool {
        let known_ahead = Servers::draws_ahead(station);
        let mut services = station.treatments.iter().map(|treatment| &treatment.service);
        services
            .all(|service| if known_ahead { service.takes_time() } else { service.least() > 0.0 })
    }

    #[inline]
    pub(crate) fn outlook(&self, station: &Station) -> Outlook {
        let outlook = match &self.line {
            Line::Instant => Outlook::new(f64::INFINITY, 0.0),
            Line::Single(single) => single.outlook(),
            Line::Ahead(ahead) => ahead.outlook(station),
            Line::Servers(servers) => servers.outlook(station),
            Line::Sharing(sharing) => sharing.outlook(),
        };
        let outlook = Outlook { reaction: station.grid.at_least(outlook.reaction), ..outlook };
        let from_outside = self
            .extras
            .iter()
            .map(|extra| extra.next_arrival.max(outlook.busy_until) + outlook.reaction);
        Outlook { planned: from_outside.fold(outlook.planned, f64::min), ..outlook }
    }

    /// Reports its sums, and the time of the jobs that are still here.
    pub(crate) fn finish(&self, books: &mut Books) {
        if let Some(ledger) = &self.ledger {
            ledger.finish(books);
        }
        for (class, extra) in (0..=u8::MAX).zip(&self.extras).filter(|(_, extra)| extra.cycles > 0)
        {
            let system = books.network.system_node(class);
            books.tallies.add(Sum::Completions.of(system), extra.cycles as f64);
            books.tallies.add(Sum::Response.of(system), extra.cycled);
        }
        if let Some(blocking) = &self.blocking {
            let is_serving = match &self.line {
                Line::Servers(servers) => servers.is_serving(),
                Line::Sharing(sharing) => sharing.jobs() > 0,
                _ => false,
            };
            blocking.finish(is_serving, books);
        }
        let mut stays = self.stays.clone();
        match &self.line {
            Line::Instant => {}
            Line::Single(single) => single.finish(books),
            Line::Ahead(ahead) => ahead.finish(&mut stays, books),
            Line::Servers(servers) => servers.finish(books),
            Line::Sharing(sharing) => sharing.finish(books),
        }
        stays.finish(books);
    }
}

/// Observes a stay that ends now, if anything is kept of each. It `counts` if it is after the
/// warm-up.
#[inline(always)]
fn report(
    network: &Network,
    job: Job,
    arrived: f64,
    counts: bool,
    cx: &mut Context<impl Stations>,
) {
    let station = cx.id();
    let now = cx.now();
    if counts {
        sample(network, || network.node(station, job.class()), now - arrived, cx);
    }
    record(job, arrived, now, cx);
}

/// The shortest service that any job at the station can need.
fn least_service(station: &Station) -> f64 {
    station
        .treatments
        .iter()
        .map(|treatment| treatment.service.least())
        .fold(f64::INFINITY, f64::min)
}
