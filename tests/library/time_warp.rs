//! What only an optimistic engine has to get right.

use crate::script::Script;
use crate::support::{
    OPTIMISTIC, answer, assert_near, bundled, engines, network, number, on, recorded,
};
use getnext::{Channels, Settings, Simulation};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

const IN_ROUNDS: &str = "share-everything:speculate=on:groups=2";

/// The counters summed over seeded schedules, each of which must give the sequential answer.
fn counters(
    simulation: &Simulation,
    engine: &str,
    until: f64,
    schedules: u32,
) -> BTreeMap<String, f64> {
    let expected = answer(simulation, Settings::new().until(until));
    let mut sums = BTreeMap::new();
    for schedule in 0..schedules {
        let settings = on(&format!("{engine}:schedule={schedule}"), 4).until(until);
        let (found, outcome) = recorded(simulation, settings).unwrap();
        assert!(found == expected, "{engine}, schedule {schedule}");
        for (name, count) in outcome.counters {
            *sums.entry(name).or_default() += count;
        }
    }
    sums
}

#[test]
fn rollbacks_do_happen_with_no_lookahead_ties_and_preemption() {
    let preemptive = network(
        "station.a = { jobs = 3, service = 'exp(mean=1)', discipline = 'srpt', next = ['b', 'c'] }
         station.b = { service = 'exp(mean=2)', discipline = 'ps', next = 'a' }
         station.c = { service = [1, 3], discipline = 'srpt', next = 'a' }",
    );
    let models = [
        (bundled("phold", &[("lps", "8"), ("events", "2"), ("lookahead", "0")]), 40.0),
        (bundled("slotted-ring", &[("nodes", "8"), ("think", "100")]), 400.0),
        (preemptive, 200.0),
    ];
    for ((simulation, until), engine) in
        models.iter().flat_map(|model| OPTIMISTIC.map(|engine| (model, engine)))
    {
        let counters = counters(simulation, engine, *until, 4);
        assert!(counters["rollbacks"] > 0.0 && counters["anti_messages"] > 0.0, "{engine}");
        assert_eq!(counters["events_coasted"] == 0.0, engine.ends_with("checkpoint=1"), "{engine}");
    }
}

#[test]
fn only_lazy_cancellation_reuses_messages() {
    // An arrival at a busy server sends nothing, and so changes none of the messages after it.
    let hits = |engine| counters(&bundled("central-server", &[]), engine, 50.0, 3)["lazy_hits"];
    assert!(hits("time-warp:cancel=lazy") > 0.0);
    assert_eq!(hits("time-warp"), 0.0);
}

/// Process 1 sends at times 5 and 8, and its checkpoint is before each. Process 0's reply to the
/// second is a straggler. Sending again from the checkpoint would start the chain; coasting does
/// not.
#[test]
fn cheungs_figure_1_has_no_chain_rollback() {
    let start = |cx: &mut getnext::Context<Script>| {
        for time in (1..=12).filter(|_| cx.id() == 1).collect::<Vec<u64>>() {
            cx.schedule(time as f64, time);
        }
    };
    let script = Script::new([Channels::to([1]), Channels::to([0])], start, |memory, event, cx| {
        memory.word = memory.word * 31 + event;
        match (cx.id(), event) {
            (1, 5 | 8) => cx.send(0, 0.25, event),
            (0, 8) => cx.send(1, 0.25, 100),
            _ => cx.observe(memory.word),
        }
    });
    let counters = counters(&script.processes(), "time-warp:checkpoint=3", 20.0, 20);
    assert!(counters["rollbacks"] > 0.0 && counters["events_coasted"] > 0.0);
    assert_eq!(counters["anti_messages"], 0.0);
}

