//! Every documented item that this release added to `getnext`.

use crate::library_8052399::implements;
use getnext::{Channels, Context, ErrorKind, EventModel, Id, Logged, Model, Outcome, Outlook};
use getnext::{Error, Network, Parameter, ProcessModel, Registry, Run, Settings, Simulation};
use getnext::{Statistic, Values};
use std::fmt::Debug;
use std::sync::mpsc;

implements! {
    Logged: [Clone + Debug + PartialEq];
    Statistic: [Clone + Debug];
}

/// It is only compiled.
#[expect(dead_code)]
struct Desk;

impl Model for Desk {
    type Event = u8;
    type Observation = ();

    fn entities(&self) -> u32 {
        2
    }

    fn statistics(&self) -> Vec<Statistic> {
        vec![Statistic::count("calls")]
    }

    fn describe(&self, event: &u8) -> Option<String> {
        Some(event.to_string())
    }
}

impl ProcessModel for Desk {
    type State = u32;

    fn start(&self, _: &mut Context<Self>) -> u32 {
        0
    }

    fn handle(&self, _: &mut u32, event: u8, cx: &mut Context<Self>) {
        use getnext::rand::RngExt;
        let time: f64 = cx.random().sample(getnext::rand_distr::Exp1);
        cx.send_at(1, cx.now() + time, event);
        cx.count("calls");
        cx.measure("calls", time);
        cx.measure_as("calls", "label", time);
        cx.stop();
    }

    fn channels(&self, _: Id) -> Channels {
        Channels::to([1]).in_order()
    }

    fn partition(&self, process: Id, count: u32) -> Option<u32> {
        Some(process % count)
    }

    fn are_identical(one: &u8, other: &u8) -> bool {
        one == other
    }
}

#[expect(dead_code, reason = "it is only compiled")]
fn shared_state<'a, M: EventModel>(run: &'a Run<'_>) -> Option<&'a M::State> {
    run.state::<M>()
}

#[cfg(feature = "mpi-library")]
const _: () = {
    use getnext::Ranks;
    let _: fn() -> Result<Ranks, Error> = Ranks::join;
    let _: [fn(&Ranks) -> usize; 2] = [Ranks::rank, Ranks::size];
    let _: fn(&Ranks, &Settings) -> Vec<String> = Ranks::warnings;
    let _: fn(&mut Ranks, &Simulation, &Settings) -> Result<Option<Outcome>, Error> = Ranks::run;
};

fn network(text: &str) -> Simulation {
    Registry::new().network(Network::parse("net.toml", text.as_bytes(), &[]).unwrap())
}

#[test]
fn a_run_pauses_and_logs() {
    let simulation = network("until = 9\nstation.a = { arrivals = [1, 5], service = 2 }");
    let (sender, lines) = mpsc::channel();
    let settings = Settings::new().warnings(|_: &str| ()).log(move |it: &Logged| {
        let line: (f64, Id, Id, bool) = (it.time, it.receiver, it.sender, it.payload.is_some());
        sender.send(line).map_err(std::io::Error::other)
    });
    let mut run: Run = simulation.start(&settings).unwrap();
    let paused: Result<Outcome, Error> = run.until(4.0);
    assert_eq!(paused.unwrap().events, 2);
    assert_eq!(run.states::<Network>().map(|states| states.len()), Some(1));
    assert!(!run.finish().unwrap().stopped);
    assert!(lines.try_iter().eq([1.0, 3.0, 5.0, 7.0].map(|time| (time, 0, 0, true))));
    assert_eq!(simulation.name_of(0), "station `a`");
}

#[test]
fn a_deadlock_is_an_error_on_a_given_partition() {
    let simulation = network(
        "station.a = { jobs = 1, service = 1, capacity = 1, when_full = 'block', next = 'b' }
         station.b = { jobs = 1, service = 2, capacity = 1, when_full = 'block', next = 'a' }",
    );
    let settings = Settings::new().engine("window".parse().unwrap()).threads(2).partition([1, 0]);
    assert_eq!(simulation.run(&settings).unwrap_err().kind(), ErrorKind::Deadlock);
}

#[test]
fn statistics_parameters_and_outlooks_are_declared() {
    let wait = Statistic::values(String::from("wait")).quantiles([0.5]).histogram(0.0, 1.0, 4);
    let queue = Statistic::level("queue").series(1.0).by_entity().by_label(["a"]);
    assert_eq!([wait.name(), queue.name()], ["wait", "queue"]);

    const PARAMETERS: [Parameter; 2] =
        [Parameter::switch("loud", false, ""), Parameter::choice("rule", &["first", "last"], "")];
    let values = Values::new(&PARAMETERS, &[("loud", "on")]).unwrap();
    assert!(values.switch("loud") && values.text("rule") == "first");

    let busy_until: f64 = Outlook::new(5.0, 1.0).busy_until(3.0).busy_until;
    assert_eq!(busy_until, 3.0);
}
