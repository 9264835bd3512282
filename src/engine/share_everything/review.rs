//! The stretch of a run by which its groups are judged.

use super::answer::Work;
use std::time::{Duration, Instant};

/// A review needs this much to go by.
pub(super) const INTERVAL: Duration = Duration::from_micros(500);
/// What has been found slow is tried again after this long at most.
pub(super) const LONGEST_PAUSE: Duration = Duration::from_millis(250);

pub(super) struct Review {
    pub now: Instant,
    /// The time since the pass began.
    pub age: Duration,
    /// Since the last review: the time, the rounds, and the simulated time that GVT has covered.
    pub length: Duration,
    pub rounds: u32,
    pub advance: f64,
    pub work: Work,
}