/// Three nodes want the ring's one slot at time 4. It reaches node 1 first, at time 5, and then
/// serves each in turn: out to the host, and back with the response.
#[test]
fn cheungs_figure_3_is_settled_by_the_order_of_the_ring() {
    let settings = [
        ("nodes", "4"),
        ("terminals", "1"),
        ("think", "4"),
        ("variation", "0"),
        ("processing", "0"),
        ("packets", "1"),
    ];
    let ring = bundled("slotted-ring", &settings);
    for engine in engines() {
        let found = answer(&ring, on(engine, 2).until(19.0));
        let trips: Vec<_> = found
            .records
            .iter()
            .map(|record| [0, 1, 3].map(|field| number(&record[field])))
            .collect();
        assert_eq!(trips, [[9.0, 1.0, 5.0], [14.0, 2.0, 10.0], [19.0, 3.0, 15.0]], "{engine}");
        assert_eq!(found.results["ring_utilization"], 12.0 / 19.0);
    }
    for engine in OPTIMISTIC {
        assert!(counters(&ring, engine, 19.0, 10)["rollbacks"] > 0.0);
    }
}

#[test]
fn the_ring_has_its_light_load_delay_and_serves_urgent_packets_first() {
    let results = |think, until| {
        bundled("slotted-ring", &[("think", think)])
            .run(&Settings::new().until(until))
            .unwrap()
            .results
    };
    // The wait for a slot, one circuit, the host's processing, and three more slots for the
    // response.
    assert_near(
        results("1e7", 1e8)["mean_round_trip"].as_f64().unwrap(),
        1.5 + 64.0 + 20.0 + 12.0,
        0.002,
    );
    let heavy = results("3000", 50_000.0);
    assert!(
        heavy["mean_round_trip_urgent"].as_f64()
            < heavy["mean_round_trip_normal"].as_f64().map(|heavy_trip| heavy_trip / 2.0)
    );
}

#[test]
fn a_failure_or_a_stop_that_is_rolled_back_does_not_count() {
    for fault in ["panic", "bad delay", "stop"] {
        let failures = Arc::new(AtomicU32::new(0));
        let counted = Arc::clone(&failures);
        // Ticks widen the rounds. Process 1 needs each message from process 0 before its own
        // event, a moment later.
        let start = |cx: &mut getnext::Context<Script>| {
            for tick in 1..200 {
                cx.schedule(f64::from(tick) + 0.01 * f64::from(cx.id()), 0);
            }
        };
        let script = Script::new(vec![Channels::any(); 2], start, move |memory, event, cx| {
            cx.observe(event);
            match (cx.id(), event) {
                (0, _) => cx.send(1, 0.001, 7),
                (_, 0) if memory.word == 0 => {
                    counted.fetch_add(1, Ordering::Relaxed);
                    memory.word = 99;
                    cx.schedule(1.0, 5);
                    match fault {
                        "panic" => panic!("too soon"),
                        "bad delay" => _ = cx.schedule(-1.0, 0),
                        _ => cx.stop(),
                    }
                }
                (_, 0) => memory.word = 0,
                _ => memory.word += event,
            }
        });
        let simulation = script.processes();
        for engine in ["time-warp", IN_ROUNDS] {
            counters(&simulation, engine, 200.0, 4);
            assert!(failures.swap(0, Ordering::Relaxed) > 0, "{engine}");
        }
    }
}

#[test]
fn a_zero_delay_chain_of_a_million_events() {
    let start =
        |cx: &mut getnext::Context<Script>| _ = cx.schedule(1.0, u64::from(cx.id()) * 999_998);
    let script = Script::new(vec![Channels::any(); 2], start, |_, left, cx| {
        if left > 0 {
            cx.send(cx.id() ^ u32::from(left % 100 == 0), 0.0, left - 1);
        }
    });
    let simulation = script.processes();
    let [sequential, optimistic] =
        ["sequential", "time-warp"].map(|engine| answer(&simulation, on(engine, 2)));
    assert!(sequential == optimistic && sequential.events == 1_000_000);
}

