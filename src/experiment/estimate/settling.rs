//! Warns if replications of a given length are too short for a network to forget its start.

use super::{Estimate, replicate};
use crate::experiment::Audience;
use crate::experiment::replications::Summary;
use crate::{Error, Network, Period, Settings, Simulation};
use getnext_models::network::Filling;
use getnext_models::wording::{quoted, rounded};
use serde_json::Value;
use std::time::Instant;

/// A bias of this share of a half-width makes a 95% interval one of 83%.
const MOST_BIAS: f64 = 0.5;
/// A mean that falls short by this share is reported however wide its interval is.
const MOST_SHORTFALL: f64 = 0.2;
/// The share of the period that is run again, to compare with the whole.
const EARLY_SHARE: f64 = 0.1;
/// The chance that a settled network seems to drift.
const FALSE_ALARM: f64 = 1e-4;
/// With no chance in a network, any drift is significant. It must be this share of the mean to
/// matter.
const LEAST_DRIFT: f64 = 0.05;

pub(super) fn check(
    simulation: &Simulation,
    settings: &Settings,
    estimate: &mut Estimate,
    audience: &dyn Audience,
) -> Result<(), Error> {
    let Some(network) = simulation.network() else { return Ok(()) };
    // One that cannot settle has a warning of its own.
    let can_settle =
        network.is_endless() && network.overload().is_none() && !network.has_infinite_wait();
    if !can_settle || estimate.replications < 2 || estimate.outcome.interrupted {
        return Ok(());
    }
    let mut symptom = unfilled_queue(network, estimate);
    if symptom.is_none() {
        let early = early_part(simulation, settings, estimate, audience)?;
        symptom = drift(&early, estimate);
    }
    if let Some(symptom) = symptom {
        estimate.doubt(format!(
            "a run until {} is too short for the network to settle: {symptom}. The intervals are \
             those of this period from this start, not of the long run. Give a later --until and \
             --warmup, or use --precision without them",
            estimate.outcome.until
        ));
    }
    Ok(())
}

/// A busy queue fills too slowly for a drift to show, but theory says how fast.
fn unfilled_queue(network: &Network, estimate: &Estimate) -> Option<String> {
    let results = &estimate.outcome.results;
    let period = Period::new(estimate.warmup, estimate.outcome.until);
    for Filling { station, shortfall } in network.fillings(results, period) {
        let wait = |all: &Value| all["stations"][station]["mean_wait"].as_f64();
        let (Some(mean), Some(half_width)) = (wait(results), wait(&estimate.half_widths)) else {
            continue;
        };
        if shortfall > MOST_SHORTFALL.min(MOST_BIAS * half_width / mean) {
            return Some(format!(
                "the queue of station {} moves so slowly that its start can bias its mean wait by \
                 {}% or more",
                quoted(station),
                rounded(100.0 * shortfall, 1)
            ));
        }
    }
    None
}

/// The same replications, ended early in the period.
fn early_part(
    simulation: &Simulation,
    settings: &Settings,
    whole: &Estimate,
    audience: &dyn Audience,
) -> Result<Estimate, Error> {
    let until = whole.warmup + EARLY_SHARE * (whole.outcome.until - whole.warmup);
    let settings = settings.clone().until(until.max(whole.warmup.next_up()));
    let mut summary = Summary::default();
    replicate(simulation, &settings, (&mut summary, whole.replications), audience)?;
    Estimate::of_summary(simulation, &settings, (&summary, whole.replications), Instant::now())
}

/// Names a place whose mean jobs differ between the early part and the whole by more than chance
/// allows.
fn drift(early: &Estimate, whole: &Estimate) -> Option<String> {
    if early.outcome.interrupted {
        return None;
    }
    let stations = whole.outcome.results["stations"].as_object()?;
    let widening = whole.widening(1.0 - FALSE_ALARM / (stations.len() + 1) as f64);
    let drift_at = |station: Option<&String>| {
        let jobs = |all: &Value| {
            let figures = station.map_or(&all["system"], |name| &all["stations"][name]);
            figures["mean_jobs"].as_f64()
        };
        let first = jobs(&early.outcome.results)?;
        let mean = jobs(&whole.outcome.results)?;
        let by_chance = widening * jobs(&early.half_widths)?.hypot(jobs(&whole.half_widths)?);
        if (first - mean).abs() <= by_chance.max(LEAST_DRIFT * mean) {
            return None;
        }
        let place = station.map_or("the system".into(), |name| format!("station {}", quoted(name)));
        Some(format!(
            "{place} has {} jobs on average, but {} in the first tenth of the period",
            rounded(mean, 3),
            rounded(first, 3)
        ))
    };
    stations.keys().map(Some).chain([None]).find_map(drift_at)
}
