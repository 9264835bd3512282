//! De Vries: a party predicts the clocks of its silent links, so that most nulls need not be sent.
//!
//! Packets within a [region](super::regions) carry the latest report on each of its members. A report
//! counts the packets sent and received on each link, as his ascension numbers and COUNT do, and keeps
//! the times of the latest ones sent, as his TIMES does. From them a party sees which branches are
//! empty and which packets are still going round a loop. Adding up least delays from there, it finds
//! the earliest that anything can reach it. One rule thus serves feedforward parts, feedback loops and
//! any nesting of them.
//!
//! Feedforward links stay silent unless the receiver would otherwise wait for long. Links on loops,
//! and links outside any region (his section III), send a null when their party can go no further.

use super::Regions;
use crate::Error;
use crate::engine::chandy_misra::clocks::{Linked, Status};
use crate::engine::chandy_misra::graph::Links;
use crate::engine::chandy_misra::scheme::Protocol;
use crate::runtime::batch::{LinkId, Note, PartyId};
use crate::runtime::lookahead::Forecast;
use crate::runtime::protocol::{Post, Survey};
use getnext_models::ProcessModel;
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::sync::Arc;

/// How many times a report keeps for each link.
const TIMES: usize = 16;
/// After this many events with no packet on a link, its receiver gets a null anyway.
const LONGEST_SILENCE: u32 = 32;

#[derive(Serialize, Deserialize)]
pub(crate) struct Report {
    party: PartyId,
    version: u64,
    /// For each input, the packets of letters received, and the clock.
    inputs: Vec<(u64, Key)>,
    /// For each output, what has been sent, the promise, and what the party would do with more input.
    outputs: Vec<(Sent, Key, Forecast)>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Sent {
    packets: u64,
    /// The least key in each of the latest packets.
    times: VecDeque<Key>,
}

impl Sent {
    /// No letter after the first `received` packets is before this key.
    fn least_after(&self, received: u64) -> Key {
        let missing = self.packets.saturating_sub(received) as usize;
        if missing > self.times.len() {
            return Key::MIN;
        }
        self.times.iter().rev().take(missing).fold(Key::MAX, |least, key| least.min(*key))
    }
}

pub(crate) struct Predict<'a> {
    links: &'a Links,
    regions: &'a Regions,
    region: &'a [PartyId],
    /// For each member of the region.
    reports: Vec<Option<Arc<Report>>>,
    version: u64,
    received: Vec<u64>,
    sent: Vec<Sent>,
    /// For each output, the events since its last packet.
    silence: Vec<u32>,
    /// Silent links are to speak once the party can go no further.
    flush: bool,
}

impl<'a> Predict<'a> {
    pub fn new<M: ProcessModel>(linked: &Linked<'a, M>) -> Self {
        let links = linked.links();
        let regions = links.regions.get_or_init(|| Regions::of(links));
        let region = regions.around(linked.id);
        Self {
            links,
            regions,
            region,
            reports: vec![None; region.len()],
            version: 0,
            received: vec![0; linked.inputs.len()],
            sent: vec![Sent::default(); linked.outputs.len()],
            silence: vec![0; linked.outputs.len()],
            flush: true,
        }
    }

    fn place(&self, party: PartyId) -> Option<usize> {
        self.region.binary_search(&party).ok()
    }

    fn write_report<M: ProcessModel>(&mut self, linked: &mut Linked<M>, model: &M) {
        let Some(place) = self.place(linked.id) else { return };
        let (head, mut outputs) = (linked.core.head(), Vec::new());
        linked.core.visit(&mut |part| {
            outputs.extend(linked.outputs.iter().zip(&self.sent).map(|(output, sent)| {
                (
                    sent.clone(),
                    output.promise,
                    output.link.border.forecast(head, |slot| part.outlook(model, slot)),
                )
            }));
        });
        let inputs = self
            .received
            .iter()
            .zip(&linked.inputs)
            .map(|(count, input)| (*count, input.clock))
            .collect();
        self.version += 1;
        self.reports[place] =
            Some(Arc::new(Report { party: linked.id, version: self.version, inputs, outputs }));
    }

