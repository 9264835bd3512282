//! Which stations can send a job on as soon as it arrives.

use super::route::Route;
use super::{Discipline, INFINITE, Network};

impl Network {
    /// The first station whose routing reads other stations.
    #[doc(hidden)]
    pub fn station_reading_others(&self) -> Option<&str> {
        let reads =
            self.nodes().find(|(_, treatment)| matches!(treatment.next, Route::ShortestQueue(_)));
        reads.map(|(station, _)| station.name.as_str())
    }

    /// Whether any station sends jobs on as they arrive.
    #[doc(hidden)]
    pub fn sends_ahead(&self) -> bool {
        self.stations.iter().any(|station| station.sends_ahead)
    }

    /// Has every station that can know a job's departure and route on its arrival send it on then.
    pub(crate) fn send_ahead(&mut self) {
        let mut needs_the_moment = vec![false; self.stations.len()];
        for (id, station) in self.stations.iter().enumerate() {
            for treatment in &station.treatments {
                match &treatment.next {
                    // Jobs are dealt in the order of leaving, which several servers can change.
                    Route::Cycle(_) => needs_the_moment[id] |= station.servers > 1,
                    Route::ShortestQueue(rule) => {
                        let read = rule.targets.iter().map(|target| target.station as usize);
                        for station in read.chain([id]) {
                            needs_the_moment[station] = true;
                        }
                    }
                    _ => {}
                }
            }
        }
        for (station, needs_the_moment) in self.stations.iter_mut().zip(needs_the_moment) {
            let serves = station.treatments.iter().any(|treatment| treatment.service.mean() > 0.0);
            let in_turn = station.discipline == Discipline::Fcfs || station.servers == INFINITE;
            // A job with no service holds its room against others that arrive at the same moment.
            let may_tie = station.capacity.is_some()
                && station.treatments.iter().any(|treatment| !treatment.service.takes_time());
            station.sends_ahead =
                serves && in_turn && !needs_the_moment && !may_tie && !station.is_intricate;
        }
    }
}
