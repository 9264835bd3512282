//! What the judge picks, on a made-up clock.

use super::Kind::{Adaptive, Concurrent, OtherQueue, Partitioned, Sequential};
use super::*;

/// The run has one event in each unit of simulated time, and `sequential` does so many a second.
const RATE: f64 = 1e7;
const TICK: f64 = 2e-4;

struct Made<'a> {
    kinds: &'a [Kind],
    /// What `sequential` would take.
    seconds: f64,
    set_up: f64,
    /// An entrant's speed over `sequential`'s and its part spent waiting, at this part of the run.
    pace: &'a dyn Fn(usize, f64) -> (f64, f64),
    /// Each tick is up to this much faster or slower, and some lose their core.
    noise: f64,
    has_room: bool,
}

const MADE: Made = Made {
    kinds: &[Partitioned, Adaptive, Sequential, Concurrent, OtherQueue],
    seconds: 1.0,
    set_up: 2e-4,
    pace: &|_, _| (1.0, 0.0),
    noise: 0.0,
    has_room: true,
};

fn entrant(kind: Kind) -> Entrant {
    Entrant::new(kind, if matches!(kind, Sequential | OtherQueue) { 1 } else { 2 })
}

struct Ran {
    speedup: f64,
    /// Each entrant's part of the events.
    shares: Vec<f64>,
    judge: Judge,
}

impl Made<'_> {
    fn run(&self, seed: u64) -> Ran {
        let until = RATE * self.seconds;
        let mut judge = Judge::new(self.kinds.iter().copied().map(entrant).collect(), until);
        let mut random = Stream::new(seed, 0);
        let mut shares = vec![0.0; self.kinds.len()];
        let mut now = Progress { age: self.set_up, time: 0.0, events: 0.0, idle: 0.0 };
        while now.time < until {
            if judge.calls_off(now, &|| self.has_room) {
                now = Progress { age: now.age + 3.0 * self.set_up, events: 0.0, idle: 0.0, ..now };
                continue;
            }
            let (speed, idle) = (self.pace)(judge.running(), now.time / until);
            let events = TICK * RATE * speed * (1.0 + self.noise * (2.0 * random.uniform() - 1.0));
            let is_stalled = self.noise > 0.0 && random.below(500) == 0;
            shares[judge.running()] += events / until;
            now.age += if is_stalled { 10.0 * TICK } else { TICK };
            now.time += events;
            now.events += events;
            now.idle += 2.0 * TICK * idle;
        }
        Ran { speedup: self.seconds / now.age, shares, judge }
    }
}

#[test]
fn it_comes_within_a_tenth_of_the_fastest_whichever_that_is() {
    for speeds in [
        [1.7, 1.3, 1.0, 0.8, 0.9],
        [0.8, 1.4, 1.0, 0.8, 0.9],
        [0.5, 0.85, 1.0, 0.7, 0.9],
        [0.7, 1.0, 1.0, 1.6, 0.9],
        [0.6, 0.8, 1.0, 0.7, 1.3],
    ] {
        let best = speeds.iter().copied().fold(0.0, f64::max);
        let winner = speeds.iter().position(|speed| *speed == best).unwrap();
        for (seconds, seed) in
            [2.0, 10.0].into_iter().flat_map(|seconds| (0..5).map(move |seed| (seconds, seed)))
        {
            let pace = &|place: usize, _| (speeds[place], 0.0);
            let ran = Made { pace, seconds, noise: 0.3, ..MADE }.run(seed);
            assert!(ran.speedup > 0.9 * best, "{speeds:?} in {seconds} s: {}", ran.speedup);
            assert!(ran.shares[winner] > 0.8, "{speeds:?} in {seconds} s: {:?}", ran.shares);
        }
    }
}

#[test]
fn trials_that_all_fail_cost_sequential_little_and_each_has_its_verdict() {
    let speeds = [1.0, 0.01, 0.5, 0.9];
    let pace = &|place: usize, _| (speeds[place], 0.0);
    for seconds in [1.0, 10.0] {
        let kinds = &[Sequential, Adaptive, Concurrent, OtherQueue];
        let ran = Made { kinds, pace, seconds, ..MADE }.run(0);
        assert!(ran.speedup > 0.965, "{}", ran.speedup);
        assert!((ran.judge.lost / seconds - (1.0 / ran.speedup - 1.0)).abs() < 0.002);
        let verdicts = ran.judge.verdicts_on(0);
        assert_eq!(verdicts.len(), 3);
        assert!(verdicts.iter().all(|(place, speed)| (speed - speeds[*place]).abs() < 1e-6));
    }
}

#[test]
fn the_choice_follows_a_load_that_grows_from_empty() {
    let pace = &|place, part| match place {
        0 => (1.0, 0.0),
        _ => (if part < 0.2 { 0.4 } else { 1.8 }, 0.0),
    };
    let ran = Made { kinds: &[Sequential, Adaptive], pace, seconds: 10.0, ..MADE }.run(0);
    assert!((0.7..0.82).contains(&ran.shares[1]), "{:?}", ran.shares);
}

#[test]
fn a_model_that_is_dear_to_hand_over_changes_engine_only_once_its_workers_wait() {
    let run = |moves_at: f64| {
        let pace = &|place, part| match place {
            0 if part < moves_at => (1.6, 0.1),
            0 => (0.8, 0.48),
            1 => (1.4, 0.15),
            _ => (1.0, 0.0),
        };
        Made { pace, seconds: 2.0, set_up: 0.015, ..MADE }.run(0)
    };
    assert!(run(1.0).shares[0] > 0.999);
    let moved = run(0.3);
    assert!(moved.judge.takeover.is_some() && moved.shares[1] > 0.6, "{:?}", moved.shares);
}

#[test]
fn there_is_no_trial_in_a_short_run_or_without_the_memory_for_one() {
    assert!(MADE.run(0).judge.trials > 0);
    assert_eq!(Made { seconds: 0.05, ..MADE }.run(0).judge.trials, 0);
    assert_eq!(Made { has_room: false, ..MADE }.run(0).judge.trials, 0);
}

#[test]
fn an_entrant_that_cannot_run_gives_way_to_the_next() {
    let mut judge = Judge::new([Partitioned, Sequential].map(entrant).into(), 1.0);
    assert!(judge.rule_out() && judge.running() == 1);
    assert!(!judge.rule_out());
}

#[test]
fn workers_that_are_busy_on_dear_events_are_left_alone() {
    let trials =
        |idle| Made { pace: &|_, _| (0.05, idle), seconds: 0.2, ..MADE }.run(0).judge.trials;
    assert_eq!(trials(0.05), 0);
    assert!(trials(0.3) > 0);
}

#[test]
fn a_holder_that_is_adapting_sets_off_no_new_round_of_trials() {
    let trials = |dip: (f64, f64)| {
        let pace = &|place, part: f64| match place {
            0 if part % 0.2 > 0.19 => dip,
            0 => (1.4, 0.05),
            _ => (1.0, 0.0),
        };
        let kinds = &[Adaptive, Sequential];
        Made { kinds, pace, seconds: 10.0, set_up: 0.02, ..MADE }.run(0).judge.trials
    };
    assert_eq!(trials((0.9, 0.45)), trials((1.4, 0.05)));
}
