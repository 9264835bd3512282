//! A network as a model: each station is a process, and a job is a message sent when its service
//! ends. The same stations in one shared state make the event view, where routing can see queues.

use super::results::{self, Sum};
use super::route::{EXIT, Route, Target};
use super::station::{Job, Kind, Signal, State, Visit};
use super::{Network, Station, solve};
use crate::wording::quoted;
use crate::{Channels, Codec, Context, EventModel, Field, Id, Model, Observed, Outlook, Period};
use crate::{ProcessModel, Tallies};
use serde_json::Value;

/// A network in the event view, which `shortest-queue` routing needs.
pub struct SharedNetwork(pub Network);

impl Network {
    /// The first station whose routing reads other stations.
    #[doc(hidden)]
    pub fn station_reading_others(&self) -> Option<&str> {
        let reads = self.nodes().find(|(_, it)| matches!(it.next, Route::ShortestQueue(_)));
        reads.map(|(station, _)| station.name.as_str())
    }
}

/// Implements `Model` for a type that holds a network.
macro_rules! model_of_network {
    ($model:ty, |$this:ident| $network:expr) => {
        impl Model for $model {
            type Event = Signal;
            type Observation = Visit;

            fn entities(&$this) -> u32 {
                $network.stations.len() as u32
            }

            fn name(&$this, station: Id) -> String {
                format!("station {}", quoted(&$network.stations[station as usize].name))
            }

            fn until(&$this) -> f64 {
                $network.until
            }

            fn warmup(&$this) -> f64 {
                $network.warmup
            }

            #[inline(always)]
            fn tally(&$this, seen: &Observed<Visit>, period: Period, tallies: &mut Tallies) {
                tally(&$network, seen, period, tallies);
            }

            fn results(&$this, tallies: &Tallies, period: Period) -> Value {
                results::measured(&$network, tallies, period)
            }

            fn exact(&$this) -> Option<Value> {
                solve::if_quick(&$network)
            }

            fn warnings(&$this) -> Vec<String> {
                solve::overloads(&$network)
            }

            fn columns(&$this) -> &[&str] {
                &["time", "station", "job", "class", "response"]
            }

            fn record(&$this, seen: &Observed<Visit>) -> Option<Vec<Field>> {
                record(&$network, seen)
            }
        }
    };
}

model_of_network!(Network, |self| *self);
model_of_network!(SharedNetwork, |self| self.0);

#[inline(always)]
fn tally(network: &Network, seen: &Observed<Visit>, period: Period, tallies: &mut Tallies) {
    let Visit { job, arrived, started } = seen.what;
    let node = network.node(seen.entity, job.class());
    if seen.what.was_lost() {
        return tallies.count(Sum::Lost.of(node));
    }
    tallies.count(Sum::Completions.of(node));
    tallies.add(Sum::Response.of(node), seen.time - arrived);
    tallies.add(Sum::Busy.of(node), period.overlap(started, seen.time));
    if arrived < period.warmup {
        tallies.add(Sum::Correction.of(node), arrived - period.warmup);
    }
}

fn record(network: &Network, seen: &Observed<Visit>) -> Option<Vec<Field>> {
    let Visit { job, arrived, .. } = seen.what;
    let station = network.stations[seen.entity as usize].name.as_str();
    let class = network.class_names.get(usize::from(job.class())).map_or("", String::as_str);
    let response = seen.time - arrived;
    (!seen.what.was_lost()).then(|| {
        vec![seen.time.into(), station.into(), job.number().into(), class.into(), response.into()]
    })
}

/// A model whose entities are a network's stations.
pub(super) trait Stations: Model<Event = Signal, Observation = Visit> {}
impl Stations for Network {}
impl Stations for SharedNetwork {}

impl Network {
    /// Handles a signal at its station. Returns the job that leaves, if one does.
    #[inline(always)]
    fn signal(
        &self,
        station: &Station,
        state: &mut State,
        signal: Signal,
        cx: &mut Context<impl Stations>,
    ) -> Option<Job> {
        let job = match signal.kind() {
            Kind::Done => return state.end_service(station, cx),
            Kind::Arrival => signal.job(),
            Kind::Outside => state.admit_from_outside(self, signal.job(), &mut cx.lend()),
        };
        state.arrive(station, job, cx)
    }

