//! `send_to_all` is a loop of `send`, in all but speed.

use crate::script::Script;
use crate::support::{recorded, refusals};
use getnext::{Channels, Context, Id, Settings};

const PROCESSES: Id = 30;

fn others(from: Id) -> impl Iterator<Item = Id> {
    (1..25).map(move |step| (from + step) % PROCESSES)
}

/// Each process sets an alarm, fans out, and cancels the alarm.
fn script(
    channels: fn(Id) -> Channels,
    receivers: fn(Id) -> Vec<Id>,
    delay: f64,
    at_once: bool,
) -> Script {
    let start = |cx: &mut Context<Script>| _ = cx.schedule(f64::from(cx.id() % 3), 2);
    Script::new((0..PROCESSES).map(channels), start, move |memory, generations, cx| {
        memory.word += 1;
        cx.observe(memory.word);
        if generations == 0 || cx.random().below(4) > 0 {
            return;
        }
        let alarms = [0.5, 9.0].map(|wait| cx.schedule(wait, 0));
        cx.cancel(alarms[0]);
        let receivers = receivers(cx.id());
        if at_once {
            cx.send_to_all(&receivers, delay, generations - 1);
        } else {
            for to in receivers {
                cx.send(to, delay, generations - 1);
            }
        }
        cx.cancel(alarms[1]);
    })
}

#[test]
fn it_gives_the_events_and_the_errors_of_a_loop() {
    let channels: [fn(Id) -> Channels; 6] = [
        |_| Channels::any(),
        |_| Channels::any().lookahead(1.0),
        |from| Channels::to(others(from)).lookahead(1.0),
        |from| Channels::to(others(from).take(3)),
        |from| Channels::to(others(from)).in_order(),
        |from| Channels::each(others(from).map(|to| (to, f64::from(to % 3)))),
    ];
    let receivers: [fn(Id) -> Vec<Id>; 6] = [
        |from| others(from).collect(),
        |from| Vec::from_iter(others(from).take(3)).repeat(4),
        |from| others(from).chain([from]).collect(),
        |_| (0..PROCESSES).rev().collect(),
        |from| others(from).chain([PROCESSES]).collect(),
        |_| Vec::new(),
    ];
    let mut failures = 0;
    for (channels, receivers) in
        channels.into_iter().flat_map(|one| receivers.map(|other| (one, other)))
    {
        for delay in [0.0, 1.0, 2.0, -1.0, f64::NAN] {
            let [looped, at_once] = [false, true].map(|at_once| {
                let simulation = script(channels, receivers, delay, at_once).processes();
                let ending = recorded(&simulation, Settings::new());
                ending.map(|(answer, _)| answer).map_err(|error| error.to_string())
            });
            assert_eq!(looped, at_once);
            failures += usize::from(looped.is_err());
        }
    }
    assert!((60..130).contains(&failures), "{failures} of 180 failed");
}

#[test]
fn every_engine_gives_one_answer() {
    let channels = |from| Channels::to(others(from)).lookahead(1.0);
    let script = script(channels, |from| others(from).collect(), 1.0, true);
    assert!(refusals(&script.processes()).is_empty());
}
