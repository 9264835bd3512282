//! Distributions of service times and of gaps between arrivals.

use crate::{Context, Model};
use rand_distr::{Distribution as _, Gamma, LogNormal, StandardNormal};
use std::f64::consts::{PI, SQRT_2};

#[derive(Clone, Debug)]
pub(crate) enum Distribution {
    Exponential { mean: f64 },
    Constant(f64),
    Other(Box<Other>),
}

#[derive(Clone, Debug)]
pub(crate) enum Other {
    InTurn(Vec<f64>),
    Uniform {
        min: f64,
        max: f64,
    },
    /// Two exponential branches that each carry half of the mean.
    Hyperexponential {
        mean: f64,
        chance: f64,
    },
    /// Any two exponential branches. `chance` is that of the first.
    Branches {
        chance: f64,
        means: [f64; 2],
    },
    /// Drawn again if negative. `centre` is not.
    Normal {
        centre: f64,
        deviation: f64,
    },
    Gamma {
        mean: f64,
        cv: f64,
        sampler: Gamma<f64>,
    },
    Lognormal {
        mean: f64,
        cv: f64,
        sampler: LogNormal<f64>,
    },
    Pareto {
        least: f64,
        shape: f64,
    },
}

impl From<Other> for Distribution {
    fn from(other: Other) -> Self {
        Self::Other(Box::new(other))
    }
}

impl Distribution {
    /// Draw number `turn`, which matters only to a list.
    #[inline(always)]
    pub fn draw(&self, turn: u64, cx: &mut Context<impl Model>) -> f64 {
        match self {
            Self::Exponential { mean } => cx.exponential(*mean),
            Self::Constant(value) => *value,
            Self::Other(other) => other.draw(turn, &mut cx.lend()),
        }
    }

    pub fn mean(&self) -> f64 {
        match self {
            Self::Exponential { mean } | Self::Constant(mean) => *mean,
            Self::Other(other) => match &**other {
                Other::InTurn(values) => values.iter().sum::<f64>() / values.len() as f64,
                Other::Uniform { min, max } => min.midpoint(*max),
                Other::Hyperexponential { mean, .. }
                | Other::Gamma { mean, .. }
                | Other::Lognormal { mean, .. } => *mean,
                Other::Branches { chance, means } => chance * means[0] + (1.0 - chance) * means[1],
                Other::Normal { centre, deviation } => {
                    let reach = centre / deviation / SQRT_2;
                    centre
                        + deviation * (2.0 / PI).sqrt() * (-reach * reach).exp()
                            / libm::erfc(-reach)
                }
                Other::Pareto { least, shape } => least * shape / (shape - 1.0),
            },
        }
    }

    /// No draw is less than this.
    pub fn least(&self) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Exponential { .. } => 0.0,
            Self::Other(other) => match &**other {
                Other::InTurn(values) => values.iter().copied().fold(f64::INFINITY, f64::min),
                Other::Uniform { min: least, .. } | Other::Pareto { least, .. } => *least,
                _ => 0.0,
            },
        }
    }

    /// No draw is more than this.
    pub fn most(&self) -> f64 {
        match self {
            Self::Other(other) if let Other::Uniform { max, .. } = **other => max,
            _ => self.typed().iter().copied().reduce(f64::max).unwrap_or(f64::INFINITY),
        }
    }

    pub fn is_random(&self) -> bool {
        self.typed().is_empty() && self.least() < self.most()
    }

    /// The times that it gives, if none is random.
    pub fn typed(&self) -> &[f64] {
        match self {
            Self::Constant(value) => std::slice::from_ref(value),
            Self::Other(other) if let Other::InTurn(values) = &**other => values,
            _ => &[],
        }
    }

    pub fn is_list(&self) -> bool {
        matches!(self, Self::Other(other) if matches!(**other, Other::InTurn(_)))
    }

    /// Whether a draw of exactly zero has no chance.
    pub fn takes_time(&self) -> bool {
        if self.is_list() { self.least() > 0.0 } else { self.mean() > 0.0 }
    }
}

impl Other {
    #[inline(never)]
    fn draw(&self, turn: u64, cx: &mut Context<impl Model>) -> f64 {
        match self {
            Self::InTurn(values) => values[(turn % values.len() as u64) as usize],
            Self::Uniform { min, max } => min + (max - min) * cx.random().uniform(),
            Self::Hyperexponential { mean, chance } => {
                let taken = if cx.random().uniform() < *chance { *chance } else { 1.0 - chance };
                cx.exponential(mean / (2.0 * taken))
            }
            Self::Branches { chance, means } => {
                let branch = usize::from(cx.random().uniform() >= *chance);
                cx.exponential(means[branch])
            }
            Self::Normal { centre, deviation } => loop {
                let standard: f64 = StandardNormal.sample(cx.random());
                let value = centre + deviation * standard;
                if value > 0.0 {
                    break value;
                }
            },
            Self::Gamma { sampler, .. } => sampler.sample(cx.random()),
            Self::Lognormal { sampler, .. } => sampler.sample(cx.random()),
            Self::Pareto { least, shape } => least * cx.exponential(1.0 / shape).exp().max(1.0),
        }
    }
}
