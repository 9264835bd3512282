//! Whether to speculate. A *form* of the run, speculative or not, that keeps its workers usefully
//! busy is left alone. Otherwise the other is tried now and then, and the faster is kept. Trials
//! are spaced by what they cost, so they take a bounded share of the run.

use super::answer::Work;
use super::balance::Stretch;
use super::grouping::Grouping;
use super::review::Review;
use std::time::Duration;

/// A form is judged by the best of so many samples, since any one may have lost a core.
const SAMPLES: u32 = 4;
const SAMPLE: Duration = Duration::from_millis(2);
/// One sample is enough if it has so many rounds, and yet not half of a worker was usefully busy.
const MANY_ROUNDS: u32 = 64;
const HOPELESS: f64 = 0.5;
/// With this share of the workers usefully busy, the other form could gain little.
const CONTENT: f64 = 0.7;
/// The most nanoseconds that the log is likely to add to an event.
const LOGGING: f64 = 60.0;
/// With fewer workers busy on events that stand, speculation cannot be ahead of one group.
const FUTILE: f64 = 1.1;
/// The run goes on for so many times the cost of a trial before the next.
const RUN_PER_TRIAL: f64 = 50.0;
/// Trials also get rarer as the run gets older, up to this far apart.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// Speculation takes more memory, so it must be faster by this factor.
const MARGIN: f64 = 1.05;

/// The best that a form has done in some samples.
#[derive(Clone, Copy, Default)]
struct Showing {
    samples: u32,
    /// Events that stand, in a second.
    speed: f64,
    /// The workers busy on them, and the same without the time that the log may have taken.
    busy: f64,
    gain: f64,
}

/// The form that a trial has taken over from.
struct Incumbent {
    speculates: bool,
    speed: f64,
    /// The age of the pass when it did.
    left_at: Duration,
}

pub(super) struct SpeculationReviewer {
    /// The groups that the other form last had, or should start with.
    other: Vec<Stretch>,
    incumbent: Option<Incumbent>,
    /// The sample in hand.
    length: Duration,
    rounds: u32,
    work: Work,
    showing: Showing,
    /// The age of the pass at its first event.
    started: Option<Duration>,
    /// What the last regrouping took, or the first is expected to.
    regrouping: Option<Duration>,
    /// The age of the pass before which there is no trial, once there has been one.
    next_trial: Option<Duration>,
}

impl SpeculationReviewer {
    pub fn new(other: Vec<Stretch>) -> Self {
        Self {
            other,
            incumbent: None,
            length: Duration::ZERO,
            rounds: 0,
            started: None,
            work: Work::NONE,
            showing: Showing::default(),
            regrouping: None,
            next_trial: None,
        }
    }

    /// Hears that a grouping's first round has closed, at this age of the pass.
    pub fn has_started(&mut self, age: Duration) {
        // Moving the events will cost about what making them did.
        self.regrouping.get_or_insert(age / 2);
        self.started.get_or_insert(age);
        self.length = Duration::ZERO;
        self.rounds = 0;
        self.work = Work::NONE;
    }

    pub fn regrouped(&mut self, took: Duration) {
        self.regrouping = Some(took);
    }

    /// Returns the other form's groups, if it is time for that form.
    pub fn review(&mut self, review: &Review, grouping: &Grouping) -> Option<Vec<Stretch>> {
        let workers = grouping.plan.workers as f64;
        if !self.should_switch(review, grouping.speculates, workers) {
            return None;
        }
        let present =
            grouping.stretches.iter().cloned().map(|places| Stretch { places, load: 0.0 });
        Some(std::mem::replace(&mut self.other, present.collect()))
    }

    fn should_switch(&mut self, review: &Review, speculates: bool, workers: f64) -> bool {
        self.length += review.length;
        self.rounds += review.rounds;
        self.work = self.work.plus(review.work);
        if self.length < SAMPLE {
            return false;
        }
        self.close_sample(speculates);
        let has_many_rounds = std::mem::take(&mut self.rounds) >= MANY_ROUNDS;
        let is_hopeless = speculates && has_many_rounds && self.showing.busy < HOPELESS;
        if self.showing.samples < SAMPLES && !is_hopeless {
            return false;
        }
        let showing = std::mem::take(&mut self.showing);
        match self.incumbent.take() {
            Some(incumbent) => self.loses_trial(&incumbent, showing, review.age),
            None if self.is_trial_due(showing, speculates, workers, review.age) => {
                let speed = showing.speed;
                self.incumbent = Some(Incumbent { speculates, speed, left_at: review.age });
                true
            }
            None => false,
        }
    }

