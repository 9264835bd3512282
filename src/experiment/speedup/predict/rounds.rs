//! Predicts the partitioned engines from a record of which process had each event, when, and from
//! whom.
//!
//! The record is cut into rounds by the lookahead between partitions. In a round, a partition takes
//! as long as its events, messages and batches. Events are taken to cost the same. Lookahead that
//! depends on the state (outlooks and backlogs), regrouping, and memory bandwidth are left out.
//!
//! Speculation gets an upper bound instead. The whole record is one round, as if nothing were ever
//! undone and no partition waited.

use super::Costs;
use crate::engine::share_everything;
use crate::kernel::{Course, Pass};
use crate::runtime::model::AnyModel;
use crate::runtime::partitioning::{Coupling, makespan};
use crate::runtime::plan::{Plan, read_channels};
use crate::{Error, Settings, Simulation};
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) const ENGINES: [&str; 4] = ["window", "null-message", "share-everything", "time-warp"];
const MOST_EVENTS: usize = 1 << 22;

pub(super) struct PilotRun<'a> {
    model: &'a dyn AnyModel,
    pass: Arc<Pass>,
    channels: Vec<DeclaredChannels>,
    /// Each event's time, sender and receiver.
    events: Vec<(f64, Id, Id)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    /// A round ends with its slowest partition.
    Barrier,
    /// A partition may be as many rounds ahead of each sender as the lookahead of their channel
    /// covers.
    Clocks,
    /// Workers take a round's groups, heaviest first.
    Claims,
}

/// What one partition does in one round.
#[derive(Clone, Copy, Default)]
struct Share {
    partition: u32,
    events: u32,
    sent: u32,
    received: u32,
}

pub(super) struct RoundCosts {
    /// Whether it stands for speculation, which can only be slower.
    pub is_bound: bool,
    rule: Rule,
    workers: usize,
    /// For each partition, those that were seen to send to it, with the rounds that it may lead
    /// each.
    senders: Vec<Vec<(usize, usize)>>,
    /// Only the partitions that do something.
    rounds: Vec<Vec<Share>>,
    events: usize,
}

impl<'a> PilotRun<'a> {
    pub fn of(
        simulation: &'a Simulation,
        settings: &Settings,
        course: &Course,
    ) -> Result<Self, Error> {
        let model = simulation.processes().expect("the engine has run it");
        let pass = simulation.pass_over(settings, course)?;
        let mut events = Vec::new();
        model.pilot(&pass, MOST_EVENTS, &mut |key, to, _| {
            events.push((key.time(), key.sender(), to))
        });
        Ok(Self { channels: read_channels(model, &pass)?, model, pass, events })
    }

    /// The ways in which the engine might run it on so many workers.
    pub fn on(&self, workers: usize) -> Result<Vec<RoundCosts>, Error> {
        let (rule, coupling) = match self.pass.engine.name() {
            "window" | "time-warp" => (Rule::Barrier, Coupling::Rounds),
            "null-message" => (Rule::Clocks, Coupling::Neighbours),
            _ => return Ok(self.in_groups(workers)),
        };
        let plan = Plan::partitioned(self.model, &self.pass, workers, &self.channels, coupling)?;
        Ok(Vec::from_iter(self.schedule(&plan, rule, self.pass.engine.name() == "time-warp")))
    }

    fn in_groups(&self, workers: usize) -> Vec<RoundCosts> {
        let share_everything::Line { processes: line, has_neighbours, .. } =
            share_everything::Line::new(&self.channels);
        let options = self.pass.engine.options(share_everything::Options::read);
        let fixed = options.groups.map(|groups| vec![groups]);
        let counts = fixed.unwrap_or_else(|| {
            vec![1, workers, 2 * workers, 4 * workers, 8 * workers, 16 * workers]
        });
        let schedule = |(groups, rule): (usize, Rule)| {
            let mut group_of = vec![0; line.len()];
            for (place, id) in line.iter().enumerate() {
                group_of[*id as usize] = (place * groups.min(line.len()) / line.len()) as u32;
            }
            let plan = Plan::of(self.model, workers, &group_of, &self.channels);
            let speculates = options.speculates.unwrap_or(plan.least_lookahead == 0.0);
            self.schedule(&plan, rule, speculates && rule == Rule::Claims)
        };
        let by_links = has_neighbours.then_some((workers, Rule::Clocks));
        counts
            .into_iter()
            .map(|groups| (groups, Rule::Claims))
            .chain(by_links)
            .filter_map(schedule)
            .collect()
    }

