//! A `Timer` rings when a cancelled and rescheduled event would have come.

use crate::support::{answer, refusals};
use getnext::{Channels, Context, Field, Id, Model, Observed, ProcessModel, Settings};
use getnext::{Simulation, Ticket, Timer};

/// Each call moves or clears one of its receiver's two alarms.
struct Alarms {
    uses_timers: bool,
    longest: f64,
    asks: bool,
}

#[derive(Clone, PartialEq)]
enum Signal {
    Call,
    /// The two alarms have the same event.
    Alarm,
}

#[derive(Clone)]
struct Desk {
    timers: [Timer<Signal>; 2],
    tickets: [Option<Ticket>; 2],
}

impl Model for Alarms {
    type Event = Signal;
    /// Which alarm has rung.
    type Observation = u32;

    fn entities(&self) -> u32 {
        5
    }

    fn until(&self) -> f64 {
        300.0
    }

    fn columns(&self) -> &[&str] {
        &["time", "desk", "alarm"]
    }

    fn record(&self, seen: &Observed<u32>) -> Option<Vec<Field>> {
        Some(vec![seen.time.into(), seen.entity.into(), seen.what.into()])
    }
}

impl Alarms {
    fn take_call(&self, desk: &mut Desk, cx: &mut Context<Self>) {
        let alarm = cx.random().below(2) as usize;
        let wait = (cx.random().below(5) > 0).then(|| self.longest * cx.random().uniform());
        if self.uses_timers {
            let timer = &mut desk.timers[alarm];
            match wait {
                Some(wait) => timer.set(wait, cx),
                None => timer.clear(cx),
            }
            assert_eq!(timer.deadline().is_some(), wait.is_some());
        } else {
            if let Some(ticket) = desk.tickets[alarm] {
                cx.cancel(ticket);
            }
            desk.tickets[alarm] = wait.map(|wait| cx.schedule(wait, Signal::Alarm));
        }
        let to = cx.random().below(5);
        let delay = 0.1 + cx.exponential(1.0);
        cx.send(to, delay, Signal::Call);
    }
}

impl ProcessModel for Alarms {
    type State = Desk;

    fn start(&self, cx: &mut Context<Self>) -> Desk {
        cx.schedule(0.0, Signal::Call);
        Desk { timers: [Signal::Alarm, Signal::Alarm].map(Timer::new), tickets: [None; 2] }
    }

    fn handle(&self, desk: &mut Desk, signal: Signal, cx: &mut Context<Self>) {
        if signal == Signal::Call {
            return self.take_call(desk, cx);
        }
        for alarm in 0..2 {
            let is_due = desk.tickets[alarm].is_some_and(|ticket| ticket.time() == cx.now());
            if is_due || self.asks && desk.timers[alarm].rings(cx) {
                assert!(is_due || desk.timers[alarm].rings(cx), "it may be asked twice");
                assert_eq!(desk.timers[alarm].deadline(), None);
                cx.observe(alarm as u32);
            }
        }
    }

    fn channels(&self, _: Id) -> Channels {
        Channels::any().lookahead(0.1)
    }
}

fn alarms(uses_timers: bool, longest: f64) -> Simulation {
    Simulation::of_processes(Alarms { uses_timers, longest, asks: true })
}

#[test]
fn it_rings_at_its_last_deadline_and_only_then() {
    for longest in [0.0, 1.0, 8.0] {
        let [cancelled, timed] =
            [false, true].map(|uses_timers| answer(&alarms(uses_timers, longest), Settings::new()));
        assert!(timed.records.len() > 200);
        assert_eq!(timed.records, cancelled.records);
    }
}

#[test]
fn every_engine_gives_one_answer() {
    assert!(refusals(&alarms(true, 8.0)).is_empty());
}

#[test]
fn a_deadline_in_the_past_is_the_error_that_it_is_to_schedule() {
    for longest in [-1.0, f64::NAN] {
        let [cancelled, timed] =
            [false, true].map(|uses_timers| alarms(uses_timers, longest).run(&Settings::new()));
        assert_eq!(timed.unwrap_err().to_string(), cancelled.unwrap_err().to_string());
    }
}

#[test]
fn a_handler_that_never_asks_whether_it_rings_is_told() {
    let forgetful = Alarms { uses_timers: true, longest: 1.0, asks: false };
    let error = Simulation::of_processes(forgetful).run(&Settings::new()).unwrap_err();
    assert!(error.to_string().contains("but `rings` was not called then"), "{error}");
}
