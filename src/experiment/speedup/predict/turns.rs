//! Predicts `concurrent` on more processors than there are.
//!
//! One worker's turns are timed phase by phase, and replayed on N virtual processors. Get-next, the
//! state phase and scheduling count as serial, so early release gets no credit. Each time the turn
//! changes processor, the next one hears of it a cache-line transfer later, and its serial part is
//! longer by as much as it is when two real workers alternate. Memory bandwidth and contention
//! among waiters are left out.

use super::timed_pair;
use crate::experiment::handoff::handoff_nanos;
use crate::experiment::speedup::portion::Portion;
use crate::experiment::speedup::timer::{Timed, Timer};
use crate::experiment::statistics::median;
use crate::timeline::{Phase, Timeline};
use crate::{Error, Settings, machine};

const SPANS: usize = 10_000;
/// With one core nothing can be measured, so a handoff is taken as five cache lines of 100 ns.
const ASSUMED: Handoff = Handoff { waking: 100.0, fetching: 400.0 };

/// What it costs for the turn to change processor, in nanoseconds.
#[derive(Clone, Copy)]
struct Handoff {
    waking: f64,
    fetching: f64,
}

/// One turn's times, in nanoseconds.
#[derive(Clone, Copy, Default)]
struct TurnTimes {
    before: f64,
    serial: f64,
    after: f64,
}

/// `overhead` is what the probe adds to each span.
fn turns(probe: &Timeline, overhead: f64) -> Vec<TurnTimes> {
    let mut turns = Vec::new();
    let mut turn = TurnTimes::default();
    for (phase, start, end) in &probe.spans {
        let nanos = ((end - start) as f64 - overhead).max(0.0);
        match phase {
            Phase::Acquire => turn.before += nanos,
            Phase::Cleanup => {
                turns.push(TurnTimes { after: turn.after + nanos, ..std::mem::take(&mut turn) })
            }
            _ => turn.serial += nanos,
        }
    }
    turns
}

/// The time that `processors` take over the turns.
fn replay(turns: &[TurnTimes], processors: usize, handoff: Handoff) -> f64 {
    let mut free_at = vec![0.0; processors];
    let mut released_at = 0.0;
    let mut holder = 0;
    for turn in turns {
        let next =
            (0..processors).min_by(|a, b| f64::total_cmp(&free_at[*a], &free_at[*b])).unwrap_or(0);
        let moves = f64::from(next != holder);
        let start = f64::max(free_at[next] + turn.before, released_at + moves * handoff.waking);
        released_at = start + turn.serial + moves * handoff.fetching;
        free_at[next] = released_at + turn.after;
        holder = next;
    }
    free_at.into_iter().fold(0.0, f64::max)
}

/// The serial time of a turn and of an event, without the turns in which a worker lost its core.
fn serial_times(Timed { outcome, run }: &Timed) -> (f64, f64) {
    let typical = |phase: Phase| {
        let spans =
            outcome.timelines.iter().flat_map(|probe| &probe.spans).filter(|span| span.0 == phase);
        let mut lengths: Vec<u64> = spans.map(|(_, start, end)| end - start).collect();
        lengths.sort_unstable();
        lengths.truncate(lengths.len() - lengths.len() / 20);
        lengths.iter().sum::<u64>() as f64 / lengths.len().max(1) as f64
    };
    let turn = typical(Phase::State) + typical(Phase::Schedule);
    (turn, turn * outcome.counters["turns"] / run.events.max(1) as f64)
}

/// The speedup on each number of threads. `alone` is the engine on one.
pub(super) fn predict(
    timer: &Timer,
    alone: &Settings,
    stretch: &Portion,
    threads: &[usize],
) -> Result<Vec<f64>, Error> {
    let probed = |room, threads| timer.probe(&alone.clone().threads(threads), stretch, room);
    let [baseline, plain] = timed_pair(timer, alone, stretch)?.map(|run| run.work());
    let timed = probed(0, 1)?;
    let traced = probed(SPANS, 1)?;
    let paired = probed(SPANS, machine::cores().min(2))?;
    let marks: u64 = timed
        .outcome
        .timelines
        .iter()
        .flat_map(|timeline| timeline.totals)
        .map(|(_, count)| count)
        .sum();
    let overhead = (1e9 * (timed.run.work() - plain) / marks.max(1) as f64).clamp(0.0, 100.0);
    // A turn's length adapts, so it is the costs of an event that compare.
    let (turn, event) = serial_times(&traced);
    let (_, paired_event) = serial_times(&paired);
    let fetching = turn * (paired_event / event - 1.0).max(0.0);
    let handoff = handoff_nanos().map_or(ASSUMED, |waking| Handoff { waking, fetching });
    let mut turns: Vec<TurnTimes> =
        traced.outcome.timelines.iter().flat_map(|timeline| turns(timeline, overhead)).collect();
    // A turn in which the worker lost its core would count as work.
    let length = |turn: &TurnTimes| turn.before + turn.serial + turn.after;
    let usual = median(&turns.iter().map(length).chain([0.0]).collect::<Vec<_>>());
    turns.retain(|turn| length(turn) < usual + 1e6);
    let gain = |threads: &usize| {
        replay(&turns, 1, handoff).max(1.0) / replay(&turns, *threads, handoff).max(1.0)
    };
    Ok(threads.iter().map(|threads| baseline / plain * gain(threads)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replay_is_linear_until_the_serial_part_binds() {
        let turns = [TurnTimes { before: 30.0, serial: 20.0, after: 50.0 }; 10_000];
        let speedup = |processors, waking, fetching| {
            let handoff = Handoff { waking, fetching };
            replay(&turns, 1, handoff) / replay(&turns, processors, handoff)
        };
        for (found, expected) in [
            (speedup(3, 0.0, 0.0), 3.0),
            (speedup(64, 0.0, 0.0), 5.0),
            (speedup(2, 10.0, 20.0), 200.0 / 120.0),
            (speedup(64, 10.0, 20.0), 2.0),
        ] {
            assert!((found / expected - 1.0).abs() < 0.01, "{found} for {expected}");
        }
    }
}
