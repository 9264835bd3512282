//! Groups that any worker takes: one answer however they are cut, handed out and moved.

use crate::one_answer::{agrees, small_models};
use crate::script::Script;
use crate::support::{answer, assert_near, bundled, on, recorded};
use getnext::{Channels, ErrorKind, Field, Outlook, Settings};
use std::time::Duration;

#[test]
fn every_model_with_any_groups_and_ready_set() {
    for (name, simulation, until) in small_models().into_iter().filter(|model| model.0 != "fan-out")
    {
        let sets = simulation.queues().chain(["stealing"; 4]);
        for (seed, (ready, groups)) in (1..).zip(sets.zip(["auto", "1", "2", "100"].iter().cycle()))
        {
            for schedule in ["threads".to_owned(), seed.to_string()] {
                let engine =
                    format!("share-everything:ready={ready}:groups={groups}:schedule={schedule}");
                let agrees = agrees(&simulation, on(&engine, 3), until / 2.0, seed);
                assert_eq!(agrees, Some(true), "{name}, {engine}");
            }
        }
    }
}

#[test]
fn an_interrupt_at_any_moment_of_regrouping_gives_a_shorter_run() {
    let simulation = bundled("tandems", &[("queues", "4")]);
    let mut regroupings = 0.0;
    for schedule in 1..40 {
        let settings = on(&format!("share-everything:schedule={schedule}"), 3).until(1e9);
        let stop = f64::from(10 * schedule);
        let (cut, outcome) =
            recorded(&simulation, settings.watch(move |time| time < stop)).unwrap();
        assert!(cut == answer(&simulation, Settings::new().until(outcome.until)), "{schedule}");
        regroupings += outcome.counters["regroupings"];
    }
    assert!(regroupings > 10.0);
}

#[test]
fn a_hot_band_changes_the_groups_unless_they_are_fixed() {
    let simulation =
        bundled("phold", &[("lps", "256"), ("events", "4"), ("hot", "0.2"), ("remote", "1")]);
    let counters = |engine| {
        let settings = on(engine, 2).grain(Duration::from_micros(20)).until(15.0);
        simulation.run(&settings).unwrap().counters
    };
    assert!(counters("share-everything")["regroupings"] > 0.0);
    let fixed = counters("share-everything:groups=5");
    assert_eq!([fixed["groups"], fixed["regroupings"]], [5.0, 0.0]);
}

#[test]
fn a_link_with_long_lookahead_is_not_held_to_a_short_one_elsewhere() {
    // A source feeds a relay, which passes on at once what it gets: the LBTS allows one event a
    // round.
    let channels = [Channels::to([1]).lookahead(1.0), Channels::to([2]), Channels::to([])];
    let simulation = Script::new(
        channels,
        |cx| (0..u32::from(cx.id() == 0)).for_each(|_| _ = cx.schedule(0.0, 0)),
        |_, _, cx| match cx.id() {
            0 => {
                cx.send(1, 1.0, 0);
                cx.schedule(0.01, 0);
            }
            1 => cx.send(2, 0.0, 0),
            _ => {}
        },
    )
    .processes();
    let rounds = |engine| simulation.run(&on(engine, 3).until(50.0)).unwrap().counters["rounds"];
    assert!(
        5.0 * rounds("share-everything:groups=3:schedule=1")
            < rounds("window:partition=each:schedule=1")
    );
}

#[test]
fn a_rounds_bookkeeping_does_not_grow_as_groups_times_workers() {
    for threads in [64, 128] {
        let simulation =
            bundled("epidemic", &[("columns", "4"), ("rows", "512"), ("people", "20")]);
        let engine = format!("share-everything:groups={}:schedule=1", 4 * threads);
        let counters = simulation.run(&on(&engine, threads).until(4.0)).unwrap().counters;
        let each = |name: &str| counters[name] / counters["claims"];
        assert!(each("probes") < 16.0 && each("batches") < 16.0, "{counters:?}");
    }
}

