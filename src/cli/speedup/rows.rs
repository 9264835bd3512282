//! The rows of a study: those that the user names, or else those that suit the model.

use super::Arguments;
use crate::cli::values;
use crate::experiment::speedup::{Case, Need, Timer};
use crate::text::distinct;
use crate::{Engine, Error, ErrorKind};
use std::time::Duration;

/// A model of no more processes than this is of the kind that Jones and his rivals studied.
const FEW_PROCESSES: u32 = 64;
/// Events that are dearer than this, in seconds, need no work added to show a gain.
const DEAR_EVENT: f64 = 1e-6;
/// Jones's algorithm as he published it.
pub(super) const PAPER: &str = "concurrent:batch=1";
const USUAL_QUEUE: &str = "seq-ladder";

/// An engine with its queue.
type Contender = (Engine, &'static str);

pub(super) struct Rows<'a> {
    pub arguments: &'a Arguments,
    /// Those that the user named.
    pub queues: Vec<&'static str>,
    /// The counts that are to be measured, ascending.
    pub threads: &'a [usize],
    pub grains: Vec<Duration>,
    /// Why an engine that would be a default is not.
    pub left_out: Vec<String>,
}

/// Whether its events are so few at a time that only added work can show a gain.
fn is_small(timer: &Timer) -> bool {
    timer.simulation.processes().is_none_or(|model| model.entities().count() <= FEW_PROCESSES)
}

/// The grains that the user named, or those that suit the model.
pub(super) fn grains(arguments: &Arguments, timer: &Timer) -> Vec<Duration> {
    let micros: &[u64] = match is_small(timer) {
        _ if !arguments.grain.is_empty() => return values::ascending(arguments.grain.clone()),
        _ if timer.survey.seconds_per_event() > DEAR_EVENT && timer.survey.is_long() => &[0],
        true => &[0, 1, 10],
        false => &[0, 1],
    };
    micros.iter().copied().map(Duration::from_micros).collect()
}

impl Rows<'_> {
    /// For the model as it was given.
    pub fn contenders(&mut self, timer: &Timer) -> Result<Vec<Contender>, Error> {
        if !self.arguments.engine.is_empty() {
            let named = self.on_queues(&self.arguments.engine);
            named.iter().try_for_each(|contender| self.start(timer, contender))?;
            return Ok(named);
        }
        if timer.simulation.processes().is_none() {
            return self.able(timer, &[PAPER, "concurrent"]);
        }
        let conservative = self.able(timer, &["null-message"])?;
        // With no lookahead, a window holds one event.
        let others: &[&str] = match (is_small(timer), conservative.is_empty()) {
            (true, false) => &[PAPER, "concurrent", "share-everything"],
            (true, true) => &[PAPER, "concurrent", "share-everything", "time-warp"],
            (false, false) => &["share-everything", "window", "time-warp"],
            (false, true) => &["share-everything", "time-warp"],
        };
        let mut contenders = [self.able(timer, others)?, conservative].concat();
        // A library that allows one instance runs on none of the engines for a large model.
        let mut rowless = self.queues.clone();
        rowless.retain(|queue| contenders.iter().all(|(_, other)| other != queue));
        if !rowless.is_empty() {
            let shared = self.able(timer, &["concurrent"])?.into_iter();
            contenders.extend(shared.filter(|(_, queue)| rowless.contains(queue)));
        }
        Ok(contenders)
    }

    /// Those of these defaults that can run the model.
    pub fn able(&mut self, timer: &Timer, engines: &[&str]) -> Result<Vec<Contender>, Error> {
        let engines = Vec::from_iter(engines.iter().map(|engine| Engine::named(engine)));
        let mut able = Vec::new();
        for (engine, mut queue) in self.on_queues(&engines) {
            if self.queues.is_empty() && engine == Engine::named(PAPER) {
                // The paper's list takes quadratic time to fill.
                queue = if timer.survey.starts_at_once() { "list" } else { "skew" };
            }
            let contender = (engine, queue);
            match self.start(timer, &contender) {
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    self.left_out.push(format!("left out: {error}"));
                }
                started => able.push(started.map(|()| contender)?),
            }
        }
        Ok(able)
    }

    fn on_queues(&self, engines: &[Engine]) -> Vec<Contender> {
        let queues = if self.queues.is_empty() { &[USUAL_QUEUE][..] } else { &self.queues };
        let each =
            |engine: &Engine| Vec::from_iter(queues.iter().map(|queue| (engine.clone(), *queue)));
        distinct(engines.iter().flat_map(each))
    }

    /// An engine that cannot run the model says so as it starts.
    fn start(&self, timer: &Timer, (engine, queue): &Contender) -> Result<(), Error> {
        let settings = timer.base.clone().until(0.0).warmup(0.0).engine(engine.clone());
        let threads = self.threads.last().copied().unwrap_or(1);
        timer.simulation.run(&settings.queue(queue).threads(threads)).map(drop)
    }

    /// Every grain is tried on the most threads. Unless the user names the thread counts, the
    /// others are tried at only one grain: the one that the model's speedup curve is drawn for.
    pub fn cases<'t>(&self, timer: &'t Timer, contenders: &[Contender]) -> Vec<Case<'t>> {
        let Arguments { engine, threads, grain, conditions, .. } = self.arguments;
        let curve_grain = self.curve_grain(timer);
        let is_default = engine.is_empty() && threads.is_empty();
        let mut cases = Vec::new();
        for each_grain in self.grains.iter().copied() {
            for (engine, queue) in contenders {
                let counts = if engine.spec.is_parallel { self.threads } else { &[1] };
                for count in counts {
                    let need = match Some(count) == counts.last() {
                        true if grain.is_empty() && each_grain != self.grains[0] => Need::Wanted,
                        true => Need::Asked,
                        false if is_default && each_grain != curve_grain => continue,
                        false if threads.is_empty() => Need::Spare,
                        false if grain.is_empty() && each_grain != self.grains[0] => Need::Wanted,
                        false => Need::Asked,
                    };
                    cases.push(Case {
                        timer,
                        engine: engine.clone(),
                        queue,
                        threads: *count,
                        grain: each_grain,
                        serial_share: timer.base.serial_share,
                        need,
                    });
                }
            }
        }
        if engine.is_empty() && conditions.serial_share.is_none() {
            let spread = cases.iter().filter(|case| case.overlaps_phases());
            let in_handler = spread.map(|case| Case { serial_share: 1.0, ..case.clone() });
            cases.extend(Vec::from_iter(in_handler));
        }
        cases
    }

    pub fn curve_grain(&self, timer: &Timer) -> Duration {
        self.grains[if is_small(timer) { self.grains.len() - 1 } else { 0 }]
    }
}
