//! The events that one worker makes up.

use super::Trial;
use crossbeam_utils::CachePadded;
use getnext_models::Stream;
use getnext_queues::sync::SpinLock;
use getnext_queues::{Event, Key};
use std::time::Instant;

pub(super) struct Source<'a> {
    trial: &'a Trial,
    random: Stream,
    count: u64,
}

pub(super) type Ties = std::iter::StepBy<std::ops::Range<u64>>;
pub(super) type Sources<'a> = Vec<CachePadded<SpinLock<Source<'a>>>>;

impl<'a> Source<'a> {
    pub fn new(trial: &'a Trial, stream: usize) -> Self {
        Self { trial, random: Stream::new(trial.seed, stream as u64), count: stream as u64 }
    }

    pub fn for_threads(trial: &'a Trial) -> Sources<'a> {
        (0..trial.threads).map(|thread| SpinLock::new(Self::new(trial, thread)).into()).collect()
    }

    /// The payload is the tie-break, which grows by the size so as to stay unique.
    #[inline(always)]
    pub fn after(&mut self, time: f64, tie: u64) -> Event<u64> {
        let tie = tie + self.trial.size;
        Event { key: Key::new(time + self.delay(), tie), payload: tie }
    }

    #[inline(always)]
    pub fn delay(&mut self) -> f64 {
        let delay = self.trial.increment.draw(&mut self.random, self.count, self.trial.size);
        self.count += 1;
        delay
    }

    /// Has `insert` make every `step`th event of a full set, given their tie-breaks. None if that
    /// is too slow, or the trial is over.
    pub fn fill(
        &mut self,
        first: u64,
        step: usize,
        insert: &mut dyn FnMut(&mut Self, Ties),
    ) -> Option<()> {
        let began = Instant::now();
        let size = self.trial.size;
        let stride = 1024 * step;
        for start in (first..size).step_by(stride) {
            let end = (start + stride as u64).min(size);
            insert(self, (start..end).step_by(step));
            if end < size {
                self.trial.goes_on_filling(began, end as f64 / size as f64)?;
            }
        }
        Some(())
    }
}

impl Trial {
    /// None if work that is `done` so far looks like outlasting the patience.
    pub(super) fn goes_on_filling(&self, began: Instant, done: f64) -> Option<()> {
        let elapsed = began.elapsed();
        let is_hopeless = elapsed > self.patience / 16 && elapsed.div_f64(done) > self.patience;
        self.goes_on().filter(|()| !is_hopeless)
    }
}
