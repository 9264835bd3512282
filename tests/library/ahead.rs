//! Departures ahead, and the channels in order that make them lookahead.

use crate::one_answer::agrees;
use crate::script::Script;
use crate::support::{
    CONSERVATIVE, OPTIMISTIC, assert_near, bundled, engines, figure, network, on,
};
use getnext::{Channels, Context, ErrorKind, Network, Settings, Simulation, Value};

const AHEAD: (&str, &str) = ("departures", "ahead");

/// Networks whose draws are made in the same order in both forms.
const ALIKE: [&str; 5] = [
    "station.a = { arrivals = 'exp(mean=1)', next = 'b' }
     station.b = { service = 'exp(mean=2.5)', servers = 3, next = 'c', delay = 0.3 }
     station.c = { service = 'uniform(min=0, max=9)', servers = 'infinite' }",
    "station.a = { arrivals = 'exp(mean=1)', next = 'b' }
     station.b = { service = 'exp(mean=2.5)', servers = 2, capacity = 4, next = 'c' }
     station.c = { service = 'exp(mean=3)' }",
    "classes = ['x', 'y']
     [station.a]
     servers = 2
     next = 'b'
     class.x = { jobs = 3, service = 'exp(mean=1)' }
     class.y = { jobs = 2, service = 'exp(mean=4)' }
     [station.b]
     service = 'exp(mean=1)'
     discipline = 'ps'
     next = 'a'",
    "station.a = { jobs = 5, service = 'exp(mean=1)', next = { a = 0.2, b = 0.8 } }
     station.b = { service = 'exp(mean=1)', servers = 2, routing = 'cycle', next = ['a', 'c'] }
     station.c = { service = [3, 0, 1], next = 'a' }",
    "station.a = { jobs = 9, service = 'exp(mean=1)', next = 'door' }
     station.door = { routing = 'shortest-queue', next = ['b', 'c'] }
     station.b = { service = 'exp(mean=2)', next = 'a' }
     station.c = { service = 'exp(mean=3)', next = 'a' }",
];

fn ahead(text: &str) -> Simulation {
    network(&format!("departures = 'ahead'\n{text}"))
}

#[track_caller]
fn assert_alike(found: &Value, expected: &Value) {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            for (key, value) in expected {
                assert_alike(&found[key], value);
            }
        }
        (Value::Number(found), Value::Number(expected)) => {
            let found = found.as_f64().unwrap();
            let expected = expected.as_f64().unwrap();
            assert!(
                (found - expected).abs() <= 1e-10 * expected.abs().max(1e-3),
                "{found}, {expected}"
            );
        }
        _ => assert_eq!(found, expected),
    }
}

#[test]
fn results_are_those_of_departures_at_the_end_whatever_the_period() {
    let named = ["central-server", "cycle", "tandems", "assembly-line", "fork-merge"];
    let pairs = named.map(|name| (bundled(name, &[]), bundled(name, &[AHEAD])));
    for (at_end, ahead) in pairs.into_iter().chain(ALIKE.map(|text| (network(text), ahead(text)))) {
        // Some periods are so short that most stays span them.
        for (warmup, until) in [(0.0, 900.0), (100.0, 700.0), (30.0, 30.5), (0.0, 0.7), (9.0, 31.0)]
        {
            let run = |simulation: &Simulation| {
                simulation.run(&Settings::new().warmup(warmup).until(until)).unwrap()
            };
            let expected = run(&at_end);
            let found = run(&ahead);
            assert_alike(&found.results, &expected.results);
            assert!(until < 100.0 || found.events < expected.events);
        }
    }
}

#[test]
fn a_circuit_of_the_central_server_is_four_events() {
    let outcome = bundled("central-server", &[AHEAD]).run(&Settings::new()).unwrap();
    assert_near(outcome.events as f64 / figure(&outcome.results, "cpu", "completions"), 4.0, 0.002);
}

#[test]
fn where_the_draws_differ_results_agree_with_the_exact_ones() {
    let simulation = ahead(
        "station.a = { arrivals = 'exp(mean=1)', service = 'exp(mean=0.4)', next = { b = 0.7, exit = 0.3 } }
         station.b = { service = 'exp(mean=1.5)', servers = 3, next = { a = 0.3, c = 0.7 } }
         station.c = { service = 'uniform(min=1, max=3)', servers = 'infinite' }",
    );
    let results = simulation.run(&Settings::new().until(2e5).warmup(100.0)).unwrap().results;
    for (station, name) in ["a", "b", "c"].iter().flat_map(|station| {
        ["utilization", "mean_jobs", "mean_response"].map(|name| (station, name))
    }) {
        assert_near(
            figure(&results, station, name),
            figure(&simulation.exact().unwrap(), station, name),
            0.03,
        );
    }
}

