//! One event at a station: a job comes, or its service ends and it is sent on.

use super::routing::Place;
use super::signal::{Kind, Signal, Stations};
use crate::network::description::Network;
use crate::{Context, Id};

impl Network {
    /// Opens the station at time 0.
    pub(crate) fn open(&self, place: &mut impl Place, cx: &mut Context<impl Stations>) {
        place.here().open(&self.stations[cx.id() as usize], cx);
        for job in self.initial_jobs_at(cx.id()) {
            self.step(place, job, cx);
        }
    }

    fn initial_jobs_at(&self, station: Id) -> impl Iterator<Item = Signal> {
        let treatments = self.stations[station as usize].treatments.iter().enumerate();
        treatments.flat_map(move |(class, treatment)| {
            let numbers = treatment.first_job..treatment.first_job + u64::from(treatment.jobs);
            numbers.map(move |number| {
                Signal::new(Kind::Initial, self.lineage.new_job(number, class as u8, 0.0))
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
        let station = &self.stations[cx.id() as usize];
        let state = place.here();
        if station.is_intricate {
            std::hint::cold_path();
            return self.step_intricately(place, signal, &mut cx.lend());
        }
        let leaving = if signal.kind() == Kind::Done {
            state.end_service(self, station, cx).map(|job| (job, cx.now()))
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
}
