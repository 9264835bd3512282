//! The best split of a chain or ring into contiguous parts, by dynamic programming: O(parts × n²) for a
//! chain, and that for each first cut of a ring. Cheung's heuristic (4.2.3) is exponential.
//!
//! A part costs its load plus the cuts at its two ends, and a split costs what its dearest part does.

/// The answer is exact up to this many places. Beyond it, only the cheapest cut in each of this many
/// equal shares of the load is considered.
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

/// The first place of each part, in order. `costs` are of the cuts just before each place.
pub(crate) fn best(loads: &[f64], costs: &[f64], parts: usize, is_ring: bool) -> Vec<usize> {
    let total: f64 = loads.iter().sum();
    let cuts = candidates(loads, costs, total, MOST_PLACES.max(4 * parts));
    let mut best = (f64::INFINITY, (0..parts).map(|it| it * loads.len() / parts).collect());
    for first in 0..if is_ring { cuts.len() } else { 1 } {
        // Some part of the best split starts within one part's load of the origin.
        if cuts.len() < parts || cuts[first].before > best.0 {
            break;
        }
        let again = cuts[..=first].iter().map(|cut| Cut { before: cut.before + total, ..*cut });
        let line: Vec<Cut> = cuts[first..].iter().copied().chain(again).collect();
        let even = |it: usize| line[it * (line.len() - 1) / parts];
        let bound =
            (0..parts).map(|it| part(even(it), even(it + 1))).fold(0.0, f64::max).min(best.0);
        if let Some(split) =
            chain(&line, parts, bound * (1.0 + 1e-9)).filter(|split| split.0 < best.0)
        {
            best = split;
        }
    }
    best.1.sort_unstable();
    best.1
}

fn candidates(loads: &[f64], costs: &[f64], total: f64, most: usize) -> Vec<Cut> {
    let (mut cuts, mut before) = (Vec::<Cut>::new(), 0.0);
    let share = |before: f64| (before / total * most as f64 + 1e-6) as usize;
    for (place, (load, cost)) in loads.iter().zip(costs).enumerate() {
        let cut = Cut { place, before, cost: *cost };
        match cuts.last_mut() {
            Some(last) if loads.len() > most && share(last.before) == share(before) => {
                *last = if cut.cost < last.cost && last.place > 0 { cut } else { *last };
            }
            _ => cuts.push(cut),
        }
        before += load;
    }
    cuts
}

/// The cheapest split from the first cut of `line` to its last, if one costs no more than `bound`.
fn chain(line: &[Cut], parts: usize, bound: f64) -> Option<(f64, Vec<usize>)> {
    let last = line.len() - 1;
    // For each number of parts, the cuts they can reach, with the cost and the cut before.
    let mut layers = vec![vec![(0, 0.0, 0)]];
    for done in 1..=parts {
        let earlier: &[(usize, f64, usize)] = &layers[done - 1];
        let can_finish =
            |end: &usize| line[last].before - line[*end].before <= (parts - done) as f64 * bound;
        let reach = |end: usize| {
            let starts = earlier[..earlier.partition_point(|(start, ..)| *start < end)]
                .iter()
                .enumerate()
                .rev();
            let near = starts
                .take_while(|(_, (start, ..))| line[end].before - line[*start].before <= bound);
            let splits = near.map(|(from, (start, cost, _))| {
                (end, cost.max(part(line[*start], line[end])), from)
            });
            splits.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, cost, _)| *cost <= bound)
        };
        let ends = if done == parts { last..=last } else { done..=last - 1 };
        let layer = ends.filter(can_finish).filter_map(reach).collect();
        layers.push(layer);
    }
    let (_, cost, mut from) = *layers[parts].first()?;
    let start = |layer: &Vec<(usize, f64, usize)>| {
        let (cut, _, earlier) = layer[from];
        from = earlier;
        line[cut].place
    };
    Some((cost, layers[..parts].iter().rev().map(start).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn cost_of(starts: &[usize], loads: &[f64], costs: &[f64]) -> f64 {
        let ends = starts[1..].iter().copied().chain([starts[0] + loads.len()]);
        let part = |(start, end): (&usize, usize)| {
            (*start..end).map(|it| loads[it % loads.len()]).sum::<f64>()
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
            let masks = (0..1u32 << loads.len()).filter(|it| it.count_ones() as usize == parts && (is_ring || it & 1 == 1));
            let starts = |mask: u32| (0..loads.len()).filter(|it| mask >> it & 1 == 1).collect::<Vec<_>>();
            let least = masks.map(|mask| cost_of(&starts(mask), &loads, &costs)).fold(f64::INFINITY, f64::min);
            let found = best(&loads, &costs, parts, is_ring);
            prop_assert_eq!(found.len(), parts);
            prop_assert!((cost_of(&found, &loads, &costs) - least).abs() < 1e-9);
        }
    }
}
