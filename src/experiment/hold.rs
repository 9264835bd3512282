//! The event-set benchmarks. *Hold* removes the least event and schedules another, in a set of steady
//! size. *Up-down* fills a set and empties it.

use super::increments::Increment;
use super::platform::side_by_side;
use super::statistics::median;
use crate::kernel::packed::Fill;
use crate::kernel::set_worker::{Holding, SetWorker};
use getnext_models::Stream;
use getnext_queues::concurrent::Shared;
use getnext_queues::sync::SpinLock;
use getnext_queues::{ConcurrentSet, Event, Key, Queue, SequentialSet};
use std::time::{Duration, Instant};

const SAMPLES: usize = 5;
/// A sample lasts this long at least, and at most.
const SHORTEST: Duration = Duration::from_millis(8);
const LONGEST: Duration = Duration::from_millis(400);
/// Within those bounds it replaces every event this many times, to take in a structure's rare large
/// reorganisations.
const TURNOVERS: u64 = 3;
/// A set of up to this size is emptied and checked afterwards, so that a broken one gets no figure.
const MOST_AUDITED: u64 = 100_000;

pub(crate) struct Trial<'a> {
    pub size: u64,
    pub threads: usize,
    pub increment: &'a Increment,
    pub up_down: bool,
    pub seed: u64,
    pub pin: bool,
    /// The trial is given up once filling the set looks like taking longer than this.
    pub patience: Duration,
    pub interrupted: fn() -> bool,
}

pub(crate) struct Timing {
    pub fill_nanos: f64,
    /// For each removal with its insertion.
    pub nanos: f64,
    pub samples: Vec<f64>,
}

/// One worker's increments.
struct Source<'a> {
    trial: &'a Trial<'a>,
    random: Stream,
    count: u64,
}

impl<'a> Source<'a> {
    fn new(trial: &'a Trial, stream: usize) -> Self {
        Self { trial, random: Stream::new(trial.seed, stream as u64), count: stream as u64 }
    }

    /// The payload is the tie-break, which grows by the size so as to stay unique.
    #[inline(always)]
    fn after(&mut self, time: f64, tie: u64) -> Event<u64> {
        let delay = self.trial.increment.draw(&mut self.random, self.count, self.trial.size);
        self.count += 1;
        Event { key: Key::new(time + delay, tie + self.trial.size), payload: tie + self.trial.size }
    }

    /// Has `insert` make every `step`th event of a full set, given their tie-breaks. None if that
    /// is too slow, or interrupted.
    fn fill(
        &mut self,
        first: u64,
        step: usize,
        insert: &mut dyn FnMut(&mut Self, Ties),
    ) -> Option<()> {
        let (began, size, stride) = (Instant::now(), self.trial.size, 1024 * step);
        for start in (first..size).step_by(stride) {
            let end = (start + stride as u64).min(size);
            insert(self, (start..end).step_by(step));
            let is_hopeless = || {
                let elapsed = began.elapsed();
                elapsed > self.trial.patience / 16
                    && elapsed.mul_f64(size as f64 / end as f64) > self.trial.patience
            };
            if end < size && (is_hopeless() || (self.trial.interrupted)()) {
                return None;
            }
        }
        Some(())
    }
}

type Ties = std::iter::StepBy<std::ops::Range<u64>>;

/// The timed loops of one thread's set. Only these are compiled for each structure.
trait Alone {
    fn fill(&mut self, source: &mut Source, ties: Ties);
    fn hold(&mut self, source: &mut Source, holds: u64);
    /// Removes every event. Returns how many, and whether they were in order.
    fn empty(&mut self) -> (u64, bool);
}

impl<S: SequentialSet<Payload = u64>> Alone for S {
    fn fill(&mut self, source: &mut Source, ties: Ties) {
        for tie in ties {
            self.push(source.after(1.0, tie));
        }
    }

    fn hold(&mut self, source: &mut Source, holds: u64) {
        for _ in 0..holds {
            let event = self.pop().expect("the set lost an event");
            self.push(source.after(event.key.time(), event.payload));
        }
    }

    fn empty(&mut self) -> (u64, bool) {
        let (mut count, mut is_sorted, mut last) = (0, true, Key::MIN);
        while let Some(Event { key, .. }) = self.pop() {
            (count, is_sorted, last) = (count + 1, is_sorted & (last < key), key);
        }
        (count, is_sorted)
    }
}

/// A set that threads share.
trait Together: Sync {
    fn worker(&self) -> Box<dyn SetWorker<u64> + '_>;
}

impl<S: ConcurrentSet<Payload = u64>> Together for Shared<S> {
    fn worker(&self) -> Box<dyn SetWorker<u64> + '_> {
        Box::new(Holding::new(self))
    }
}

type NewTogether = fn(Fill<u64>) -> Box<dyn Together>;

/// Repeats `hold`, a burst of so many holds, for the length of one sample. Returns the holds and time.
fn sample(wanted: u64, hold: &mut dyn FnMut(u64)) -> (u64, Duration) {
    let (began, mut done) = (Instant::now(), 0);
    while began.elapsed() < if done < wanted { LONGEST } else { SHORTEST } {
        let burst = (done / 4).clamp(16, 4096);
        hold(burst);
        done += burst;
    }
    (done, began.elapsed())
}

