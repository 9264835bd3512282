//! Says why a parallel run gains nothing, and what to try. It is no engine.
//!
//! One that is far slower than `sequential` would be is told so while it runs. The counters give a
//! likely cause. Only then does a short sequential run check that the loss is real, since the same
//! counts are harmless if each event is dear.
//!
//! Any other is judged at its end, by how many of its workers were usefully busy.

use super::auto::Runnable;
use crate::kernel::{Course, Halt, Pass, Totals};
use crate::{Engine, machine};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

const FIRST_LOOK: Duration = Duration::from_millis(400);
/// How many times slower is worth a warning.
const FAR_SLOWER: f64 = 5.0;
/// Each sequential run takes a core from the real one.
const MOST_CHECKS: u32 = 2;
/// With no more workers than this busy on events that stand, a run cannot have gained.
const FEW_BUSY: f64 = 1.12;

/// Waits, and returns false once the run has ended.
type Sleep = Arc<dyn Fn(Duration) -> bool + Send + Sync>;

/// A counter that can show why a run is slow.
struct Symptom {
    counter: &'static str,
    /// The count for each event from which it is a likely cause.
    least: f64,
    /// What a worker does, with `{}` for that count.
    deed: &'static str,
    /// The cause, and what to try.
    why: &'static str,
}

const SYMPTOMS: [Symptom; 8] = [
    Symptom { counter: "events_undone", least: 0.5, deed: "undoes {} events", why: CLOSE },
    Symptom {
        counter: "markers",
        least: 0.1,
        deed: "passes the marker {} times",
        why: "It deadlocks after every few events, for want of lookahead. share-everything and \
              time-warp need none",
    },
    Symptom { counter: "queries", least: 0.1, deed: "sends {} queries", why: LOOKAHEAD },
    Symptom { counter: "null_messages", least: 0.1, deed: "sends {} nulls", why: LOOKAHEAD },
    Symptom { counter: "rounds", least: 0.05, deed: "takes {} rounds", why: LOOKAHEAD },
    Symptom { counter: "gvt_rounds", least: 0.05, deed: "takes {} rounds of GVT", why: CLOSE },
    Symptom {
        counter: "claims",
        least: 0.1,
        deed: "claims {} groups",
        why: "Its groups are too many for the lookahead. Try groups=auto",
    },
    Symptom {
        counter: "turns",
        least: 0.1,
        deed: "takes {} turns",
        why: "Passing the state between cores costs more than an event, and a larger batch would \
              help",
    },
];
const LOOKAHEAD: &str = "The lookahead between its partitions covers too few events. Longer \
    delays would help, and so may share-everything, which can speculate";
const CLOSE: &str = "Its partitions depend too closely on one another to run far ahead. Another \
    partition may help, or else replications side by side";
const UNEVEN: &str = "The work is spread unevenly over its partitions. share-everything moves it \
    between workers";
const SERIAL: &str = "Too few of the model's events are independent, or they are too small to \
    share out. Replications side by side would use the other cores";
const CROWDED: &str = "There are more threads than cores. Try fewer";
const TRY_AUTO: &str = "`--engine auto` finds the fastest engine as it runs";

/// Runs the pass by `simulate`, and watches it if anyone would hear a warning.
pub(crate) fn beside(
    simulation: &(dyn Runnable + Sync),
    pass: &Pass,
    simulate: impl FnOnce() -> Result<Totals, Halt>,
) -> Result<Totals, Halt> {
    // Whoever watches a leg will find it slow, and call it off.
    if pass.settings.warner.is_none() || pass.threads == 1 || pass.course.leg.is_some() {
        return simulate();
    }
    thread::scope(|scope| {
        let (running, ended) = mpsc::channel::<()>();
        let ended = Mutex::new(ended);
        let sleep: Sleep = Arc::new(move |time| {
            ended
                .lock()
                .is_ok_and(|ended| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout))
        });
        // The run matters more than the warning, so it goes on if no thread can be had.
        let watcher =
            thread::Builder::new().spawn_scoped(scope, move || watch(simulation, pass, &sleep));
        let result = simulate();
        let taken = pass.began.elapsed();
        drop(running);
        let has_warned = watcher.is_ok_and(|watcher| watcher.join().unwrap_or(false));
        // The seeded scheduler has one thread, whatever its workers.
        let is_judged = !has_warned && taken >= FIRST_LOOK && pass.schedule().is_none();
        if let Some(totals) = result.as_ref().ok().filter(|_| is_judged)
            && let Some(warning) = no_gain(&pass.engine, pass.threads, totals, taken)
        {
            pass.warn(&warning);
        }
        result
    })
}

