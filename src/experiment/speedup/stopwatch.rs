//! Times a run without the stretches in which the whole process was stopped, as a loaded host does.
//!
//! A run's watcher is called many times a millisecond. A long gap between two calls, in which the
//! process used less processor time than even one thread would have, is a stall.

/// In seconds: the least loss that counts, and how old a reading of processor time may be.
const LEAST_STALL: f64 = 1e-3;
const FRESH: f64 = 0.5e-3;

/// Times are in seconds, from the start of the run.
pub(super) struct Stopwatch {
    /// The threads that run at once.
    threads: f64,
    last_tick: f64,
    /// The last reading of processor time, and when it was made.
    reading: Option<(f64, f64)>,
    readings: u32,
    stalls: u32,
    stalled: f64,
    /// The time of the first tick.
    pub set_up: Option<f64>,
}

impl Stopwatch {
    pub fn new(threads: usize, used: Option<f64>) -> Self {
        let threads = threads as f64;
        let reading = used.map(|used| (used, 0.0));
        Self {
            threads,
            last_tick: 0.0,
            reading,
            readings: 0,
            stalls: 0,
            stalled: 0.0,
            set_up: None,
        }
    }

    /// Returns the time that the process has had. `used` reads its processor time.
    pub fn tick(&mut self, now: f64, used: impl FnOnce() -> Option<f64>) -> f64 {
        let gap = now - std::mem::replace(&mut self.last_tick, now);
        if let Some((before, then)) = self.reading.filter(|(_, then)| now - then >= FRESH)
            && let Some(used) = used()
        {
            self.reading = Some((used, now));
            self.readings += 1;
            let lost = now - then - (used - before);
            if lost.min(gap) > LEAST_STALL {
                // Setting up takes one thread.
                let threads = if self.set_up.is_some() { self.threads } else { 1.0 };
                self.stalled += (now - then - (used - before) / threads).min(gap);
                self.stalls += 1;
            }
        }
        // Waiting that fills most of a run is the model's own.
        let is_models_own = self.stalls > 3 && 2 * self.stalls > self.readings;
        let had = if is_models_own { now } else { now - self.stalled };
        self.set_up.get_or_insert(had);
        had
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each step is the milliseconds worked, and then those stopped, before a tick.
    fn milliseconds(threads: usize, steps: impl Iterator<Item = (f64, f64)>) -> f64 {
        let mut stopwatch = Stopwatch::new(threads, Some(7.0));
        let mut now = 0.0;
        let mut used = 7.0;
        let mut had = 0.0;
        for (worked, stopped) in steps {
            now += (worked + stopped) / 1e3;
            used += threads as f64 * worked / 1e3;
            had = stopwatch.tick(now, || Some(used));
        }
        had * 1e3
    }

    #[test]
    fn stalls_are_left_out() {
        for threads in [1, 2, 8] {
            let steps = (1..=200).map(|tick| (0.1, if tick % 60 == 0 { 25.0 } else { 0.0 }));
            assert!((milliseconds(threads, steps) - 20.0).abs() < 0.01);
        }
    }

    #[test]
    fn long_events_and_handlers_that_sleep_are_no_stalls() {
        assert!((milliseconds(1, [(30.0, 0.0); 4].into_iter()) - 120.0).abs() < 0.01);
        assert!((milliseconds(1, [(0.0, 2.0); 50].into_iter()) - 100.0).abs() < 0.01);
    }
}