    fn schedule(&self, plan: &Plan, rule: Rule, speculates: bool) -> Option<RoundCosts> {
        let of = |id: Id| match (rule, plan.addresses.of(id).partition) {
            (Rule::Claims, group) => group as usize,
            (_, partition) => plan.worker_of(partition),
        };
        let parts = if rule == Rule::Claims { plan.partitions() } else { plan.workers };
        let mut delays = BTreeMap::new();
        for (_, from, to) in self.events.iter().filter(|(_, from, to)| of(*from) != of(*to)) {
            let least = delays.entry((of(*from), of(*to))).or_insert(f64::INFINITY);
            *least = self.channels[*from as usize].delay_to(*to).min(*least);
        }
        // Two partitions can drift apart by the delays there and back, so a round is a part of
        // that.
        let longest = delays.values().copied().fold(0.0, f64::max);
        let drift = |((from, to), there): (&(usize, usize), &f64)| {
            there + delays.get(&(*to, *from)).unwrap_or(&longest)
        };
        let length = match rule {
            _ if speculates => f64::INFINITY,
            Rule::Clocks => delays.iter().map(drift).fold(f64::INFINITY, f64::min) / 4.0,
            _ => plan.least_lookahead,
        };
        if length == 0.0 {
            return None;
        }
        let mut senders = vec![Vec::new(); parts];
        for ((from, to), delay) in delays {
            senders[to].push((from, (delay / length + 1e-9) as usize));
        }
        let mut rounds = Vec::new();
        let mut rest = &self.events[..];
        let mut shares = vec![Share::default(); parts];
        while let Some((start, ..)) = rest.first() {
            let round;
            (round, rest) =
                rest.split_at(rest.partition_point(|event| event.0 < start + length).max(1));
            for (from, to) in round.iter().map(|(_, from, to)| (of(*from), of(*to))) {
                shares[to].events += 1;
                if from != to {
                    shares[from].sent += 1;
                    shares[to].received += 1;
                }
            }
            let taken = (0..)
                .zip(&mut shares)
                .map(|(partition, share)| Share { partition, ..std::mem::take(share) });
            rounds.push(taken.filter(|share| share.events + share.sent > 0).collect());
        }
        Some(RoundCosts {
            is_bound: speculates && parts > 1,
            rule,
            workers: plan.workers,
            senders,
            rounds,
            events: self.events.len(),
        })
    }
}

impl RoundCosts {
    pub fn nanos_per_event(&self, event: f64, costs: Costs) -> f64 {
        let nanos = |share: &Share| {
            // A batch comes from each partition that sends, or from each worker that has run a
            // group.
            let senders = self.senders[share.partition as usize].len().min(self.workers) as u32;
            let batches =
                if self.rule == Rule::Clocks { senders } else { senders.min(share.received) };
            f64::from(share.events) * event
                + f64::from(share.sent + share.received) * costs.message / 2.0
                + f64::from(batches) * 2.0 * costs.batch()
        };
        let reduction = costs.reduction * (self.workers.min(self.senders.len()) as f64).log2();
        let rounds = self.rounds.iter();
        let total = match self.rule {
            Rule::Barrier => {
                rounds.map(|round| round.iter().map(nanos).fold(0.0, f64::max) + reduction).sum()
            }
            Rule::Claims => rounds
                .map(|round| makespan(round.iter().map(nanos), self.workers) + reduction)
                .sum(),
            Rule::Clocks => self.by_clocks(&nanos, costs.reduction / 2.0),
        };
        total / self.events.max(1) as f64
    }

    fn by_clocks(&self, nanos: &dyn Fn(&Share) -> f64, latency: f64) -> f64 {
        // When each partition ended each round.
        let mut ends: Vec<Vec<f64>> = vec![vec![0.0; self.senders.len()]];
        for round in &self.rounds {
            let mut loads = vec![0.0; self.senders.len()];
            for share in round {
                loads[share.partition as usize] = nanos(share);
            }
            let now = ends.len();
            ends.push(ends[now - 1].clone());
            // A partition that may not lead follows its sender within the round, so its end is no
            // earlier. The second pass is for senders with higher numbers.
            for (partition, senders) in
                self.senders.iter().enumerate().cycle().take(2 * loads.len())
            {
                let heard = |&(from, lead): &(usize, usize)| {
                    ends[now.saturating_sub(lead)][from]
                        + latency
                        + if lead > 0 { loads[partition] } else { 0.0 }
                };
                ends[now][partition] = senders
                    .iter()
                    .map(heard)
                    .fold(ends[now - 1][partition] + loads[partition], f64::max);
            }
        }
        ends[ends.len() - 1].iter().copied().fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Engine, Registry};

    /// The predicted speedup of PHOLD, with events of 1 µs.
    fn speedup(engine: &str, hot: &str, workers: usize, costs: Costs) -> f64 {
        let simulation = Registry::new()
            .simulation(
                "phold",
                &[("hot", hot), ("remote", "1"), ("events", "4"), ("lookahead", "1")],
            )
            .unwrap();
        let engine = Engine::named(engine);
        let recording = PilotRun::of(
            &simulation,
            &Settings::new().engine(engine).until(24.0),
            &Course::default(),
        )
        .unwrap();
        let nanos = recording
            .on(workers)
            .unwrap()
            .into_iter()
            .map(|schedule| schedule.nanos_per_event(1000.0, costs));
        1000.0 / nanos.fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn a_prediction_follows_the_balance_and_the_costs() {
        let free = Costs::given(0.0, 0.0);
        for engine in ["window:partition=block", "null-message:partition=block"] {
            assert!((speedup(engine, "1", 1, Costs::given(99.0, 9e9)) - 1.0).abs() < 1e-9);
            assert!((3.6..=4.0).contains(&speedup(engine, "1", 4, free)), "{engine}");
            assert!(speedup(engine, "0.25", 4, free) < 1.15, "{engine}");
            // Three quarters of the events are then messages that cost as much as they do.
            assert!(
                (2.1..2.5).contains(&speedup(engine, "1", 4, Costs::given(1000.0, 0.0))),
                "{engine}"
            );
            assert!(speedup(engine, "1", 4, Costs::given(0.0, 1e7)) < 0.5, "{engine}");
        }
        assert!(speedup("share-everything", "0.25", 4, free) > 3.5);
        assert!((3.6..=4.0).contains(&speedup("time-warp:partition=block", "1", 4, free)));
        assert!(speedup("time-warp:partition=block", "0.25", 4, free) < 1.15);
    }
}
