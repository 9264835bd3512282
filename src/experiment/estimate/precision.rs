//! Runs until the intervals are narrow enough. Every choice is made from results alone, never from
//! the clock, so a seed gives one answer on any number of threads.

use super::goal::{Goal, MARGIN, MOST_GROWTH};
use super::pilot::Pilot;
use super::{Estimate, replicate, settling};
use crate::experiment::Audience;
use crate::experiment::replications::{Summary, seed_of};
use crate::{Error, Settings, Simulation};
use getnext_models::network::Crowd;
use std::time::Instant;

/// A network's replications stay this few and grow longer, since the bias of their start then
/// shrinks faster than the intervals.
const REPLICATIONS: usize = 20;
const MOST_REPLICATIONS: f64 = 1e6;
/// The runs that only find the length have the seed of this replication, which no estimate uses.
const SIZING_SEED: usize = 1 << 41;
const LAST_GROWTH: f64 = 4.0;
/// A warm-up that is ours to choose is at least this share of a replication.
const LEAST_WARMUP: f64 = 0.05;

/// Rounds up to two digits, so that the run is easy to type again.
fn round(time: f64) -> f64 {
    let power = time.max(1e-300).log10().floor() as i32 - 1;
    format!("{}e{power}", (time / 10f64.powi(power)).ceil()).parse().unwrap_or(time)
}

pub(super) fn reach(
    simulation: &Simulation,
    settings: &Settings,
    goal: Goal,
    audience: &dyn Audience,
) -> Result<Estimate, Error> {
    let began = Instant::now();
    let mut settings = settings.clone();
    if let Some(network) = simulation.network().filter(|network| network.is_endless()) {
        if let Some(overload) = network.overload() {
            return Err(Error::input(format!("the network is unstable: {overload}")));
        }
        let given = settings
            .warmup
            .or(Some(getnext_models::Model::warmup(network)).filter(|warmup| *warmup > 0.0));
        let pilot = Pilot {
            simulation,
            network,
            settings: &settings,
            audience,
            most_events: goal.most_events,
        };
        let [found, length] = pilot.settle()?;
        let period = |length: f64| {
            let warmup = given.unwrap_or_else(|| round(found.max(LEAST_WARMUP * length)));
            pilot
                .settings
                .clone()
                .warmup(warmup)
                .until(pilot.settings.until.unwrap_or(round(warmup + length)))
        };
        if settings.until.is_none() {
            return lengthen(&pilot, (period, length), goal, began);
        }
        settings = period(length);
    }
    let mut summary = Summary::default();
    let mut count = REPLICATIONS;
    loop {
        replicate(simulation, &settings, (&mut summary, count), audience)?;
        let mut estimate = Estimate::of_summary(simulation, &settings, (&summary, count), began)?;
        match goal.growth(simulation, &mut estimate, MOST_REPLICATIONS / count as f64) {
            Some(growth) => count = (count as f64 * growth.min(8.0)).ceil() as usize,
            None => {
                settling::check(simulation, &settings, &mut estimate, audience)?;
                return Ok(estimate);
            }
        }
    }
}

/// Finds the length with other seeds, and then runs the replications, again longer if need be.
/// `period` gives the settings for a measured length.
fn lengthen(
    pilot: &Pilot,
    (period, mut length): (impl Fn(f64) -> Settings, f64),
    goal: Goal,
    began: Instant,
) -> Result<Estimate, Error> {
    let &Pilot { simulation, network, audience, .. } = pilot;
    let (mut earlier, mut last): (Vec<(f64, Vec<Crowd>)>, Option<Estimate>) = (Vec::new(), None);
    let mut is_sizing = true;
    loop {
        let mut settings = period(length);
        let mut summary = Summary::default();
        settings.seed = seed_of(settings.seed, if is_sizing { SIZING_SEED } else { 0 });
        replicate(simulation, &settings, (&mut summary, REPLICATIONS), audience)?;
        let mut estimate =
            Estimate::of_summary(simulation, &settings, (&summary, REPLICATIONS), began)?;
        if let Some(mut last) = last.filter(|_| estimate.outcome.interrupted) {
            last.outcome.interrupted = true;
            last.outcome.warnings.push(
                "interrupted: these are the results of the last whole set of replications".into(),
            );
            return Ok(last);
        }
        let crowds = network.crowds(&estimate.outcome.results);
        // A queue that is only just stable grows at most as the root of time, until it settles.
        if let Some((then, before)) = earlier.iter().rfind(|(then, _)| 3.0 * then <= length) {
            pilot.check_growth([before, &crowds], (length / then).powf(0.75), 200.0)?;
        }
        earlier.push((length, crowds));
        let growth = goal.growth(simulation, &mut estimate, 1e200 / length);
        if estimate.outcome.interrupted || growth.is_none() && !is_sizing {
            return Ok(estimate);
        }
        let room = goal.room(simulation, &estimate);
        let growth = growth.unwrap_or(MARGIN.min(room).max(1.0));
        // A much shorter run misses the rare long excursions, and so asks for too little.
        is_sizing &= growth > LAST_GROWTH && room > 2.0 * growth;
        let growth =
            if is_sizing && growth < MOST_GROWTH { 1.5 * growth / LAST_GROWTH } else { growth };
        length *= growth;
        last = Some(estimate);
    }
}
