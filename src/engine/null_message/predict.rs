//! De Vries: a partition predicts the clocks of its silent channels, so that most nulls need not be
//! sent.
//!
//! Batches within a [region](super::regions) carry the latest report on each of its members. A
//! report counts the batches sent and received on each channel, as his ascension numbers and COUNT
//! do, and keeps the times of the latest ones sent, as his TIMES does. From them a partition sees
//! which branches are empty and which batches are still going round a loop. Adding up least delays
//! from there, it finds the earliest that anything can reach it. One rule thus serves feedforward
//! parts, feedback loops and any nesting of them.
//!
//! Feedforward channels stay silent unless the receiver would otherwise wait for long. Channels on
//! loops, and channels outside any region (his section III), send a null when their partition can
//! go no further.

use super::control::{MemberReport, NullControl, Runtime, SentBatches};
use super::regions::Regions;
use crate::engine::chandy_misra::{
    ChannelGraph, ChannelId, ChannelProtocol, PartitionClocks, Status,
};
use crate::kernel::Halt;
use crate::runtime::{PartitionId, Reduction};
use getnext_queues::Key;
use std::sync::Arc;

/// How many times a report keeps for each channel.
const TIMES: usize = 16;
/// After this many events with no batch on a channel, its receiver gets a null anyway.
const LONGEST_SILENCE: u32 = 32;

impl SentBatches {
    /// No message after the first `received` batches is before this key.
    fn least_after(&self, received: u64) -> Key {
        let missing = self.batches.saturating_sub(received) as usize;
        if missing > self.times.len() {
            return Key::MIN;
        }
        self.times.iter().rev().take(missing).fold(Key::MAX, |least, key| least.min(*key))
    }
}

pub(super) struct Predict<'a> {
    graph: &'a ChannelGraph,
    regions: &'a Regions,
    region: &'a [PartitionId],
    /// For each member of the region.
    reports: Vec<Option<Arc<MemberReport>>>,
    version: u64,
    received: Vec<u64>,
    sent: Vec<SentBatches>,
    /// For each output, the events since its last batch.
    silence: Vec<u32>,
    /// Silent channels are to speak once the partition can go no further.
    flush: bool,
    /// Off only in the control of an experiment, which keeps the rules for when nulls are sent.
    predicts: bool,
}

impl<'a> Predict<'a> {
    pub fn new(clocks: &PartitionClocks<'a>, regions: &'a Regions, predicts: bool) -> Self {
        let graph = clocks.graph;
        let region = regions.around(clocks.id);
        Self {
            graph,
            regions,
            region,
            reports: vec![None; region.len()],
            version: 0,
            received: vec![0; clocks.inputs.len()],
            sent: vec![SentBatches::default(); clocks.outputs.len()],
            silence: vec![0; clocks.outputs.len()],
            flush: true,
            predicts,
        }
    }

    fn place(&self, partition: PartitionId) -> Option<usize> {
        self.region.binary_search(&partition).ok()
    }

    fn write_report(&mut self, clocks: &mut PartitionClocks) {
        let Some(place) = self.place(clocks.id) else { return };
        let head = clocks.partition.head();
        let mut outputs = Vec::new();
        clocks.partition.visit(&mut |members| {
            outputs.extend(clocks.outputs.iter().zip(&self.sent).map(|(output, sent)| {
                (sent.clone(), output.promise, output.channel.lookahead.forecast(head, members))
            }));
        });
        let inputs = self
            .received
            .iter()
            .zip(&clocks.inputs)
            .map(|(count, input)| (*count, input.clock))
            .collect();
        self.version += 1;
        self.reports[place] = Some(Arc::new(MemberReport {
            partition: clocks.id,
            version: self.version,
            inputs,
            outputs,
        }));
    }

    /// A bound on the messages of `channel` that its receiver's report has not counted, given such
    /// a bound on the messages of each member.
    fn bound(&self, channel: ChannelId, (received, clock): (u64, Key), arrivals: &[Key]) -> Key {
        let sender = self
            .place(self.graph[channel].from)
            .and_then(|at| Some((at, self.reports[at].as_ref()?)));
        let Some((sender, report)) = sender else { return clock };
        let (sent, promise, forecast) = &report.outputs[self.graph.output(channel)];
        let unsent = forecast.given(arrivals[sender]).max(*promise);
        unsent.min(sent.least_after(received)).max(clock)
    }

