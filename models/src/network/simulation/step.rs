//! One event at a station: a job comes, or its service ends and it is sent on.

use super::model::Stations;
use super::station::{Job, Kind, Signal, State};
use crate::network::Network;
use crate::network::description::Station;
use crate::network::description::route::{EXIT, Route, Shortest, Target};
use crate::{Context, Id, Stream};

/// The state of the station that has the event, with whatever it can see of the others.
pub(crate) trait Place {
    fn here(&mut self) -> &mut State;

    /// A job has been routed to this station.
    #[inline(always)]
    fn expect_at(&mut self, _: Id) {}

    /// Such a job, or an initial one, is here.
    #[inline(always)]
    fn has_come(&mut self) {}

    fn shortest(&mut self, rule: &Shortest, now: f64, random: &mut Stream) -> Target;
}

impl Place for State {
    #[inline(always)]
    fn here(&mut self) -> &mut State {
        self
    }

    fn shortest(&mut self, _: &Shortest, _: f64, _: &mut Stream) -> Target {
        panic!("shortest-queue routing needs the event view")
    }
}

impl Network {
    /// Opens the station at time 0.
    pub(crate) fn open(&self, place: &mut impl Place, cx: &mut Context<impl Stations>) {
        place.here().open(&self.stations[cx.id() as usize], cx);
        self.initial_jobs_at(cx.id()).for_each(|job| self.step(place, job, cx));
    }

    fn initial_jobs_at(&self, station: Id) -> impl Iterator<Item = Signal> {
        let treatments = self.stations[station as usize].treatments.iter().enumerate();
        treatments.flat_map(move |(class, it)| {
            let numbers = it.first_job..it.first_job + u64::from(it.jobs);
            numbers.map(move |it| {
                Signal::new(Kind::Initial, self.lineage.new_job(it, class as u8, 0.0))
            })
        })
    }

    #[inline(always)]
    pub(crate) fn step(
        &self,
        place: &mut impl Place,
        signal: Signal,
        cx: &mut Context<impl Stations>,
    ) {
        if matches!(signal.kind(), Kind::Arrival | Kind::Initial) {
            place.has_come();
        }
        let (station, state) = (&self.stations[cx.id() as usize], place.here());
        if station.is_intricate {
            std::hint::cold_path();
            return self.step_intricately(place, signal, &mut cx.lend());
        }
        let leaving = if signal.kind() == Kind::Done {
            state.end_service(station, cx).map(|job| (job, cx.now()))
        } else {
            let job = match signal.kind() {
                Kind::Arrival => state.welcome(self, station, signal.job(), cx),
                _ => state.admit(self, signal, &mut cx.lend()),
            };
            state.arrive(self, station, (job, cx.now()), cx).map(|leaves| (job, leaves))
        };
        if let Some((job, leaves)) = leaving {
            let target = Self::pick(station, job, place, cx);
            self.send_on(station, place.here(), (job, target), leaves, cx);
        }
    }

    #[inline(always)]
    pub(crate) fn pick(
        station: &Station,
        job: Job,
        place: &mut impl Place,
        cx: &mut Context<impl Stations>,
    ) -> Target {
        let target = match &station.treatments[usize::from(job.class())].next {
            Route::One(target) => *target,
            Route::Random(choices) => Route::pick(choices, cx.random()),
            Route::Cycle(targets) => place.here().next_in_cycle(job.class(), targets),
            Route::ShortestQueue(rule) => place.shortest(rule, cx.now(), cx.random()),
            Route::Fork(_) => unreachable!("a fork has no one target"),
        };
        if target.station != EXIT {
            place.expect_at(target.station);
        }
        target
    }

    #[inline(always)]
    pub(crate) fn send_on(
        &self,
        station: &Station,
        state: &mut State,
        (job, target): (Job, Target),
        leaves: f64,
        cx: &mut Context<impl Stations>,
    ) {
        if (target.station == EXIT || target.class != job.class()) && self.lineage.is_whole(job) {
            std::hint::cold_path();
            state.ledger().cross(self, (job, target), leaves, &mut cx.lend());
        }
        if target.station != EXIT {
            let job = job.with_class(target.class);
            let time = station.grid.after(leaves, station.delay);
            cx.send_at(target.station, time, Signal::new(Kind::Arrival, job));
        }
    }
}
