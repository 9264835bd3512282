//! The event-set benchmarks. *Hold* removes the least event and schedules another, in a set of steady
//! size. *Up-down* fills a set and empties it.

use super::increments::Increment;
use super::platform::side_by_side;
use super::statistics::median;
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

    /// Makes every `step`th event of a full set. None if that is too slow, or interrupted.
    fn fill(&mut self, first: u64, step: usize, mut insert: impl FnMut(Event<u64>)) -> Option<()> {
        let (began, size) = (Instant::now(), self.trial.size);
        for (made, tie) in (first..size).step_by(step).enumerate() {
            insert(self.after(1.0, tie));
            if made % 1024 == 1023 {
                let elapsed = began.elapsed();
                let is_hopeless = elapsed > self.trial.patience / 16
                    && elapsed.mul_f64(size as f64 / tie as f64) > self.trial.patience;
                if is_hopeless || (self.trial.interrupted)() {
                    return None;
                }
            }
        }
        Some(())
    }
}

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
    mut sample: impl FnMut() -> Option<(u64, Duration)>,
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
    summarise(trial, fill, || {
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
        alone::<Q::Sequential<u64>>(trial)
    } else {
        together::<Q::Concurrent<u64>>(trial)
    }
}

fn alone<S: SequentialSet<Payload = u64>>(trial: &Trial) -> Option<Timing> {
    let (mut set, mut source) = (S::default(), Source::new(trial, 0));
    let fill = |set: &mut S, source: &mut Source| {
        let began = Instant::now();
        source.fill(0, 1, |event| set.push(event)).map(|()| began.elapsed())
    };
    if trial.up_down {
        return up_down(trial, &mut || {
            let filling = fill(&mut set, &mut source)?;
            while std::hint::black_box(set.pop()).is_some() {}
            Some(filling)
        });
    }
    let filling = fill(&mut set, &mut source)?;
    let mut hold = |holds| {
        for _ in 0..holds {
            let event = set.pop().expect("the set lost an event");
            set.push(source.after(event.key.time(), event.payload));
        }
    };
    let timing = summarise(trial, filling, || Some(sample(TURNOVERS * trial.size, &mut hold)))?;
    if trial.size <= MOST_AUDITED {
        let keys: Vec<Key> = std::iter::from_fn(|| Some(set.pop()?.key)).collect();
        assert!(keys.len() as u64 == trial.size, "{} events were left in the set", keys.len());
        assert!(keys.is_sorted(), "the set gave out its events in the wrong order");
    }
    Some(timing)
}

fn together<S: ConcurrentSet<Payload = u64>>(trial: &Trial) -> Option<Timing> {
    let sources: Vec<_> = (0..trial.threads)
        .map(|it| crossbeam_utils::CachePadded::new(SpinLock::new(Source::new(trial, it))))
        .collect();
    if trial.up_down {
        return up_down(trial, &mut || fill_and_empty::<S>(trial, &sources));
    }
    let (began, mut filled) = (Instant::now(), None);
    let set = Shared::<S>::filled_by(|insert| filled = sources[0].lock().get().fill(0, 1, insert));
    let filling = filled.map(|()| began.elapsed())?;
    summarise(trial, filling, || {
        let parts = side_by_side(trial.threads, trial.pin, |index| {
            let (mut worker, mut source) = (set.worker(), sources[index].lock());
            sample((TURNOVERS * trial.size).div_ceil(trial.threads as u64), &mut |holds| {
                for _ in 0..holds {
                    let Some((current, event)) = worker.get_next(trial.interrupted) else { return };
                    let next = worker.free(source.get().after(event.key.time(), event.payload));
                    worker.insert_release_release(next, current);
                }
            })
        });
        parts.into_iter().reduce(|all, part| (all.0 + part.0, all.1.max(part.1)))
    })
}

type Sources<'a> = [crossbeam_utils::CachePadded<SpinLock<Source<'a>>>];

/// Each worker inserts its share behind a limit of its own, and then removes as many.
fn fill_and_empty<S: ConcurrentSet<Payload = u64>>(
    trial: &Trial,
    sources: &Sources,
) -> Option<Duration> {
    let limit = |index: usize| Event { key: Key::new(0.5, index as u64), payload: 0 };
    let set = Shared::<S>::new([Event { key: Key::new(0.25, 0), payload: 0 }]);
    let mut first = set.worker();
    let (origin, _) = first.try_get_next()?;
    let mut insert_limit = |index| {
        let new = first.free(limit(index));
        SpinLock::new(Some(first.insert(new, &origin)))
    };
    let limits: Vec<_> = (0..trial.threads).map(&mut insert_limit).collect();
    first.release(origin);
    let fillings = side_by_side(trial.threads, trial.pin, |index| {
        let (mut worker, limit) = (set.worker(), limits[index].lock().get().take()?);
        let (began, mut inserted) = (Instant::now(), 1);
        let filled = sources[index].lock().get().fill(index as u64, trial.threads, |event| {
            let new = worker.free(event);
            let held = worker.insert(new, &limit);
            worker.release(held);
            inserted += 1;
        });
        let filling = began.elapsed();
        worker.release(limit);
        for _ in 0..inserted {
            let (current, _) = worker.get_next(trial.interrupted)?;
            worker.release(current);
        }
        filled.map(|()| filling)
    });
    fillings.into_iter().try_fold(Duration::ZERO, |longest, it| Some(longest.max(it?)))
}
