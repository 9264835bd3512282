//! How long a study's runs must be to say anything, and how long they can afford to be. Times are
//! in seconds, and a run's *length* is the time that the baseline takes to simulate it.

use crate::text::nanos;

pub(super) const LEAST_EVENTS: u64 = 1000;
const LEAST_LENGTH: f64 = 0.002;
/// A run warms its caches and its memory for a time that grows with its setting up.
const LEAST_IN_OVERHEADS: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct RunTimes {
    pub until: f64,
    pub events: u64,
    /// Setting up included.
    pub seconds: f64,
    pub set_up: f64,
    /// Whether it was stopped before the end that it was given.
    pub is_cut: bool,
}

impl RunTimes {
    /// The time that it took to simulate.
    pub fn work(&self) -> f64 {
        (self.seconds - self.set_up).max(1e-7)
    }

    pub fn seconds_per_event(&self) -> f64 {
        self.work() / self.events.max(1) as f64
    }

    /// What a run of so many events would take at this one's pace, after such a setting up.
    pub fn scaled(&self, events: u64, set_up: f64) -> f64 {
        set_up + events as f64 * self.seconds_per_event()
    }
}

/// What one row's pairs take.
#[derive(Clone, Copy)]
pub(super) struct PairCost {
    /// The setting up of both runs.
    overhead: f64,
    /// The row's time for an event, over the baseline's.
    pub slowness: f64,
    /// The baseline's time for an event.
    event: f64,
}

impl PairCost {
    /// From a run of the baseline and one of the row, which need not have gone equally far.
    pub fn of([baseline, ours]: &[RunTimes; 2]) -> Self {
        Self {
            overhead: baseline.set_up + ours.set_up,
            slowness: ours.seconds_per_event() / baseline.seconds_per_event(),
            event: baseline.seconds_per_event(),
        }
    }

    pub fn at(&self, length: f64) -> f64 {
        self.overhead + length * (1.0 + self.slowness)
    }

    pub fn least_length(&self) -> f64 {
        let for_events = 1.3 * LEAST_EVENTS as f64 * self.event;
        LEAST_LENGTH.max(for_events).max(LEAST_IN_OVERHEADS * self.overhead)
    }

    pub fn least(&self) -> f64 {
        self.at(self.least_length())
    }
}

/// The one length at which a pair for each of these rows, and a run that finds where such a length
/// ends, take so many seconds. It is never too short for any of them.
pub(super) fn length(costs: &[PairCost], seconds: f64) -> f64 {
    let overhead: f64 = costs.iter().map(|cost| cost.overhead).sum();
    let runs: f64 = costs.iter().map(|cost| 1.0 + cost.slowness).sum();
    let affordable = (seconds - overhead) / (runs + 1.0);
    costs.iter().map(PairCost::least_length).fold(affordable, f64::max)
}

/// Why these pairs of runs can bear no figure, if they cannot.
pub(super) fn objection(pairs: &[[RunTimes; 2]], has_more_events: bool) -> Option<String> {
    let events = pairs.first()?[0].events;
    if events < LEAST_EVENTS && has_more_events {
        return Some(format!("a run has only {events} events, and {LEAST_EVENTS} are needed"));
    }
    let dominated = |side: usize| {
        let least = |time: fn(&RunTimes) -> f64| {
            pairs.iter().map(|pair| time(&pair[side])).fold(f64::INFINITY, f64::min)
        };
        let set_up = least(|run| run.set_up);
        let work = least(RunTimes::work);
        (set_up > work).then(|| {
            format!(
                "setting up takes {} of a run of {}",
                nanos(set_up * 1e9),
                nanos((set_up + work) * 1e9)
            )
        })
    };
    dominated(0).or_else(|| dominated(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(events: u64, per_event: f64, set_up: f64) -> RunTimes {
        let seconds = set_up + events as f64 * per_event;
        RunTimes { until: events as f64, events, seconds, set_up, is_cut: false }
    }

    /// The baseline's events take `per_event`, and the row's take so many times as long.
    fn cost(per_event: f64, slowness: f64, set_up: f64) -> PairCost {
        PairCost::of(&[run(5000, per_event, set_up), run(70, slowness * per_event, set_up)])
    }

    #[test]
    fn rows_of_any_speeds_share_a_length_that_fills_their_time() {
        let costs = [cost(3e-8, 0.6, 1e-3), cost(3e-8, 20.0, 1e-4)];
        let length = length(&costs, 0.5);
        assert!((costs[0].at(length) + costs[1].at(length) + length - 0.5).abs() < 1e-9);
    }

    #[test]
    fn dear_events_and_long_set_ups_lengthen_a_run_whatever_the_time() {
        assert!(length(&[cost(1e-4, 1.0, 1e-4)], 0.01) / 1e-4 > LEAST_EVENTS as f64);
        assert!(length(&[cost(3e-8, 1.0, 0.1), cost(3e-8, 1.0, 1e-4)], 0.01) >= 0.1);
    }

    #[test]
    fn a_stretch_bears_its_share_of_the_whole_run_s_setting_up() {
        let stretch = run(1000, 1e-6, 0.004);
        assert!((stretch.scaled(1_000_000, 0.25) - 1.25).abs() < 1e-9);
    }

    #[test]
    fn a_model_with_few_events_counts_only_if_they_outweigh_its_set_up() {
        let few = |per_event| [[run(30, per_event, 1e-4); 2]];
        assert!(objection(&few(3e-8), false).unwrap().contains("setting up"));
        assert_eq!(objection(&few(1e-4), false), None);
        assert!(objection(&few(1e-4), true).unwrap().contains("only 30 events"));
    }
}
