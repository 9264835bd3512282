//! Trials on a set that threads share by Jones's contract.

use super::recording::Recording;
use super::sampling::{Sample, in_cycles, joined, per_event, sample, summarise};
use super::source::{Source, Sources};
use super::{OUT_OF_ORDER, Pattern, Timing, Trial};
use crate::kernel::set_worker::{AnyShared, Fill, SetWorker};
use getnext_queues::sync::SpinLock;
use getnext_queues::{Event, Key};
use std::time::Instant;

pub(super) trait Together: Sync {
    fn worker(&self) -> Box<dyn SetWorker<u64> + '_>;
}

impl<S: AnyShared<Payload = u64>> Together for S {
    fn worker(&self) -> Box<dyn SetWorker<u64> + '_> {
        Box::new(self.new_worker())
    }
}

type NewSet<'a> = &'a dyn Fn(Fill<u64>) -> Box<dyn Together>;

/// A thread's worker, which checks the order of what it gets.
struct Checking<'a> {
    trial: &'a Trial,
    worker: Box<dyn SetWorker<u64> + 'a>,
    last: Key,
    /// Every thread's last key. Passing it between cores takes time, so timed samples go without.
    last_of_all: Option<&'a SpinLock<Key>>,
}

impl<'a> Checking<'a> {
    fn new(
        trial: &'a Trial,
        set: &'a dyn Together,
        last_of_all: Option<&'a SpinLock<Key>>,
    ) -> Self {
        Self { trial, worker: set.worker(), last: Key::MIN, last_of_all }
    }

    #[inline]
    fn get_next(&mut self, give_up: &dyn Fn() -> bool) -> Option<Event<u64>> {
        let event = self.worker.get_next(give_up)?;
        let last = match self.last_of_all {
            Some(last) => std::mem::replace(last.lock().get(), event.key),
            None => std::mem::replace(&mut self.last, event.key),
        };
        self.trial.require(last < event.key, OUT_OF_ORDER).map(|()| event)
    }

    #[inline]
    fn await_next(&mut self) -> Option<Event<u64>> {
        let trial = self.trial;
        self.get_next(&|| trial.is_over())
    }

    /// Removes events until it has `most`, or until `give_up` returns true. Returns how many.
    fn remove(&mut self, most: u64, give_up: &dyn Fn() -> bool) -> Option<u64> {
        let mut count = 0;
        while count < most && self.get_next(give_up).is_some() {
            self.worker.release(None);
            count += 1;
            if count % 1024 == 0 {
                self.trial.goes_on()?;
            }
        }
        (!self.trial.is_over()).then_some(count)
    }

    /// Empties the set, which nobody else is using.
    fn require_left(mut self, expected: u64) -> Option<()> {
        let count = self.remove(expected + 1, &|| true)?;
        self.trial.require_count(count, expected)
    }
}

pub(super) fn time(trial: &Trial, new_set: NewSet) -> Option<Timing> {
    let sources = Source::for_threads(trial);
    let mut is_first = true;
    // The first sample or cycle is not timed.
    let mut last_of_all = || std::mem::take(&mut is_first).then(|| SpinLock::new(Key::MIN));
    match &trial.pattern {
        Pattern::Replay(recording) => {
            in_cycles(trial, &mut || replay(trial, new_set, recording, last_of_all()))
        }
        Pattern::UpDown => {
            in_cycles(trial, &mut || up_down(trial, new_set, &sources, last_of_all()))
        }
        _ => {
            let began = Instant::now();
            let mut filled = None;
            let set = new_set(&mut |insert| {
                filled = sources[0].lock().get().fill(0, 1, &mut |source, ties| {
                    for tie in ties {
                        insert(source.after(1.0, tie));
                    }
                });
            });
            let fill_nanos = filled.map(|()| per_event(began.elapsed(), trial.size))?;
            let mut sample = || hold(trial, &*set, &sources, last_of_all());
            let timing = summarise(trial, fill_nanos, &mut sample)?;
            Checking::new(trial, &*set, None).require_left(trial.size).map(|()| timing)
        }
    }
}