#[test]
fn every_engine_gives_one_answer() {
    let named = [
        bundled("central-server", &[AHEAD]),
        bundled("central-server", &[AHEAD, ("jobs", "1")]),
        bundled("cycle", &[AHEAD, ("servers", "9")]),
    ];
    for (number, simulation) in
        named.into_iter().chain(ALIKE[..4].iter().map(|engine| ahead(engine))).enumerate()
    {
        let seeded = CONSERVATIVE.into_iter().chain(OPTIMISTIC).chain(["share-everything"]);
        let seeded = seeded.map(|engine| format!("{engine}:schedule={number}"));
        for engine in engines().map(String::from).chain(seeded) {
            for threads in [2, 5] {
                assert_eq!(
                    agrees(&simulation, on(&engine, threads), 80.0, 3),
                    Some(true),
                    "{number}, {engine}"
                );
            }
        }
    }
}

#[test]
fn an_interrupted_run_counts_the_jobs_sent_past_its_end() {
    let at_end = bundled("central-server", &[]);
    let ahead = bundled("central-server", &[AHEAD]);
    for engine in engines() {
        let outcome = ahead.run(&on(engine, 2).until(1e9).watch(|time| time < 300.0)).unwrap();
        assert!(outcome.interrupted, "{engine}");
        assert_alike(
            &outcome.results,
            &at_end.run(&Settings::new().until(outcome.until)).unwrap().results,
        );
    }
}

#[test]
fn the_backlog_is_lookahead() {
    let count = |settings: &[_], engine: &str, counter: &str| {
        let run = on(&format!("{engine}:schedule=1"), 2).until(500.0);
        bundled("central-server", settings).run(&run).unwrap().counters[counter]
    };
    assert!(
        10.0 * count(&[AHEAD], "null-message", "null_messages")
            < count(&[], "null-message", "null_messages")
    );
}

/// A source that sends ten units ahead, with no lookahead, and does `deed` at time 5.
fn source_that(deed: fn(&mut Context<Script>), channels: Channels) -> Simulation {
    let start = |cx: &mut Context<Script>| _ = cx.schedule(0.0, 0);
    Script::new([channels, Channels::to([]), Channels::to([])], start, move |_, event, cx| {
        if event == 0 {
            cx.schedule(1.0, 0);
        }
        if cx.id() == 0 {
            cx.send_at(1, cx.now() + 10.0, 1);
            if cx.now() == 5.0 {
                deed(cx);
            }
        }
    })
    .processes()
}

#[test]
fn the_last_message_is_the_channels_clock() {
    let rounds = |channels, engine| {
        let outcome = source_that(|_| (), channels).run(&on(engine, 3).until(400.0)).unwrap();
        outcome.counters["rounds"]
    };
    let window = "window:partition=each:schedule=1";
    // A channel that is never used must not cost the lookahead.
    let idle = Channels::to([1, 2]).lookahead(10.0);
    assert!(rounds(idle.clone().in_order(), window) <= rounds(idle, window));
    assert!(4.0 * rounds(Channels::to([1]).in_order(), window) < rounds(Channels::to([1]), window));
}

#[test]
fn a_message_out_of_order_is_named_on_every_engine() {
    type Deed = fn(&mut Context<Script>);
    let cases: [(Deed, &str); 3] = [
        (|cx| cx.send_at(1, 14.5, 1), "for time 14.5, which overtakes its message for time 15"),
        (|cx| cx.send_with_priority(1, 10.0, -1, 1), "overtakes"),
        (|cx| cx.send(2, 20.0, 1), "process 2, which is not among its channels"),
    ];
    for engine in engines() {
        for (deed, words) in cases {
            let error =
                source_that(deed, Channels::to([1]).in_order()).run(&on(engine, 3)).unwrap_err();
            assert_eq!(
                (error.kind(), error.event()),
                (ErrorKind::BrokenPromise, Some((5.0, 0))),
                "{engine}"
            );
            assert!(error.to_string().contains(words), "{error}");
        }
        let tie = source_that(|cx| cx.send_at(1, 15.0, 1), Channels::to([1]).in_order());
        assert_eq!(agrees(&tie, on(engine, 3), 50.0, 1), Some(true));
        let unlisted = source_that(|_| (), Channels::any().in_order()).run(&on(engine, 1));
        assert!(unlisted.unwrap_err().to_string().contains("Channels::to"));
    }
}

#[test]
fn an_unknown_form_is_refused_with_the_choices() {
    let text = b"departures = 'early'\nstation.a = { arrivals = 1 }";
    let message = Network::parse("net", text, &[]).unwrap_err().to_string();
    assert!(message.contains("net:1") && message.contains("\"at-end\" or \"ahead\""), "{message}");
}