#[test]
fn a_false_outlook_is_an_error_and_an_unknown_ready_set_is_refused() {
    let channels = [Channels::to([1]).with_outlook(), Channels::to([])];
    let mut boastful = Script::new(
        channels,
        |cx| _ = cx.schedule(0.0, 0),
        |_, event, cx| {
            if event == 0 {
                cx.schedule(if cx.id() == 0 { 1.0 } else { 100.0 }, 0);
                cx.send(1, 1.0, 1);
            }
        },
    );
    boastful.outlook = Outlook::new(1e6, 1e6);
    let simulation = boastful.processes();
    let error = simulation.run(&on("share-everything:groups=2:schedule=1", 2)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BrokenPromise, "{error}");
    let error = simulation.run(&on("share-everything:ready=skwe", 2)).unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("`skew`"), "{error}");
}

#[test]
fn the_epidemic_has_a_front_and_the_final_size_of_the_theory() {
    let simulation = bundled("epidemic", &[("columns", "8"), ("rows", "24"), ("contacts", "2")]);
    let answer = answer(&simulation, Settings::new());
    // The root of z = 1 - exp(-2z).
    assert_near(answer.results["share_infected"].as_f64().unwrap(), 0.7968, 0.03);
    let reached =
        |row| answer.records.iter().position(|record| record[1] == Field::Whole(row)).unwrap();
    assert!((1..24).all(|row| reached(row - 1) < reached(row)));
}

#[test]
fn speculation_gives_the_same_answer_with_no_lookahead_and_does_roll_back() {
    let models = [
        (bundled("phold", &[("lps", "24"), ("events", "2"), ("lookahead", "0")]), 60.0),
        (bundled("diffusion", &[("subvolumes", "36")]), 3.0),
        (bundled("central-server", &[]), 200.0),
    ];
    for (simulation, until) in models {
        let expected = answer(&simulation, Settings::new().until(until));
        let mut undone = 0.0;
        for schedule in ["threads", "1", "2", "3"] {
            for groups in ["auto", "5"] {
                let engine =
                    format!("share-everything:speculate=on:groups={groups}:schedule={schedule}");
                let (found, outcome) = recorded(&simulation, on(&engine, 3).until(until)).unwrap();
                assert!(found == expected, "{engine}");
                undone += outcome.counters["events_undone"];
            }
        }
        assert!(undone > 0.0);
    }
}

#[test]
fn an_interrupt_at_any_moment_of_speculation_gives_a_shorter_run() {
    let simulation = bundled("phold", &[("lps", "24"), ("events", "2"), ("lookahead", "0")]);
    let mut undone = 0.0;
    for schedule in 1..30 {
        let settings = on(&format!("share-everything:speculate=on:schedule={schedule}"), 3);
        let stop = f64::from(schedule);
        let settings = settings.until(1e9).watch(move |time| time < stop);
        let (cut, outcome) = recorded(&simulation, settings).unwrap();
        assert!(cut == answer(&simulation, Settings::new().until(outcome.until)), "{schedule}");
        undone += outcome.counters["events_undone"];
    }
    assert!(undone > 0.0);
}

#[test]
fn it_speculates_for_want_of_lookahead_unless_that_is_forbidden() {
    let saved = |lookahead, options| {
        let phold = bundled("phold", &[("lps", "64"), ("lookahead", lookahead)]);
        let settings = on(&format!("share-everything:groups=4:schedule=1{options}"), 4);
        phold.run(&settings.until(5.0)).unwrap().counters["states_saved"]
    };
    assert!(saved("0", "") > 0.0);
    assert_eq!([saved("0", ":speculate=off"), saved("0.1", "")], [0.0, 0.0]);
}

#[test]
fn rounds_narrow_until_little_is_undone_however_many_the_workers() {
    for threads in [8, 32] {
        let processes = (32 * threads).to_string();
        let phold = bundled("phold", &[("lps", &processes), ("events", "4"), ("lookahead", "0")]);
        let engine = format!("share-everything:speculate=on:groups={threads}:schedule=1");
        let outcome = phold.run(&on(&engine, threads).until(20.0)).unwrap();
        let counters = &outcome.counters;
        assert!(counters["events_undone"] < 0.25 * outcome.events as f64, "{counters:?}");
        assert!(counters["repairs"] < 0.5 * counters["speculative_rounds"], "{counters:?}");
    }
}
