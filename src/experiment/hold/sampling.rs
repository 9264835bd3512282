//! How long a sample lasts, and the figure that samples give.

use super::{Pattern, Timing, Trial};
use crate::experiment::statistics::median;
use std::time::{Duration, Instant};

const SAMPLES: usize = 5;
/// A sample lasts this long at least, and at most.
const SHORTEST: Duration = Duration::from_millis(8);
const LONGEST: Duration = Duration::from_millis(400);
/// Within those bounds it replaces every event this many times, to take in a structure's rare large
/// reorganisations.
const TURNOVERS: u64 = 3;

/// In a brief trial, a cycle that is longer than this is the only sample.
const LONG_CYCLE: Duration = Duration::from_millis(500);

/// Holds, and the time that they took.
pub(super) type Sample = (u64, Duration);

/// One thread's part of a sample. `hold` tries so many holds, and returns how many it made.
pub(super) fn sample(trial: &Trial, hold: &mut dyn FnMut(u64) -> Option<u64>) -> Option<Sample> {
    let wanted = (TURNOVERS * trial.size).div_ceil(trial.threads as u64);
    let began = Instant::now();
    let mut done = 0;
    while began.elapsed() < if done < wanted { LONGEST } else { SHORTEST } {
        done += hold((done / 4).clamp(16, 4096))?;
        trial.goes_on()?;
    }
    Some((done, began.elapsed()))
}

/// The threads' parts as one sample.
pub(super) fn joined(parts: Vec<Sample>) -> Option<Sample> {
    parts.into_iter().reduce(|all, part| (all.0 + part.0, all.1.max(part.1)))
}

/// The first sample is not counted: it reaches the steady state.
pub(super) fn summarise(
    trial: &Trial,
    fill_nanos: f64,
    sample: &mut dyn FnMut() -> Option<Sample>,
) -> Option<Timing> {
    let taken = (0..=SAMPLES).map(|_| trial.goes_on().and(sample())).collect::<Option<Vec<_>>>()?;
    let nanos = |(holds, time): &Sample| time.as_nanos() as f64 / *holds as f64;
    let samples = Vec::from_iter(taken[1..].iter().map(nanos));
    // Samples too short to hold a reorganisation each must be pooled, or the median would hide it.
    let are_whole = matches!(trial.pattern, Pattern::UpDown | Pattern::Replay(_))
        || taken[1..].iter().all(|(holds, _)| *holds >= TURNOVERS * trial.size);
    let pooled = taken[1..]
        .iter()
        .fold((0, Duration::ZERO), |all, piece| (all.0 + piece.0, all.1 + piece.1));
    let nanos = if are_whole { median(&samples) } else { nanos(&pooled) };
    Some(Timing { fill_nanos, nanos, samples, rank_error: None })
}

pub(super) fn per_event(time: Duration, events: u64) -> f64 {
    time.as_nanos() as f64 / events.max(1) as f64
}

/// Repeats `cycle`, which uses a set from start to end. That returns the nanoseconds of filling for
/// each event, and the cycle as a sample.
pub(super) fn in_cycles(
    trial: &Trial,
    cycle: &mut dyn FnMut() -> Option<(f64, Sample)>,
) -> Option<Timing> {
    let began = Instant::now();
    let (fill_nanos, first) = cycle().filter(|_| began.elapsed() < trial.patience)?;
    if trial.is_brief && began.elapsed() > LONG_CYCLE {
        let nanos = per_event(first.1, first.0);
        return Some(Timing { fill_nanos, nanos, samples: vec![nanos], rank_error: None });
    }
    summarise(trial, fill_nanos, &mut || {
        let began = Instant::now();
        let mut all = (0, Duration::ZERO);
        while began.elapsed() < SHORTEST {
            let (_, (holds, time)) = cycle()?;
            all = (all.0 + holds, all.1 + time);
        }
        Some(all)
    })
}
