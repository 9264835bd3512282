//! Times typed as decimals or fractions add up as they do by hand: 0.1 + 0.2 is 0.3.
//!
//! Every such time is a whole number of some unit. A sum that rounding has left beside a multiple
//! of the unit is moved onto it, so errors never build up. Only networks in which a tie can matter
//! do this, and the others keep plain floating-point sums.

use super::distribution::Distribution;
use super::flow::Flow;
use super::route::Route;
use super::{Arrivals, Discipline, INFINITE, Station, Treatment};
use crate::network::Network;

const MOST_UNITS_IN_ONE: u64 = 1_000_000_000_000;
/// Up to this many units, a time moves by at most a sixteenth of one.
const MOST_UNITS: f64 = (1u64 << 46) as f64;
/// After this many times that are no short decimal or fraction, no more fractions are looked for.
const PATIENCE: u32 = 16;

/// How many units make a time of 1, or 0 for no grid.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Grid(f64);

impl Grid {
    #[inline(always)]
    pub fn after(self, time: f64, span: f64) -> f64 {
        if self.0.to_bits() == 0 { time + span } else { self.after_typed(time, span) }
    }

    #[cold]
    fn after_typed(self, time: f64, span: f64) -> f64 {
        let is_typed = span > 0.0 && is_whole(span, self.0);
        if is_typed { self.settle(time + span) } else { time + span }
    }

    pub fn between(self, from: f64, to: f64) -> f64 {
        self.nearest(to - from, to)
    }

    /// For a time that was worked out in some other way.
    pub fn settle(self, time: f64) -> f64 {
        self.nearest(time, time)
    }

    /// `size` is that of the numbers from which `value` came.
    fn nearest(self, value: f64, size: f64) -> f64 {
        let point = (value * self.0).round() / self.0;
        let is_near = (point - value).abs() <= 4.0 * f64::EPSILON * size;
        if is_near && self.reaches(size) { point } else { value }
    }

    /// Whether times this late still tie.
    pub fn reaches(self, time: f64) -> bool {
        time * self.0 <= MOST_UNITS
    }

    /// What can be promised of a span, since its end may be moved back.
    #[inline(always)]
    pub fn at_least(self, span: f64) -> f64 {
        if self.0 == 0.0 { span } else { span * 0.875 }
    }
}

fn is_whole(time: f64, units: f64) -> bool {
    (time * units).round() / units == time
}

fn common_divisor(one: u64, other: u64) -> u64 {
    if other == 0 { one } else { common_divisor(other, one % other) }
}

/// The fewest units in 1 that make these times whole, leaving out any time that would need too
/// many.
fn units_for(times: impl Iterator<Item = f64>) -> u64 {
    let mut units = 1;
    let mut misses = 0;
    for time in times {
        if is_whole(time, units as f64) {
            continue;
        }
        let fractions = (2..=1000).take_while(|_| misses < PATIENCE);
        let mut candidates = fractions.chain((1..=9).map(|places| 10u64.pow(places)));
        let Some(parts) = candidates.find(|parts| is_whole(time, *parts as f64)) else {
            misses += 1;
            continue;
        };
        let parts =
            parts / common_divisor(parts, ((time * parts as f64).round() % parts as f64) as u64);
        let both = (units / common_divisor(units, parts)).saturating_mul(parts);
        units = if both <= MOST_UNITS_IN_ONE { both } else { units };
    }
    units
}

fn typed_arrivals(treatment: &Treatment) -> &[f64] {
    match treatment.source.as_ref().map(|source| &source.arrivals) {
        Some(Arrivals::Times(times)) => times,
        Some(Arrivals::Gaps(gaps)) => gaps.typed(),
        None => &[],
    }
}

/// Gives a grid to the stations that jobs reach at typed times, if a tie can matter.
pub(crate) fn lay(network: &mut Network, flow: &Flow) {
    let nodes = Vec::from_iter(network.nodes());
    let classes = network.classes();
    let is_typed =
        |node: usize| nodes.get(node).is_some_and(|pair| !pair.1.service.typed().is_empty());
    let those = |test: fn(&Treatment) -> bool| {
        Vec::from_iter((0..nodes.len()).filter(|node| test(nodes[*node].1)))
    };
    let sources = those(|treatment| !typed_arrivals(treatment).is_empty());
    let holders = those(|treatment| treatment.jobs > 0);
    let from_sources = flow.reachable_through(sources.iter().copied(), is_typed);
    let onward = holders.iter().filter(|node| is_typed(**node)).flat_map(|node| &flow.next[*node]);
    let from_holders = flow.reachable_through(onward.map(|(to, _)| *to), is_typed);
    let is_reached =
        |node: usize| from_sources[node] || from_holders[node] || nodes[node].1.jobs > 0;

    let is_random = |distribution: &Distribution| distribution.typed().is_empty();
    let is_all_typed = nodes.iter().all(|(_, treatment)| {
        !is_random(&treatment.service)
            && (treatment.source.is_none() || !typed_arrivals(treatment).is_empty())
    });
    let heeds_order = |(station, treatment): (&Station, &Treatment)| {
        station.capacity.is_some()
            || station.discipline != Discipline::Fcfs && station.servers != INFINITE
            || matches!(treatment.next, Route::ShortestQueue(_))
    };
    let serves = |node: usize| is_typed(node) && nodes[node].1.service.mean() > 0.0;
    let may_tie = |node: usize| {
        from_sources[node] && serves(node)
            || from_holders[node] && is_typed(node) && heeds_order(nodes[node])
    };
    if !is_all_typed && !(0..nodes.len()).any(may_tie) {
        return;
    }

    let reached = Vec::from_iter((0..nodes.len()).filter(|node| is_reached(*node)));
    let units =
        units_for(reached.iter().map(|node| nodes[*node]).flat_map(|(station, treatment)| {
            let quantum = match station.discipline {
                Discipline::RoundRobin { quantum } => quantum,
                _ => 0.0,
            };
            treatment
                .service
                .typed()
                .iter()
                .chain(typed_arrivals(treatment))
                .copied()
                .chain([station.delay, quantum])
        }));
    // Halves and quarters add exactly, until processor sharing divides them.
    let divides = |node: &usize| nodes[*node].0.discipline == Discipline::Sharing && serves(*node);
    if !units.is_power_of_two() || reached.iter().any(divides) {
        for node in &reached {
            network.stations[node / classes].grid = Grid(units as f64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unit_is_the_largest_that_fits() {
        assert_eq!(units_for([0.1, 0.25, 7.0].into_iter()), 20);
        assert_eq!(units_for([1.0 / 3.0, 0.000_002, std::f64::consts::PI].into_iter()), 1_500_000);
        assert_eq!(units_for([1_700_000_000.125, 0.0009765625].into_iter()), 8);
    }

    #[test]
    fn a_million_tenths_do_not_drift() {
        assert_eq!((0..1_000_000).fold(0.0, |time, _| Grid(10.0).after(time, 0.1)), 1e5);
        assert_eq!(Grid(10.0).between(1e5, 100_000.3), 0.3);
        assert_eq!(Grid::default().between(0.1, 0.3), 0.3 - 0.1);
    }
}