/// `sample` gives the holds and time of one. The first is not counted: it reaches the steady state.
fn summarise(
    trial: &Trial,
    fill: Duration,
    sample: &mut dyn FnMut() -> Option<(u64, Duration)>,
) -> Option<Timing> {
    let taken = (0..=SAMPLES)
        .map(|_| sample().filter(|_| !(trial.interrupted)()))
        .collect::<Option<Vec<_>>>()?;
    let samples: Vec<f64> =
        taken[1..].iter().map(|(holds, time)| time.as_nanos() as f64 / *holds as f64).collect();
    // Samples too short to hold a reorganisation each must be pooled, or the median would hide it.
    let are_whole =
        trial.up_down || taken[1..].iter().all(|(holds, _)| *holds >= TURNOVERS * trial.size);
    let pooled = taken[1..].iter().map(|it| it.1.as_nanos() as f64).sum::<f64>()
        / taken[1..].iter().map(|it| it.0 as f64).sum::<f64>();
    let nanos = if are_whole { median(&samples) } else { pooled };
    Some(Timing { fill_nanos: fill.as_nanos() as f64 / trial.size as f64, nanos, samples })
}

/// Repeats `cycle`, which fills a set and empties it, and returns how long the filling took.
fn up_down(trial: &Trial, cycle: &mut dyn FnMut() -> Option<Duration>) -> Option<Timing> {
    let began = Instant::now();
    let fill = cycle().filter(|_| began.elapsed() < trial.patience)?;
    summarise(trial, fill, &mut || {
        let (began, mut cycles) = (Instant::now(), 0);
        while began.elapsed() < SHORTEST {
            cycle()?;
            cycles += 1;
        }
        Some((cycles * trial.size, began.elapsed()))
    })
}

/// None if it was skipped as too slow, or interrupted.
pub(crate) fn time<Q: Queue>(trial: &Trial) -> Option<Timing> {
    if trial.threads == 1 {
        alone(trial, &mut Q::Sequential::<u64>::default())
    } else {
        together(trial, |fill| Box::new(Shared::<Q::Concurrent<u64>>::filled_by(fill)))
    }
}

fn alone(trial: &Trial, set: &mut dyn Alone) -> Option<Timing> {
    let mut source = Source::new(trial, 0);
    let fill = |set: &mut dyn Alone, source: &mut Source| {
        let began = Instant::now();
        source.fill(0, 1, &mut |source, ties| set.fill(source, ties)).map(|()| began.elapsed())
    };
    if trial.up_down {
        return up_down(trial, &mut || fill(set, &mut source).inspect(|_| _ = set.empty()));
    }
    let filling = fill(set, &mut source)?;
    let mut hold = |holds| set.hold(&mut source, holds);
    let timing =
        summarise(trial, filling, &mut || Some(sample(TURNOVERS * trial.size, &mut hold)))?;
    if trial.size <= MOST_AUDITED {
        let (count, is_sorted) = set.empty();
        assert!(count == trial.size, "{count} events were left in the set");
        assert!(is_sorted, "the set gave out its events in the wrong order");
    }
    Some(timing)
}

fn together(trial: &Trial, new_set: NewTogether) -> Option<Timing> {
    let sources: Vec<_> = (0..trial.threads)
        .map(|it| crossbeam_utils::CachePadded::new(SpinLock::new(Source::new(trial, it))))
        .collect();
    if trial.up_down {
        return up_down(trial, &mut || fill_and_empty(trial, new_set, &sources));
    }
    let (began, mut filled) = (Instant::now(), None);
    let set = new_set(&mut |insert| {
        let insert = &mut |source: &mut Source, ties: Ties| {
            ties.for_each(|tie| insert(source.after(1.0, tie)))
        };
        filled = sources[0].lock().get().fill(0, 1, insert);
    });
    let filling = filled.map(|()| began.elapsed())?;
    summarise(trial, filling, &mut || {
        let parts = side_by_side(trial.threads, trial.pin, |index| {
            let (mut worker, mut source) = (set.worker(), sources[index].lock());
            sample((TURNOVERS * trial.size).div_ceil(trial.threads as u64), &mut |holds| {
                for _ in 0..holds {
                    let Some(event) = worker.get_next(&trial.interrupted) else { return };
                    worker.release(Some(source.get().after(event.key.time(), event.payload)));
                }
            })
        });
        parts.into_iter().reduce(|all, part| (all.0 + part.0, all.1.max(part.1)))
    })
}

type Sources<'a> = [crossbeam_utils::CachePadded<SpinLock<Source<'a>>>];

/// Each worker inserts its share behind a limit of its own, and then removes as many.
fn fill_and_empty(trial: &Trial, new_set: NewTogether, sources: &Sources) -> Option<Duration> {
    let at = |time, index: usize| Event { key: Key::new(time, index as u64), payload: 0 };
    let set = new_set(&mut |insert| (0..trial.threads).for_each(|index| insert(at(0.25, index))));
    let hold_limit = |index| {
        let mut worker = set.worker();
        worker.get_next(&|| true)?;
        worker.insert_release(at(0.5, index));
        Some(SpinLock::new(worker))
    };
    let workers: Vec<_> = (0..trial.threads).map(hold_limit).collect::<Option<_>>()?;
    let fillings = side_by_side(trial.threads, trial.pin, |index| {
        let (mut worker, began, mut inserted) = (workers[index].lock(), Instant::now(), 1);
        let worker = worker.get();
        let filled =
            sources[index].lock().get().fill(index as u64, trial.threads, &mut |source, ties| {
                for tie in ties {
                    worker.insert(source.after(1.0, tie));
                    inserted += 1;
                }
            });
        let filling = began.elapsed();
        worker.release(None);
        for _ in 0..inserted {
            worker.get_next(&trial.interrupted)?;
            worker.release(None);
        }
        filled.map(|()| filling)
    });
    fillings.into_iter().try_fold(Duration::ZERO, |longest, it| Some(longest.max(it?)))
}
