//! When to change the groups, and whether they speculate. It decides only speed: any groups give
//! the same answer.

use super::Options;
use super::answer::Work;
use super::balance::{self, Stretch};
use super::grouping::{Arrangement, Grouping};
use super::line::Line;
use super::load_reviewer::LoadReviewer;
use super::pipeline_reviewer::PipelineReviewer;
use super::review::{INTERVAL, Review};
use super::speculation_reviewer::SpeculationReviewer;
use crate::kernel::Pass;
use getnext_models::Stream;
use getnext_queues::Key;
use std::time::Instant;

const LEAST_ROUNDS: u32 = 2;

enum Policy {
    /// The user has said how many groups.
    Fixed,
    /// Under the seeded scheduler, which has no clock.
    AtRandom(Stream),
    ByLoad(LoadReviewer),
    Pipeline(PipelineReviewer),
}

pub(super) struct Reviewer {
    policy: Policy,
    /// None if the run speculates always, or never. A trial regroups, so fixed groups have none.
    speculation: Option<SpeculationReviewer>,
    began: Instant,
    /// The start of the next review's stretch of the run: the clock, and the time of GVT. None
    /// until a grouping's first round has closed, since that simulates nothing.
    since: Option<(Instant, f64)>,
    rounds: u32,
    work: Work,
    next_review: Instant,
}

impl Reviewer {
    /// It comes with the first arrangement.
    pub fn new(pass: &Pass, line: &Line) -> (Self, Arrangement) {
        let Options { groups, speculates } = pass.engine.options(Options::read);
        let may_choose = speculates.is_none() && pass.threads > 1 && !pass.queue.is_monotone;
        let is_pipeline = speculates != Some(true) && line.is_pipeline(pass.threads);
        let now = Instant::now();
        let policy = match pass.schedule() {
            _ if groups.is_some() => Policy::Fixed,
            Some(seed) => Policy::AtRandom(Stream::new(seed.into(), 1)),
            None if is_pipeline => Policy::Pipeline(PipelineReviewer::new(now)),
            None => Policy::ByLoad(LoadReviewer::new(now)),
        };
        let usual = if is_pipeline { line.slack.len() } else { pass.threads };
        let stretches = balance::divide_line(groups.unwrap_or(usual), &line.slack);
        let chooses = may_choose && !is_pipeline && stretches.len() > 1;
        // Without lookahead across a cut, groups that wait for safety would take turns.
        let has_tight_cut =
            stretches[1..].iter().any(|right| line.slack[right.places.start] == 0.0);
        let speculates = speculates.unwrap_or(chooses && has_tight_cut);
        let other =
            if speculates { balance::divide_line(1, &line.slack) } else { stretches.clone() };
        let reviewer = Self {
            policy,
            speculation: (chooses && groups.is_none()).then(|| SpeculationReviewer::new(other)),
            began: pass.began,
            since: None,
            rounds: 0,
            work: Work::NONE,
            next_review: now + INTERVAL,
        };
        (reviewer, Arrangement { stretches, speculates })
    }

    /// Hears the work of a round.
    pub fn hear(&mut self, work: Work) {
        self.work = self.work.plus(work);
    }

    /// Hears that a round has closed. Returns the next arrangement, if it is time for another.
    pub fn review(
        &mut self,
        grouping: &Grouping,
        line: &Line,
        gvt: Key,
        now: Instant,
    ) -> Option<Arrangement> {
        let speculates = grouping.speculates;
        if let Policy::AtRandom(random) = &mut self.policy {
            let stretches = (random.below(12) == 0).then(|| at_random(grouping, line, random))?;
            let switches = self.speculation.is_some() && random.below(3) == 0;
            return Some(Arrangement { stretches, speculates: speculates != switches });
        }
        let review = self.review_if_due(gvt.time(), now)?;
        if let Some(reviewer) = &mut self.speculation
            && let Some(stretches) = reviewer.review(&review, grouping)
        {
            return Some(Arrangement { stretches, speculates: !speculates });
        }
        let (stretches, pause) = match &mut self.policy {
            Policy::ByLoad(reviewer) => reviewer.review(&review, grouping, line),
            Policy::Pipeline(reviewer) => (reviewer.review(&review, grouping, line), 2 * INTERVAL),
            Policy::Fixed | Policy::AtRandom(_) => (None, INTERVAL),
        };
        self.next_review = now + pause;
        // One group has nothing to speculate on, and it is for a trial to say that it is better.
        let has_trials = speculates && self.speculation.is_some();
        let stretches = stretches.filter(|stretches| stretches.len() > 1 || !has_trials)?;
        Some(Arrangement { stretches, speculates })
    }

    fn review_if_due(&mut self, time: f64, now: Instant) -> Option<Review> {
        let Some((then, earlier)) = self.since else {
            self.since = Some((now, time));
            self.rounds = 0;
            self.work = Work::NONE;
            if let Policy::ByLoad(reviewer) = &mut self.policy {
                reviewer.has_started(now - self.began);
            }
            if let Some(reviewer) = &mut self.speculation {
                reviewer.has_started(now - self.began);
            }
            return None;
        };
        self.rounds = self.rounds.saturating_add(1);
        if self.rounds < LEAST_ROUNDS || now < self.next_review {
            return None;
        }
        self.since = Some((now, time));
        Some(Review {
            now,
            age: now - self.began,
            length: now - then,
            rounds: std::mem::take(&mut self.rounds),
            advance: time - earlier,
            work: std::mem::replace(&mut self.work, Work::NONE),
        })
    }

    /// Hears that the groups have been changed, starting at `began`.
    pub fn regrouped(&mut self, began: Instant) {
        let now = Instant::now();
        self.since = None;
        self.next_review = now + INTERVAL;
        if let Some(reviewer) = &mut self.speculation {
            reviewer.regrouped(now - began);
        }
        match &mut self.policy {
            Policy::ByLoad(reviewer) => reviewer.regrouped(now - began),
            Policy::Pipeline(reviewer) => reviewer.regrouped(),
            Policy::Fixed | Policy::AtRandom(_) => {}
        }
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