fn hold(
    trial: &Trial,
    set: &dyn Together,
    sources: &Sources,
    last: Option<SpinLock<Key>>,
) -> Option<Sample> {
    joined(trial.on_threads(|index| {
        let mut checking = Checking::new(trial, set, last.as_ref());
        let mut source = sources[index].lock();
        sample(trial, &mut |holds| {
            for _ in 0..holds {
                let event = checking.await_next()?;
                checking.worker.release(Some(source.get().after(event.key.time(), event.payload)));
            }
            Some(holds)
        })
    })?)
}

/// Each worker inserts its share behind a limit of its own, and then removes as many.
fn up_down(
    trial: &Trial,
    new_set: NewSet,
    sources: &Sources,
    last: Option<SpinLock<Key>>,
) -> Option<(f64, Sample)> {
    let began = Instant::now();
    let at = |time, index: usize| Event { key: Key::new(time, index as u64), payload: 0 };
    let set = new_set(&mut |insert| (0..trial.threads).for_each(|index| insert(at(0.25, index))));
    let hold_limit = |index| {
        let mut checking = Checking::new(trial, &*set, last.as_ref());
        checking.await_next()?;
        checking.worker.insert_release(at(0.5, index));
        Some(SpinLock::new(checking))
    };
    let workers: Vec<_> = (0..trial.threads).map(hold_limit).collect::<Option<_>>()?;
    let fillings = trial.on_threads(|index| {
        let mut checking = workers[index].lock();
        let began = Instant::now();
        let mut inserted = 1;
        let checking = checking.get();
        let filled =
            sources[index].lock().get().fill(index as u64, trial.threads, &mut |source, ties| {
                for tie in ties {
                    checking.worker.insert(source.after(1.0, tie));
                    inserted += 1;
                }
            });
        let filling = began.elapsed();
        checking.worker.release(None);
        checking.remove(inserted, &|| trial.is_over()).and(filled).map(|()| filling)
    })?;
    Checking::new(trial, &*set, None).require_left(0)?;
    trial.goes_on()?;
    Some((per_event(fillings.into_iter().max()?, trial.size), (trial.size, began.elapsed())))
}

/// Whoever gets an event inserts the children that it had in the run.
fn replay(
    trial: &Trial,
    new_set: NewSet,
    recording: &Recording,
    last: Option<SpinLock<Key>>,
) -> Option<(f64, Sample)> {
    let began = Instant::now();
    let first = recording.first();
    let pops = recording.pops() as u64;
    // Each worker stops at an event that the run never popped, so there must be one for each.
    let stop =
        |thread| Event { key: Key::MAX.with_count(|most| most - thread as u64), payload: u64::MAX };
    let mut filled = None;
    let set = new_set(&mut |insert| {
        filled = first.chunks(1024).zip(1..).try_for_each(|(chunk, done)| {
            for event in chunk {
                insert(*event);
            }
            trial.goes_on_filling(began, (f64::from(done) * 1024.0 / first.len() as f64).min(1.0))
        });
        (0..trial.threads).map(stop).for_each(insert);
    });
    let filling = filled.map(|()| began.elapsed())?;
    let parts = trial.on_threads(|_| {
        let mut checking = Checking::new(trial, &*set, last.as_ref());
        let start = Instant::now();
        let mut done = 0;
        while let Event { payload: pop, .. } = checking.await_next()?
            && pop < pops
        {
            let children = recording.after(pop as usize).split_last();
            for child in children.iter().flat_map(|(_, rest)| *rest) {
                checking.worker.insert(*child);
            }
            checking.worker.release(children.map(|(last, _)| *last));
            done += 1;
            if done % 1024 == 0 {
                trial.goes_on_filling(began, recording.share_done(pop as usize))?;
            }
        }
        checking.worker.release(None);
        Some((done, start.elapsed()))
    })?;
    let sample = joined(parts)?;
    trial.require_count(sample.0, pops)?;
    Checking::new(trial, &*set, None).require_left(recording.pushes.len() as u64 - pops)?;
    Some((per_event(filling, first.len() as u64), sample))
}
