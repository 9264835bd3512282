//! Times one worker's phases, and its moves in the event set.

use crate::timeline::{Action, Phase, Timeline};
use getnext_queues::Key;
use std::time::Instant;

pub(crate) struct Probe {
    began: Instant,
    /// The last mark, in nanoseconds from `began`.
    since: u64,
    pub timeline: Timeline,
}

impl Probe {
    pub fn new(began: Instant, room: usize) -> Self {
        let spans = Vec::with_capacity(room);
        let moves = Vec::with_capacity(room);
        let timeline = Timeline { totals: [(0, 0); 7], spans, moves, room };
        let mut probe = Self { began, since: 0, timeline };
        probe.restart();
        probe
    }

    fn now(&self) -> u64 {
        self.began.elapsed().as_nanos() as u64
    }

    /// Leaves the time since the last mark out of every phase.
    pub fn restart(&mut self) {
        self.since = self.now();
    }

    /// Gives the time since the last mark to `phase`.
    #[inline(never)]
    pub fn spent(&mut self, phase: Phase) {
        let start = self.since;
        let end = self.now();
        self.since = end;
        let Timeline { totals, spans, room, .. } = &mut self.timeline;
        let (nanos, count) = &mut totals[phase as usize];
        *nanos += end - start;
        *count += 1;
        let has_room = spans.len() < *room;
        match spans.last_mut() {
            Some((last, _, last_end)) if *last == phase && *last_end == start => *last_end = end,
            _ if has_room => spans.push((phase, start, end)),
            _ => {}
        }
    }

    /// Moves `nanos` of the time since the last mark to `phase`.
    pub fn spent_part(&mut self, phase: Phase, nanos: u64) {
        let nanos = nanos.min(self.now() - self.since);
        let Timeline { totals, spans, room, .. } = &mut self.timeline;
        if nanos > 0 && spans.len() < *room {
            spans.push((phase, self.since, self.since + nanos));
        }
        totals[phase as usize].0 += nanos;
        self.since += nanos;
    }

    #[inline(never)]
    pub fn moved(&mut self, action: Action, key: Key) {
        if self.timeline.moves.len() < self.timeline.room {
            self.timeline.moves.push((self.now(), action, key));
        }
    }
}
