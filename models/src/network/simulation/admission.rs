//! How a station that can be full lets in the jobs that wait for room.
//!
//! Usually a job gets in as soon as there is room. By JMT's rule, one gets in each time that a
//! server is released, and before that server takes its next job.

use super::routing::Place;
use super::signal::{Kind, Signal, Stations, tell};
use super::station::State;
use super::station::blocking::Waiter;
use crate::network::description::job::Job;
use crate::network::description::{Network, Station};
use crate::network::figures::layout::Account;
use crate::{Context, Id};

impl Network {
    /// Whether there is room for one more, beside this many that wait.
    fn has_room(&self, station: &Station, state: &mut State, waiting: usize) -> bool {
        let taken = state.occupants(self) + state.blocking().admission.reserved.len() + waiting;
        station.capacity.or(station.links().door).is_none_or(|room| (taken as u64) < room)
    }

    fn must_wait(&self, station: &Station, state: &mut State) -> bool {
        let waiting = state.blocking().admission.waiting.len();
        !self.has_room(station, state, waiting)
    }

    pub(crate) fn hear_offer(
        &self,
        place: &mut impl Place,
        from: Job,
        cx: &mut Context<impl Stations>,
    ) {
        let waiter = Waiter::At { station: from.number() as Id, class: from.class() };
        if self.must_wait(&self.stations[cx.id() as usize], place.here()) {
            place.here().blocking().admission.waiting.push_back((waiter, cx.now()));
        } else {
            self.admit_waiter(place, waiter, cx.now(), cx);
        }
    }

    /// Has a job that has come wait at the door if it must. Returns whether it does.
    pub(crate) fn keeps_at_door(
        &self,
        station: &Station,
        state: &mut State,
        job: Job,
        now: f64,
    ) -> bool {
        let must_wait = station.links().door.is_some() && self.must_wait(station, state);
        if must_wait {
            state.blocking().admission.waiting.push_back((Waiter::Here(job), now));
        }
        must_wait
    }

    /// Has a job from outside wait there if it must. Returns whether it does.
    pub(crate) fn keeps_out(
        &self,
        state: &mut State,
        job: Job,
        cx: &mut Context<impl Stations>,
    ) -> bool {
        let station = &self.stations[cx.id() as usize];
        let must_wait = station.links().blocks && self.must_wait(station, state);
        if must_wait {
            state.blocking().admission.waiting.push_back((Waiter::Outside(job), cx.now()));
            let account = Account::Outside(self.node(cx.id(), job.class()));
            state.ledger().change(self, (account, 1.0), cx.now(), cx);
        }
        must_wait
    }

    /// A job that was done has left.
    pub(crate) fn release_server(&self, state: &mut State, cx: &mut Context<impl Stations>) {
        let station = &self.stations[cx.id() as usize];
        if station.links().admits_on_release {
            state.blocking().admission.released += 1;
        } else {
            state.free_server(station, cx);
        }
    }

    /// A job that had room reserved is in.
    pub(crate) fn free_kept_server(&self, state: &mut State, cx: &mut Context<impl Stations>) {
        let kept = &mut state.blocking().admission.kept;
        if *kept > 0 {
            *kept -= 1;
            state.free_server(&self.stations[cx.id() as usize], cx);
        }
    }

    /// Lets in those that have waited longest, as far as this event has made way for them.
    pub(crate) fn let_in(&self, place: &mut impl Place, cx: &mut Context<impl Stations>) {
        let station = &self.stations[cx.id() as usize];
        if station.links().admits_on_release {
            return self.let_in_on_release(place, cx);
        }
        while self.has_room(station, place.here(), 0)
            && let Some((waiter, since)) = place.here().blocking().admission.waiting.pop_front()
        {
            self.admit_waiter(place, waiter, since, cx);
        }
    }

    fn let_in_on_release(&self, place: &mut impl Place, cx: &mut Context<impl Stations>) {
        let station = &self.stations[cx.id() as usize];
        for _ in 0..std::mem::take(&mut place.here().blocking().admission.released) {
            let first = place.here().blocking().admission.waiting.pop_front();
            if let Some((waiter, since)) = first {
                self.admit_waiter(place, waiter, since, cx);
            }
            match first {
                None | Some((Waiter::Here(_), _)) => place.here().free_server(station, cx),
                Some(_) => place.here().blocking().admission.kept += 1,
            }
        }
    }

    fn admit_waiter(
        &self,
        place: &mut impl Place,
        waiter: Waiter,
        since: f64,
        cx: &mut Context<impl Stations>,
    ) {
        let now = cx.now();
        match waiter {
            Waiter::At { station, class } => {
                place.here().blocking().admission.reserved.push_back([since, now]);
                tell(station, Kind::Accept, class, cx);
            }
            Waiter::Outside(job) => {
                place.here().blocking().admission.reserved.push_back([now; 2]);
                let account = Account::Outside(self.node(cx.id(), job.class()));
                place.here().ledger().change(self, (account, -1.0), now, cx);
                place.expect_at(cx.id());
                cx.schedule_at(now, 0, Signal::new(Kind::Arrival, job));
            }
            Waiter::Here(job) => {
                let station = &self.stations[cx.id() as usize];
                place.here().arrive(self, station, (job, since), cx);
            }
        }
    }
}
