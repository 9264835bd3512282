//! A pipeline is one group, or a group for each process. Its rounds say little of which is faster,
//! so both are timed, and the slower is tried again now and then.

use super::balance::{self, Stretch};
use super::grouping::Grouping;
use super::line::Line;
use super::review::{LONGEST_PAUSE, Review};
use std::time::Instant;

/// Nanoseconds beside which a visit costs little, so that workers who are busy at once are gaining.
const DEAR_EVENT: f64 = 700.0;
/// So many workers busy, on average, show that they are.
const BUSY_WORKERS: f64 = 1.3;

pub(super) struct PipelineReviewer {
    /// The recent best speeds of the present form and of the other.
    speed: f64,
    other_speed: f64,
    /// GVT lags while a pipeline fills, so a grouping's first review does not count.
    is_warm: bool,
    next_trial: Instant,
}

impl PipelineReviewer {
    pub fn new(now: Instant) -> Self {
        Self { speed: 0.0, other_speed: 0.0, is_warm: false, next_trial: now }
    }

    /// Returns the other form's groups, if it is time for those.
    pub fn review(
        &mut self,
        review: &Review,
        grouping: &Grouping,
        line: &Line,
    ) -> Option<Vec<Stretch>> {
        let nanos_of_work: f64 = grouping.groups.iter().map(|group| group.load.take().0).sum();
        if !self.is_warm {
            self.is_warm = true;
            return None;
        }
        self.speed = (review.advance / review.length.as_secs_f64()).max(0.9 * self.speed);
        let is_split = grouping.groups.len() > 1;
        let are_busy = nanos_of_work > BUSY_WORKERS * review.length.as_nanos() as f64;
        if is_split && are_busy && are_events_dear(grouping) {
            return None;
        }
        if review.now >= self.next_trial {
            self.next_trial = review.now + (8 * review.age).min(LONGEST_PAUSE);
            self.other_speed = 0.0;
        } else if self.speed >= self.other_speed {
            return None;
        }
        let parts = if is_split { 1 } else { line.slack.len() };
        Some(balance::divide_line(parts, &line.slack))
    }

    pub fn regrouped(&mut self) {
        std::mem::swap(&mut self.speed, &mut self.other_speed);
        self.is_warm = false;
    }
}

/// A group that is being visited is left out.
fn are_events_dear(grouping: &Grouping) -> bool {
    let mut free = grouping.groups.iter().filter_map(|group| group.state.try_lock());
    free.all(|mut state| state.get().pace.nanos_per_event() > DEAR_EVENT)
}
