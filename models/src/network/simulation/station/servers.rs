//! Any number of servers, each with one job at a time, under any discipline but processor sharing.
//! Preemption cancels the victim's end of service.

use super::{Books, Discipline, Station, Stations, Stay, Sum, end_service_at, least_service};
use crate::network::description::job::Job;
use crate::{Context, Outlook, Period, Ticket};
use std::collections::{BTreeMap, VecDeque};

/// Beyond this many servers, the least of their next services is no lookahead worth having.
const MOST_DRAWN_AHEAD: u32 = 64;

#[derive(Clone)]
pub(super) struct Servers {
    /// Each customer with the time its server took it up, by its end of service or of quantum.
    serving: BTreeMap<Ticket, (Customer, f64)>,
    /// By rank, then by place in line.
    waiting: BTreeMap<(u64, u64), Customer>,
    /// The waiting line of the `random` discipline.
    lottery: Vec<Customer>,
    /// The servers that are held by jobs that are done.
    held: usize,
    places: u64,
    classes: Vec<Class>,
    least_service: f64,
}

#[derive(Clone, Default)]
struct Class {
    /// The service times of the next jobs to start: one for each server, or none.
    ahead: VecDeque<f64>,
    drawn: u64,
    busy: f64,
}

#[derive(Clone, Copy)]
struct Customer {
    job: Job,
    arrived: f64,
    /// The service still needed, unless it comes from those drawn ahead.
    needs: f64,
    place: u64,
    /// How long it had waited when it last began to, and when that was.
    waited: f64,
    since: f64,
}

impl Servers {
    pub fn new(station: &Station) -> Self {
        Self {
            serving: BTreeMap::new(),
            waiting: BTreeMap::new(),
            lottery: Vec::new(),
            held: 0,
            places: 0,
            classes: vec![Class::default(); station.treatments.len()],
            least_service: least_service(station),
        }
    }

    /// Whether service times go to jobs as they start, rather than as they arrive.
    pub fn draws_ahead(station: &Station) -> bool {
        use Discipline::{Fcfs, Lifo, Priority, Random};
        // A list's times belong to the jobs in order of arrival.
        let in_order = station.discipline == Fcfs
            || !station.treatments.iter().any(|treatment| treatment.service.is_list());
        matches!(station.discipline, Fcfs | Lifo | Random | Priority)
            && station.servers <= MOST_DRAWN_AHEAD
            && in_order
    }

    pub fn draw_ahead(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        for class in (0..self.classes.len()).filter(|_| Self::draws_ahead(station)) {
            let ahead = (0..station.servers).map(|_| self.draw(station, class, cx)).collect();
            self.classes[class].ahead = ahead;
        }
    }

    fn draw(&mut self, station: &Station, class: usize, cx: &mut Context<impl Stations>) -> f64 {
        self.classes[class].drawn += 1;
        station.treatments[class].service.draw(self.classes[class].drawn - 1, cx)
    }

    pub fn arrive(
        &mut self,
        station: &Station,
        job: Job,
        arrived: f64,
        cx: &mut Context<impl Stations>,
    ) {
        let class = usize::from(job.class());
        let drawn_ahead = !self.classes[class].ahead.is_empty();
        let needs = if drawn_ahead { 0.0 } else { self.draw(station, class, cx) };
        self.places += 1;
        let place = self.places;
        let since = station.wait_begins(arrived, cx.now());
        let customer = Customer { job, arrived, needs, place, waited: 0.0, since };
        if self.serving.len() + self.held >= station.servers as usize {
            let Some(victim) = self.victim(station, &customer, cx.now()) else {
                return self.wait(station, customer);
            };
            cx.cancel(victim);
            let mut preempted = self.stop(victim, cx);
            if station.discipline != Discipline::PriorityRepeat {
                preempted.needs = station.grid.between(cx.now(), victim.time());
            }
            self.wait(station, preempted);
        }
        self.serve(station, customer, cx);
    }

    fn victim(&self, station: &Station, newcomer: &Customer, now: f64) -> Option<Ticket> {
        match station.discipline {
            Discipline::PriorityResume | Discipline::PriorityRepeat => {
                let serving = self.serving.iter().map(|(ticket, (customer, _))| {
                    (rank(station, customer.job), customer.place, *ticket)
                });
                let (lowest, _, ticket) = serving.max()?;
                (lowest > rank(station, newcomer.job)).then_some(ticket)
            }
            Discipline::Srpt => {
                let (longest, _) = self.serving.last_key_value()?;
                (longest.time() > station.grid.after(now, newcomer.needs)).then_some(*longest)
            }
            _ => None,
        }
    }