    /// Sends a job on from its station. `choose` does the routing that is not random.
    #[inline(always)]
    fn route(
        station: &Station,
        job: Job,
        cx: &mut Context<impl Stations>,
        choose: impl FnOnce(&Route) -> Target,
    ) {
        let target = match &station.treatments[usize::from(job.class())].next {
            Route::One(target) => *target,
            Route::Random(choices) => Route::pick(choices, cx.random()),
            other => choose(other),
        };
        if target.station != EXIT {
            let job = Job::new(job.number(), target.class);
            cx.send(target.station, station.delay, Signal::new(Kind::Arrival, job));
        }
    }

    /// The jobs at a station at time 0.
    fn initial_jobs_at(&self, station: Id) -> impl Iterator<Item = Signal> {
        let treatments = self.stations[station as usize].treatments.iter().enumerate();
        treatments.flat_map(|(class, it)| {
            let numbers = it.first_job..it.first_job + u64::from(it.jobs);
            numbers.map(move |number| Signal::new(Kind::Arrival, Job::new(number, class as u8)))
        })
    }
}

impl ProcessModel for Network {
    type State = State;

    fn start(&self, cx: &mut Context<Self>) -> State {
        let mut state = State::new(&self.stations[cx.id() as usize]);
        state.open(&self.stations[cx.id() as usize], cx);
        self.initial_jobs_at(cx.id()).for_each(|job| self.handle(&mut state, job, cx));
        state
    }

    #[inline(always)]
    fn handle(&self, state: &mut State, signal: Signal, cx: &mut Context<Self>) {
        let station = &self.stations[cx.id() as usize];
        if let Some(job) = self.signal(station, state, signal, cx) {
            Self::route(station, job, cx, |route| match route {
                Route::Cycle(targets) => state.next_in_cycle(job.class(), targets),
                _ => panic!("shortest-queue routing needs the event view"),
            });
        }
    }

    fn channels(&self, station: Id) -> Channels {
        let station = &self.stations[station as usize];
        let targets = station.treatments.iter().flat_map(|it| it.next.shares());
        let receivers = targets.map(|(to, _)| to.station).filter(|to| *to != EXIT);
        let channels = Channels::to(receivers).lookahead(station.delay);
        if State::has_outlook(station) { channels.with_outlook() } else { channels }
    }

    #[inline]
    fn outlook(&self, station: Id, state: &State) -> Outlook {
        state.outlook(&self.stations[station as usize])
    }

    fn finish(&self, station: Id, state: &State, period: Period, tallies: &mut Tallies) {
        state.finish(period, &mut |sum, class, amount| {
            tallies.add(sum.of(self.node(station, class)), amount);
        });
    }

    fn codec() -> Option<Codec<Signal>> {
        Some(Codec::serde())
    }
}

impl EventModel for SharedNetwork {
    type State = Vec<State>;

    fn state(&self) -> Vec<State> {
        self.0.stations.iter().map(State::new).collect()
    }

    fn start(&self, states: &mut Vec<State>, cx: &mut Context<Self>) {
        let here = cx.id();
        states[here as usize].open(&self.0.stations[here as usize], cx);
        self.0.initial_jobs_at(here).for_each(|job| self.handle(states, job, cx));
    }

    fn handle(&self, states: &mut Vec<State>, signal: Signal, cx: &mut Context<Self>) {
        let here = cx.id() as usize;
        let station = &self.0.stations[here];
        if let Some(job) = self.0.signal(station, &mut states[here], signal, cx) {
            Network::route(station, job, cx, |route| match route {
                Route::Cycle(targets) => states[here].next_in_cycle(job.class(), targets),
                Route::ShortestQueue(targets) => {
                    let jobs = |it: &&Target| states[it.station as usize].jobs();
                    *targets.iter().min_by_key(jobs).expect("a list of targets is never empty")
                }
                _ => unreachable!("random routing is already done"),
            });
        }
    }

    fn finish(&self, states: &Vec<State>, period: Period, tallies: &mut Tallies) {
        (0..).zip(states).for_each(|(station, it)| self.0.finish(station, it, period, tallies));
    }
}
