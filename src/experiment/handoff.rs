//! The handoff: how long a cache line takes to pass between two cores.

use super::own_cores::on_cores;
use super::statistics::median;
use crate::machine;
use crate::machine::topology::{Core, Distance};
use crossbeam_utils::CachePadded;
use getnext_models::sorting;
use getnext_queues::sync::Backoff;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

/// A machine with more cores is mapped at about so many, since the pairs grow as their square.
const MOST_MAPPED: usize = 24;

/// Between the first two workers' cores.
pub(crate) fn handoff_nanos() -> Option<f64> {
    (machine::cores() > 1).then(|| between([0, 1]))
}

/// The median of some short stretches, so that a stall spoils only one. The cores are given by
/// their places in the workers' order.
pub(super) fn between(places: [usize; 2]) -> f64 {
    const STRETCHES: u32 = 7;
    const PASSES: u32 = 200;
    // The count is all that passes, so it needs no ordering.
    let count = CachePadded::new(AtomicU32::new(0));
    let stretch = |worker: usize, first: u32| {
        let began = Instant::now();
        for turn in (first + worker as u32..first + PASSES).step_by(2) {
            let mut backoff = Backoff::default();
            while count.load(Ordering::Relaxed) != turn {
                backoff.wait();
            }
            count.store(turn + 1, Ordering::Relaxed);
        }
        began.elapsed().as_nanos() as f64 / f64::from(PASSES)
    };
    let stretches = |worker| {
        median(&(0..STRETCHES).map(|number| stretch(worker, number * PASSES)).collect::<Vec<_>>())
    };
    on_cores(&places, true, stretches)[0]
}

/// The handoffs between each pair of some cores.
pub(crate) struct HandoffMap {
    /// Each with its place in the workers' order. Near ones are side by side.
    cores: Vec<(usize, Core)>,
    /// The nanoseconds that were measured, for each core with each before it.
    samples: Vec<Vec<Vec<f64>>>,
}

/// Cores from all over the machine, with a pair at every distance that it has.
fn chosen(order: &[Core]) -> Vec<(usize, Core)> {
    let mut all = Vec::from_iter(order.iter().cloned().enumerate());
    let number = |list: &str| list.split([',', '-']).next()?.parse::<usize>().ok();
    sorting::sort_by_key(&mut all, |(_, core)| {
        let cache = core.caches.last().and_then(|cache| number(&cache.cores));
        (core.socket, core.numa_node, cache, number(&core.siblings), core.id)
    });
    let mut is_chosen = vec![false; all.len()];
    for step in 0..MOST_MAPPED.min(all.len()) {
        is_chosen[step * all.len() / MOST_MAPPED.min(all.len())] = true;
    }
    let pairs = || (0..all.len()).flat_map(|one| (0..one).map(move |other| [one, other]));
    for distance in Distance::ALL {
        let pair = pairs().find(|[one, other]| all[*one].1.distance_to(&all[*other].1) == distance);
        for place in pair.into_iter().flatten() {
            is_chosen[place] = true;
        }
    }
    all.into_iter()
        .zip(is_chosen)
        .filter_map(|(core, is_chosen)| is_chosen.then_some(core))
        .collect()
}

impl HandoffMap {
    /// Of the cores in the workers' `order`, with nothing measured yet.
    pub fn new(order: &[Core]) -> Self {
        let cores = chosen(order);
        Self { samples: (0..cores.len()).map(|row| vec![Vec::new(); row]).collect(), cores }
    }

    /// Adds a sample for each pair. `time` is given their places in the workers' order.
    pub fn measure(&mut self, time: impl Fn([usize; 2]) -> f64) {
        for ((one, _), row) in self.cores.iter().zip(&mut self.samples) {
            for ((other, _), samples) in self.cores.iter().zip(row) {
                samples.push(time([*one, *other]));
            }
        }
    }

    pub fn ids(&self) -> Vec<usize> {
        self.cores.iter().map(|(_, core)| core.id).collect()
    }

    /// The median for each pair, in the order of [`Self::ids`]. It is NaN for a core with itself.
    pub fn nanos(&self) -> Vec<Vec<f64>> {
        let of = |one: usize, other: usize| {
            let samples = self.samples[one.max(other)].get(one.min(other));
            samples.filter(|samples| !samples.is_empty()).map_or(f64::NAN, |all| median(all))
        };
        let places = || 0..self.cores.len();
        places().map(|one| places().map(|other| of(one, other)).collect()).collect()
    }

    /// The median at each distance that the machine has, nearest first.
    pub fn by_distance(&self) -> Vec<(Distance, f64)> {
        let at = |distance: Distance| {
            let mut all = Vec::new();
            for ((_, one), row) in self.cores.iter().zip(&self.samples) {
                for ((_, other), samples) in self.cores.iter().zip(row) {
                    if one.distance_to(other) == distance {
                        all.extend(samples);
                    }
                }
            }
            (!all.is_empty()).then(|| (distance, median(&all)))
        };
        Distance::ALL.into_iter().filter_map(at).collect()
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::machine::made_up::{laptop, server};
    use crate::machine::topology::Placement;

    /// The made-up server, with made-up times for how its cores are numbered.
    pub fn server_map(placement: Placement) -> HandoffMap {
        let order = server(placement).order;
        let mut map = HandoffMap::new(&order);
        map.measure(|places| {
            let [one, other] = places.map(|place| order[place].id % 192);
            let together = [(1, 8.0), (8, 25.0), (48, 90.0), (96, 120.0), (192, 240.0)];
            together.into_iter().find(|(size, _)| one / size == other / size).unwrap().1
        });
        map
    }

    #[test]
    fn a_large_machine_is_mapped_at_every_distance_with_few_cores() {
        for placement in [Placement::Compact, Placement::Spread] {
            let map = server_map(placement);
            let expected = Distance::ALL.into_iter().zip([8.0, 25.0, 90.0, 120.0, 240.0]);
            assert_eq!(map.by_distance(), Vec::from_iter(expected));
            assert_eq!(map.ids()[..5], [0, 192, 1, 8, 16]);
            let nanos = map.nanos();
            assert!(nanos.len() == 26 && nanos[3][3].is_nan());
            assert_eq!([nanos[0][1], nanos[1][0], nanos[2][25]], [8.0, 8.0, 240.0]);
        }
    }

    #[test]
    fn a_small_machine_is_mapped_whole_and_has_only_its_own_distances() {
        let mut map = HandoffMap::new(&laptop(Placement::Compact).order);
        assert_eq!((map.ids(), map.by_distance()), (Vec::from_iter(0..16), vec![]));
        for nanos in [30.0, 900.0, 40.0] {
            map.measure(|_| nanos);
        }
        assert_eq!(map.by_distance(), [(Distance::Siblings, 40.0), (Distance::Cache, 40.0)]);
    }
}
