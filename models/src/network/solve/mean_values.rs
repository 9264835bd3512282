//! Exact mean value analysis, for centres with one server.

use super::{Demands, MOST_CELLS, Solution};

pub(super) fn solve(demands: &Demands, steps: f64) -> Option<Solution> {
    let Demands { jobs, think, centres } = demands;
    let chains = jobs.len();
    let width = centres.len();
    let last_chain = jobs.last().map_or(1.0, |jobs| *jobs as f64 + 1.0);
    let cells = demands.populations() / last_chain * width as f64;
    if cells > MOST_CELLS || demands.populations() * (3 * chains * (width + 1)) as f64 > steps {
        return None;
    }
    let strides = demands.strides();
    // The closed jobs at each centre, for as many recent populations as the longest stride spans.
    let kept = strides[chains.saturating_sub(1)] + 1;
    let mut queues = vec![0.0; kept * width];
    let mut present = vec![0.0; width];
    let mut solution =
        Solution { throughputs: vec![0.0; chains], stretches: vec![vec![0.0; chains + 1]; width] };
    let mut population = vec![0; chains];
    for index in 1..strides[chains] {
        demands.advance(&mut population);
        present.fill(0.0);
        for chain in (0..chains).filter(|chain| population[*chain] > 0) {
            // An arriving job sees the network as it would be without it.
            let seen = &queues[(index - strides[chain]) % kept * width..][..width];
            let mut cycle = think[chain];
            for ((centre, seen), stretch) in centres.iter().zip(seen).zip(&mut solution.stretches) {
                stretch[chain] = (1.0 + seen) / (1.0 - centre.open);
                cycle += centre.closed[chain] * stretch[chain];
            }
            let throughput = population[chain] as f64 / cycle;
            for ((centre, present), stretch) in
                centres.iter().zip(&mut present).zip(&solution.stretches)
            {
                *present += throughput * centre.closed[chain] * stretch[chain];
            }
            solution.throughputs[chain] = throughput;
        }
        queues[index % kept * width..][..width].copy_from_slice(&present);
    }
    for ((centre, present), stretch) in centres.iter().zip(present).zip(&mut solution.stretches) {
        stretch[chains] = (1.0 + present) / (1.0 - centre.open);
    }
    Some(solution)
}