/// The warning for a run that has ended, if hardly more than one worker was usefully busy.
fn no_gain(engine: &Engine, threads: usize, totals: &Totals, taken: Duration) -> Option<String> {
    let busy = threads as f64 - totals.counter("blocked_seconds") / taken.as_secs_f64();
    let events = totals.events.max(1) as f64;
    let useful = busy * events / (events + totals.counter("events_undone"));
    if useful > FEW_BUSY {
        return None;
    }
    let why = match cause(totals) {
        _ if threads > machine::cores().max(2) => CROWDED.into(),
        Some(cause) => cause,
        None if engine.name() == "share-everything" => SERIAL.into(),
        None => UNEVEN.into(),
    };
    Some(format!(
        "{engine} can have gained little or nothing here: on average {useful:.1} of its {threads} \
         workers did useful work. {why}. {TRY_AUTO}"
    ))
}

/// Returns whether it has warned.
fn watch(simulation: &dyn Runnable, pass: &Pass, sleep: &Sleep) -> bool {
    let mut pause = FIRST_LOOK;
    let mut checks = 0;
    while checks < MOST_CHECKS && sleep(pause) {
        pass.gauge.read();
        if !sleep(pause / 16) {
            break;
        }
        pause *= 4;
        let Some(reading) = pass.gauge.read() else { continue };
        let Some(cause) = cause(&reading.totals) else { continue };
        checks += 1;
        if let Some(loss) = loss(simulation, pass, reading.time, Arc::clone(sleep)) {
            let engine = &pass.engine;
            pass.warn(&format!(
                "{engine} is about {loss:.0} times slower here than sequential. {cause}. {TRY_AUTO}"
            ));
            return true;
        }
    }
    false
}

fn cause(totals: &Totals) -> Option<String> {
    let rate = |counter| totals.counter(counter) / totals.events.max(1) as f64;
    let Symptom { counter, deed, why, .. } =
        SYMPTOMS.iter().find(|symptom| rate(symptom.counter) >= symptom.least)?;
    Some(format!(
        "For each event, a worker {}. {why}",
        deed.replace("{}", &format!("{:.2}", rate(counter)))
    ))
}

/// How many times sooner `sequential` gets to `time`, if that is far sooner.
fn loss(simulation: &dyn Runnable, pass: &Pass, time: f64, sleep: Sleep) -> Option<f64> {
    // A second copy of the model needs a set of its own, and memory within the run's limit.
    // A run that pauses has no start of its own to compare.
    if pass.course.pause.is_some()
        || pass.queue.has_one_instance()
        || 3 * machine::memory::resident_bytes() > pass.memory.limit()
    {
        return None;
    }
    let taken = pass.began.elapsed();
    let began = Instant::now();
    let settings =
        pass.settings.unseen().engine(Engine::named("sequential")).warmup(0.0).until(time);
    let settings = settings
        .watch(move |_| began.elapsed().mul_f64(FAR_SLOWER) < taken && sleep(Duration::ZERO));
    let outcome = simulation.run(&settings, &Course::default()).ok()?.outcome;
    if outcome.interrupted {
        return None;
    }
    let loss = taken.as_secs_f64() / outcome.wall_seconds;
    (loss >= FAR_SLOWER).then_some(loss)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cause_is_named_only_where_a_counter_shows_one() {
        let mut totals = Totals::default().only_counts(1000);
        totals.count("null_messages", 20);
        assert_eq!(cause(&totals), None);
        totals.count("rounds", 500);
        assert!(cause(&totals).unwrap().contains("takes 0.50 rounds. The lookahead"));
    }

    #[test]
    fn a_run_with_one_workers_worth_of_useful_work_is_told_why() {
        let said = |engine, counts: &[(&'static str, usize)]| {
            let mut totals = Totals::default().only_counts(1000);
            for (counter, count) in counts {
                totals.count(counter, *count);
            }
            no_gain(&Engine::named(engine), 2, &totals, Duration::from_secs(10)).unwrap_or_default()
        };
        assert_eq!(said("window", &[("blocked_seconds", 3), ("rounds", 900)]), "");
        assert!(said("window", &[("blocked_seconds", 10)]).contains("spread unevenly"));
        assert!(said("share-everything", &[("blocked_seconds", 10)]).contains("Replications"));
        let deadlocked = said("deadlock-recovery", &[("blocked_seconds", 11), ("markers", 4000)]);
        assert!(deadlocked.contains("0.9 of its 2 workers") && deadlocked.contains("time-warp"));
        assert!(said("time-warp", &[("events_undone", 1000)]).contains("undoes 1.00 events"));
    }
}