    fn close_sample(&mut self, speculates: bool) {
        let seconds = std::mem::take(&mut self.length).as_secs_f64();
        let work = std::mem::replace(&mut self.work, Work::NONE);
        let event = work.nanos_per_event();
        let speed = (work.handled - work.undone) / seconds;
        let overhead = if speculates { LOGGING } else { 0.0 };
        let best = &mut self.showing;
        best.samples += 1;
        best.speed = best.speed.max(speed);
        best.busy = best.busy.max(speed * event * 1e-9);
        best.gain = best.gain.max(speed * (event - overhead) * 1e-9);
    }

    fn is_trial_due(
        &self,
        showing: Showing,
        speculates: bool,
        workers: f64,
        age: Duration,
    ) -> bool {
        let regroupings = 2 * self.regrouping.unwrap_or_default();
        let is_futile = speculates && showing.busy < FUTILE;
        let cost = regroupings + SAMPLE * SAMPLES / 2;
        let wait = if is_futile { regroupings } else { cost.mul_f64(RUN_PER_TRIAL / 2.0) };
        let first = self.started.unwrap_or_default() + wait;
        showing.gain < CONTENT * workers && age >= self.next_trial.unwrap_or(first)
    }

    /// Whether the form on trial has lost. Either way, the loser must now wait.
    fn loses_trial(&mut self, incumbent: &Incumbent, showing: Showing, age: Duration) -> bool {
        let margin = if incumbent.speculates { 1.0 / MARGIN } else { MARGIN };
        let slower =
            showing.speed.min(incumbent.speed) / showing.speed.max(incumbent.speed).max(1.0);
        let lost = (age - incumbent.left_at).mul_f64(1.0 - slower);
        let cost = lost + 2 * self.regrouping.unwrap_or_default();
        self.next_trial = Some(age + cost.mul_f64(RUN_PER_TRIAL).max(age.min(LONGEST_PAUSE)));
        showing.speed < margin * incumbent.speed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Instant;

    const REGROUPING: Duration = Duration::from_millis(1);

    /// The share of 20 seconds on two workers that goes to speculation, which they start with.
    /// `form` gives the nanoseconds of an event, and the workers that are busy, at an age and by
    /// whether they speculate.
    fn share_speculating(form: impl Fn(f64, bool) -> (f64, f64)) -> f64 {
        let mut reviewer = SpeculationReviewer::new(Vec::new());
        let (mut age, mut speculated) = (REGROUPING, Duration::ZERO);
        let mut speculates = true;
        reviewer.has_started(age);
        while age.as_secs() < 20 {
            let length = Duration::from_micros(500);
            age += length;
            speculated += length * u32::from(speculates);
            let (event, busy) = form(age.as_secs_f64(), speculates);
            let nanos = busy * length.as_nanos() as f64;
            let work = Work { handled: nanos / event, nanos, ..Work::NONE };
            let review =
                Review { now: Instant::now(), age, length, rounds: 20, advance: 1.0, work };
            if reviewer.should_switch(&review, speculates, 2.0) {
                speculates = !speculates;
                age += REGROUPING;
                reviewer.regrouped(REGROUPING);
                reviewer.has_started(age);
            }
        }
        speculated.div_duration_f64(age)
    }

    #[test]
    fn the_faster_form_gets_nearly_all_of_the_run() {
        let share = |speculative, plain| {
            share_speculating(|_, speculates| if speculates { speculative } else { plain })
        };
        assert!(share((100.0, 0.2), (50.0, 1.0)) < 0.005);
        assert!(share((110.0, 1.9), (50.0, 1.0)) < 0.04);
        assert!((0.97..1.0).contains(&share((70.0, 1.9), (50.0, 1.0))));
        // Workers that are usefully busy are never put to a trial.
        assert!(share((3000.0, 1.9), (2900.0, 1.0)) > 0.9999);
    }

    #[test]
    fn a_core_lost_for_a_few_milliseconds_changes_nothing() {
        let form = |age: f64, speculates| match speculates {
            true if age % 0.1 > 0.097 => (3000.0, 0.6),
            true => (3000.0, 1.9),
            false => (2900.0, 1.0),
        };
        assert!(share_speculating(form) > 0.9999);
    }

    #[test]
    fn speculation_comes_back_when_the_load_comes_to_suit_it() {
        let form = |age: f64, speculates| match speculates {
            true => (1000.0, if age < 10.0 { 0.3 } else { 1.9 }),
            false => (950.0, 1.0),
        };
        assert!((0.39..0.51).contains(&share_speculating(form)));
    }
}
