//! Trials on one thread.

use super::recording::Recording;
use super::sampling::{Sample, in_cycles, per_event, sample, summarise};
use super::source::{Source, Ties};
use super::{OUT_OF_ORDER, Pattern, Timing, Trial};
use getnext_queues::{Key, SequentialSet};
use std::ops::Range;
use std::time::Instant;

/// Between these a trial shows that it is alive.
const BURST: usize = 1024;

/// What has come out of a set.
pub(super) struct Seen {
    count: u64,
    last: Key,
    is_in_order: bool,
}

impl Seen {
    const NOTHING: Self = Self { count: 0, last: Key::MIN, is_in_order: true };

    #[inline(always)]
    fn note(&mut self, key: Key) {
        self.is_in_order &= self.last < key;
        self.count += 1;
        self.last = key;
    }

    /// For loops that judge the order themselves.
    pub fn add(&mut self, count: u64, is_in_order: bool) {
        self.count += count;
        self.is_in_order &= is_in_order;
    }
}

/// The timed loops. Only these are compiled for each structure.
pub(super) trait Loops {
    fn fill(&mut self, source: &mut Source, ties: Ties);
    /// Each of these two stops early if the set is empty.
    fn hold(&mut self, source: &mut Source, holds: u64, seen: &mut Seen);
    fn remove(&mut self, most: usize, seen: &mut Seen);
    /// Makes these of the recording's pushes.
    fn push_recorded(&mut self, recording: &Recording, pushes: Range<usize>);
    /// Makes these pops, each with the pushes after it. Returns whether each gave the right event.
    fn replay(&mut self, recording: &Recording, pops: Range<usize>) -> bool;

    /// Whether the events that have come out of an empty set are the ones that went in, if their
    /// order and number cannot show that.
    fn has_given_back_all(&self) -> bool {
        true
    }
}

impl<S: SequentialSet<Payload = u64>> Loops for S {
    fn fill(&mut self, source: &mut Source, ties: Ties) {
        for tie in ties {
            self.push(source.after(1.0, tie));
        }
    }

    fn hold(&mut self, source: &mut Source, holds: u64, seen: &mut Seen) {
        for _ in 0..holds {
            let Some(event) = self.pop() else { return };
            seen.note(event.key);
            self.push(source.after(event.key.time(), event.payload));
        }
    }

    fn remove(&mut self, most: usize, seen: &mut Seen) {
        for event in std::iter::from_fn(|| self.pop()).take(most) {
            seen.note(event.key);
        }
    }

    fn push_recorded(&mut self, recording: &Recording, pushes: Range<usize>) {
        for event in &recording.pushes[pushes] {
            self.push(*event);
        }
    }

    fn replay(&mut self, recording: &Recording, pops: Range<usize>) -> bool {
        for pop in pops {
            if self.pop().is_none_or(|event| event.payload != pop as u64) {
                return false;
            }
            for event in recording.after(pop) {
                self.push(*event);
            }
        }
        true
    }
}

pub(super) type NewSet<'a> = &'a dyn Fn() -> Box<dyn Loops + 'a>;

pub(super) fn time(trial: &Trial, new_set: NewSet, is_monotone: bool) -> Option<Timing> {
    let mut source = Source::new(trial, 0);
    let fill = |set: &mut dyn Loops, source: &mut Source| {
        let began = Instant::now();
        source.fill(0, 1, &mut |source, ties| set.fill(source, ties))?;
        Some(per_event(began.elapsed(), trial.size))
    };
    match &trial.pattern {
        Pattern::Replay(recording) => {
            in_cycles(trial, &mut || replay(trial, new_set, recording, is_monotone))
        }
        Pattern::UpDown => {
            let mut set = new_set();
            in_cycles(trial, &mut || {
                if is_monotone {
                    set = new_set();
                }
                let began = Instant::now();
                let fill_nanos = fill(&mut *set, &mut source)?;
                empty(trial, &mut *set, Seen::NOTHING, trial.size)?;
                Some((fill_nanos, (trial.size, began.elapsed())))
            })
        }
        _ => {
            let set = &mut *new_set();
            let fill_nanos = fill(set, &mut source)?;
            let mut seen = Seen::NOTHING;
            let mut hold = |holds| {
                let before = seen.count;
                set.hold(&mut source, holds, &mut seen);
                trial.require(seen.is_in_order, OUT_OF_ORDER)?;
                trial.require_count(seen.count - before, holds).map(|()| holds)
            };
            let timing = summarise(trial, fill_nanos, &mut || sample(trial, &mut hold))?;
            empty(trial, set, Seen { count: 0, ..seen }, trial.size).map(|()| timing)
        }
    }
}

fn empty(trial: &Trial, set: &mut dyn Loops, mut seen: Seen, expected: u64) -> Option<()> {
    loop {
        let before = seen.count;
        set.remove(BURST, &mut seen);
        trial.require(seen.is_in_order, OUT_OF_ORDER)?;
        if seen.count - before < BURST as u64 {
            trial.require_count(seen.count, expected)?;
            return trial
                .require(set.has_given_back_all(), "gave out an event that it was not given");
        }
        trial.goes_on()?;
    }
}

fn replay(
    trial: &Trial,
    new_set: NewSet,
    recording: &Recording,
    is_monotone: bool,
) -> Option<(f64, Sample)> {
    let mut set = new_set();
    let began = Instant::now();
    let first = recording.first().len();
    let pops = recording.pops();
    for start in (0..first).step_by(BURST) {
        set.push_recorded(recording, start..first.min(start + BURST));
        trial.goes_on_filling(began, first.min(start + BURST) as f64 / first as f64)?;
    }
    let filling = began.elapsed();
    let mut pop = 0;
    // A sweep empties the set and puts back earlier events, for which a monotone one starts afresh.
    let mut sweeps = recording.sweeps.iter().copied().filter(|_| is_monotone).peekable();
    while pop < pops {
        if sweeps.next_if_eq(&pop).is_some() {
            set = new_set();
            set.push_recorded(recording, recording.range_after(pop));
            pop += 1;
        }
        let end = sweeps.peek().copied().unwrap_or(pops).min(pop + BURST);
        trial
            .require(set.replay(recording, pop..end), "lost an event, or gave one out of order")?;
        trial.goes_on_filling(began, recording.share_done(end))?;
        pop = end;
    }
    let sample = (pops as u64, began.elapsed() - filling);
    empty(trial, &mut *set, Seen::NOTHING, (recording.pushes.len() - pops) as u64)?;
    Some((per_event(filling, first as u64), sample))
}
