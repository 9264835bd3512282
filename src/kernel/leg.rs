//! A *leg*: a pass that can be called off at any moment, and then hands the run on as a pause does.
//! Its workers also say how they are getting on, so that someone can judge when to do that.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// The counts only guide speed, so they need no ordering.
#[derive(Default)]
pub(crate) struct Leg {
    /// The most events between two looks of its watcher, if the clock must not decide that alone.
    pub(super) longest_burst: Option<u32>,
    events: AtomicU64,
    idle_nanos: AtomicU64,
    /// It is set before the pass is interrupted, and counts only for a pass that the interrupt has
    /// ended early. So whatever tells workers of that end orders it too.
    is_called_off: AtomicBool,
}

/// What workers have done since the leg began.
#[derive(Clone, Copy, Default)]
pub(crate) struct Headway {
    /// Less those undone. One worker may undo another's, so its own count wraps.
    pub events: u64,
    pub idle_nanos: u64,
}

impl Leg {
    pub fn new(longest_burst: Option<u32>) -> Self {
        Self { longest_burst, ..Self::default() }
    }

    /// Hears a worker's headway, and what that was when it last spoke.
    pub(super) fn hear(&self, now: Headway, before: Headway) {
        self.events.fetch_add(now.events.wrapping_sub(before.events), Ordering::Relaxed);
        if now.idle_nanos > before.idle_nanos {
            self.idle_nanos.fetch_add(now.idle_nanos - before.idle_nanos, Ordering::Relaxed);
        }
    }

    pub fn headway(&self) -> Headway {
        Headway {
            events: self.events.load(Ordering::Relaxed),
            idle_nanos: self.idle_nanos.load(Ordering::Relaxed),
        }
    }

    /// For the pass's watcher, which must then return false, and must not have done so before.
    pub fn call_off(&self) {
        self.is_called_off.store(true, Ordering::Relaxed);
    }

    pub fn is_called_off(&self) -> bool {
        self.is_called_off.load(Ordering::Relaxed)
    }
}
