//! The best split of a chain or ring into contiguous parts, by dynamic programming: O(parts × n²)
//! for a chain, and that for each first cut of a ring. Cheung's heuristic (4.2.3) is exponential.
//!
//! A part costs its load plus the cuts at its two ends, and a split costs what its dearest part
//! does.

/// The answer is exact up to this many places. Beyond it, only the cheapest cut in each of this
/// many equal shares of the load is considered.
const MOST_PLACES: usize = 256;

/// A place to cut: its number, the load before it, and its cost.
#[derive(Clone, Copy)]
struct Cut {
    place: usize,
    before: f64,
    cost: f64,
}

fn part(from: Cut, to: Cut) -> f64 {
    to.before - from.before + from.cost + to.cost
}

/// A split, with what its dearest part costs.
struct Split {
    cost: f64,
    starts: Vec<usize>,
}

/// The first place of each part, in order. `costs` are of the cuts just before each place.
pub(crate) fn best(loads: &[f64], costs: &[f64], parts: usize, is_ring: bool) -> Vec<usize> {
    let total: f64 = loads.iter().sum();
    let cuts = candidates(loads, costs, total, MOST_PLACES.max(4 * parts));
    let equal_lengths = (0..parts).map(|part| part * loads.len() / parts).collect();
    let mut best = Split { cost: f64::INFINITY, starts: equal_lengths };
    let first_cuts = if is_ring { cuts.len() } else { 1 };
    for first in 0..first_cuts {
        // Some part of the best split starts within one part's load of the origin.
        if cuts.len() < parts || cuts[first].before > best.cost {
            break;
        }
        // The ring, opened at that cut.
        let again = cuts[..=first].iter().map(|cut| Cut { before: cut.before + total, ..*cut });
        let line: Vec<Cut> = cuts[first..].iter().copied().chain(again).collect();
        // An even split is one that can be had, so nothing dearer need be tried.
        let even = |number: usize| line[number * (line.len() - 1) / parts];
        let even_costs = (0..parts).map(|number| part(even(number), even(number + 1)));
        let bound = even_costs.fold(0.0, f64::max).min(best.cost);
        if let Some(split) = chain(&line, parts, bound * (1.0 + 1e-9))
            && split.cost < best.cost
        {
            best = split;
        }
    }
    best.starts.sort_unstable();
    best.starts
}

fn candidates(loads: &[f64], costs: &[f64], total: f64, most: usize) -> Vec<Cut> {
    let mut cuts = Vec::<Cut>::new();
    let mut before = 0.0;
    let share = |before: f64| (before / total * most as f64 + 1e-6) as usize;
    for (place, (load, cost)) in loads.iter().zip(costs).enumerate() {
        let cut = Cut { place, before, cost: *cost };
        match cuts.last_mut() {
            Some(last) if loads.len() > most && share(last.before) == share(before) => {
                // The origin stays, since a chain must start there.
                if cut.cost < last.cost && last.place > 0 {
                    *last = cut;
                }
            }
            _ => cuts.push(cut),
        }
        before += load;
    }
    cuts
}

/// The cheapest way for some number of parts to end at a cut.
#[derive(Clone, Copy)]
struct Reach {
    cut: usize,
    cost: f64,
    /// Where the last of those parts starts, as a place among the reaches of one part fewer.
    from: usize,
}

/// The cheapest split from the first cut of `line` to its last, if one costs no more than `bound`.
fn chain(line: &[Cut], parts: usize, bound: f64) -> Option<Split> {
    let last = line.len() - 1;
    // For each number of parts, the cuts that they can reach, in order.
    let mut layers = vec![vec![Reach { cut: 0, cost: 0.0, from: 0 }]];
    for done in 1..=parts {
        let ends = if done == parts { last..=last } else { done..=last - 1 };
        let mut layer = Vec::new();
        for end in ends {
            let load_left = line[last].before - line[end].before;
            if load_left <= (parts - done) as f64 * bound {
                layer.extend(reach(line, &layers[done - 1], end, bound));
            }
        }
        layers.push(layer);
    }
    let Reach { cost, mut from, .. } = *layers[parts].first()?;
    let mut starts = Vec::new();
    for layer in layers[..parts].iter().rev() {
        starts.push(line[layer[from].cut].place);
        from = layer[from].from;
    }
    Some(Split { cost, starts })
}

/// The cheapest way to the cut `end`, by one more part after any of the `earlier` reaches.
fn reach(line: &[Cut], earlier: &[Reach], end: usize, bound: f64) -> Option<Reach> {
    let mut best: Option<Reach> = None;
    for from in (0..earlier.partition_point(|start| start.cut < end)).rev() {
        let start = line[earlier[from].cut];
        if line[end].before - start.before > bound {
            break;
        }
        let cost = earlier[from].cost.max(part(start, line[end]));
        if cost <= bound && best.is_none_or(|best| cost < best.cost) {
            best = Some(Reach { cut: end, cost, from });
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn cost_of(starts: &[usize], loads: &[f64], costs: &[f64]) -> f64 {
        let ends = starts[1..].iter().copied().chain([starts[0] + loads.len()]);
        let part = |(start, end): (&usize, usize)| {
            (*start..end).map(|place| loads[place % loads.len()]).sum::<f64>()
                + costs[*start]
                + costs[end % loads.len()]
        };
        starts.iter().zip(ends).map(part).fold(0.0, f64::max)
    }

    proptest! {
        #[test]
        fn no_contiguous_split_is_better(
            places in prop::collection::vec((0.1..9.0f64, 0.0..5.0f64), 4..11),
            parts in 2..5usize,
            is_ring: bool,
        ) {
            let (loads, costs): (Vec<f64>, Vec<f64>) = places.into_iter().unzip();
            let masks = (0..1u32 << loads.len())
                .filter(|mask| mask.count_ones() as usize == parts && (is_ring || mask & 1 == 1));
            let starts = |mask: u32| {
                Vec::from_iter((0..loads.len()).filter(|bit| mask >> bit & 1 == 1))
            };
            let least = masks
                .map(|mask| cost_of(&starts(mask), &loads, &costs))
                .fold(f64::INFINITY, f64::min);
            let found = best(&loads, &costs, parts, is_ring);
            prop_assert_eq!(found.len(), parts);
            prop_assert!((cost_of(&found, &loads, &costs) - least).abs() < 1e-9);
        }
    }
}