    /// A bound on the letters of `link` that its receiver's report has not counted, given such a bound
    /// on the letters of each member.
    fn bound(&self, link: LinkId, (received, clock): (u64, Key), arrivals: &[Key]) -> Key {
        let sender =
            self.place(self.links[link].from).and_then(|at| Some((at, self.reports[at].as_ref()?)));
        let Some((sender, report)) = sender else { return clock };
        let (sent, promise, forecast) = &report.outputs[self.links.output(link)];
        let unsent = forecast.given(arrivals[sender]).max(*promise);
        unsent.min(sent.least_after(received)).max(clock)
    }

    /// Raises the input clocks as far as the reports allow. Every letter has a finite chain of
    /// causes, so the greatest solution of the bounds is safe, and it is found from above.
    fn predict<M: ProcessModel>(&mut self, linked: &mut Linked<M>, model: &M) {
        self.write_report(linked, model);
        let mut arrivals = vec![Key::MAX; self.region.len()];
        let mut lowered = true;
        while std::mem::take(&mut lowered) {
            for (at, report) in self.reports.iter().enumerate() {
                let Some(report) = report else { continue };
                let inputs = self.links.inputs[report.party as usize].iter().zip(&report.inputs);
                let least = inputs.fold(Key::MAX, |least, (link, input)| {
                    least.min(self.bound(*link, *input, &arrivals))
                });
                lowered |= std::mem::replace(&mut arrivals[at], least) != least;
            }
        }
        for (input, received) in linked.inputs.iter_mut().zip(&self.received) {
            input.clock = self.bound(input.link, (*received, input.clock), &arrivals);
        }
    }
}

impl<M: ProcessModel> Protocol<M> for Predict<'_> {
    fn hear(&mut self, note: Note, had_letters: bool, _: &mut Linked<M>) {
        let Note::Promise { link, reports, .. } = note else { return };
        self.received[self.links[link].input] += u64::from(had_letters);
        self.flush |= !had_letters;
        for report in reports {
            let Some(place) = self.place(report.party) else { continue };
            if self.reports[place].as_ref().is_none_or(|known| known.version < report.version) {
                self.reports[place] = Some(report);
            }
        }
    }

    fn step(
        &mut self,
        linked: &mut Linked<M>,
        budget: u32,
        post: &mut Post<M>,
    ) -> Result<bool, Error> {
        // Before the first step, letters from the start are not yet counted as sent.
        if self.version > 0 && linked.core.head() > linked.clock() {
            self.predict(linked, post.bench.model);
        }
        let before = post.steps;
        let status = linked.advance(budget, post)?;
        let events = post.steps - before;
        // Having moved, it may be able to predict further.
        let goes_on = status == Status::Running
            || (status == Status::Blocked && events > 0 && !self.region.is_empty());
        let flush = !goes_on && (std::mem::take(&mut self.flush) || status == Status::Paused);
        let mut due = Vec::new();
        for (at, output) in linked.outputs.iter().enumerate() {
            self.silence[at] = self.silence[at].saturating_add(events);
            let in_region = self.place(output.link.to).is_some();
            let is_feedforward = in_region && !self.regions.on_one_loop(linked.id, output.link.to);
            let null_is_due = self.silence[at] >= LONGEST_SILENCE
                || output.promise > post.end
                || flush
                || !(goes_on || is_feedforward);
            if let Some(least) = output.letters.iter().map(|mail| mail.key).min() {
                let Sent { packets, times } = &mut self.sent[at];
                *packets += 1;
                times.drain(..times.len() / TIMES);
                times.push_back(least);
            } else if !(null_is_due && output.has_news(post.end)) {
                continue;
            }
            due.push((at, in_region));
        }
        if !due.is_empty() || self.version == 0 {
            self.write_report(linked, post.bench.model);
        }
        for (at, in_region) in due {
            self.silence[at] = 0;
            linked.send(
                at,
                self.reports.iter().flatten().filter(|_| in_region).cloned().collect(),
                post,
            );
        }
        Ok(goes_on)
    }

    fn conclude(&mut self, survey: &Survey, linked: &mut Linked<M>, post: &mut Post<M>) {
        self.flush |= survey.still > 0;
        linked.rescue_if_stuck(survey, post);
    }
}
