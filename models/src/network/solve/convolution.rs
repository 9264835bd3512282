//! The convolution algorithm, for centres with any number of servers.
//!
//! A series holds a normalising constant for every population. A centre with *c* servers multiplies
//! it by A(x) = Σ xⁿ / Π min(i, c), where x is the open load plus, for each chain, its demand times
//! a shift by one job. With G the product of all centres, and H the same with one centre's A
//! replaced by its derivative, that centre's stretch is H/G: at the full population for open
//! traffic, and with one job fewer for a closed chain.
//!
//! Every term is positive and exponents are unbounded, so nothing cancels or overflows.

use super::wide::Wide;
use super::{Centre, Demands, MOST_CELLS, Solution};

type Series = Vec<Wide>;

struct Lattice<'a> {
    demands: &'a Demands,
    strides: Vec<usize>,
}

pub(super) fn solve(demands: &Demands, steps: f64) -> Option<Solution> {
    let chains = demands.jobs.len();
    let depth = (demands.centres.len() as f64).log2().ceil();
    let servers: f64 = demands.centres.iter().map(|centre| centre.servers as f64).sum();
    let work = demands.populations() * (chains + 1) as f64 * servers * (depth + 2.0) * 6.0;
    if work > steps || demands.populations() * (depth + 5.0) * 2.0 > MOST_CELLS {
        return None;
    }
    let lattice = Lattice { demands, strides: demands.strides() };
    let mut solution = Solution { throughputs: Vec::new(), stretches: Vec::new() };
    lattice.solve_each(&demands.centres, lattice.thinking(), &mut solution);
    Some(solution)
}

impl Lattice<'_> {
    /// The series of the places where nobody waits: the product over chains of Zⁿ/n!.
    fn thinking(&self) -> Series {
        let mut population = vec![0; self.demands.jobs.len()];
        let mut series = vec![Wide::ONE];
        for index in 1..self.strides[population.len()] {
            self.demands.advance(&mut population);
            let chain =
                population.iter().position(|jobs| *jobs > 0).expect("only the first is empty");
            series.push(
                series[index - self.strides[chain]]
                    * (self.demands.think[chain] / population[chain] as f64),
            );
        }
        series
    }

    /// Solves each of `centres`, given the series of all the rest. Halving avoids dividing a centre
    /// out.
    fn solve_each(&self, centres: &[Centre], rest: Series, solution: &mut Solution) {
        let [centre] = centres else {
            let (left, right) = centres.split_at(centres.len() / 2);
            let with = |centres: &[Centre]| {
                centres
                    .iter()
                    .fold(rest.clone(), |series, centre| self.apply(centre, &series, false).0)
            };
            self.solve_each(left, with(right), solution);
            return self.solve_each(right, with(left), solution);
        };
        let (whole, derived) = self.apply(centre, &rest, true);
        let full = whole.len() - 1;
        let one_fewer =
            || self.strides[..self.demands.jobs.len()].iter().map(|stride| full - stride);
        solution.throughputs = one_fewer().map(|state| whole[state].over(whole[full])).collect();
        solution.stretches.push(
            one_fewer().chain([full]).map(|state| derived[state].over(whole[state])).collect(),
        );
    }

    /// A(x) times `series` by Horner's rule, and A′(x) times it if `with_derivative`.
    fn apply(&self, centre: &Centre, series: &Series, with_derivative: bool) -> (Series, Series) {
        let mut whole = self.divide(centre, series);
        let mut derived = if with_derivative { self.divide(centre, &whole) } else { Vec::new() };
        for term in &mut derived {
            *term = *term * (1.0 / centre.servers as f64);
        }
        for busy in (1..centre.servers).rev() {
            let scale = 1.0 / busy as f64;
            if with_derivative {
                derived = self
                    .times_x(centre, &derived)
                    .zip(&whole)
                    .map(|(shifted, whole)| (shifted + *whole) * scale)
                    .collect();
            }
            whole = self
                .times_x(centre, &whole)
                .zip(series)
                .map(|(shifted, series)| shifted * scale + *series)
                .collect();
        }
        (whole, derived)
    }

    /// The closed chains' part of x times `series`, at one population.
    fn shifted(
        &self,
        centre: &Centre,
        series: &[Wide],
        index: usize,
        population: &[usize],
    ) -> Wide {
        let chains = (0..population.len()).filter(|chain| population[*chain] > 0);
        chains.fold(Wide::ZERO, |sum, chain| {
            sum + series[index - self.strides[chain]] * centre.closed[chain]
        })
    }

    fn times_x(&self, centre: &Centre, series: &Series) -> impl Iterator<Item = Wide> {
        let mut population = vec![0; self.demands.jobs.len()];
        (0..series.len()).map(move |index| {
            let term =
                series[index] * centre.open + self.shifted(centre, series, index, &population);
            self.demands.advance(&mut population);
            term
        })
    }

    /// `series` over 1 − x/c: the states with every server busy.
    fn divide(&self, centre: &Centre, series: &Series) -> Series {
        let servers = centre.servers as f64;
        let mut population = vec![0; self.demands.jobs.len()];
        let mut quotient = Vec::with_capacity(series.len());
        for (index, term) in series.iter().enumerate() {
            let earlier = self.shifted(centre, &quotient, index, &population);
            quotient.push((*term * servers + earlier) * (1.0 / (servers - centre.open)));
            self.demands.advance(&mut population);
        }
        quotient
    }
}
