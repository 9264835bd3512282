//! Stopping, pausing and logging give one answer on every engine.

use crate::script::Script;
use crate::support::{engines, on};
use getnext::{Channels, ErrorKind, Settings};
use std::sync::{Arc, Mutex};

/// Three processes that each have an event at every whole time.
fn ticking() -> Script {
    let channels = [(); 3].map(|()| Channels::to([]).lookahead(1.0));
    Script::new(
        channels,
        |cx| _ = cx.schedule(1.0, 0),
        |memory, tick, cx| {
            memory.word += 1;
            cx.schedule(1.0, tick + 1);
        },
    )
}

#[test]
fn exactly_the_events_up_to_the_stop_count_and_later_ones_may_fail() {
    let simulation = ticking().and(|memory, cx| {
        assert!(cx.id() == 1 || cx.now() < 6.0, "this is after the stop");
        if (cx.id(), memory.word) == (1, 5) {
            cx.stop();
        }
    });
    let simulation = simulation.processes();
    for engine in engines() {
        let mut run = simulation.start(&on(engine, 3)).unwrap();
        let outcome = run.finish().unwrap();
        assert_eq!((outcome.events, outcome.until, outcome.stopped), (14, 5.0, true), "{engine}");
        let ticks = run.states::<Script>().unwrap().into_iter().map(|state| state.word);
        assert_eq!(Vec::from_iter(ticks), [5, 5, 4], "{engine}");
    }
}

#[test]
fn a_pause_gives_the_outcome_of_a_run_that_ended_there() {
    let simulation = ticking().shared();
    let mut run = simulation.start(&Settings::new().until(4.0)).unwrap();
    assert!(run.state::<Script>().is_none());
    for time in [2.5, 4.0, 9.0] {
        let paused = run.until(time).unwrap();
        let ended = simulation.run(&Settings::new().until(time)).unwrap();
        assert_eq!((paused.fingerprint, paused.results), (ended.fingerprint, ended.results));
        assert_eq!(run.state::<Script>().unwrap().word, ended.events);
    }
    assert!(run.until(8.0).unwrap_err().to_string().contains("is at time 9"));
    assert_eq!(run.until(10.0).unwrap().events, 30);
}

#[test]
fn the_log_has_each_event_with_its_sender_and_payload() {
    let log = Arc::new(Mutex::new(Vec::new()));
    let logged = Arc::clone(&log);
    let settings = on("time-warp", 2).until(12.0).log(move |event| {
        logged.lock().unwrap().push(event.clone());
        Ok(())
    });
    let events = ticking().processes().run(&settings).unwrap().events;
    let log = log.lock().unwrap();
    assert_eq!(log.len() as u64, events);
    let lines = log[2..4]
        .iter()
        .map(|logged| (logged.time, logged.receiver, logged.sender, logged.payload.as_deref()));
    assert_eq!(Vec::from_iter(lines), [(1.0, 2, 2, Some("0")), (2.0, 0, 0, Some("1"))]);
}

#[test]
fn the_log_of_a_run_that_fails_holds_every_event_before_the_failure() {
    let failing = ticking().and(|memory, cx| assert!(memory.word < 50 || cx.id() != 1)).processes();
    for engine in engines() {
        let log = Arc::new(Mutex::new(Vec::new()));
        let logged = Arc::clone(&log);
        let settings = on(engine, 2).log(move |event| {
            logged.lock().unwrap().push((event.time, event.receiver));
            Ok(())
        });
        assert_eq!(failing.run(&settings).unwrap_err().kind(), ErrorKind::Panic);
        let log = log.lock().unwrap();
        assert_eq!((log.len(), log.last()), (49 * 3 + 1, Some(&(50.0, 0))), "{engine}");
    }
}

#[test]
fn an_interrupt_neither_cuts_the_second_pass_nor_lets_a_later_error_count() {
    let model = ticking().and(|memory, cx| match (cx.id(), memory.word) {
        (0, 3000) => cx.stop(),
        (2, 3001) => panic!("after the stop"),
        _ => {}
    });
    let model = model.processes();
    for engine in engines() {
        let lines = Arc::new(Mutex::new(0));
        let counted = Arc::clone(&lines);
        let settings = on(engine, 3).watch(|time| time < 2500.0).log(move |_| {
            *counted.lock().unwrap() += 1;
            Ok(())
        });
        assert_eq!(model.run(&settings).unwrap().events, *lines.lock().unwrap(), "{engine}");
    }
}

#[test]
fn the_records_of_a_run_that_fails_are_those_of_the_events_before_the_failure() {
    let failing = ticking().and(|memory, cx| {
        cx.observe(memory.word);
        assert!(memory.word < 50 || cx.id() != 1);
    });
    let failing = failing.processes();
    for engine in engines() {
        let records = Arc::new(Mutex::new(Vec::new()));
        let recorded = Arc::clone(&records);
        let settings = on(engine, 2).records(move |fields| {
            recorded.lock().unwrap().push(fields.to_vec());
            Ok(())
        });
        assert_eq!(failing.run(&settings).unwrap_err().kind(), ErrorKind::Panic);
        let records = records.lock().unwrap();
        let last = vec![50.0.into(), 0u64.into(), 50u64.into()];
        assert_eq!((records.len(), records.last()), (49 * 3 + 1, Some(&last)), "{engine}");
    }
}
