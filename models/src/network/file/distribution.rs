//! Reads `exp(mean=0.36)` and its kin.

use super::tree::{DECIMAL_COMMA, Item, Read, Value, has_decimal_comma};
use super::{LONGEST_TIME, folded, mend};
use crate::network::description::distribution::{Distribution, Other};
use crate::wording::{quoted, unknown};
use rand_distr::{Gamma, LogNormal};

/// Each family with one way of giving its parameters.
const FORMS: [(&str, &[&str]); 10] = [
    ("exp", &["mean"]),
    ("exp", &["rate"]),
    ("uniform", &["min", "max"]),
    ("erlang", &["k", "mean"]),
    ("hyperexp", &["mean", "cv"]),
    ("hyperexp", &["p", "mean1", "mean2"]),
    ("normal", &["mean", "sd"]),
    ("lognormal", &["mean", "cv"]),
    ("gamma", &["mean", "cv"]),
    ("pareto", &["mean", "shape"]),
];

const FAMILIES: [&str; 8] =
    ["exp", "uniform", "erlang", "hyperexp", "normal", "lognormal", "gamma", "pareto"];

/// A distribution, a constant, or a list to use in turn.
pub(super) fn read(item: &Item) -> Read<Distribution> {
    match &item.value {
        Value::List(items) if !items.is_empty() => {
            Ok(Other::InTurn(items.iter().map(Item::time).collect::<Read<_>>()?).into())
        }
        Value::Text(text) if item.number().is_none() => {
            parse(text).map_err(|problem| item.problem(problem))
        }
        Value::Text(_) | Value::Number(_) => item.time().map(Distribution::Constant),
        _ => Err(item.expected("a distribution, a number or a list of numbers")),
    }
}

fn time(text: &str) -> Option<f64> {
    mend::number(text).filter(|time| (0.0..=LONGEST_TIME).contains(time)).map(f64::abs)
}

fn parse(text: &str) -> Result<Distribution, String> {
    let cannot_read = |hint: &str| format!("cannot read {}{hint}", quoted(text));
    let (name, arguments) = text.split_once('(').unwrap_or((text, ")"));
    let family = folded(name).replace("exponential", "exp");
    let only = arguments
        .trim()
        .strip_suffix(')')
        .map(|argument| argument.rsplit('=').next().unwrap_or(argument));
    let only = only.filter(|_| !arguments.contains(',')).and_then(time);
    match (family.as_str(), only) {
        ("const" | "constant" | "det" | "deterministic" | "fixed", Some(time)) => {
            return Ok(Distribution::Constant(time));
        }
        ("poisson", _) => {
            return Err(cannot_read(
                ". Poisson arrivals have exponential gaps: write exp(rate=…) for so many in a \
                 unit of time",
            ));
        }
        _ => mend::unit_hint(text).map_or(Ok(()), |hint| Err(cannot_read(hint)))?,
    }
    let forms = || FORMS.iter().filter(|(name, _)| *name == family).map(|(_, keys)| *keys);
    let misuse = || {
        let usage = |keys: &[&str]| format!("{family}({}=…)", keys.join("=…, "));
        let usages: Vec<String> = forms().map(usage).collect();
        cannot_read(&format!(". Name each parameter: write {}", usages.join(" or ")))
    };
    if has_decimal_comma(text) && (text.contains('=') || !text.contains('(')) {
        return Err(cannot_read(DECIMAL_COMMA));
    } else if forms().next().is_none() {
        return Err(unknown("distribution", name.trim(), FAMILIES) + ", or a plain number");
    }
    let arguments = arguments.trim().strip_suffix(')');
    let mut given = Vec::new();
    for argument in arguments.ok_or_else(|| cannot_read(". It should end with `)`"))?.split(',') {
        let (key, value) = argument.split_once('=').ok_or_else(misuse)?;
        let complaint = || {
            format!(
                "{} must be a number from 0 to 1e18, not {}{}",
                quoted(key.trim()),
                quoted(value.trim()),
                mend::unit_hint(value).unwrap_or("")
            )
        };
        given.push((folded(key), time(value).ok_or_else(complaint)?));
    }
    let value = |key: &&str| given.iter().find(|(name, _)| name == key).map(|(_, value)| *value);
    let matched = forms()
        .filter(|keys| keys.len() == given.len())
        .find_map(|keys| Some((keys[0], keys.iter().map(value).collect::<Option<Vec<f64>>>()?)));
    let (first_key, values) = matched.ok_or_else(misuse)?;
    build(&family, first_key, &values).map_err(|rule| format!("in {}, {rule}", quoted(text)))
}

