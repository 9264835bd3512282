//! Finds how long a network takes to forget its start, or that it never settles.

use super::sharing;
use crate::experiment::replications::seed_of;
use crate::experiment::{Audience, in_thread_pool};
use crate::{Error, Network, Settings, Simulation};
use getnext_models::network::Crowd;
use getnext_models::wording::printable;

pub(super) const RUNS: usize = 8;
const BATCHES: usize = 50;
/// The pilots' seeds are those of replications from this number, which no estimate uses.
const FIRST_SEED: usize = 1 << 40;

pub(super) struct Pilot<'a> {
    pub simulation: &'a Simulation,
    pub network: &'a Network,
    pub settings: &'a Settings,
    pub audience: &'a dyn Audience,
    pub most_events: f64,
}

/// White's marginal standard error rule (1997): how many first batches to drop, so that the mean of
/// the rest has the least standard error. It looks only in the first half.
fn mser(batches: &[f64]) -> usize {
    let error = |dropped: usize| {
        let rest = &batches[dropped..];
        let count = rest.len() as f64;
        let sum = rest.iter().sum::<f64>();
        let squares: f64 = rest.iter().map(|value| (value - sum / count).powi(2)).sum();
        // Rounding is not to pass for a trend.
        if squares <= (1e-9 * sum).powi(2) { 0.0 } else { squares / (count * count) }
    };
    (0..=batches.len() / 2).min_by(|a, b| error(*a).total_cmp(&error(*b))).unwrap_or(0)
}

