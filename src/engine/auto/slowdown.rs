//! Notices that a model has become far heavier than its start, by which its engine was chosen.

use crate::Settings;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// How many times slower than at its best a run must have become.
const SLOWER: f64 = 4.0;
/// Starting again must waste no more than this part of what is left.
const MOST_WASTE: f64 = 0.1;
const FIRST_SECONDS: f64 = 0.002;

/// It looks at the speed each time that the run's age doubles.
#[derive(Default)]
struct Speeds {
    /// The age and the simulated time at the last look.
    last: (f64, f64),
    best: f64,
    /// One slow look may be a pause of the machine.
    was_slow: bool,
}

impl Speeds {
    fn has_slowed(&mut self, seconds: f64, time: f64, until: f64) -> bool {
        if seconds < FIRST_SECONDS.max(2.0 * self.last.0) {
            return false;
        }
        let (then, earlier) = std::mem::replace(&mut self.last, (seconds, time));
        // The first stretch may hold a leap to the first event.
        if then == 0.0 {
            return false;
        }
        let speed = (time - earlier) / (seconds - then);
        self.best = self.best.max(speed);
        let is_slow = SLOWER * speed < self.best && seconds < MOST_WASTE * (until - time) / speed;
        std::mem::replace(&mut self.was_slow, is_slow) && is_slow
    }
}

/// The settings, with a watcher that stops the run and sets `has_slowed` if it is worth starting
/// again.
pub(super) fn watched(settings: &Settings, until: f64, has_slowed: &Arc<AtomicBool>) -> Settings {
    let go_on = settings.watcher.clone();
    let has_slowed = Arc::clone(has_slowed);
    let state = Mutex::new((None, Speeds::default()));
    settings.clone().watch(move |time| {
        let (began, speeds) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
        let seconds = began.get_or_insert_with(Instant::now).elapsed().as_secs_f64();
        // The flag is read after the run's threads have been joined.
        if speeds.has_slowed(seconds, time, until) {
            has_slowed.store(true, Ordering::Relaxed);
        }
        !has_slowed.load(Ordering::Relaxed) && go_on.as_ref().is_none_or(|go_on| go_on(time))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The age at which a run to time 1,000 is stopped, if it reaches each age at the time given.
    fn stopped_at(time: impl Fn(f64) -> f64) -> Option<f64> {
        let mut speeds = Speeds::default();
        let mut ages =
            (1..).map(|millis| f64::from(millis) * 1e-3).take_while(|age| time(*age) < 1000.0);
        ages.find(|age| speeds.has_slowed(*age, time(*age), 1000.0))
    }

    #[test]
    fn only_a_run_that_slows_greatly_and_early_is_stopped() {
        let slowing = |at: f64, by: f64| move |age: f64| 1000.0 * age.min(at + (age - at) / by);
        assert_eq!(stopped_at(slowing(0.01, 2.0)), None);
        assert!(stopped_at(slowing(0.01, 20.0)).is_some_and(|age| age < 0.07));
        assert_eq!(stopped_at(|age| 100.0 + 1000.0 * age), None);
        assert_eq!(stopped_at(|age| 100.0 * (age - (age - 0.008).clamp(0.0, 0.009))), None);
        assert_eq!(stopped_at(slowing(0.9, 20.0)), None);
    }
}
