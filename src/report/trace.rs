//! A traced run as a Chrome trace, which Perfetto also opens, and as a page that plays it back.

use super::page::{self, element};
use super::plot::{self, PALETTE};
use crate::Outcome;
use crate::text::nanos;
use crate::timeline::{Action, Phase, Timeline};
use getnext_models::sorting;
use getnext_queues::Key;
use serde_json::{Value, json};
use std::time::Duration;

/// What each phase is, in the order of [`Phase::NAMES`].
const MEANINGS: [&str; 7] = [
    "getting random numbers and memory ready",
    "waiting for others",
    "running handlers",
    "putting new events in the set",
    "adding up statistics",
    "passing messages and agreeing on the time",
    "undoing events",
];

pub(crate) struct Trace<'a> {
    workers: &'a [Timeline],
    /// The events released before any worker started.
    initial: Vec<Key>,
    /// The time covered, in nanoseconds. It ends when the first worker ran out of room.
    start: u64,
    end: u64,
    grain: Duration,
}

impl<'a> Trace<'a> {
    pub fn of(outcome: &'a Outcome, grain: Duration) -> Self {
        // `concurrent` starts the model on the calling thread, whose timeline comes first and has
        // no spans.
        let starters = usize::from(outcome.engine.name() == "concurrent");
        let (starters, workers) = outcome.timelines.split_at(starters);
        Self {
            workers,
            grain,
            initial: starters.iter().flat_map(|probe| &probe.moves).map(|moved| moved.2).collect(),
            start: workers
                .iter()
                .filter_map(|probe| Some(probe.spans.first()?.1))
                .min()
                .unwrap_or(0),
            end: workers.iter().filter_map(Timeline::filled_at).min().unwrap_or(u64::MAX),
        }
    }

    fn spans(&self, probe: &'a Timeline) -> impl Iterator<Item = (Phase, u64, u64)> {
        probe
            .spans
            .iter()
            .filter(|span| span.1 < self.end)
            .map(|(phase, from, to)| (*phase, from - self.start, to - self.start))
    }

    pub fn span_count(&self) -> usize {
        self.workers.iter().map(|probe| self.spans(probe).count()).sum()
    }

    /// The nanoseconds that each worker spent in each phase.
    fn times(&self) -> Vec<[f64; 7]> {
        let own = |probe| {
            let mut times = [0.0; 7];
            for (phase, from, to) in self.spans(probe) {
                times[phase as usize] += (to.min(self.end - self.start) - from) as f64;
            }
            times
        };
        self.workers.iter().map(own).collect()
    }

    /// How long the trace is, and where its time went.
    pub fn summary(&self) -> String {
        let times = self.times();
        let all: f64 = times.iter().flatten().sum();
        if all == 0.0 {
            return "The run ended before any worker had done anything.".into();
        }
        let in_phase = |phase: usize| times.iter().map(|own| own[phase]).sum::<f64>();
        let mut shares = Vec::from_iter((0..7).map(|phase| (phase, 100.0 * in_phase(phase) / all)));
        shares.retain(|(_, share)| *share >= 0.5);
        sorting::sort_by(&mut shares, |a, b| b.1.total_cmp(&a.1));
        let said = shares.iter().map(|(phase, share)| {
            format!("{share:.0}% {} ({})", MEANINGS[*phase], Phase::NAMES[*phase])
        });
        let length = times.iter().map(|own| own.iter().sum::<f64>()).fold(0.0, f64::max);
        format!(
            "The trace has the first {} of the run, with {} added to each event. Tracing slows a \
             run, so this says nothing of speedup. The workers spent {}.",
            nanos(length),
            if self.grain.is_zero() {
                "no work".into()
            } else {
                nanos(self.grain.as_nanos() as f64)
            },
            Vec::from_iter(said).join(", ")
        )
    }

    fn time_spent(&self) -> String {
        let bar = |(worker, own): (usize, [f64; 7])| {
            let all = own.iter().sum::<f64>().max(1.0);
            (format!("worker {worker}"), own.map(|time| time / all).into())
        };
        let bars = Vec::from_iter(self.times().into_iter().enumerate().map(bar));
        plot::shares("Where each worker's time went", &Phase::NAMES, &bars)
    }

    pub fn chrome(&self, title: &str) -> String {
        let mut events =
            vec![json!({ "ph": "M", "pid": 1, "name": "process_name", "args": { "name": title } })];
        for (worker, probe) in self.workers.iter().enumerate() {
            events.push(json!({
                "ph": "M",
                "pid": 1,
                "tid": worker,
                "name": "thread_name",
                "args": { "name": format!("worker {worker}") },
            }));
            events.extend(self.spans(probe).map(|(phase, from, to)| {
                let start = from as f64 / 1e3;
                let length = (to - from) as f64 / 1e3;
                json!({
                    "ph": "X",
                    "pid": 1,
                    "tid": worker,
                    "name": Phase::NAMES[phase as usize],
                    "ts": start,
                    "dur": length,
                })
            }));
        }
        json!({ "displayTimeUnit": "ns", "traceEvents": events }).to_string()
    }

    fn playback(&self) -> Value {
        let moves = self
            .workers
            .iter()
            .enumerate()
            .flat_map(|(worker, probe)| probe.moves.iter().map(move |moved| (worker, *moved)));
        let mut moves: Vec<_> = moves.filter(|(_, moved)| moved.0 <= self.end).collect();
        sorting::sort_by_key(&mut moves, |(_, moved)| moved.0);
        let initial = if moves.is_empty() { &[] } else { &self.initial[..] };
        let mut keys: Vec<Key> =
            moves.iter().map(|(_, moved)| moved.2).chain(initial.iter().copied()).collect();
        keys.sort_unstable();
        keys.dedup();
        let number = |key: &Key| keys.partition_point(|other| other < key);
        let moves = moves.iter().map(|(worker, (nanos, action, key))| {
            let action = match action {
                Action::Insert => "insert",
                Action::Release => "release",
                Action::MakeCurrent => "current",
                Action::Remove => "remove",
            };
            json!([nanos.saturating_sub(self.start), worker, action, number(key)])
        });
        let lane = |probe| {
            self.spans(probe)
                .map(|(phase, from, to)| json!([phase as usize, from, to]))
                .collect::<Value>()
        };
        json!({
            "phases": Phase::NAMES,
            "colours": PALETTE.map(|colour| {
                format!("#{:02x}{:02x}{:02x}", colour.0, colour.1, colour.2)
            }),
            "times": keys.iter().map(|key| key.time().min(f64::MAX)).collect::<Value>(),
            "initial": initial.iter().map(number).collect::<Value>(),
            "moves": moves.collect::<Value>(),
            "workers": self.workers.iter().map(lane).collect::<Value>(),
        })
    }

    /// The script's data holds only numbers and fixed words, so it needs no escaping.
    pub fn page(&self, title: &str, command: &str) -> String {
        let body = format!(
            "{}{}{}{}<script id=\"trace\" \
             type=\"application/json\">{}</script>\n<script>\n{}</script>\n",
            element("p", &self.summary()),
            include_str!("assets/player.html"),
            self.time_spent(),
            page::facts(&[("Command", command)]),
            self.playback(),
            include_str!("assets/player.js"),
        );
        page::page(title, &body)
    }
}