fn build(family: &str, first_key: &str, values: &[f64]) -> Result<Distribution, &'static str> {
    const OUT_OF_RANGE: &str = "the parameters are too extreme";
    let gamma = |mean: f64, shape: f64| match Gamma::new(shape, mean / shape) {
        Ok(sampler) if shape.is_finite() => {
            Ok(Other::Gamma { mean, cv: shape.sqrt().recip(), sampler }.into())
        }
        _ => Err(OUT_OF_RANGE),
    };
    match (family, first_key, values) {
        (_, "rate", &[rate]) if rate < 1.0 / LONGEST_TIME => Err("the rate must be above 0"),
        (_, "rate", &[rate]) => Ok(Distribution::Exponential { mean: 1.0 / rate }),
        ("normal", _, &[mean, 0.0]) => Ok(Distribution::Constant(mean)),
        ("normal", _, &[centre, deviation]) => Ok(Other::Normal { centre, deviation }.into()),
        (_, "p", &[chance, first, second]) if chance > 1.0 || first.min(second) == 0.0 => {
            Err("p must be at most 1, and the means above 0")
        }
        (_, "p", &[chance, first, second]) => {
            Ok(Other::Branches { chance, means: [first, second] }.into())
        }
        (_, "mean", [0.0, ..]) | ("erlang", _, [_, 0.0]) => {
            Err("the mean must be above 0; write the number 0 for no time at all")
        }
        ("exp", _, &[mean])
        | ("erlang", _, &[1.0, mean])
        | ("hyperexp" | "gamma", _, &[mean, 1.0]) => Ok(Distribution::Exponential { mean }),
        ("uniform", _, &[min, max]) if min > max => Err("min must not be above max"),
        ("uniform", _, &[min, max]) => Ok(Other::Uniform { min, max }.into()),
        ("erlang", _, &[k, _]) if k < 1.0 || k.fract() != 0.0 => {
            Err("k must be a whole number, 1 or more")
        }
        ("erlang", _, &[k, mean]) => gamma(mean, k),
        ("pareto", _, &[_, shape]) if shape <= 1.0 => {
            Err("shape must be above 1 for the mean to exist")
        }
        ("pareto", _, &[mean, shape]) => {
            Ok(Other::Pareto { least: mean * (shape - 1.0) / shape, shape }.into())
        }
        (_, _, &[_, cv]) if cv > 1000.0 => Err("cv must be at most 1000"),
        ("hyperexp", _, &[_, cv]) if cv < 1.0 => {
            Err("cv must be 1 or more; for less, use gamma or erlang")
        }
        ("hyperexp", _, &[mean, cv]) => {
            let chance = (1.0 + ((cv * cv - 1.0) / (cv * cv + 1.0)).sqrt()) / 2.0;
            Ok(Other::Hyperexponential { mean, chance }.into())
        }
        (_, _, &[mean, 0.0]) => Ok(Distribution::Constant(mean)),
        ("gamma", _, &[mean, cv]) => gamma(mean, 1.0 / (cv * cv)),
        ("lognormal", _, &[mean, cv]) => {
            let sampler = LogNormal::from_mean_cv(mean, cv).map_err(|_| OUT_OF_RANGE)?;
            Ok(Other::Lognormal { mean, cv, sampler }.into())
        }
        _ => unreachable!("every form has an arm"),
    }
}
