//! Every documented item that this release added to `getnext`.

use crate::library_8052399::implements;
use getnext::{
    Context, Error, ErrorKind, Model, ProcessModel, Registry, Settings, Simulation, Timer,
};
use std::fmt::Debug;

implements! {
    Timer<u8>: [Clone + Debug];
}

#[derive(Clone, PartialEq)]
enum Signal {
    Beat,
    Heard,
    Silence,
}

/// Host 0 sends beats at 0, 1 and 2. Each puts off the others' timeouts, but the last clears
/// that of host 2.
struct Hosts;

impl Model for Hosts {
    type Event = Signal;
    type Observation = ();

    fn entities(&self) -> u32 {
        3
    }
}

impl ProcessModel for Hosts {
    /// With the times at which it rang.
    type State = (Timer<Signal>, Vec<f64>);

    fn start(&self, cx: &mut Context<Self>) -> Self::State {
        if cx.id() == 0 {
            for time in [0.0, 1.0, 2.0] {
                cx.schedule(time, Signal::Beat);
            }
        }
        (Timer::new(Signal::Silence), Vec::new())
    }

    fn handle(&self, (timer, rang): &mut Self::State, signal: Signal, cx: &mut Context<Self>) {
        match signal {
            Signal::Beat => cx.send_to_all(&[1, 2], 0.5, Signal::Heard),
            Signal::Heard if cx.id() == 2 && cx.now() > 2.0 => timer.clear(cx),
            Signal::Heard => {
                timer.set(4.0, cx);
                assert_eq!(timer.deadline(), Some(cx.now() + 4.0));
            }
            Signal::Silence => {
                if timer.rings(cx) {
                    rang.push(cx.now());
                }
            }
        }
    }
}

#[test]
fn timers_and_fan_outs_keep_their_events() {
    let simulation = Simulation::of_processes(Hosts);
    let mut run = simulation.start(&Settings::new()).unwrap();
    let outcome = run.finish().unwrap();
    let rang = Vec::from_iter(run.states::<Hosts>().unwrap().iter().map(|state| state.1.clone()));
    assert_eq!(rang, [vec![], vec![6.5], vec![]]);
    // Three beats, six heard, two timeouts that come early, and one that rings.
    assert_eq!((outcome.events, outcome.fingerprint), (12, 0x8790_9b4b_1df7_78f6));
}

#[test]
fn auto_says_what_it_chose() {
    let settings = Settings::new().engine("auto".parse().unwrap()).threads(2);
    let choice: Option<String> = Simulation::of_processes(Hosts).run(&settings).unwrap().choice;
    assert!(choice.is_some());
}

#[test]
fn a_library_that_is_missing_is_bad_input() {
    // SAFETY: there is no such file, so no code is loaded.
    let loaded: Result<Registry, Error> = unsafe { Registry::new().library("./libmissing.so") };
    assert_eq!(loaded.err().map(|error| error.kind()), Some(ErrorKind::Input));
}
