//! Runs until the intervals are narrow enough. Every choice is made from results alone, never from the
//! clock, so a seed gives one answer on any number of threads.

use super::pilot::Pilot;
use super::{Estimate, replicate};
use crate::experiment::Audience;
use crate::experiment::replications::{Summary, seed_of};
use crate::{Error, Settings, Simulation};
use getnext_models::network::Crowd;
use getnext_models::wording::quoted;
use serde_json::Value;
use std::time::Instant;

/// A network's replications stay this few and grow longer, since the bias of their start then shrinks
/// faster than the intervals.
const REPLICATIONS: usize = 20;
const MOST_REPLICATIONS: f64 = 1e6;
/// The work is raised by this much more than seems needed, so that it is seldom raised again. A run that
/// passes only by luck has too narrow an interval.
const MARGIN: f64 = 1.8;
/// The runs that only find the length have the seed of this replication, which no estimate uses.
const SIZING_SEED: usize = 1 << 41;
const MOST_GROWTH: f64 = 64.0;
const LAST_GROWTH: f64 = 4.0;
/// A warm-up that is ours to choose is at least this share of a replication.
const LEAST_WARMUP: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The widest half-width, as a share of its mean. Without it, a JMT file's measures have their own.
    pub share: Option<f64>,
    /// An interval that would take more events than this is given up.
    pub most_events: f64,
}

/// A figure's name, with how many times the work so far it needs.
type Need = (String, f64);

fn add_needs(path: &str, [mean, half_width]: [&Value; 2], share: f64, needs: &mut Vec<Need>) {
    let mut inside =
        |path: String, both| add_needs(path.trim_start_matches('.'), both, share, needs);
    match mean {
        Value::Object(all) => {
            all.iter().for_each(|(key, it)| inside(format!("{path}.{key}"), [it, &half_width[key]]))
        }
        Value::Array(all) => all
            .iter()
            .enumerate()
            .for_each(|(at, it)| inside(format!("{path}[{at}]"), [it, &half_width[at]])),
        _ => {
            let both = mean.as_f64().zip(half_width.as_f64());
            let need = both.map(|(mean, half_width)| (half_width / (share * mean)).powi(2));
            needs.extend(need.filter(|it| *it > 1.0).map(|need| (path.to_owned(), need)));
        }
    }
}

impl Goal {
    /// The figures that are not yet precise enough, the worst first.
    fn needs(self, simulation: &Simulation, estimate: &Estimate) -> Vec<Need> {
        let (both, mut needs) = ([&estimate.outcome.results, &estimate.half_widths], Vec::new());
        let measures = simulation.measures();
        for it in measures {
            let share = self.share.unwrap_or(it.precision / estimate.widening(it.confidence));
            add_needs(&it.name, both.map(|all| &all["measures"][&it.name]), share, &mut needs);
        }
        if measures.is_empty() {
            add_needs("", both, self.share.unwrap_or(0.03), &mut needs);
        }
        needs.sort_by(|a, b| b.1.total_cmp(&a.1));
        needs
    }

    /// How many times the work to do next, if any more is of use. It notes in the estimate how that stands.
    fn growth(self, simulation: &Simulation, estimate: &mut Estimate, room: f64) -> Option<f64> {
        let needs = self.needs(simulation, estimate);
        let room = room.min(self.most_events / (estimate.outcome.events as f64).max(1.0));
        // A short run can make a figure look out of reach when it is not.
        let is_early = room > MOST_GROWTH * MOST_GROWTH;
        let reachable = needs.iter().map(|it| it.1).find(|need| need * 1.2 <= room || is_early);
        estimate.is_precise = Some(needs.is_empty() && !estimate.outcome.interrupted);
        if let ([(worst, _), others @ ..], None) = (&needs[..], reachable) {
            let others = if others.is_empty() {
                String::new()
            } else {
                format!(" and {} more", others.len())
            };
            estimate.outcome.warnings.push(format!(
                "the precision was not reached for {}{others}: that would take over {:.0e} events. Ask for less, or raise --max-events",
                quoted(worst),
                self.most_events
            ));
        }
        reachable
            .filter(|_| !estimate.outcome.interrupted)
            .map(|need| (need * MARGIN).min(MOST_GROWTH).min(room))
    }
}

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
    let (began, mut settings) = (Instant::now(), settings.clone());
    if let Some(network) = simulation.network().filter(|it| it.is_endless()) {
        if let Some(overload) = network.overload() {
            return Err(Error::input(format!("the network is unstable: {overload}")));
        }
        let given =
            settings.warmup.or(Some(getnext_models::Model::warmup(network)).filter(|it| *it > 0.0));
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
    let (mut summary, mut count) = (Summary::default(), REPLICATIONS);
    loop {
        replicate(simulation, &settings, (&mut summary, count), audience)?;
        let mut estimate = Estimate::of_summary(simulation, &settings, (&summary, count), began)?;
        match goal.growth(simulation, &mut estimate, MOST_REPLICATIONS / count as f64) {
            Some(growth) => count = (count as f64 * growth.min(8.0)).ceil() as usize,
            None => return Ok(estimate),
        }
    }
}

/// Finds the length with other seeds, and then runs the replications, again longer if need be. `period`
/// gives the settings for a measured length.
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
        let (mut settings, mut summary) = (period(length), Summary::default());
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
        let room = goal.most_events / estimate.outcome.events as f64;
        let growth = growth.unwrap_or(MARGIN.min(room).max(1.0));
        // A much shorter run misses the rare long excursions, and so asks for too little.
        is_sizing &= growth > LAST_GROWTH && room > 2.0 * growth;
        let growth =
            if is_sizing && growth < MOST_GROWTH { 1.5 * growth / LAST_GROWTH } else { growth };
        (length, last) = (length * growth, Some(estimate));
    }
}