    /// Raises the input clocks as far as the reports allow. Every message has a finite chain of
    /// causes, so the greatest solution of the bounds is safe, and it is found from above.
    fn predict(&mut self, clocks: &mut PartitionClocks) {
        self.write_report(clocks);
        let mut arrivals = vec![Key::MAX; self.region.len()];
        let mut lowered = true;
        while std::mem::take(&mut lowered) {
            for (at, report) in self.reports.iter().enumerate() {
                let Some(report) = report else { continue };
                let inputs =
                    self.graph.inputs[report.partition as usize].iter().zip(&report.inputs);
                let least = inputs.fold(Key::MAX, |least, (channel, input)| {
                    least.min(self.bound(*channel, *input, &arrivals))
                });
                lowered |= arrivals[at] != least;
                arrivals[at] = least;
            }
        }
        for (input, received) in clocks.inputs.iter_mut().zip(&self.received) {
            input.clock = self.bound(input.channel, (*received, input.clock), &arrivals);
        }
    }
}

impl ChannelProtocol<NullControl> for Predict<'_> {
    fn hear_clock(&mut self, channel: ChannelId, had_messages: bool, _: &mut PartitionClocks) {
        self.received[self.graph[channel].input] += u64::from(had_messages);
        self.flush |= !had_messages;
    }

    fn hear(&mut self, control: NullControl, _: &mut PartitionClocks) {
        let NullControl::Reports(reports) = control else { return };
        for report in reports {
            let Some(place) = self.place(report.partition) else { continue };
            if self.reports[place].as_ref().is_none_or(|known| known.version < report.version) {
                self.reports[place] = Some(report);
            }
        }
    }

    fn step(
        &mut self,
        clocks: &mut PartitionClocks,
        budget: u32,
        runtime: &mut Runtime,
    ) -> Result<bool, Halt> {
        // Before the first step, messages from the start are not yet counted as sent.
        if self.predicts && self.version > 0 && clocks.partition.head() > clocks.clock() {
            self.predict(clocks);
        }
        let before = runtime.steps;
        let status = clocks.advance(budget, runtime)?;
        let events = runtime.steps - before;
        // Having moved, it may be able to predict further.
        let goes_on = status == Status::Running
            || (status == Status::Blocked && events > 0 && !self.region.is_empty());
        let flush = !goes_on && (std::mem::take(&mut self.flush) || status == Status::Paused);
        let mut due = Vec::new();
        for (at, output) in clocks.outputs.iter().enumerate() {
            self.silence[at] = self.silence[at].saturating_add(events);
            let in_region = self.place(output.channel.to).is_some();
            let is_feedforward =
                in_region && !self.regions.on_one_loop(clocks.id, output.channel.to);
            let null_is_due = self.silence[at] >= LONGEST_SILENCE
                || output.promise > runtime.end
                || flush
                || !(goes_on || is_feedforward);
            if let Some(least) = output.messages.as_ref().map(|messages| messages.first_key) {
                let SentBatches { batches, times } = &mut self.sent[at];
                *batches += 1;
                if times.len() == TIMES {
                    times.pop_front();
                }
                times.push_back(least);
            } else if !(null_is_due && clocks.has_news(at, runtime.end)) {
                continue;
            }
            due.push((at, in_region));
        }
        if !due.is_empty() || self.version == 0 {
            self.write_report(clocks);
        }
        for (at, in_region) in due {
            self.silence[at] = 0;
            let reports = || NullControl::Reports(self.reports.iter().flatten().cloned().collect());
            clocks.send(at, in_region.then(reports), runtime);
        }
        Ok(goes_on)
    }

    fn conclude(
        &mut self,
        reduction: &Reduction,
        clocks: &mut PartitionClocks,
        runtime: &mut Runtime,
    ) {
        self.flush |= reduction.quiet_streak > 0;
        clocks.rescue_if_stuck(reduction, runtime);
    }
}
