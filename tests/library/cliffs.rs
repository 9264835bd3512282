//! Ordinary models on which an engine could be far slower than it should. Work is counted, never
//! timed.

use crate::one_answer::agrees;
use crate::script::Script;
use crate::support::{CONSERVATIVE, OPTIMISTIC, answer, bundled, engines, network, on};
use getnext::{
    Channels, Context, ErrorKind, Id, Model, ProcessModel, Settings, Simulation, Ticket,
};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

fn counter(simulation: &Simulation, settings: Settings, name: &str) -> f64 {
    simulation.run(&settings).unwrap().counters[name]
}

/// Each event cancels a distant timeout and sets another. A timeout holds a reference to `.0`.
struct Timeouts(Arc<()>, Arc<AtomicUsize>);

impl Model for Timeouts {
    type Event = Option<Arc<()>>;
    type Observation = ();

    fn entities(&self) -> u32 {
        6
    }
}

impl ProcessModel for Timeouts {
    type State = [Ticket; 2];

    fn start(&self, cx: &mut Context<Self>) -> [Ticket; 2] {
        cx.schedule(0.0, None);
        [(); 2].map(|()| cx.schedule(1e9, None))
    }

    fn handle(&self, tickets: &mut [Ticket; 2], event: Option<Arc<()>>, cx: &mut Context<Self>) {
        if event.is_none() {
            // The older one is cancelled for the second time.
            for ticket in tickets.iter() {
                cx.cancel(*ticket);
            }
            let wait = if cx.random().below(8) == 0 { 1.0 } else { 1e9 };
            *tickets = [tickets[1], cx.schedule(wait, Some(Arc::clone(&self.0)))];
            self.1.fetch_max(Arc::strong_count(&self.0), Ordering::Relaxed);
            let to = cx.random().below(6);
            let delay = 0.5 + cx.exponential(0.5);
            cx.send(to, delay, None);
        }
    }

    fn channels(&self, _: Id) -> Channels {
        Channels::any().lookahead(0.5)
    }
}

#[test]
fn cancelled_events_do_not_pile_up() {
    let most = Arc::new(AtomicUsize::new(0));
    let simulation = Simulation::of_processes(Timeouts(Arc::default(), Arc::clone(&most)));
    let expected = answer(&simulation, on("concurrent", 1).until(3000.0));
    assert!(expected.events > 15_000);
    let protocols = ["window", "null-message", "share-everything"].into_iter().chain(OPTIMISTIC);
    for engine in
        protocols.map(|protocol| format!("{protocol}:schedule=1")).chain(["sequential".into()])
    {
        most.store(0, Ordering::Relaxed);
        assert!(answer(&simulation, on(&engine, 2).until(3000.0)) == expected, "{engine}");
        assert!(most.load(Ordering::Relaxed) < 2500, "{engine} held {most:?}");
    }
}

#[test]
fn a_long_checkpoint_interval_saves_few_states() {
    let simulation = bundled("phold", &[("lps", "256"), ("events", "4")]);
    let saved = |interval| {
        let settings = on(&format!("time-warp:checkpoint={interval}:schedule=1"), 2).until(60.0);
        counter(&simulation, settings, "states_saved")
    };
    let (seldom, often) = (saved(1000), saved(2));
    assert!(seldom == 256.0 && often > 20_000.0, "{seldom} and {often}");
}

#[test]
fn a_tiny_lookahead_costs_few_nulls_and_is_warned_of() {
    let simulation = network(
        "station.a = { discipline = 'ps', service = 'exp(mean=1)', jobs = 3, next = 'b', delay = 1e-9 }
         station.b = { discipline = 'ps', service = 'exp(mean=1)', next = 'a', delay = 1e-9 }",
    );
    for engine in ["null-message", "hybrid"] {
        let warnings = Arc::new(Mutex::new(Vec::new()));
        let heard = Arc::clone(&warnings);
        let settings = on(&format!("{engine}:schedule=1"), 2).until(3000.0);
        let outcome = simulation
            .run(&settings.warnings(move |warning| heard.lock().unwrap().push(warning.to_owned())))
            .unwrap();
        assert!(
            outcome.counters["null_messages"] < outcome.events as f64,
            "{:?}",
            outcome.counters
        );
        let is_apt =
            |warning: &String| warning.contains("1e-9") && warning.contains("a longer delay");
        assert_eq!(warnings.lock().unwrap().iter().filter(|warning| is_apt(warning)).count(), 1);
    }
}

/// Four pods, numbered across one another: a switch with three hosts, and long links between
/// switches.
fn pods(short: f64, back: f64) -> Script {
    let links = move |id: Id| -> Vec<(Id, f64)> {
        let switches = (0..4).filter(|to| *to != id).map(|to| (to, 1.0));
        if id < 4 {
            switches.chain((1..4).map(|host| (4 * host + id, short))).collect()
        } else {
            vec![(id % 4, back)]
        }
    };
    let start = |cx: &mut Context<Script>| _ = cx.schedule(0.0, 0);
    Script::new((0..16).map(|id| Channels::each(links(id))), start, move |_, event, cx| {
        let links = links(cx.id());
        let (to, least) = links[cx.random().below(links.len() as u32) as usize];
        let extra = if event == 1 { -0.5 } else { cx.exponential(0.2) };
        cx.observe(to.into());
        cx.send(to, least + extra, 0);
    })
}

