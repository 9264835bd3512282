//! The pushes and pops of a model's run, taken down by an event set that the model runs on.

use crate::kernel::packed::PackedQueue;
use crate::{Engine, Error, Settings, Simulation};
use getnext_queues::sequential::Ladder;
use getnext_queues::{Event, Key, OneLock, Queue, SequentialSet};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

/// A recording ends at the first pop after so many pops, or so many pushes since the first.
const MOST_CALLS: usize = 2_000_000;

#[derive(Default)]
pub(crate) struct Recording {
    /// Each payload is the number of the pop that gave the event, or `u64::MAX`.
    pub(super) pushes: Vec<Event<u64>>,
    /// For each pop, the number of pushes before it.
    starts: Vec<u32>,
    /// The pops that emptied the set for a sweep.
    pub(super) sweeps: Vec<usize>,
}

/// A set is made by its type alone, so this is how it reports. The command makes one recording at a
/// time.
static FINISHED: Mutex<Option<Recording>> = Mutex::new(None);
/// It only ends the run, so it needs no ordering.
static IS_FULL: AtomicBool = AtomicBool::new(false);

impl Recording {
    /// The calls of `sequential`, or for a set that `is_shared`, those of `concurrent`.
    pub fn of(simulation: Simulation, settings: Settings, is_shared: bool) -> Result<Self, Error> {
        let engine = Engine::named(if is_shared { "concurrent" } else { "sequential" });
        let settings = settings.engine(engine).threads(1).queue(Recorder::NAME);
        IS_FULL.store(false, Ordering::Relaxed);
        let settings = settings.watch(|_| !IS_FULL.load(Ordering::Relaxed));
        let events =
            simulation.with_queue(PackedQueue::bundled::<Recorder>()).run(&settings)?.events;
        let recording = FINISHED.lock().unwrap_or_else(PoisonError::into_inner).take();
        recording
            .filter(|_| events > 0)
            .ok_or_else(|| Error::input("the run has no events to replay"))
    }

    pub fn pops(&self) -> usize {
        self.starts.len()
    }

    /// The pushes that come before any pop.
    pub(super) fn first(&self) -> &[Event<u64>] {
        &self.pushes[..self.starts[0] as usize]
    }

    #[inline(always)]
    pub(super) fn range_after(&self, pop: usize) -> Range<usize> {
        self.starts[pop] as usize
            ..self.starts.get(pop + 1).map_or(self.pushes.len(), |start| *start as usize)
    }

    #[inline(always)]
    pub(super) fn after(&self, pop: usize) -> &[Event<u64>] {
        &self.pushes[self.range_after(pop)]
    }

    /// The share of the calls that come before this pop, with those that fill the set.
    pub(super) fn share_done(&self, pop: usize) -> f64 {
        let pushes = self.starts.get(pop).map_or(self.pushes.len(), |start| *start as usize);
        (pop + pushes) as f64 / (self.pops() + self.pushes.len()) as f64
    }

    /// The mean number of events that a pop finds in the set.
    pub fn mean_size(&self) -> u64 {
        let sizes = self.starts.iter().zip(0..).map(|(pushes, pops)| u64::from(*pushes) - pops);
        (sizes.sum::<u64>() as f64 / self.pops() as f64).round() as u64
    }

    /// The pops, and the pushes after the first of them, for each pop.
    pub fn operations_per_pop(&self) -> f64 {
        1.0 + (self.pushes.len() - self.first().len()) as f64 / self.pops() as f64
    }
}

struct Recorder;

impl Queue for Recorder {
    const NAME: &'static str = "(recording)";
    type Sequential<T: Send + 'static> = RecordingSet<T>;
    type Concurrent<T: Send + 'static> = OneLock<RecordingSet<T>>;
}

struct RecordingSet<T> {
    /// Each payload with the number of its push.
    set: Ladder<(T, u32)>,
    recording: Recording,
    last: Key,
    is_full: bool,
}

impl<T> Default for RecordingSet<T> {
    fn default() -> Self {
        Self {
            set: Ladder::default(),
            recording: Recording::default(),
            last: Key::MIN,
            is_full: false,
        }
    }
}

impl<T: Send> SequentialSet for RecordingSet<T> {
    type Payload = T;

    fn push(&mut self, Event { key, payload }: Event<T>) {
        let Recording { pushes, starts, sweeps } = &mut self.recording;
        self.set.push(Event { key, payload: (payload, pushes.len() as u32) });
        if !self.is_full {
            pushes.push(Event { key, payload: u64::MAX });
            if key <= self.last {
                sweeps.extend(starts.len().checked_sub(1));
                self.last = Key::MIN;
            }
        }
    }

    fn pop(&mut self) -> Option<Event<T>> {
        let Event { key, payload: (payload, push) } = self.set.pop()?;
        let Recording { pushes, starts, .. } = &mut self.recording;
        let later_pushes = starts.first().map_or(0, |first| pushes.len() - *first as usize);
        self.is_full |= starts.len().max(later_pushes) >= MOST_CALLS;
        if self.is_full {
            IS_FULL.store(true, Ordering::Relaxed);
        } else {
            pushes[push as usize].payload = starts.len() as u64;
            self.last = key;
            starts.push(pushes.len() as u32);
        }
        Some(Event { key, payload })
    }

    fn peek(&mut self) -> Option<Key> {
        self.set.peek()
    }
}

impl<T> Drop for RecordingSet<T> {
    fn drop(&mut self) {
        let recording = Some(std::mem::take(&mut self.recording));
        *FINISHED.lock().unwrap_or_else(PoisonError::into_inner) = recording;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filling_counts_towards_the_share_of_a_replay_that_is_done() {
        let pushes = vec![Event { key: Key::MIN, payload: 0 }; 8];
        let recording = Recording { pushes, starts: vec![6, 7], sweeps: Vec::new() };
        assert_eq!([0, 1, 2].map(|pop| recording.share_done(pop)), [0.6, 0.8, 1.0]);
    }
}
