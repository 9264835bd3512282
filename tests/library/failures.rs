//! A model that breaks a rule stops every worker, with an error that names the event.

use crate::script::Script;
use crate::support::{CONSERVATIVE, OPTIMISTIC, bundled, engines, network, on};
use getnext::queues::concurrent::{ConcurrentSet, Held};
use getnext::queues::{Event, Queue, SequentialSet, sequential};
use getnext::{Channels, Context, Error, ErrorKind, Outlook, Registry, Settings, Simulation};

/// Three processes pass a message round for ever, until process 2 does `deed` at time 50.
fn ring_that(deed: fn(&mut Context<Script>)) -> Script {
    let channels = (0..3).map(|id| Channels::to([(id + 1) % 3]).lookahead(1.0));
    Script::new(
        channels,
        |cx| _ = cx.schedule(0.0, 0),
        move |_, event, cx| match event {
            0 if cx.id() == 2 && cx.now() == 50.0 => deed(cx),
            0 => cx.send((cx.id() + 1) % 3, 1.0, 0),
            _ => _ = cx.schedule(0.0, event),
        },
    )
}

fn failure(simulation: &Simulation, settings: Settings) -> Error {
    simulation.run(&settings.until(1e12).max_chain(5000)).unwrap_err()
}

#[test]
fn each_broken_rule_is_named_on_every_engine() {
    type Deed = fn(&mut Context<Script>);
    let cases: [(Deed, ErrorKind, &str); 9] = [
        (|_| panic!("out of soap"), ErrorKind::Panic, "out of soap"),
        (|cx| cx.send(0, -1.0, 0), ErrorKind::PastEvent, "in the past"),
        (|cx| _ = cx.schedule_at(49.0, 0, 0), ErrorKind::PastEvent, "delay of -1"),
        (|cx| _ = cx.schedule(-1e-30, 0), ErrorKind::PastEvent, "in the past"),
        (|cx| cx.send(0, f64::NAN, 0), ErrorKind::NotANumber, "NaN"),
        (|cx| cx.send(3, 1.0, 0), ErrorKind::Misuse, "entity 3"),
        (|cx| cx.send(0, 0.5, 0), ErrorKind::BrokenPromise, "sent to process 0"),
        (|cx| cx.send(1, 1.0, 0), ErrorKind::BrokenPromise, "not among its channels"),
        (|cx| _ = cx.schedule(0.0, 1), ErrorKind::Stalled, "stopped advancing"),
    ];
    for (deed, kind, words) in cases {
        let simulation = ring_that(deed).processes();
        for (engine, threads) in
            engines().flat_map(|engine| [1, 3, 8].map(|threads| (engine, threads)))
        {
            let error = failure(&simulation, on(engine, threads));
            assert_eq!((error.kind(), error.event()), (kind, Some((50.0, 2))), "{engine}: {error}");
            assert!(
                [words, "time 50 for process 2"]
                    .iter()
                    .all(|part| error.to_string().contains(part)),
                "{error}"
            );
        }
    }
}

#[test]
fn a_panic_stops_the_workers_on_every_queue() {
    let simulation = ring_that(|_| panic!("out of soap")).shared();
    for queue in simulation.queues() {
        assert_eq!(
            failure(&simulation, on("concurrent:batch=1", 4).queue(queue)).kind(),
            ErrorKind::Panic
        );
    }
}

#[test]
fn a_panic_at_the_start_is_named_too() {
    let simulation =
        Script::new(vec![Channels::to([]); 3], |cx| assert!(cx.id() != 1), |_, _, _| ())
            .processes();
    for engine in engines() {
        assert!(
            failure(&simulation, on(engine, 2))
                .to_string()
                .starts_with("the start of process 1 panicked")
        );
    }
}

#[test]
fn a_false_outlook_names_both_processes() {
    let mut boastful = ring_that(|_| ());
    (boastful.channels[2], boastful.outlook) =
        (Channels::to([0]).with_outlook(), Outlook::new(1e6, 1e6));
    let error = failure(&boastful.processes(), on("null-message:partition=each:schedule=1", 3));
    assert_eq!(error.kind(), ErrorKind::BrokenPromise);
    assert!(error.to_string().contains("for process 0 was sent by process 2"), "{error}");
}

#[test]
fn every_engine_reports_the_error_that_is_first_in_event_order() {
    // Process 0 has far more to do before it fails than the others, which fail just after it.
    let start = |cx: &mut Context<Script>| _ = cx.schedule(0.0, 0);
    let racing =
        Script::new(vec![Channels::any().lookahead(1000.0); 4], start, |_, _, cx| match cx.id() {
            0 if cx.now() < 50.0 => _ = cx.schedule(1.0 / 64.0, 0),
            0 => panic!("first"),
            id if cx.now() == 0.0 => _ = cx.schedule_at(49.0 + f64::from(id), 1, 0),
            _ => cx.send(0, f64::NAN, 0),
        });
    let start = |cx: &mut Context<Script>| assert!(cx.id() < 2000 || cx.id() == 2001, "first");
    let at_start = Script::new(vec![Channels::to([]); 4096], start, |_, _, _| ());
    for (script, event) in [(racing, (50.0, 0)), (at_start, (0.0, 2000))] {
        let simulation = script.processes();
        let protocols = CONSERVATIVE.into_iter().chain(OPTIMISTIC).chain(["share-everything"]);
        let seeded = protocols.zip(1..).map(|(engine, seed)| format!("{engine}:schedule={seed}"));
        for engine in engines().map(String::from).chain(seeded) {
            let error = failure(&simulation, on(&engine, 4));
            assert_eq!(
                (error.kind(), error.event()),
                (ErrorKind::Panic, Some(event)),
                "{engine}: {error}"
            );
        }
    }
}

