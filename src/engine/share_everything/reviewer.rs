//! When to change the groups. Moving events is dear and loads are noisy, so it waits until what other
//! groups would have saved exceeds what the last change cost.

use super::balance::{self, Rounds, Stretch};
use super::group::Group;
use super::grouping::Grouping;
use super::line::Line;
use crate::kernel::Pass;
use getnext_models::Stream;
use getnext_queues::Key;
use std::time::{Duration, Instant};

/// A review needs this much to go by.
const INTERVAL: Duration = Duration::from_micros(500);
const LEAST_ROUNDS: u32 = 2;
/// Reviews are at least this far apart for each group, which is about a hundred times their cost.
const REVIEW_PER_GROUP: Duration = Duration::from_micros(100);
/// The most of the run that regroupings may take.
const REGROUPING_SHARE: f64 = 0.06;
/// Nanoseconds beside which a visit costs little, so that workers who are busy at once are gaining.
const DEAR_EVENT: f64 = 700.0;
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

pub(super) struct Reviewer {
    is_fixed: bool,
    is_new: bool,
    began: Instant,
    /// The time of GVT when the loads were last taken, and the rounds since.
    since: f64,
    rounds: u32,
    next_review: Instant,
    /// For a pipeline: when its speed was last taken, and the recent best as one group and as many.
    looked: Instant,
    speeds: [f64; 2],
    is_warm: bool,
    /// The nanoseconds that other groups would have saved. Rounds in which they would not halve it.
    forgone: f64,
    /// Where they would start.
    proposed: Vec<usize>,
    last_regrouping: Duration,
    all_regroupings: Duration,
    /// Once the work has proved too little for its groups, none is split for a while.
    next_split: Instant,
    /// Under the seeded scheduler, it stands in for the clock.
    random: Option<Stream>,
}

impl Reviewer {
    pub fn new(pass: &Pass, is_fixed: bool) -> Self {
        let now = Instant::now();
        Self {
            is_fixed,
            is_new: true,
            began: pass.began,
            since: 0.0,
            rounds: 0,
            next_review: now + INTERVAL,
            looked: now,
            speeds: [0.0; 2],
            is_warm: false,
            forgone: 0.0,
            proposed: Vec::new(),
            last_regrouping: INTERVAL,
            all_regroupings: Duration::ZERO,
            next_split: now,
            random: pass.schedule().map(|seed| Stream::new(seed.into(), 1)),
        }
    }

    /// Hears that a round has closed. Returns the next groups, if it is time for others.
    pub fn review(
        &mut self,
        grouping: &Grouping,
        line: &Line,
        gvt: Key,
        now: Instant,
    ) -> Option<Vec<Stretch>> {
        self.rounds = self.rounds.saturating_add(1);
        if self.is_fixed {
            return None;
        } else if let Some(random) = &mut self.random {
            return (random.below(12) == 0).then(|| at_random(grouping, line, random));
        } else if std::mem::take(&mut self.is_new) {
            // A grouping's first round simulates nothing.
            (self.since, self.rounds, self.looked) = (gvt.time(), 0, now);
            if self.all_regroupings.is_zero() {
                // Moving the events will cost about what making them did.
                self.last_regrouping = INTERVAL.max((now - self.began) / 2);
            }
            return None;
        } else if self.rounds < LEAST_ROUNDS || now < self.next_review {
            return None;
        }
        if grouping.is_pipeline {
            self.rounds = 0;
            return self.review_pipeline(grouping, line, gvt, now);
        }
        let (count, workers) = (f64::from(self.rounds), grouping.plan.workers);
        let mut rounds = Rounds { workers, work: 0.0, advance: (gvt.time() - self.since) / count };
        let mut groups = Vec::new();
        for (places, group) in grouping.stretches.iter().cloned().zip(&grouping.groups) {
            let (total, load) = group.load.take();
            rounds.work += total / count;
            groups.push(Stretch { places, load });
        }
        let choice = balance::review(&groups, &rounds, &line.slack, now >= self.next_split);
        (self.since, self.rounds) = (gvt.time(), 0);
        self.next_review = now + INTERVAL.max(REVIEW_PER_GROUP * groups.len() as u32);
        let Some((new, saving)) = choice else {
            self.next_review += ((now - self.began) / 16).min(4 * INTERVAL);
            self.forgone /= 2.0;
            return None;
        };
        // A load that is balanced for a moment, on its way, gives other cuts each time.
        let cuts = Vec::from_iter(new.iter().map(|it| it.places.start));
        if new.len() < groups.len() && cuts != self.proposed {
            self.forgone = 0.0;
        }
        (self.proposed, self.forgone) = (cuts, self.forgone + saving * count);
        let age = now - self.began;
        if self.forgone < 2.0 * self.last_regrouping.as_nanos() as f64
            || self.all_regroupings > age.mul_f64(REGROUPING_SHARE)
        {
            return None;
        }
        if new.len() < groups.len().min(workers) {
            self.next_split = now + age.min(LONGEST_PAUSE);
        }
        Some(new)
    }

    /// A pipeline is one group, or a group for each process. Its rounds say little of which is
    /// faster, so both are timed, and the slower is tried again now and then.
    fn review_pipeline(
        &mut self,
        grouping: &Grouping,
        line: &Line,
        gvt: Key,
        now: Instant,
    ) -> Option<Vec<Stretch>> {
        let seconds = (now - std::mem::replace(&mut self.looked, now)).as_secs_f64();
        let speed = (gvt.time() - std::mem::replace(&mut self.since, gvt.time())) / seconds;
        let work: f64 = grouping.groups.iter().map(|group| group.load.take().0).sum();
        self.next_review = now + 2 * INTERVAL;
        // GVT lags while a pipeline fills.
        if !std::mem::replace(&mut self.is_warm, true) {
            return None;
        }
        let form = usize::from(grouping.groups.len() > 1);
        self.speeds[form] = speed.max(0.9 * self.speeds[form]);
        let cost =
            |group: &Group| group.state.try_lock().map(|mut it| it.get().pace.nanos_per_event());
        let is_dear = grouping.groups.iter().filter_map(cost).all(|it| it > DEAR_EVENT);
        if form == 1 && is_dear && work > 1.3e9 * seconds {
            return None;
        } else if now >= self.next_split {
            self.next_split = now + (8 * (now - self.began)).min(LONGEST_PAUSE);
            self.speeds[1 - form] = 0.0;
        } else if self.speeds[form] >= self.speeds[1 - form] {
            return None;
        }
        let whole = Stretch { places: 0..line.slack.len(), load: 0.0 };
        Some(balance::divide(&whole, if form == 0 { line.slack.len() } else { 1 }, &line.slack))
    }

    /// Hears that the groups have been changed, starting at `began`.
    pub fn regrouped(&mut self, began: Instant) {
        let now = Instant::now();
        (self.is_new, self.is_warm, self.forgone) = (true, false, 0.0);
        self.next_review = now + INTERVAL;
        self.last_regrouping = now - began;
        self.all_regroupings += self.last_regrouping;
    }
}

/// Keeps some groups, splits some and joins some, so that tests meet every kind of change.
fn at_random(grouping: &Grouping, line: &Line, random: &mut Stream) -> Vec<Stretch> {
    let mut groups = Vec::new();
    for places in grouping.stretches.iter().cloned() {
        let parts = 1 + usize::from(random.below(3) == 0);
        groups.extend(balance::divide(&Stretch { places, load: 0.0 }, parts, &line.slack));
    }
    balance::join(&groups, |_| random.below(4) == 0)
}
