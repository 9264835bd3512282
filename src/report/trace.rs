//! A traced run as a Chrome trace, which Perfetto also opens, and as a page that plays it back.

use super::page;
use super::plot::PALETTE;
use crate::Outcome;
use crate::timeline::{Action, Phase, Timeline};
use getnext_models::sorting;
use getnext_queues::Key;
use serde_json::{Value, json};

pub(crate) struct Trace<'a> {
    workers: &'a [Timeline],
    /// The events released before any worker started.
    initial: Vec<Key>,
    /// The time covered, in nanoseconds. It ends when the first worker ran out of room.
    start: u64,
    end: u64,
}

impl<'a> Trace<'a> {
    pub fn of(outcome: &'a Outcome) -> Self {
        // `concurrent` starts the model on the calling thread, whose timeline comes first and has
        // no spans.
        let starters = usize::from(outcome.engine.name() == "concurrent");
        let (starters, workers) = outcome.timelines.split_at(starters);
        Self {
            workers,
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
            "{}{}<script id=\"trace\" \
             type=\"application/json\">{}</script>\n<script>\n{}</script>\n",
            page::facts(&[("Command", command)]),
            include_str!("assets/player.html"),
            self.playback(),
            include_str!("assets/player.js"),
        );
        page::page(title, &body)
    }
}