impl Pilot<'_> {
    /// The warm-up, and a length in which the network was seen to settle. A given end is kept to.
    pub fn settle(&self) -> Result<[f64; 2], Error> {
        let mut until = self.settings.until.map_or_else(|| self.first_length(), Ok)?;
        loop {
            self.audience.progress(0.0, "finding the warm-up");
            let (batches, events) = self.batches(until)?;
            let stations = 0..batches[0].len();
            let mean = |from: usize, to: usize| {
                let over = |at: usize, part: fn(&Crowd) -> f64| {
                    batches[from..to].iter().map(|batch| part(&batch[at])).sum::<f64>()
                        / (to - from) as f64
                };
                let crowd = |at| Crowd {
                    present: over(at, |crowd| crowd.present),
                    backlog: over(at, |crowd| crowd.backlog),
                };
                Vec::from_iter(stations.clone().map(crowd))
            };
            // The middles of these two stretches are at 0.4 and 0.9 of the run.
            let early = mean(15, 25);
            let late = mean(40, 50);
            self.check_growth([&early, &late], 1.9, 2000.0)?;
            let fullest = |all: &[Crowd]| {
                stations.clone().max_by(|a, b| all[*a].present.total_cmp(&all[*b].present))
            };
            let series = |at: Option<usize>| {
                let jobs = |all: &Vec<Crowd>| {
                    at.map_or(all.iter().map(|crowd| crowd.present).sum(), |at| all[at].present)
                };
                Vec::from_iter(batches.iter().map(jobs))
            };
            let dropped = [None, fullest(&batches[0]), fullest(&late)].map(|at| mser(&series(at)));
            let dropped = dropped.into_iter().fold(0, usize::max);
            let is_settled = dropped < BATCHES / 2 - 2;
            let is_last = self.settings.until.is_some() || self.network.has_infinite_wait();
            if is_settled || is_last || self.audience.interrupted()() {
                return Ok([until * dropped as f64 / BATCHES as f64, until]);
            } else if events > self.most_events / 8.0 {
                return Err(Error::input(format!(
                    "the network has not settled by time {until}, so it may be overloaded. To go \
                     on looking, raise --max-events"
                )));
            }
            until *= 2.0;
        }
    }

    /// Fails if a backlog is over `least` and has grown by more than a `factor`.
    pub fn check_growth(
        &self,
        [before, after]: [&[Crowd]; 2],
        factor: f64,
        least: f64,
    ) -> Result<(), Error> {
        // Such a queue has bursts of any size, which would pass for an overload.
        if self.network.has_infinite_wait() {
            return Ok(());
        }
        let least = least + 2.0 * self.network.size()[1];
        let growing = after
            .iter()
            .zip(before)
            .zip(0..)
            .filter(|((now, was), _)| now.backlog > least.max(factor * was.backlog));
        match growing.max_by(|a, b| a.0.0.backlog.total_cmp(&b.0.0.backlog)) {
            Some(((crowd, _), station)) => Err(Error::input(format!(
                "the network is unstable: the queue of {} has reached {:.0} and grows in step \
                 with time. Slow the arrivals, or speed up that station or whatever it waits for",
                printable(&self.simulation.name_of(station)),
                crowd.backlog
            ))),
            None => Ok(()),
        }
    }

    fn run(&self, number: usize, until: f64) -> Settings {
        let seed = seed_of(self.settings.seed, FIRST_SEED + number);
        let interrupted = self.audience.interrupted();
        sharing(self.settings).0.seed(seed).warmup(0.0).until(until).watch(move |_| !interrupted())
    }

    /// Long enough for every station and job to have had many events, and for the slowest thing to
    /// recur.
    fn first_length(&self) -> Result<f64, Error> {
        let [shortest, longest] = self.network.time_scales();
        let [stations, jobs] = self.network.size();
        let mut until = 10f64.powi(shortest.log10().floor() as i32);
        loop {
            let outcome = self.simulation.run(&self.run(0, until))?;
            let events = outcome.events as f64;
            let is_enough =
                events >= 2000.0 + 200.0 * stations + 20.0 * jobs && until >= 20.0 * longest;
            if is_enough
                || events > self.most_events / 400.0
                || until > 1e9 * longest
                || outcome.interrupted
            {
                return Ok(until);
            }
            until *= 2.0;
        }
    }

    /// For each batch and station, the mean over the runs; and the events of all the runs.
    fn batches(&self, until: f64) -> Result<(Vec<Vec<Crowd>>, f64), Error> {
        let cumulative = |number: usize| {
            let mut run = self.simulation.start(&self.run(number, until))?;
            let mut events = 0;
            let pause = |batch: usize| {
                let outcome = run.until(until * batch as f64 / BATCHES as f64)?;
                events = outcome.events;
                Ok(self.network.crowds(&outcome.results))
            };
            Ok(((1..=BATCHES).map(pause).collect::<Result<Vec<_>, Error>>()?, events))
        };
        let runs = in_thread_pool(RUNS, sharing(self.settings).1, cumulative)?;
        let runs = runs.into_iter().collect::<Result<Vec<_>, Error>>()?;
        let crowd = |batch: usize, at: usize| {
            let own = |part: fn(&Crowd) -> f64| {
                let total = |batches: usize| {
                    let means = runs
                        .iter()
                        .filter_map(|(means, _)| Some(part(&means[batches.checked_sub(1)?][at])));
                    means.sum::<f64>() * batches as f64 / RUNS as f64
                };
                total(batch + 1) - total(batch)
            };
            Crowd { present: own(|crowd| crowd.present), backlog: own(|crowd| crowd.backlog) }
        };
        let stations = 0..runs[0].0[0].len();
        let batches =
            (0..BATCHES).map(|batch| stations.clone().map(|at| crowd(batch, at)).collect());
        Ok((batches.collect(), runs.iter().map(|run| run.1 as f64).sum()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mser_drops_a_transient_and_no_more() {
        let series = |start: fn(f64) -> f64| {
            mser(&Vec::from_iter(
                (0..50).map(|batch| start(f64::from(batch)) + f64::from(batch % 2)),
            ))
        };
        assert_eq!(series(|_| 5.0), 0);
        assert_eq!(series(|batch| if batch < 7.0 { 0.0 } else { 5.0 }), 7);
        assert_eq!(series(|batch| batch), 25);
    }
}
