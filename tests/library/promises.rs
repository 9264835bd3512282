//! A true promise is never refused, and a broken one never hides what came before it.

use crate::script::Script;
use crate::support::{CONSERVATIVE, answer, engines, on};
use getnext::{Channels, Context, ErrorKind, Outlook, Settings};

/// Every engine on threads, and the conservative ones under a few seeds.
fn engines_and_schedules() -> Vec<String> {
    let mut all = Vec::from_iter(engines().map(String::from));
    all.push("null-message:clocks=process".into());
    for seed in 1..4 {
        all.push(format!("share-everything:groups=3:schedule={seed}"));
        for protocol in CONSERVATIVE {
            all.push(format!("{protocol}:partition=each:schedule={seed}"));
        }
    }
    all
}

/// Process 0 has many events before it does `early` at time 1. Process 1 has only one, at time 5,
/// and so reaches `late` first.
fn race(
    channels: Vec<Channels>,
    early: fn(&mut Context<Script>),
    late: fn(&mut Context<Script>),
) -> Script {
    let start = |cx: &mut Context<Script>| match cx.id() {
        0 => _ = cx.schedule(0.0, 0),
        1 => _ = cx.schedule(5.0, 0),
        _ => _ = cx.schedule(9.0, 0),
    };
    Script::new(channels, start, move |_, _, cx| match cx.id() {
        0 if cx.now() < 1.0 => _ = cx.schedule(1.0 / 2048.0, 0),
        0 => early(cx),
        1 => late(cx),
        _ => {}
    })
}

fn assert_that_time_1_prevails(race: impl Fn(fn(&mut Context<Script>)) -> Script) {
    let stopping = race(|cx| cx.stop()).processes();
    let failing = race(|cx| _ = cx.schedule(-1.0, 0)).processes();
    for engine in engines_and_schedules() {
        let outcome = stopping.run(&on(&engine, 3)).expect(&engine);
        assert_eq!((outcome.events, outcome.until, outcome.stopped), (2049, 1.0, true), "{engine}");
        let error = failing.run(&on(&engine, 3)).unwrap_err();
        assert_eq!(
            (error.kind(), error.event()),
            (ErrorKind::PastEvent, Some((1.0, 0))),
            "{engine}"
        );
    }
}

#[test]
fn a_send_against_the_channels_does_not_hide_an_earlier_stop_or_error() {
    let unlisted = || vec![Channels::to([]).lookahead(1.0); 3];
    assert_that_time_1_prevails(|early| race(unlisted(), early, |cx| cx.send(2, 1.0, 0)));
    let mut uneven = unlisted();
    uneven[1] = Channels::each([(0, 1.0), (2, 100.0)]);
    assert_that_time_1_prevails(|early| race(uneven.clone(), early, |cx| cx.send(2, 1.0, 0)));
}

#[test]
fn nor_does_a_false_outlook() {
    let mut channels = vec![Channels::to([]); 3];
    channels[1] = Channels::to([2]).with_outlook();
    assert_that_time_1_prevails(|early| {
        let mut script = race(channels.clone(), early, |cx| cx.send(2, 1.0, 0));
        script.outlook = Outlook::new(1e6, 1e6);
        script
    });
}

#[test]
fn nulls_that_are_held_back_do_not_hold_up_a_rescue() {
    let channels = [1, 0].map(|to| Channels::to([to]).lookahead(1e-6));
    let serve = |cx: &mut Context<Script>| {
        if cx.id() == 0 {
            cx.send(1, 1.0, 0);
        }
    };
    let rally = Script::new(channels, serve, |_, _, cx| cx.send(1 - cx.id(), 1.0, 0)).processes();
    for schedule in 1..9 {
        let engine = format!("null-message:nulls=timeout:partition=block:schedule={schedule}");
        let outcome = rally.run(&on(&engine, 2).until(100.0)).unwrap();
        assert!(outcome.events == 100 && outcome.counters["rescues"] > 0.0, "{engine}");
    }
}

#[test]
fn clocks_for_each_process_are_rescued_and_warned_of_like_any_others() {
    let channels = [1, 0].map(|to| Channels::to([to]).lookahead(1e-9));
    let serve = |cx: &mut Context<Script>| cx.send(1 - cx.id(), 1.0, 0);
    let rally = Script::new(channels, serve, |_, _, cx| cx.send(1 - cx.id(), 1.0, 0)).processes();
    let (warn, warnings) = std::sync::mpsc::channel();
    let settings = on("null-message:clocks=process:partition=block:schedule=1", 2).until(600.0);
    let settings = settings.warnings(move |warning| _ = warn.send(warning.to_owned()));
    assert_eq!(rally.run(&settings).unwrap().events, 1200);
    assert_eq!(warnings.try_iter().filter(|warning| warning.contains("1e-9")).count(), 1);
}

#[test]
fn a_true_outlook_holds_however_its_terms_are_added() {
    const WALK: f64 = 1.0;
    const SERVICE: f64 = 0.1;
    let channels = (0..8).map(|id| Channels::to([(id + 1) % 8]).lookahead(WALK).with_outlook());
    let start = |cx: &mut Context<Script>| {
        let delay = WALK + cx.exponential(1.0);
        cx.send((cx.id() + 1) % 8, delay, 0);
    };
    let mut ring = Script::new(channels, start, |_, _, cx| {
        cx.send((cx.id() + 1) % 8, SERVICE + WALK, 0);
    });
    ring.outlook = Outlook::new(f64::INFINITY, SERVICE);
    let ring = ring.processes();
    let expected = answer(&ring, Settings::new().until(300.0));
    for engine in engines_and_schedules() {
        assert!(answer(&ring, on(&engine, 2).until(300.0)) == expected, "{engine}");
    }
}

#[test]
fn a_process_that_has_panicked_is_not_asked_for_its_outlook() {
    let mut channels = vec![Channels::to([]); 3];
    channels[1] = Channels::to([2]).with_outlook();
    assert_that_time_1_prevails(|early| {
        race(channels.clone(), early, |_| ()).and(|memory, cx| {
            memory.is_half_updated = cx.id() == 1;
            assert!(!memory.is_half_updated, "out of soap");
        })
    });
}
