//! The processes on a line, with neighbours adjacent. A group is a stretch of it.

use crate::runtime::PartitionId;
use crate::runtime::partitioning::{cuts, order, sketch};
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use std::ops::Range;

pub(crate) struct Line {
    pub processes: Vec<Id>,
    /// For the cut before each place, how far the two sides can move in a round. It is infinite
    /// where nothing comes back across, and where only a run can tell.
    pub slack: Vec<f64>,
    /// Whether every process lists its receivers.
    pub has_neighbours: bool,
    /// Whether some process sends ahead, so that its receivers run far ahead of it in simulated
    /// time.
    sends_ahead: bool,
}

impl Line {
    pub fn new(channels: &[DeclaredChannels]) -> Self {
        let Some(channels) = sketch(channels) else { return Self::by_number(channels) };
        let processes = order::line(&channels).0;
        let lookahead = |from: Id, to: Id| match &channels[from as usize] {
            DeclaredChannels { has_outlook: true, .. }
            | DeclaredChannels { is_in_order: true, .. } => f64::INFINITY,
            channels => channels.delay_to(to),
        };
        let anywhere = channels.iter().filter(|channel| channel.receivers.is_none());
        let anywhere = anywhere.map(|channel| channel.least_delay).fold(f64::INFINITY, f64::min);
        let crossings = cuts::crossings(&channels, &processes, false, &lookahead, &|_| 0.0);
        let slack = crossings
            .iter()
            .map(|crossing| anywhere.min((crossing.forward + crossing.backward) / 2.0));
        let sends_ahead = channels.iter().any(|channel| channel.is_in_order);
        Self {
            slack: slack.collect(),
            processes,
            has_neighbours: are_listed(&channels),
            sends_ahead,
        }
    }

    /// Every cut is taken to have the least lookahead of any process that sends.
    fn by_number(channels: &[DeclaredChannels]) -> Self {
        let senders = channels.iter().filter(|own| own.receivers.as_deref() != Some(&[]));
        let slack = senders.map(|own| own.least_delay).fold(f64::INFINITY, f64::min);
        Self {
            processes: (0..channels.len() as Id).collect(),
            slack: vec![slack; channels.len()],
            has_neighbours: are_listed(channels),
            sends_ahead: false,
        }
    }

    /// Whether each process should be a group if there are to be several. A group runs in time
    /// order, so in a short pipeline any two processes would hold each other back.
    pub fn is_pipeline(&self, workers: usize) -> bool {
        self.sends_ahead && workers > 1 && self.processes.len() <= 8 * workers
    }

    /// Each process's group, if these are the groups' stretches.
    pub fn groups(&self, stretches: &[Range<usize>]) -> Vec<PartitionId> {
        let mut groups = vec![0; self.processes.len()];
        for (group, stretch) in (0..).zip(stretches) {
            for id in &self.processes[stretch.clone()] {
                groups[*id as usize] = group;
            }
        }
        groups
    }
}

fn are_listed(channels: &[DeclaredChannels]) -> bool {
    channels.iter().all(|own| own.receivers.is_some())
}
