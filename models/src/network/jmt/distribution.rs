//! JMT's distributions as those of a network file.

use super::xml::{Element, Read};
use crate::wording::quoted;

/// A distribution that can be stretched, as a what-if does.
#[derive(Clone, Debug)]
pub(super) struct Time {
    pub mean: f64,
    /// Empty for a constant.
    family: &'static str,
    times: Vec<(&'static str, f64)>,
    shapes: Vec<(&'static str, f64)>,
}

impl Time {
    fn of(family: &'static str, mean: f64, shapes: &[(&'static str, f64)]) -> Self {
        Self { mean, family, times: vec![("mean", mean)], shapes: shapes.into() }
    }

    pub fn exponential(mean: f64) -> Self {
        Self::of(if mean == 0.0 { "" } else { "exp" }, mean, &[])
    }

    pub fn stretched(&self, factor: f64) -> String {
        if self.family.is_empty() {
            return format!("{:?}", self.mean * factor);
        }
        let times = self.times.iter().map(|(key, time)| (*key, time * factor));
        let all =
            self.shapes.iter().copied().chain(times).map(|(key, value)| format!("{key}={value:?}"));
        format!("\"{}({})\"", self.family, Vec::from_iter(all).join(", "))
    }

    /// Reads a service strategy. None if it is disabled.
    pub fn read(strategy: Element) -> Read<Option<Self>> {
        let mut parts = strategy.parts();
        let kind = strategy.kind();
        match (kind, parts.next(), parts.next()) {
            ("ZeroServiceTimeStrategy", ..) => Ok(Some(Self::exponential(0.0))),
            ("DisabledServiceTimeStrategy", ..) | ("ServiceTimeStrategy", None, _) => Ok(None),
            ("ServiceTimeStrategy", Some(family), Some(given)) => {
                Self::named(family, given).map(Some)
            }
            _ => strategy.unsupported(format!("the service strategy {}", quoted(kind))),
        }
    }

    /// JMT passes the parameters in order, whatever their names.
    fn named(family: Element, given: Element) -> Read<Self> {
        let numbers = || given.parts().map(Element::value).collect::<Read<Vec<f64>>>();
        let known = [
            "Exponential",
            "DeterministicDistr",
            "ConstantDistr",
            "Uniform",
            "Erlang",
            "Normal",
            "HyperExp",
            "GammaDistr",
            "Lognormal",
            "Pareto",
        ];
        let numbers = if known.contains(&family.kind()) { numbers()? } else { Vec::new() };
        let with = |family, mean, times: &[_], shapes: &[_]| Self {
            times: times.into(),
            ..Self::of(family, mean, shapes)
        };
        Ok(match (family.kind(), &numbers[..]) {
            ("Exponential", &[rate]) => Self::exponential(1.0 / rate),
            ("DeterministicDistr" | "ConstantDistr", &[time]) => Self::of("", time, &[]),
            ("Uniform", &[min, max]) => {
                with("uniform", min.midpoint(max), &[("min", min), ("max", max)], &[])
            }
            ("Erlang", &[rate, phases]) => Self::of("erlang", phases / rate, &[("k", phases)]),
            ("Normal", &[mean, sd]) => with("normal", mean, &[("mean", mean), ("sd", sd)], &[]),
            ("HyperExp", &[p, first, second]) => {
                let means = [("mean1", 1.0 / first), ("mean2", 1.0 / second)];
                with("hyperexp", p / first + (1.0 - p) / second, &means, &[("p", p)])
            }
            ("GammaDistr", &[shape, scale]) => {
                Self::of("gamma", shape * scale, &[("cv", 1.0 / shape.sqrt())])
            }
            ("Lognormal", &[mu, sigma]) => Self::of(
                "lognormal",
                (mu + sigma * sigma / 2.0).exp(),
                &[("cv", (sigma * sigma).exp_m1().sqrt())],
            ),
            ("Pareto", &[shape, least]) if shape > 1.0 => {
                Self::of("pareto", shape * least / (shape - 1.0), &[("shape", shape)])
            }
            ("Pareto", _) => return family.unsupported("a Pareto distribution with no mean"),
            (other, _) => return family.unsupported(format!("the distribution {}", quoted(other))),
        })
    }
}