#[test]
fn null_message_names_a_cycle_with_no_lookahead() {
    let channels = [1, 2, 3, 1].map(|to| Channels::to([to]));
    let error =
        failure(&Script::new(channels, |_| (), |_, _, _| ()).processes(), on("null-message", 2));
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.to_string().contains("process 1 → process 2 → process 3 → process 1"), "{error}");
}

#[test]
fn a_lookahead_lost_in_rounding_is_no_hang() {
    let channels = [1, 0].map(|to| Channels::to([to]).lookahead(1e-30));
    let script = Script::new(
        channels,
        |cx| _ = cx.schedule(1.0, 0),
        |_, _, cx| cx.send(1 - cx.id(), 1.0, 0),
    );
    let outcome = script.processes().run(&on("null-message:schedule=1", 2).until(5.0)).unwrap();
    assert!(outcome.events == 10 && outcome.counters["rescues"] > 0.0);
}

#[test]
fn shortest_queue_is_refused_with_the_reason_and_the_way_out() {
    let simulation = network(
        "station.door = { arrivals = 1, next = ['a', 'b'], routing = 'shortest-queue' \
         }\nstation.a = {}\nstation.b = {}",
    );
    let message = failure(&simulation, on("window", 2)).to_string();
    assert!(
        ["`door`", "shortest-queue", "concurrent"].iter().all(|part| message.contains(part)),
        "{message}"
    );
}

#[test]
fn a_record_that_cannot_be_written_fails_the_run() {
    for engine in engines() {
        let settings =
            on(engine, 2).until(50.0).records(|_| Err(std::io::Error::other("disk full")));
        assert!(
            bundled("cycle", &[]).run(&settings).unwrap_err().to_string().contains("disk full"),
            "{engine}"
        );
    }
}

/// Breaks the release rule: the current event is let go the moment it is taken.
struct Hasty<T>(std::sync::Mutex<sequential::BinaryHeap<T>>);

impl<T: Send> ConcurrentSet for Hasty<T> {
    type Payload = T;
    type Record = ();
    type Place = ();

    fn new() -> (Self, ()) {
        (Self(Default::default()), ())
    }

    fn try_get_next(&self) -> Option<((), Event<T>)> {
        Some(((), self.0.lock().unwrap().pop()?))
    }

    unsafe fn insert(&self, (): &(), (): (), event: Event<T>) {
        // Gives another worker the time to overtake.
        std::thread::sleep(std::time::Duration::from_micros(50));
        self.0.lock().unwrap().push(event);
    }

    unsafe fn release(&self, _: Held<()>) -> Option<()> {
        None
    }
}

struct HastyQueue;

impl Queue for HastyQueue {
    const NAME: &'static str = "hasty";
    type Sequential<T: Send + 'static> = Stack<T>;
    type Concurrent<T: Send + 'static> = Hasty<T>;
}

/// Gives out the newest event, whatever its time.
struct Stack<T>(Vec<Event<T>>);

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Send> SequentialSet for Stack<T> {
    type Payload = T;

    fn push(&mut self, event: Event<T>) {
        self.0.push(event);
    }

    fn pop(&mut self) -> Option<Event<T>> {
        self.0.pop()
    }

    fn peek(&mut self) -> Option<getnext::queues::Key> {
        self.0.last().map(|event| event.key)
    }
}

#[test]
fn a_set_that_goes_back_in_time_is_an_error_on_one_thread() {
    let simulation = Registry::new().queue::<HastyQueue>().simulation("cycle", &[]).unwrap();
    let error = simulation.run(&Settings::new().queue("hasty")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongOrder, "{error}");
}

#[test]
fn breaking_the_release_rule_is_an_error() {
    let simulation = Registry::new().queue::<HastyQueue>().simulation("cycle", &[]).unwrap();
    // Every insertion sleeps, and there are thousands, so some worker overtakes another.
    let error = simulation.run(&on("concurrent:batch=1", 4).queue("hasty").until(1e4)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongOrder, "{error}");
}

#[test]
fn breaking_the_release_rule_never_ends_a_run_early_in_silence() {
    // With one job the set is empty while a child is on its way, and the end comes up next.
    let registry = Registry::new().queue::<HastyQueue>();
    let simulation = registry.simulation("cycle", &[("jobs", "1")]).unwrap();
    for until in (1..20).map(f64::from) {
        let expected = simulation.run(&Settings::new().until(until)).unwrap().fingerprint;
        match simulation.run(&on("concurrent:batch=1", 4).queue("hasty").until(until)) {
            Ok(outcome) => assert_eq!(outcome.fingerprint, expected),
            Err(error) => assert_eq!(error.kind(), ErrorKind::WrongOrder, "{error}"),
        }
    }
}
