//! What can be known to be wrong only once a run has ended.

use crate::network::Network;
use crate::network::description::{Arrivals, INFINITE, Station};
use crate::network::figures::layout::{Account, Sum};
use crate::wording::quoted;
use crate::{Period, Tallies};

/// A service is spoiled if the clock's step is more than this share of it.
const COARSEST: f64 = 1e-3;
/// A queue that is only just stable grows as the root of the jobs served, and seldom beyond this
/// many times that.
const MOST_ROOTS: f64 = 5.0;

impl Network {
    /// Warnings about a run that has ended, or the deadlock that it has ended in.
    #[doc(hidden)]
    pub fn review(&self, tallies: &Tallies, period: Period) -> Result<Vec<String>, String> {
        if let Some(deadlock) = self.deadlock(tallies) {
            return Err(deadlock);
        }
        let doubts = [self.rounding(tallies, period), self.swelling(tallies, period)];
        Ok(doubts.into_iter().flatten().collect())
    }
    /// Names a queue that has grown as if overloaded, where the traffic equations cannot tell, as
    /// behind a fork.
    fn swelling(&self, tallies: &Tallies, period: Period) -> Option<String> {
        if !self.has_endless_arrivals() {
            return None;
        }
        let listed = self.nodes().map(|(_, treatment)| {
            match treatment.source.as_ref().map(|source| &source.arrivals) {
                Some(Arrivals::Times(times)) => times.len() as f64,
                _ => 0.0,
            }
        });
        let given = listed.sum::<f64>() + self.initial_jobs as f64;
        let swells = |(at, station): &(usize, &Station)| {
            let nodes = || at * self.classes()..(at + 1) * self.classes();
            let total = |sum: Sum| nodes().map(|node| tallies.sum(sum.of(node))).sum::<f64>();
            let mut waiting = 0.0;
            if station.capacity.is_none() && station.servers != INFINITE {
                waiting = total(Sum::Response) + total(Sum::Correction) - total(Sum::Busy);
            } else if station.links().blocks {
                waiting = nodes()
                    .map(|node| self.balance(Account::Outside(node), tallies, period)[0])
                    .sum();
            }
            // What was served in the warm-up is not counted, but the queue grew then too.
            let served = total(Sum::Completions) * period.until / period.length();
            waiting / period.length() > given + MOST_ROOTS * served.max(100.0).sqrt()
        };
        let (_, station) = self.stations.iter().enumerate().find(swells)?;
        self.overload().is_none().then(|| {
            format!(
                "the queue of station {} grew as if it were overloaded, so its figures depend on \
                 the length of the run. --precision finds out whether it settles",
                quoted(&station.name)
            )
        })
    }

    /// About the latest time at which anything happens.
    fn latest(&self, period: Period) -> f64 {
        let last = self.nodes().map(|(_, treatment)| {
            match treatment.source.as_ref().map(|source| &source.arrivals) {
                Some(Arrivals::Times(times)) => times.last().copied().unwrap_or(0.0),
                _ if treatment.source.is_some() || treatment.is_reference => f64::INFINITY,
                _ => 0.0,
            }
        });
        last.fold(0.0, f64::max).min(period.until)
    }

    /// Says if times are too large for the shortest service, or for typed times to tie.
    fn rounding(&self, tallies: &Tallies, period: Period) -> Option<String> {
        const CURE: &str =
            "Count time from the start of the run, not from a date, or end the run sooner";
        let latest = self.latest(period);
        let step = latest.next_up() - latest;
        let used =
            self.nodes().zip(0..).filter(|(_, node)| tallies.sum(Sum::Completions.of(*node)) > 0.0);
        let services = used.map(|((station, treatment), _)| (station, treatment.service.mean()));
        let (station, mean) =
            services.filter(|service| service.1 > 0.0).min_by(|a, b| a.1.total_cmp(&b.1))?;
        if step > COARSEST * mean {
            let name = quoted(&station.name);
            return Some(format!(
                "the figures of station {name} are spoiled by rounding: near time {latest:e} the \
                 clock moves in steps of {step:.1e}, and its service takes {mean:e}. {CURE}"
            ));
        }
        self.stations.iter().any(|station| !station.grid.reaches(latest)).then(|| {
            format!("near time {latest:e}, rounding may part times that tie by hand. {CURE}")
        })
    }
}
