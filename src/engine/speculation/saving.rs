//! When a process's state is saved. It decides only speed: any checkpoint gives the same state
//! again.

use getnext_queues::Key;
use std::mem::needs_drop;
use std::time::Instant;

/// A process whose state takes this long to copy is *dear*, and gets a [history](super::history).
const DEAR_NANOS: u128 = 200;
/// A state that owns no memory, and has no more bytes than this, is *plain*. It is never dear.
const PLAIN_BYTES: usize = 1024;
/// One of so many checkpoints is timed.
const TIMED_SAVES: u32 = 64;
/// With a `checkpoint` of at least this, every process has a history.
const LEAST_APART: u32 = 8;

/// Which processes get a history.
#[derive(Clone, Copy)]
enum Dear {
    None,
    All,
    /// Every process sampled. Under the seeded scheduler nothing is timed, and both kinds need
    /// testing.
    Sampled,
    /// Those sampled that prove slow to copy.
    Timed,
}

pub(super) struct Saving {
    /// The events from one of a process's checkpoints in the log to the next.
    pub interval: u32,
    pub spacing: Spacing,
    /// The checkpoints in the log until a process is next sampled.
    pub until_sampled: u32,
    dear: Dear,
    pub has_histories: bool,
    /// Nothing before this will be undone, so a history may drop what leads up to it.
    pub gvt: Key,
}

impl Saving {
    /// `fixed` is the interval that the user gave.
    pub fn new(fixed: Option<u32>, is_seeded: bool) -> Self {
        let dear = match fixed {
            Some(interval) if interval >= LEAST_APART => Dear::All,
            Some(_) => Dear::None,
            None if is_seeded => Dear::Sampled,
            None => Dear::Timed,
        };
        let spacing = Spacing {
            fixed: fixed.or(is_seeded.then_some(5)),
            nanos_per_event: 100.0,
            rollbacks_per_event: 1e-3,
        };
        Self {
            interval: fixed.unwrap_or(4),
            spacing,
            until_sampled: 0,
            dear,
            has_histories: false,
            gvt: Key::MIN,
        }
    }

    /// Takes note of the type of the states. Timing a plain one could only be misled by a cache
    /// miss, and a single history slows every event of its partition.
    pub fn meet<S>(&mut self) {
        if !needs_drop::<S>() && size_of::<S>() <= PLAIN_BYTES && matches!(self.dear, Dear::Timed) {
            self.dear = Dear::None;
        }
    }

    /// Whether a process is dear. `time_a_copy` copies it, and gives the moment at which it was
    /// done.
    pub fn sample(&mut self, time_a_copy: &dyn Fn() -> Instant) -> bool {
        let is_slow = || {
            let began = Instant::now();
            (time_a_copy() - began).as_nanos() >= DEAR_NANOS
        };
        let is_dear = match self.dear {
            Dear::None => false,
            Dear::All | Dear::Sampled => true,
            // A first copy may have met a page fault, or lost its core.
            Dear::Timed => is_slow() && is_slow(),
        };
        // Where one process is dear, others are likely to be, so the next is sampled at once.
        let samples_next = is_dear && !matches!(self.dear, Dear::Sampled);
        self.until_sampled = match self.dear {
            Dear::None => u32::MAX,
            _ if samples_next => 0,
            _ => TIMED_SAVES,
        };
        self.has_histories |= is_dear;
        is_dear
    }
}

/// What decides how far apart a history's checkpoints are.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    /// The interval, if the user gave one or the run is not timed.
    pub fixed: Option<u32>,
    pub nanos_per_event: f64,
    pub rollbacks_per_event: f64,
}

impl Spacing {
    /// The n that minimises save/n + rollbacks × event × n/2, but no more than makes saving cheap.
    pub fn interval(&self, save_nanos: f64) -> usize {
        let ratio = save_nanos / self.nanos_per_event;
        let best = (2.0 * ratio / self.rollbacks_per_event).sqrt().min(24.0 * ratio);
        self.fixed.map_or(best.max(1.0) as usize, |fixed| fixed as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    fn seems_dear<S>() -> bool {
        let mut saving = Saving::new(None, false);
        saving.meet::<S>();
        saving.sample(&|| Instant::now() + Duration::from_millis(1))
    }

    #[test]
    fn a_plain_state_is_never_dear_however_slow_a_copy_seems() {
        assert!(!seems_dear::<[u64; 16]>());
        assert!(seems_dear::<[u64; 4096]>() && seems_dear::<Vec<u8>>());
    }
}
