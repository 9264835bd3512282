//! An event at a station that takes part in blocking, or that forks or joins. The others pay
//! nothing for these.

use super::routing::Place;
use super::signal::{Kind, Signal, Stations};
use super::station::Stay;
use crate::network::Network;
use crate::network::description::job::Job;
use crate::network::description::route::Route;
use crate::{Context, Id};

impl Network {
    #[inline(never)]
    pub(crate) fn step_intricately(
        &self,
        place: &mut impl Place,
        signal: Signal,
        cx: &mut Context<impl Stations>,
    ) {
        let station = &self.stations[cx.id() as usize];
        let state = place.here();
        let now = cx.now();
        let blocks = station.links().blocks;
        match signal.kind() {
            Kind::Done if station.holds_servers() => {
                if let Some(stay) = state.end_stay(station, cx) {
                    self.dispatch(place, stay.job, Some(stay), cx);
                }
            }
            Kind::Done => {
                if let Some(job) = state.end_service(self, station, cx) {
                    self.dispatch(place, job, None, cx);
                }
            }
            Kind::Offer => self.hear_offer(place, signal.job(), cx),
            Kind::Accept => self.hear_acceptance(state, signal.job().number() as Id, cx),
            Kind::Arrival => {
                let arrived =
                    if blocks { state.blocking().admission.claim(self, now) } else { now };
                if let Some(job) = self.join(state, signal.job(), cx) {
                    let job = state.welcome(self, station, job, cx);
                    self.take_in(place, job, arrived, cx);
                }
                if blocks {
                    self.free_kept_server(place.here(), cx);
                }
            }
            Kind::Outside | Kind::Initial => {
                let job = state.admit(self, signal, cx);
                if signal.kind() == Kind::Initial || !self.keeps_out(state, job, cx) {
                    self.take_in(place, job, now, cx);
                }
            }
        }
        if blocks || station.links().door.is_some() {
            self.let_in(place, cx);
        }
    }

    fn take_in(
        &self,
        place: &mut impl Place,
        job: Job,
        arrived: f64,
        cx: &mut Context<impl Stations>,
    ) {
        let station = &self.stations[cx.id() as usize];
        if self.keeps_at_door(station, place.here(), job, cx.now()) {
            return;
        }
        if place.here().arrive(self, station, (job, arrived), cx).is_some() {
            self.dispatch(place, job, None, cx);
        }
    }

    /// A job's service is over. Its `stay` is not, if the station holds its servers.
    fn dispatch(
        &self,
        place: &mut impl Place,
        job: Job,
        stay: Option<Stay>,
        cx: &mut Context<impl Stations>,
    ) {
        let station = &self.stations[cx.id() as usize];
        let parts: &[_] = match &station.treatments[usize::from(job.class())].next {
            Route::Fork(fork) => {
                let tasks = self.fork(fork, place.here(), job, cx);
                for (_, to) in &tasks {
                    place.expect_at(to.station);
                }
                &{ tasks }
            }
            _ => &[(job, Self::pick(station, job, place, cx))],
        };
        match stay {
            Some(stay) => self.hold(place.here(), stay, parts, cx),
            None => parts
                .iter()
                .for_each(|part| self.send_on(station, place.here(), *part, cx.now(), cx)),
        }
    }
}
