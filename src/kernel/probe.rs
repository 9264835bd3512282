//! Times one worker's phases, and keeps a bounded trace of them and of its moves in the event set.
#![cfg_attr(not(feature = "cli"), expect(dead_code))]

use getnext_queues::Key;
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Acquire,
    Wait,
    State,
    Schedule,
    Cleanup,
    /// Sending and receiving: real messages, nulls and the rest.
    Messages,
    Rollback,
}

impl Phase {
    pub const NAMES: [&str; 7] =
        ["acquire", "wait", "state", "schedule", "cleanup", "messages", "rollback"];
}

/// What a worker does to an event in a concurrent set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Insert,
    Release,
    MakeCurrent,
    Remove,
}

/// Times are nanoseconds from the beginning of the run.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    began: Instant,
    since: u64,
    /// For each phase, the time spent in it, and how many times it ended.
    pub totals: [(u64, u64); 7],
    /// Each phase with its start and end.
    pub spans: Vec<(Phase, u64, u64)>,
    pub moves: Vec<(u64, Action, Key)>,
    room: usize,
}

impl Probe {
    /// `room` bounds the spans kept, and the moves.
    pub fn new(began: Instant, room: usize) -> Self {
        let (spans, moves) = (Vec::with_capacity(room), Vec::with_capacity(room));
        let mut probe = Self { began, since: 0, totals: [(0, 0); 7], spans, moves, room };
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
        let (start, end) = (self.since, self.now());
        self.since = end;
        let (nanos, count) = &mut self.totals[phase as usize];
        (*nanos, *count) = (*nanos + end - start, *count + 1);
        let has_room = self.spans.len() < self.room;
        match self.spans.last_mut() {
            Some((last, _, last_end)) if *last == phase && *last_end == start => *last_end = end,
            _ if has_room => self.spans.push((phase, start, end)),
            _ => {}
        }
    }

    /// Moves `nanos` of the time since the last mark to `phase`.
    pub fn spent_part(&mut self, phase: Phase, nanos: u64) {
        let nanos = nanos.min(self.now() - self.since);
        if nanos > 0 && self.spans.len() < self.room {
            self.spans.push((phase, self.since, self.since + nanos));
        }
        self.totals[phase as usize].0 += nanos;
        self.since += nanos;
    }

    #[inline(never)]
    pub fn moved(&mut self, action: Action, key: Key) {
        if self.moves.len() < self.room {
            self.moves.push((self.now(), action, key));
        }
    }

    /// When the trace ran out of room, if it has.
    pub fn filled_at(&self) -> Option<u64> {
        let spans = self.spans.last().filter(|_| self.spans.len() == self.room).map(|it| it.2);
        let moves = self.moves.last().filter(|_| self.moves.len() == self.room).map(|it| it.0);
        spans.into_iter().chain(moves).min()
    }
}
