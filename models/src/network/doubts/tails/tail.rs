//! The tail of a distribution that has rare, very long draws.

use crate::network::description::distribution::{Distribution, Other};
use std::f64::consts::SQRT_2;

/// A tail that is longer than an exponential's.
#[derive(Clone, Copy)]
pub(super) enum Tail {
    /// Only the moments below `shape` exist.
    Pareto { least: f64, shape: f64 },
    /// `spread` is the deviation of the logarithm.
    Lognormal { mean: f64, spread: f64 },
    /// A rare exponential branch, with a shorter one for the other draws.
    Branch { chance: f64, long: f64, short: f64 },
}

/// The chance that a standard normal draw is above this.
pub(crate) fn normal_tail(value: f64) -> f64 {
    libm::erfc(value / SQRT_2) / 2.0
}

/// The value that a standard normal draw passes with this chance.
fn normal_quantile(chance: f64) -> f64 {
    let mut low = -10.0_f64;
    let mut high = 10.0;
    for _ in 0..40 {
        let middle = low.midpoint(high);
        if normal_tail(middle) > chance { low = middle } else { high = middle }
    }
    low
}

impl Tail {
    pub fn of(distribution: &Distribution) -> Option<Self> {
        let Distribution::Other(other) = distribution else { return None };
        Some(match **other {
            Other::Pareto { least, shape } => Self::Pareto { least, shape },
            Other::Lognormal { mean, cv, .. } => {
                Self::Lognormal { mean, spread: libm::log1p(cv * cv).sqrt() }
            }
            Other::Hyperexponential { mean, chance } => {
                let rare = 1.0 - chance;
                Self::Branch {
                    chance: rare,
                    long: mean / (2.0 * rare),
                    short: mean / (2.0 * chance),
                }
            }
            Other::Branches { chance, means: [first, second] } if first > second => {
                Self::Branch { chance, long: first, short: second }
            }
            Other::Branches { chance, means: [first, second] } => {
                Self::Branch { chance: 1.0 - chance, long: second, short: first }
            }
            // Such a gamma is near enough to this: mostly nothing, and now and then an exponential.
            Other::Gamma { mean, cv, .. } if cv > 1.0 => {
                let chance = 2.0 / (1.0 + cv * cv);
                Self::Branch { chance, long: mean / chance, short: 0.0 }
            }
            _ => return None,
        })
    }

    /// The mean of the draws to this power, if there is one.
    pub fn moment(self, power: f64) -> f64 {
        match self {
            Self::Pareto { least, shape } => libm::pow(least, power) * shape / (shape - power),
            Self::Lognormal { mean, spread } => {
                libm::pow(mean, power) * libm::exp(spread * spread * power * (power - 1.0) / 2.0)
            }
            Self::Branch { chance, long, short } => {
                let both =
                    chance * libm::pow(long, power) + (1.0 - chance) * libm::pow(short, power);
                both * libm::tgamma(1.0 + power)
            }
        }
    }

    /// The share of that moment which lies in draws rarer than one in so many. The power is from 1
    /// to 2.
    pub fn unseen_share(self, power: f64, draws: f64) -> f64 {
        match self {
            Self::Pareto { shape, .. } => libm::pow(draws, power / shape - 1.0),
            Self::Lognormal { spread, .. } => {
                normal_tail(normal_quantile(1.0 / draws) - power * spread)
            }
            Self::Branch { chance, long, .. } => {
                let of_branch = Self::Branch { chance, long, short: 0.0 }.moment(power);
                // The longest draw is about this many of the branch's means.
                let longest = libm::log(draws * chance).max(0.0);
                // This is exact at powers of 1 and 2.
                let terms = 1.0 + longest + (power - 1.0) * longest * longest / 2.0;
                of_branch / self.moment(power) * terms * libm::exp(-longest)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sums the draws to a power over a fine grid of chances: all of them, and those rarer than 1
    /// in 1,000.
    fn integrals(draw_at: impl Fn(f64) -> f64, power: f64) -> [f64; 2] {
        const STEP: f64 = 0.002;
        let mut sums = [0.0; 2];
        for place in 0..20_000 {
            let chance = (-STEP * (f64::from(place) + 0.5)).exp();
            let part = draw_at(chance).powf(power) * chance * STEP;
            sums[0] += part;
            sums[1] += if chance < 1e-3 { part } else { 0.0 };
        }
        sums
    }

    #[test]
    fn moments_and_unseen_shares_are_those_of_integrals() {
        type DrawAt = fn(f64) -> f64;
        let cases: [(Tail, DrawAt); 3] = [
            (Tail::Pareto { least: 2.0, shape: 3.5 }, |chance| 2.0 * chance.powf(-1.0 / 3.5)),
            (Tail::Lognormal { mean: 3.0, spread: 1.5 }, |chance| {
                3.0 * (1.5 * normal_quantile(chance) - 1.125).exp()
            }),
            (Tail::Branch { chance: 0.1, long: 7.0, short: 0.0 }, |chance| {
                7.0 * (0.1 / chance).ln().max(0.0)
            }),
        ];
        for (tail, draw_at) in cases {
            for power in [1.0, 2.0] {
                let [whole, unseen] = integrals(draw_at, power);
                assert!((tail.moment(power) / whole - 1.0).abs() < 0.01);
                assert!((tail.unseen_share(power, 1e3) * whole / unseen - 1.0).abs() < 0.01);
            }
        }
    }
}
