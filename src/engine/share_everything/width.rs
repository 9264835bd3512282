//! How far in simulated time a speculative round goes. It decides only speed.
//!
//! Wide rounds undo more events, and narrow ones spend more on claims and answers. So the width
//! grows while the second costs more than the first, and shrinks otherwise.

use super::answer::Work;

/// No round aims more than so many widths beyond GVT. GVT trails by about three anyway, since an
/// answer covers every message sent since the last.
const MOST_AHEAD: f64 = 6.0;
/// The events of one worker in a round, beyond which its logs would leave the cache.
const MOST_EVENTS: f64 = 2048.0;
/// About the nanoseconds that a round costs for each worker, and for each group.
const WORKER_COST: f64 = 1500.0;
const GROUP_COST: f64 = 500.0;
/// What an event is taken to cost under the seeded scheduler, which has no clock.
const UNTIMED_EVENT: f64 = 100.0;
const ROUNDS_PER_REVIEW: f64 = 4.0;

/// The simulated time of one round.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// A claimed group runs up to this time.
    pub aim: f64,
    /// A worker that would otherwise wait runs its groups on by this much.
    pub width: f64,
}

impl Reach {
    pub const NONE: Self = Self { aim: 0.0, width: 0.0 };
}

pub(super) struct Width {
    reach: Reach,
    workers: f64,
    is_timed: bool,
    /// Since the last review: the time of GVT then, the rounds, and their work.
    since: f64,
    rounds: f64,
    work: Work,
}

impl Width {
    pub fn new(workers: usize, is_timed: bool) -> Self {
        let workers = workers as f64;
        Self { reach: Reach::NONE, workers, is_timed, since: 0.0, rounds: 0.0, work: Work::NONE }
    }

    /// Forgets the rounds so far, for a grouping that starts with GVT at this time.
    pub fn restart(&mut self, gvt: f64) {
        self.reach.aim = gvt;
        self.begin_review(gvt);
    }

    /// Hears of a round of so many groups. Returns the reach of the next, and whether that is a
    /// *repair*: one that is held short, because rollbacks or a slow group have kept GVT back.
    pub fn next(&mut self, gvt: f64, work: Work, groups: usize) -> (Reach, bool) {
        self.rounds += 1.0;
        self.work = self.work.plus(work);
        if self.rounds >= ROUNDS_PER_REVIEW {
            self.reach.width = self.reviewed(gvt, groups as f64);
            self.begin_review(gvt);
        }
        let wanted = self.reach.aim.max(gvt) + self.reach.width;
        self.reach.aim = wanted.min(gvt + MOST_AHEAD * self.reach.width);
        (self.reach, self.reach.aim < wanted)
    }

    fn begin_review(&mut self, gvt: f64) {
        self.since = gvt;
        self.rounds = 0.0;
        self.work = Work::NONE;
    }

    fn reviewed(&self, gvt: f64, groups: f64) -> f64 {
        let event = if self.is_timed { self.work.nanos_per_event() } else { UNTIMED_EVENT };
        let waste = self.work.waste(event);
        let busy = self.workers.min(groups);
        let overhead = self.rounds * (WORKER_COST * busy + GROUP_COST * groups);
        // Above 1, the rounds are too wide for one reason or the other.
        let excess = (waste / overhead).max(self.work.handled / (self.rounds * busy * MOST_EVENTS));
        let factor = if excess < 0.125 { 2.0 } else { excess.powf(-0.25).clamp(0.5, 1.25) };
        // A width that GVT does not keep up with is of no use, and one of 0 could never grow.
        let advance = (gvt - self.since) / self.rounds;
        let width = self.reach.width;
        (factor * width).min((2.0 * advance).max(width / 2.0)).max(advance / 16.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The events in a round once the width has settled, if a unit of time has `rate` events, and
    /// each event of a round adds `risk` to the chance that any one is undone.
    fn settled(rate: f64, risk: f64) -> f64 {
        let mut width = Width::new(2, false);
        let mut gvt = 0.0;
        let mut handled = 1.0;
        for _ in 0..400 {
            let work = Work { handled, undone: handled * handled * risk, ..Work::NONE };
            let (reach, is_repair) = width.next(gvt, work, 2);
            assert!(!is_repair);
            handled = ((reach.aim - gvt) * rate).max(1.0);
            gvt += handled / rate;
        }
        handled
    }

    #[test]
    fn the_width_settles_where_undoing_costs_what_rounds_do_in_any_unit_of_time() {
        for rate in [1e-9, 1.0, 1e12] {
            // 3 × 100 ns × n² × risk = 4,000 ns.
            assert!((settled(rate, 1e-3) / 115.5 - 1.0).abs() < 0.05);
            assert!((settled(rate, 0.0) / 4096.0 - 1.0).abs() < 0.05);
        }
    }

    #[test]
    fn rounds_go_no_further_while_gvt_stands_still() {
        let mut width = Width::new(2, false);
        width.reach.width = 1.0;
        let rounds = Vec::from_iter((0..40).map(|_| width.next(0.0, Work::NONE, 2)));
        assert!(rounds.iter().all(|(reach, _)| reach.aim <= MOST_AHEAD));
        assert!(rounds[8..].iter().all(|(_, is_repair)| *is_repair));
    }
}
