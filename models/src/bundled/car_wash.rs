//! Misra's car wash (tables 1 and 2), and the model to read first.
//!
//! Cars come from a source to an attendant, who sends each to an idle wash, the first by
//! preference. A wash sends the clean car to the sink, and tells the attendant that it is idle
//! again.

use crate::{Channels, Codec, Configurable, Context, Field, Id, InputError, Model, Observed};
use crate::{Outlook, Parameter, Period, ProcessModel, Tallies, Values};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::VecDeque;

const SOURCE: Id = 0;
const ATTENDANT: Id = 1;
const WASHES: [Id; 2] = [2, 3];
const SINK: Id = 4;
const NAMES: [&str; 5] = ["source", "attendant", "CW1", "CW2", "sink"];
const ARRIVALS: [f64; 6] = [3.0, 8.0, 9.0, 14.0, 16.0, 22.0];

const WASHED: usize = 0;
const TIME_SPENT: usize = 1;

pub struct CarWash {
    wash_times: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Message {
    /// A car, numbered from 0, arrives.
    Car(usize),
    /// A process's own timer: this car is due to go on.
    Due(usize),
    /// This wash, 0 or 1, is idle.
    Idle(usize),
}

#[derive(Clone)]
pub enum Process {
    Source,
    Attendant { waiting: VecDeque<usize>, idle: [bool; 2] },
    Wash { which: usize, done_at: Option<f64> },
    Sink,
}

impl Configurable for CarWash {
    const NAME: &'static str = "car-wash";
    const ABOUT: &'static str = "Misra's car wash: an attendant, two washes and six cars";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::real("first", 8.0, "minutes the first wash takes").range(0.001, 1e6),
        Parameter::real("second", 10.0, "minutes the second wash takes").range(0.001, 1e6),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        Ok(Self { wash_times: [values.real("first"), values.real("second")] })
    }
}

impl Model for CarWash {
    type Event = Message;
    /// A car that has arrived somewhere.
    type Observation = usize;

    fn describe(&self, event: &Message) -> Option<String> {
        Some(format!("{event:?}"))
    }

    fn entities(&self) -> u32 {
        NAMES.len() as u32
    }

    fn name(&self, process: Id) -> String {
        NAMES[process as usize].to_owned()
    }

    fn until(&self) -> f64 {
        100.0
    }

    fn tally(&self, seen: &Observed<usize>, _: Period, tallies: &mut Tallies) {
        if seen.entity == SINK {
            tallies.count(WASHED);
            tallies.add(TIME_SPENT, seen.time - ARRIVALS[seen.what]);
        }
    }

    fn results(&self, tallies: &Tallies, _: Period) -> Value {
        let washed = tallies.sum(WASHED);
        json!({ "washed": washed as u64, "mean_time": tallies.sum(TIME_SPENT) / washed })
    }

    fn columns(&self) -> &[&str] {
        &["time", "receiver", "car"]
    }

    fn record(&self, seen: &Observed<usize>) -> Option<Vec<Field>> {
        let car = seen.what as u64 + 1;
        Some(vec![seen.time.into(), NAMES[seen.entity as usize].into(), car.into()])
    }
}

impl ProcessModel for CarWash {
    type State = Process;

    fn start(&self, cx: &mut Context<Self>) -> Process {
        match cx.id() {
            SOURCE => {
                for (car, time) in ARRIVALS.into_iter().enumerate() {
                    cx.schedule(time, Message::Due(car));
                }
                Process::Source
            }
            ATTENDANT => Process::Attendant { waiting: VecDeque::new(), idle: [true; 2] },
            SINK => Process::Sink,
            wash => Process::Wash { which: (wash - WASHES[0]) as usize, done_at: None },
        }
    }

    fn handle(&self, process: &mut Process, message: Message, cx: &mut Context<Self>) {
        if let Message::Car(car) = message {
            cx.observe(car);
        }
        match (process, message) {
            (Process::Source, Message::Due(car)) => cx.send(ATTENDANT, 0.0, Message::Car(car)),
            (Process::Attendant { waiting, idle }, message) => {
                match message {
                    Message::Idle(wash) => idle[wash] = true,
                    Message::Car(car) | Message::Due(car) => waiting.push_back(car),
                }
                if let Some(wash) = idle.iter().position(|idle| *idle)
                    && let Some(car) = waiting.pop_front()
                {
                    idle[wash] = false;
                    cx.send(WASHES[wash], 0.0, Message::Car(car));
                }
            }
            (Process::Wash { which, done_at }, Message::Car(car)) => {
                *done_at = Some(cx.schedule(self.wash_times[*which], Message::Due(car)).time());
            }
            (Process::Wash { which, done_at }, Message::Due(car)) => {
                *done_at = None;
                cx.send(SINK, 0.0, Message::Car(car));
                cx.send(ATTENDANT, 0.0, Message::Idle(*which));
            }
            _ => {}
        }
    }

    fn channels(&self, process: Id) -> Channels {
        match process {
            SOURCE => Channels::to([ATTENDANT]),
            ATTENDANT => Channels::to(WASHES),
            SINK => Channels::to([]),
            _ => Channels::to([ATTENDANT, SINK]).with_outlook(),
        }
    }

    fn outlook(&self, _: Id, process: &Process) -> Outlook {
        match *process {
            Process::Wash { done_at: Some(time), .. } => Outlook::new(time, f64::INFINITY),
            Process::Wash { which, .. } => Outlook::new(f64::INFINITY, self.wash_times[which]),
            _ => Outlook::new(0.0, 0.0),
        }
    }

    fn are_identical(one: &Message, other: &Message) -> bool {
        one == other
    }

    fn codec() -> Option<Codec<Message>> {
        Some(Codec::serde())
    }
}
