//! What rare, very long services do to a network's figures and to their intervals.
//!
//! One service holds up the jobs that come meanwhile, each for about as long. So a mean wait may
//! rest on the service's square, and then its variance rests on the fourth power.

mod powers;
mod tail;
mod unseen;

pub(crate) use tail::normal_tail;

use crate::network::Network;
use crate::network::description::Arrivals;
use crate::network::description::distribution::{Distribution, Other};
use crate::sorting;
use crate::wording::{quoted, rounded};
use powers::Powers;

/// More warnings of one kind would say nothing new.
const MOST_NAMED: usize = 5;

/// A Pareto time that lacks a moment which some figure needs.
struct Lack {
    station: usize,
    is_service: bool,
    shape: f64,
    /// The shapes that the mean and its variance must be above.
    for_mean: f64,
    for_variance: f64,
}

/// The moments from this one up are infinite.
fn shape_of(distribution: &Distribution) -> f64 {
    match distribution {
        Distribution::Other(other) if let Other::Pareto { shape, .. } = **other => shape,
        _ => f64::INFINITY,
    }
}

#[doc(hidden)]
impl Network {
    /// Whether some mean wait is infinite in the long run, though no station need be overloaded.
    pub fn has_infinite_wait(&self) -> bool {
        self.lacks().iter().any(|lack| lack.shape <= lack.for_mean)
    }

    /// A warning for each station whose mean wait is infinite.
    pub(crate) fn infinite_waits(&self) -> Vec<String> {
        let describe = |Lack { station, shape, for_mean, .. }| {
            format!(
                "the long-run mean wait for station {} is infinite, since its service is Pareto \
                 with a shape of {shape}, and that needs one above {}. Mean waits, \
                 responses and numbers of jobs will grow with the length of the run. Use \
                 percentiles, or give it a larger shape, a capacity or the `ps` discipline",
                quoted(&self.stations[station].name),
                rounded(for_mean, 4)
            )
        };
        let infinite = self.lacks().into_iter().filter(|lack| lack.shape <= lack.for_mean);
        infinite.take(MOST_NAMED).map(describe).collect()
    }

    /// A warning for each station that leaves a finite mean with no variance, and so with no
    /// interval.
    pub fn infinite_variances(&self) -> Vec<String> {
        let describe = |Lack { station, is_service, shape, for_variance, .. }| {
            let cause = if is_service { "its service is" } else { "its gaps between arrivals are" };
            format!(
                "the intervals of station {}, and of what it affects, may be too narrow: {cause} \
                 Pareto with a shape of {shape}, and the means of a run have a variance only if \
                 that is above {}. Take them as a rough guide, or give it a larger \
                 shape",
                quoted(&self.stations[station].name),
                rounded(for_variance, 4)
            )
        };
        let finite = self.lacks().into_iter().filter(|lack| lack.shape > lack.for_mean);
        finite.take(MOST_NAMED).map(describe).collect()
    }

    fn lacks(&self) -> Vec<Lack> {
        let powers = std::cell::LazyCell::new(|| Powers::of(self));
        let mut lacks = Vec::new();
        for (node, (_, treatment)) in self.nodes().enumerate() {
            let station = node / self.classes();
            let shape = shape_of(&treatment.service);
            if shape <= 4.0
                && let Some(for_mean) = powers.greatest(node)
            {
                // With s spare servers the power is 1 + 1/s. A jam that lasts for x takes s
                // services that long, and adds x² to the waits, whose variance then needs a shape
                // of 1 + 3/s.
                let for_variance = (3.0 * for_mean - 2.0).max(2.0);
                lacks.push(Lack { station, is_service: true, shape, for_mean, for_variance });
            }
            if let Some(Arrivals::Gaps(gaps)) =
                treatment.source.as_ref().map(|source| &source.arrivals)
            {
                let shape = shape_of(gaps);
                if shape <= 2.0 {
                    let is_service = false;
                    lacks.push(Lack {
                        station,
                        is_service,
                        shape,
                        for_mean: 1.0,
                        for_variance: 2.0,
                    });
                }
            }
        }
        lacks.retain(|lack| lack.shape <= lack.for_variance);
        // Each station keeps its worst.
        sorting::sort_by_key(&mut lacks, |lack| (lack.station, lack.shape > lack.for_mean));
        lacks.dedup_by_key(|lack| lack.station);
        lacks
    }
}
