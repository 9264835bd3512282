//! Where a job goes when it leaves a station, and its sending there.

use super::signal::{Kind, Signal, Stations};
use super::station::State;
use crate::network::description::job::Job;
use crate::network::description::route::{EXIT, Route, Shortest, Target};
use crate::network::description::{Network, Station};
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
