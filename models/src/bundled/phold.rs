//! PHOLD: a fixed population of events, each of which schedules one more.

use crate::period::is_measured;
use crate::{Channels, Codec, Configurable, Context, Id, InputError, Model, Parameter, Period};
use crate::{ProcessModel, Tallies, Values};
use serde_json::{Value, json};

pub struct Phold {
    processes: u32,
    events_each: u32,
    /// An event is remote if 32 random bits come to less than this.
    remote_below: u64,
    lookahead: f64,
    mean: f64,
    /// How many processes remote events go to, and how many that band moves in a unit of time.
    band: u32,
    drift: f64,
}

impl Configurable for Phold {
    const NAME: &'static str = "phold";
    const ABOUT: &'static str = "the standard parallel benchmark: each event schedules one more";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("lps", 1024, "processes").range(1.0, 1e8),
        Parameter::count("events", 16, "pending events per process").range(1.0, 1e7),
        Parameter::real("remote", 0.25, "chance of going to a random process").range(0.0, 1.0),
        Parameter::real("lookahead", 0.1, "constant part of each delay"),
        Parameter::real("mean", 1.0, "mean of the exponential part"),
        Parameter::real("hot", 1.0, "remote events go to a band of this share of the processes")
            .range(0.0, 1.0),
        Parameter::real("drift", 0.0, "processes that the band moves in a unit of time")
            .range(-1e9, 1e9),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        let lookahead = values.real("lookahead");
        let mean = values.real("mean");
        if lookahead + mean == 0.0 {
            return Err(InputError::new("time cannot advance when `lookahead` and `mean` are 0"));
        }
        let processes = values.count("lps");
        Ok(Self {
            processes,
            band: ((values.real("hot") * f64::from(processes)).round() as u32).max(1),
            drift: values.real("drift"),
            events_each: values.count("events"),
            remote_below: (values.real("remote") * 2f64.powi(32)) as u64,
            lookahead,
            mean,
        })
    }
}

impl Phold {
    /// The process at a place in the band.
    #[cold]
    #[inline(never)]
    fn drifted(&self, place: Id, time: f64) -> Id {
        let laps = self.drift * time / f64::from(self.processes);
        let part = (laps - laps as i64 as f64 + f64::from(u8::from(laps < 0.0))).min(1.0);
        (place + (part * f64::from(self.processes)) as Id) % self.processes
    }
}

impl Model for Phold {
    type Event = ();
    type Observation = ();

    fn entities(&self) -> u32 {
        self.processes
    }

    fn until(&self) -> f64 {
        700.0
    }

    fn results(&self, tallies: &Tallies, period: Period) -> Value {
        json!({ "event_rate": tallies.sum(0) / period.length() })
    }

    fn exact(&self) -> Option<Value> {
        let population = f64::from(self.processes) * f64::from(self.events_each);
        Some(json!({ "event_rate": population / (self.lookahead + self.mean) }))
    }
}

impl ProcessModel for Phold {
    /// Events handled since the warm-up.
    type State = u64;

    fn start(&self, cx: &mut Context<Self>) -> u64 {
        for _ in 0..self.events_each {
            let delay = self.lookahead + cx.exponential(self.mean);
            cx.schedule(delay, ());
        }
        0
    }

    #[inline(always)]
    fn handle(&self, handled: &mut u64, (): (), cx: &mut Context<Self>) {
        *handled += u64::from(is_measured(cx.now(), cx.warmup()));
        let word = cx.random().word();
        let mut anyone = (((word >> 32) * u64::from(self.band)) >> 32) as Id;
        if self.drift != 0.0 {
            anyone = self.drifted(anyone, cx.now());
        }
        let remote = word & 0xFFFF_FFFF < self.remote_below;
        let to = std::hint::select_unpredictable(remote, anyone, cx.id());
        let delay = self.lookahead + cx.exponential(self.mean);
        cx.send(to, delay, ());
    }

    fn channels(&self, _: Id) -> Channels {
        let reach = if self.remote_below == 0 { Channels::to([]) } else { Channels::any() };
        reach.lookahead(self.lookahead)
    }

    fn finish(&self, _: Id, handled: &u64, _: Period, tallies: &mut Tallies) {
        tallies.add(0, *handled as f64);
    }

    fn codec() -> Option<Codec<()>> {
        Some(Codec::serde())
    }
}