    fn wait(&mut self, station: &Station, customer: Customer) {
        let rank = match station.discipline {
            Discipline::Random => return self.lottery.push(customer),
            Discipline::Lifo => !customer.place,
            Discipline::Priority | Discipline::PriorityResume | Discipline::PriorityRepeat => {
                rank(station, customer.job).into()
            }
            // The bits of a float that is not negative sort as it does.
            Discipline::ShortestFirst | Discipline::Srpt => customer.needs.abs().to_bits(),
            _ => 0,
        };
        self.waiting.insert((rank, customer.place), customer);
    }

    fn serve(
        &mut self,
        station: &Station,
        mut customer: Customer,
        cx: &mut Context<impl Stations>,
    ) {
        let class = usize::from(customer.job.class());
        if let Some(service) = self.classes[class].ahead.pop_front() {
            customer.needs = service;
            let replacement = self.draw(station, class, cx);
            self.classes[class].ahead.push_back(replacement);
        }
        let slice = slice(station, customer.needs);
        customer.waited += cx.now() - customer.since;
        let ends = station.grid.after(cx.now(), slice);
        self.serving.insert(end_service_at(ends, cx), (customer, cx.now()));
    }

    /// Frees the server whose timer is `ticket`.
    fn stop(&mut self, ticket: Ticket, cx: &Context<impl Stations>) -> Customer {
        let (customer, started) = self.serving.remove(&ticket).expect("the ticket is in service");
        let busy = Period::new(cx.warmup(), cx.now()).overlap(started, cx.now());
        self.classes[usize::from(customer.job.class())].busy += busy;
        Customer { since: cx.now(), ..customer }
    }

    pub fn end_service(
        &mut self,
        station: &Station,
        cx: &mut Context<impl Stations>,
    ) -> Option<Stay> {
        let mut customer = self.stop(*self.serving.first_key_value()?.0, cx);
        let slice = slice(station, customer.needs);
        let finished = slice == customer.needs;
        if !finished {
            self.places += 1;
            customer.needs = station.grid.between(slice, customer.needs);
            customer.place = self.places;
            self.wait(station, customer);
        }
        if finished && station.holds_servers() {
            self.held += 1;
        } else {
            self.serve_next(station, cx);
        }
        let Customer { job, arrived, waited, .. } = customer;
        finished.then_some(Stay { job, arrived, waited })
    }

    /// Frees a server that was held.
    pub fn free(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        self.held -= 1;
        self.serve_next(station, cx);
    }

    fn serve_next(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        if let Some((_, next)) = self.waiting.pop_first() {
            self.serve(station, next, cx);
        } else if !self.lottery.is_empty() {
            let winner = cx.random().below(self.lottery.len() as u32);
            let next = self.lottery.swap_remove(winner as usize);
            self.serve(station, next, cx);
        }
    }

    pub fn is_serving(&self) -> bool {
        !self.serving.is_empty()
    }

    pub fn jobs(&self) -> usize {
        self.serving.len() + self.waiting.len() + self.lottery.len()
    }

    pub fn ending(&self, station: &Station, now: f64) -> usize {
        let due = self.serving.iter().take_while(|(ticket, _)| ticket.time() <= now);
        due.filter(|(_, (customer, _))| slice(station, customer.needs) == customer.needs).count()
    }

    pub fn outlook(&self, station: &Station) -> Outlook {
        let planned = self.serving.keys().next().map_or(f64::INFINITY, Ticket::time);
        if self.classes[0].ahead.is_empty() {
            return Outlook::new(planned, self.least_service);
        }
        let idle = station.servers as usize - self.serving.len();
        let next_services = self.classes.iter().flat_map(|class| class.ahead.iter().take(idle));
        Outlook::new(planned, next_services.copied().fold(f64::INFINITY, f64::min))
    }

    pub fn finish(&self, books: &mut Books) {
        for (class, served) in self.classes.iter().enumerate() {
            books.add(Sum::Busy, class as u8, served.busy);
        }
        for (customer, started) in self.serving.values() {
            books.add_rest(Sum::Busy, customer.job.class(), *started);
        }
        let serving = self.serving.values().map(|(customer, _)| customer);
        for customer in serving.chain(self.waiting.values()).chain(&self.lottery) {
            books.add_rest(Sum::Correction, customer.job.class(), customer.arrived);
        }
    }
}

fn rank(station: &Station, job: Job) -> u8 {
    station.treatments[usize::from(job.class())].rank
}

/// How long a server keeps a job that `needs` this much.
fn slice(station: &Station, needs: f64) -> f64 {
    match station.discipline {
        // The margin keeps rounding from costing a job one more time round the queue.
        Discipline::RoundRobin { quantum } if needs > quantum * (1.0 + 1e-9) => quantum,
        _ => needs,
    }
}
