//! Processor sharing: every job is served at once, at the rate of one server at most.
//!
//! All jobs gain service at one rate, so one clock of service attained orders their departures, and
//! only the first departure is scheduled. An arrival cancels it and schedules it afresh.

use super::{Books, Station, Stations, Stay, Sum, end_service_at, least_service};
use crate::network::description::job::Job;
use crate::{Context, Outlook, Ticket};
use std::collections::BTreeMap;

#[derive(Clone)]
pub(super) struct Sharing {
    servers: f64,
    least_service: f64,
    /// By the bits of the clock reading at which each is done, then by order of arrival.
    customers: BTreeMap<(u64, u64), Customer>,
    arrivals: u64,
    /// The service that a job present throughout this busy period would have had by `updated`.
    clock: f64,
    updated: f64,
    /// The part of `clock` that passed before the warm-up ended.
    unmeasured: f64,
    /// The time that such a job would have lost by sharing, which is its wait.
    lag: f64,
    timer: Option<Ticket>,
    /// For each class, the services drawn and the service given to jobs that have left.
    classes: Vec<(u64, f64)>,
}

#[derive(Clone, Copy)]
struct Customer {
    job: Job,
    arrived: f64,
    clock_on_arrival: f64,
    lag_on_arrival: f64,
}

impl Sharing {
    pub fn new(station: &Station) -> Self {
        Self {
            servers: station.servers.into(),
            least_service: least_service(station),
            customers: BTreeMap::new(),
            arrivals: 0,
            clock: 0.0,
            updated: 0.0,
            unmeasured: 0.0,
            lag: 0.0,
            timer: None,
            classes: vec![(0, 0.0); station.treatments.len()],
        }
    }

    fn rate(&self) -> f64 {
        (self.servers / self.customers.len() as f64).min(1.0)
    }

    /// `clock` and `unmeasured` at a later time, with no arrival or departure between.
    fn readings(&self, now: f64, warmup: f64) -> (f64, f64) {
        if self.customers.is_empty() {
            return (0.0, 0.0);
        }
        let at = |time: f64| self.clock + (time - self.updated) * self.rate();
        (at(now), if self.updated < warmup { at(now.min(warmup)) } else { self.unmeasured })
    }

    fn advance(&mut self, cx: &Context<impl Stations>) {
        (self.clock, self.unmeasured) = self.readings(cx.now(), cx.warmup());
        self.lag += (cx.now() - self.updated) * (1.0 - self.rate());
        self.updated = cx.now();
    }

    fn schedule_departure(
        &mut self,
        station: &Station,
        not_before: f64,
        cx: &mut Context<impl Stations>,
    ) {
        self.timer = self.customers.keys().next().map(|(done, _)| {
            let time = cx.now() + (f64::from_bits(*done) - self.clock) / self.rate();
            end_service_at(station.grid.settle(time).max(not_before), cx)
        });
    }

    pub fn arrive(
        &mut self,
        station: &Station,
        job: Job,
        arrived: f64,
        cx: &mut Context<impl Stations>,
    ) {
        self.advance(cx);
        let class = usize::from(job.class());
        let needs = station.treatments[class].service.draw(self.classes[class].0, cx);
        self.classes[class].0 += 1;
        self.arrivals += 1;
        let clock_on_arrival = self.clock;
        let lag_on_arrival = self.lag - (cx.now() - arrived);
        let customer = Customer { job, arrived, clock_on_arrival, lag_on_arrival };
        self.customers.insert(((self.clock + needs).to_bits(), self.arrivals), customer);
        // Rounding must not bring the departure forward past what the outlook promised.
        let promised = self.outlook().planned.min(station.grid.after(cx.now(), self.least_service));
        self.timer.inspect(|timer| cx.cancel(*timer));
        self.schedule_departure(station, promised, cx);
    }

    pub fn end_service(
        &mut self,
        station: &Station,
        cx: &mut Context<impl Stations>,
    ) -> Option<Stay> {
        self.advance(cx);
        let (_, Customer { job, arrived, clock_on_arrival, lag_on_arrival }) =
            self.customers.pop_first()?;
        self.classes[usize::from(job.class())].1 +=
            self.clock - clock_on_arrival.max(self.unmeasured);
        self.schedule_departure(station, cx.now(), cx);
        Some(Stay { job, arrived, waited: self.lag - lag_on_arrival })
    }

    pub fn jobs(&self) -> usize {
        self.customers.len()
    }

    pub fn ending(&self, now: f64) -> usize {
        let mut done = self.customers.keys().map(|(done, _)| done);
        let first = done.next().filter(|_| self.outlook().planned <= now);
        first.map_or(0, |first| 1 + done.take_while(|finish| *finish == first).count())
    }

    pub fn outlook(&self) -> Outlook {
        Outlook::new(self.timer.map_or(f64::INFINITY, |timer| timer.time()), self.least_service)
    }

    pub fn finish(&self, books: &mut Books) {
        for (class, (_, given)) in self.classes.iter().enumerate() {
            books.add(Sum::Busy, class as u8, *given);
        }
        let (clock, unmeasured) = self.readings(books.period.until, books.period.warmup);
        for customer in self.customers.values() {
            books.add(
                Sum::Busy,
                customer.job.class(),
                clock - customer.clock_on_arrival.max(unmeasured),
            );
            books.add_rest(Sum::Correction, customer.job.class(), customer.arrived);
        }
    }
}
