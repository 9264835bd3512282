//! Fits the groups to the load. Moving events is dear and loads are noisy, so it waits until what
//! other groups would have saved exceeds what the last change cost.

use super::answer::Work;
use super::balance::{self, RecentRounds, Stretch};
use super::grouping::Grouping;
use super::line::Line;
use super::review::{INTERVAL, LONGEST_PAUSE, Review};
use std::time::{Duration, Instant};

/// Reviews are at least this far apart for each group, which is about a hundred times their cost.
const REVIEW_PER_GROUP: Duration = Duration::from_micros(100);
/// About the nanoseconds that a message to another group costs its two ends.
const MESSAGE_COST: f64 = 200.0;
/// The most of the run that regroupings may take.
const REGROUPING_SHARE: f64 = 0.06;

pub(super) struct LoadReviewer {
    /// The nanoseconds that other groups would have saved. A review that finds none halves it.
    forgone: f64,
    /// Where those groups would start.
    proposed: Vec<usize>,
    last_regrouping: Duration,
    all_regroupings: Duration,
    /// Once the work has proved too little for its groups, none is split for a while.
    next_split: Instant,
}

impl LoadReviewer {
    pub fn new(now: Instant) -> Self {
        Self {
            forgone: 0.0,
            proposed: Vec::new(),
            last_regrouping: INTERVAL,
            all_regroupings: Duration::ZERO,
            next_split: now,
        }
    }

    /// Hears that a grouping's first round has closed, at this age of the pass.
    pub fn has_started(&mut self, age: Duration) {
        if self.all_regroupings.is_zero() {
            // Moving the events will cost about what making them did.
            self.last_regrouping = INTERVAL.max(age / 2);
        }
    }

    /// Returns the next groups if it is time for others, and the pause until the next review.
    pub fn review(
        &mut self,
        review: &Review,
        grouping: &Grouping,
        line: &Line,
    ) -> (Option<Vec<Stretch>>, Duration) {
        let count = f64::from(review.rounds);
        let workers = grouping.plan.workers;
        let advance = if grouping.speculates { 0.0 } else { review.advance / count };
        let idle = (workers as f64 * review.length.as_nanos() as f64 - review.work.nanos) / count;
        let cut_cost = cut_cost(review.work, grouping.groups.len(), line) / count;
        let mut rounds = RecentRounds { workers, work: 0.0, advance, idle, cut_cost };
        let mut groups = Vec::new();
        for (places, group) in grouping.stretches.iter().cloned().zip(&grouping.groups) {
            let (total, load) = group.load.take();
            rounds.work += total / count;
            groups.push(Stretch { places, load });
        }
        let pause = INTERVAL.max(REVIEW_PER_GROUP * groups.len() as u32);
        let may_split = review.now >= self.next_split;
        let Some((new, saving)) = balance::review(&groups, &rounds, &line.slack, may_split) else {
            self.forgone /= 2.0;
            return (None, pause + (review.age / 16).min(4 * INTERVAL));
        };
        // A load that is balanced for a moment, on its way, gives other cuts each time.
        let cuts: Vec<usize> = new.iter().map(|group| group.places.start).collect();
        if new.len() < groups.len() && cuts != self.proposed {
            self.forgone = 0.0;
        }
        self.proposed = cuts;
        self.forgone += saving * count;
        let would_have_paid = self.forgone >= 2.0 * self.last_regrouping.as_nanos() as f64;
        if !would_have_paid || self.all_regroupings > review.age.mul_f64(REGROUPING_SHARE) {
            return (None, pause);
        }
        if new.len() < groups.len().min(workers) {
            self.next_split = review.now + review.age.min(LONGEST_PAUSE);
        }
        (Some(new), pause)
    }

    pub fn regrouped(&mut self, took: Duration) {
        self.forgone = 0.0;
        self.last_regrouping = took;
        self.all_regroupings += took;
    }
}

/// What each of so many groups has cost by its cut. Where processes send anywhere, more cuts add
/// little, since most messages cross one already.
fn cut_cost(work: Work, groups: usize, line: &Line) -> f64 {
    let crossing = MESSAGE_COST * work.messages + work.waste(work.nanos_per_event());
    if line.has_neighbours { crossing / groups as f64 } else { 0.0 }
}