/// Far-off events run whenever a partition has nothing else, and pin its log; and each cancelled
/// message leaves one more of them behind in the set.
#[test]
fn far_off_events_neither_fill_the_log_nor_the_set() {
    let start = |cx: &mut getnext::Context<Script>| _ = [cx.schedule(1.0, 0), cx.schedule(5e5, 1)];
    let script = Script::new(vec![Channels::any(); 2], start, |memory, event, cx| {
        memory.word += 1;
        if event == 0 && cx.now() < 8000.0 {
            let to = cx.random().below(2);
            let delay = cx.exponential(1.0);
            cx.send(to, delay, 0);
            for _ in 0..3 {
                cx.send(to, 1e300, memory.word);
            }
        }
    });
    let simulation = script.processes();
    let in_rounds = counters(&simulation, IN_ROUNDS, 1e6, 1);
    assert!(in_rounds["peak_saved_states"] <= 2.0 * 9.0 * 32.0, "{in_rounds:?}");
    for engine in ["time-warp", "time-warp:cancel=lazy"] {
        let counters = counters(&simulation, engine, 1e6, 1);
        assert!(
            counters["anti_messages"] > 10_000.0
                && counters["peak_saved_states"] <= 2.0 * 9.0 * 32.0,
            "{counters:?}"
        );
    }
}

#[test]
fn a_full_log_is_cancelled_back() {
    // Process 0 runs its far-off event at once. Process 1, in its partition, then has a long run of
    // earlier ones.
    let start = |cx: &mut getnext::Context<Script>| match cx.id() {
        0 => _ = cx.schedule(9000.0, 0),
        2 => _ = cx.schedule(1.0, 0),
        _ => {}
    };
    let script =
        Script::new(vec![Channels::any(); 4], start, |_, event, cx| match (cx.id(), event) {
            (2, _) => cx.send(1, 1.0, 3000),
            (1, 1..) => _ = cx.schedule(1.0, event - 1),
            _ => cx.observe(event),
        });
    let simulation = script.processes();
    let cancelbacks = |schedule| {
        let (found, outcome) =
            recorded(&simulation, on(&format!("time-warp:partition=block:schedule={schedule}"), 2))
                .unwrap();
        assert!(found == answer(&simulation, Settings::new()));
        outcome.counters["cancelbacks"]
    };
    assert!((0..10).map(cancelbacks).sum::<f64>() > 0.0);
}

/// Each event sets a distant alarm, and most cancel it at once. A far-off event runs early, and is
/// undone many times. The alarms that it set then share their counts with those of other events.
#[test]
fn a_purge_spares_the_messages_of_undone_events() {
    let start = |cx: &mut getnext::Context<Script>| {
        for time in [1.0, 150.0, 300.0, 450.0] {
            cx.schedule(time, u64::from(time == 1.0));
        }
    };
    let script = Script::new(vec![Channels::any(); 4], start, |_, event, cx| {
        if event == 2 {
            return;
        }
        for _ in 0..8 {
            let alarm = cx.schedule(600.0, 2);
            if event == 1 {
                cx.cancel(alarm);
            }
        }
        if event == 1 {
            let to = cx.random().below(4);
            let delay = cx.exponential(1.0);
            cx.send(to, delay, 1);
        }
    });
    let counters = counters(&script.processes(), "time-warp:cancel=lazy", 1200.0, 4);
    assert!(counters["anti_messages"] > 0.0);
}

#[test]
fn no_state_is_saved_for_a_safe_event() {
    // Nearly every event is within the lookahead of GVT, and with one partition all are.
    let phold = bundled("phold", &[("lps", "64"), ("events", "400"), ("lookahead", "1")]);
    for (threads, most) in [(1, 0.02), (2, 0.2)] {
        let settings = on("time-warp:checkpoint=1:schedule=1", threads).until(8.0);
        let outcome = phold.run(&settings).unwrap();
        let share = outcome.counters["states_saved"] / outcome.events as f64;
        assert!(share < most, "{share} on {threads}");
    }
}

/// A stop ends the run for all of a worker's partitions, some of which have run safe events since.
#[test]
fn a_stop_in_one_partition_undoes_no_safe_event_of_another() {
    for (journey, stop, seed) in [("1", "4", 16), ("0.25", "5", 12)] {
        let size = [("columns", "4"), ("rows", "16"), ("people", "200")];
        let epidemic =
            bundled("epidemic", &[&size[..], &[("journey", journey), ("stop", stop)]].concat());
        let settings = on(&format!("time-warp:partition=each:schedule={seed}"), 2);
        assert!(
            answer(&epidemic, settings.seed(seed)) == answer(&epidemic, Settings::new().seed(seed))
        );
    }
}