#[test]
fn only_the_channels_between_partitions_limit_a_round() {
    for (short, back) in [(1e-6, 1e-6), (0.0, 0.1)] {
        let simulation = pods(short, back).processes();
        assert!(counter(&simulation, on("window", 2).until(100.0), "rounds") < 130.0);
        let protocols = CONSERVATIVE.into_iter().chain([
            "time-warp",
            "share-everything",
            "null-message:clocks=process",
        ]);
        for engine in protocols.map(|protocol| format!("{protocol}:schedule=2")) {
            assert_eq!(agrees(&simulation, on(&engine, 3), 30.0, 1), Some(true), "{engine}");
        }
    }
}

#[test]
fn every_engine_holds_a_message_to_its_own_channels_lookahead() {
    let channels = [Channels::each([(1, 0.1), (2, 5.0)]), Channels::to([]), Channels::to([])];
    let start = |cx: &mut Context<Script>| _ = cx.schedule(1.0, 0);
    let simulation = Script::new(channels, start, |_, _, cx| {
        for to in (1..3).filter(|_| cx.id() == 0).collect::<Vec<_>>() {
            cx.send(to, 1.0, 0);
        }
    })
    .processes();
    for engine in engines() {
        let message = simulation.run(&on(engine, 3)).unwrap_err().to_string();
        assert!(
            message.contains("process 2 with a delay of 1, which breaks its lookahead of 5"),
            "{message}"
        );
    }
}

#[test]
fn a_partition_comes_from_the_model_or_the_user() {
    let messages = |script: Script, settings: Settings| {
        counter(&script.processes(), settings.until(50.0), "messages")
    };
    let by_model = |partition| Script::with_partition(pods(0.5, 0.5), partition);
    for engine in ["window", "null-message", "time-warp"] {
        assert_eq!(messages(by_model(|_, _| Some(7)), on(engine, 2)), 0.0);
        assert_eq!(messages(by_model(|id, _| Some(id)), on(engine, 2).partition([9; 16])), 0.0);
    }
    let by_pod = messages(by_model(|id, count| Some(id % 4 % count)), on("window", 2));
    assert_eq!(
        by_pod,
        messages(pods(0.5, 0.5), on("window", 2).partition((0..16).map(|id| id % 2)))
    );
    assert!(
        2.0 * by_pod
            > messages(pods(0.5, 0.5), on("window", 2).partition((0..16).map(|id| id % 4)))
    );
    for (script, settings, kind, words) in [
        (
            by_model(|id, _| (id != 5).then_some(0)),
            on("window", 2),
            ErrorKind::Misuse,
            "not process 5",
        ),
        (pods(0.5, 0.5), on("window", 2).partition([0, 1]), ErrorKind::Input, "2 entries"),
        (
            pods(0.5, 0.5),
            on("window:partition=each", 2).partition([0; 16]),
            ErrorKind::Input,
            "Leave one out",
        ),
    ] {
        let error = script.processes().run(&settings).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_large_window_is_one_round() {
    let simulation = bundled(
        "phold",
        &[("lps", "16"), ("events", "20000"), ("lookahead", "1"), ("mean", "0.1")],
    );
    assert!(counter(&simulation, on("window:schedule=1", 2).until(1.9), "rounds") <= 3.0);
}

#[test]
fn many_threads_need_few_nulls_and_marker_hops() {
    let simulation = bundled("phold", &[]);
    let links = 24.0 * 23.0;
    let windows = 20.0;
    let count = |engine: &str, name| {
        counter(&simulation, on(&format!("{engine}:schedule=1"), 24).until(2.0), name)
    };
    for engine in ["null-message", "null-message:nulls=predict"] {
        assert!(count(engine, "null_messages") <= 3.0 * links * windows, "{engine}");
    }
    let recovery = |name| count("deadlock-recovery", name);
    assert!(recovery("markers") < 2.0 * recovery("messages") + 8.0 * 24.0 * windows);
}

#[test]
fn a_setting_that_the_engine_does_not_use_is_warned_of() {
    let phold = bundled("phold", &[("lps", "4")]);
    let warnings =
        |settings: Settings| phold.run(&settings.until(2.0)).unwrap().warnings.join("\n");
    for engine in ["sequential", "concurrent", "share-everything"] {
        let warning = warnings(on(engine, 2).partition([0, 0, 1, 1]));
        assert!(warning.contains(&format!("not used, since {engine} takes none")), "{warning}");
    }
    assert_eq!(warnings(on("window", 2).partition([0, 0, 1, 1])), "");
    assert!(warnings(on("concurrent:phases=off", 2)).contains("Add `batch=1`"));
    assert_eq!(warnings(on("concurrent:batch=1:phases=off", 2)), "");
}
