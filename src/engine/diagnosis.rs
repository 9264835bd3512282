//! Says why a parallel run is far slower than `sequential` would be, while it runs. It is no
//! engine.
//!
//! The counters give a likely cause. Only then does a short sequential run check that the loss is
//! real, since the same counts are harmless if each event is dear.

use super::auto::Runnable;
use crate::kernel::{Course, Pass, Totals};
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

/// Waits, and returns false once the run has ended.
type Sleep = Arc<dyn Fn(Duration) -> bool + Send + Sync>;

/// A counter that can show why a run is slow.
struct Symptom {
    counter: &'static str,
    /// The count for each event from which it is a likely cause.
    least: f64,
    /// What a worker does, with `{}` for that count.
    deed: &'static str,
    why: &'static str,
}

const SYMPTOMS: [Symptom; 8] = [
    Symptom {
        counter: "events_undone",
        least: 0.5,
        deed: "undoes {} events",
        why: "Its partitions depend too closely on one another",
    },
    Symptom {
        counter: "markers",
        least: 0.1,
        deed: "passes the marker {} times",
        why: "It deadlocks after every few events, for want of lookahead",
    },
    Symptom { counter: "queries", least: 0.1, deed: "sends {} queries", why: LOOKAHEAD },
    Symptom { counter: "null_messages", least: 0.1, deed: "sends {} nulls", why: LOOKAHEAD },
    Symptom { counter: "rounds", least: 0.05, deed: "takes {} rounds", why: LOOKAHEAD },
    Symptom {
        counter: "gvt_rounds",
        least: 0.05,
        deed: "takes {} rounds of GVT",
        why: "It can run only a few events ahead",
    },
    Symptom {
        counter: "claims",
        least: 0.1,
        deed: "claims {} groups",
        why: "Its groups are too many for the lookahead",
    },
    Symptom {
        counter: "turns",
        least: 0.1,
        deed: "takes {} turns",
        why: "Passing the state between cores costs more than an event, and a larger batch would \
              help",
    },
];
const LOOKAHEAD: &str = "The lookahead between its partitions covers too few events, and longer \
    delays or another partition would help";

/// Runs the pass by `simulate`, with a thread that watches it if anyone would hear a warning.
pub(crate) fn beside<T>(
    simulation: &(dyn Runnable + Sync),
    pass: &Pass,
    simulate: impl FnOnce() -> T,
) -> T {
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
        _ = thread::Builder::new().spawn_scoped(scope, move || watch(simulation, pass, &sleep));
        let result = simulate();
        drop(running);
        result
    })
}

fn watch(simulation: &dyn Runnable, pass: &Pass, sleep: &Sleep) {
    let mut pause = FIRST_LOOK;
    let mut checks = 0;
    while checks < MOST_CHECKS && sleep(pause) {
        pass.gauge.read();
        if !sleep(pause / 16) {
            return;
        }
        pause *= 4;
        let Some(reading) = pass.gauge.read() else { continue };
        let Some(cause) = cause(&reading.totals) else { continue };
        checks += 1;
        if let Some(loss) = loss(simulation, pass, reading.time, Arc::clone(sleep)) {
            let engine = &pass.engine;
            return pass.warn(&format!(
                "{engine} is about {loss:.0} times slower here than sequential. {cause}. \
                 `--engine auto` chooses by trial"
            ));
        }
    }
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
    // A second copy of the model must not take the run past its limit.
    // A run that pauses has no start of its own to compare.
    if pass.course.pause.is_some() || 3 * machine::memory::resident_bytes() > pass.memory.limit() {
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
}
