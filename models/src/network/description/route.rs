//! Where a job goes next.

use crate::{Id, Stream};

/// A station and the class a job has there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Target {
    pub station: Id,
    pub class: u8,
}

/// The station number of the world outside.
pub(crate) const EXIT: Id = Id::MAX;

#[derive(Clone, Debug)]
pub(crate) enum Route {
    One(Target),
    Random(Box<[Choice]>),
    Cycle(Box<[Target]>),
    ShortestQueue(Box<Shortest>),
    Fork(Box<Fork>),
}

#[derive(Clone, Debug)]
pub(crate) struct Fork {
    pub targets: Box<[Target]>,
    /// How many of the targets get tasks, and how many each gets.
    pub chosen: u32,
    pub tasks: u32,
}

impl Fork {
    pub fn count(&self) -> u32 {
        self.chosen * self.tasks
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Shortest {
    pub targets: Box<[Target]>,
    /// Whether the length is the jobs ahead for each server, rather than all the jobs.
    pub counts_servers: bool,
    pub ties_at_random: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Choice {
    target: Target,
    chance: f64,
    /// The greatest random word that picks this choice.
    through: u64,
}

impl Route {
    /// A random choice in proportion to the weights, of which some must be positive.
    pub fn weighted(mut weights: Vec<(Target, f64)>) -> Self {
        weights.retain(|(_, weight)| *weight > 0.0);
        if let [(only, _)] = weights[..] {
            return Self::One(only);
        }
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        let mut so_far = 0.0;
        let choices = weights.into_iter().map(|(target, weight)| {
            so_far += weight;
            // The last sum is the total exactly, and the cast saturates.
            Choice {
                target,
                chance: weight / total,
                through: (so_far / total * 2f64.powi(64)) as u64,
            }
        });
        Self::Random(choices.collect())
    }

    #[inline(always)]
    pub fn pick(choices: &[Choice], random: &mut Stream) -> Target {
        let word = random.word();
        match choices {
            [first, second] => *std::hint::select_unpredictable(
                word <= first.through,
                &first.target,
                &second.target,
            ),
            _ => choices[choices.partition_point(|choice| choice.through < word)].target,
        }
    }

    /// Each target with its share of the jobs. Those of a shortest queue or a fork are only
    /// nominal.
    pub fn shares(&self) -> Vec<(Target, f64)> {
        let evenly =
            |all: &[Target]| all.iter().map(|target| (*target, 1.0 / all.len() as f64)).collect();
        match self {
            Self::One(target) => vec![(*target, 1.0)],
            Self::Random(choices) => {
                choices.iter().map(|choice| (choice.target, choice.chance)).collect()
            }
            Self::Cycle(targets) => evenly(targets),
            Self::ShortestQueue(rule) => evenly(&rule.targets),
            Self::Fork(fork) => evenly(&fork.targets),
        }
    }
}
