//! Every documented item of `getnext`, apart from `getnext::queues`.

use getnext::{Channels, Codec, Configurable, Context, Engine, Error, ErrorKind, EventModel};
use getnext::{Field, Id, InputError, Model, Network, Observed, Outcome, Outlook, Parameter};
use getnext::{Period, ProcessModel, Registry, Settings, Simulation, Stream, Tallies, Ticket};
use getnext::{Value, Values, json};
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;

/// Compiles only if each type has its traits.
macro_rules! implements {
    ($($type:ty: [$($bounds:tt)*];)*) => {
        $(const _: () = {
            const fn check<T: Send + Sync + $($bounds)*>() {}
            check::<$type>()
        };)*
    };
}
pub(crate) use implements;

implements! {
    Channels: [Clone + Debug + PartialEq];
    Codec<u8>: [];
    Engine: [Clone + Debug + Display + PartialEq + std::str::FromStr<Err = Error>];
    Error: [Clone + std::error::Error + From<InputError>];
    ErrorKind: [Copy + Debug + Eq];
    Field: [Clone + Debug + PartialEq + Serialize + DeserializeOwned + From<String>];
    InputError: [Clone + PartialEq + std::error::Error];
    Network: [Debug + ProcessModel];
    Observed<u8>: [Clone + Debug];
    Outcome: [Clone + Debug];
    Outlook: [Copy + Debug + PartialEq];
    Parameter: [Copy + Debug];
    Period: [Copy + Debug + PartialEq];
    Registry: [Default];
    Settings: [Clone + Default];
    Simulation: [];
    Stream: [Clone + Debug + rand::Rng];
    Tallies: [Clone + Debug + Default + Serialize + DeserializeOwned];
    Ticket: [Copy + Debug + Ord];
    Values: [Clone + Debug];
    Context<'static, Relay>: [];
}

const _: fn(Registry) -> ExitCode = Registry::main;
const _: fn(&Simulation, &Settings) -> Result<Outcome, Error> = Simulation::run;
const _: fn(Network) -> Simulation = Simulation::of_processes;
const _: fn(Bare) -> Simulation = Simulation::of_processes;
const _: fn(Bare) -> Simulation = Simulation::of_events;

/// Only what the traits require, on types with no more than the required bounds.
struct Bare;

#[derive(Clone, PartialEq)]
struct Unshared(std::cell::Cell<u8>);

impl Model for Bare {
    type Event = Unshared;
    type Observation = mpsc::Receiver<()>;

    fn entities(&self) -> u32 {
        1
    }
}

impl ProcessModel for Bare {
    type State = Unshared;

    fn start(&self, _: &mut Context<Self>) -> Unshared {
        Unshared(0.into())
    }

    fn handle(&self, _: &mut Unshared, _: Unshared, _: &mut Context<Self>) {}
}

impl EventModel for Bare {
    type State = mpsc::Receiver<()>;

    fn state(&self) -> Self::State {
        mpsc::channel().1
    }

    fn start(&self, _: &mut Self::State, _: &mut Context<Self>) {}

    fn handle(&self, _: &mut Self::State, _: Unshared, _: &mut Context<Self>) {}
}

impl Configurable for Bare {
    const NAME: &'static str = "bare";

    fn build(_: &Values) -> Result<Self, InputError> {
        Ok(Self)
    }
}

/// Every method of the traits, and every call on a context.
struct Relay {
    runners: u32,
    leg: f64,
}

const BATON: u32 = 0;
const TIMEOUT: u32 = 1;

impl Configurable for Relay {
    const NAME: &'static str = "relay";
    const ABOUT: &'static str = "batons go round";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("runners", 4, "how many"),
        Parameter::real("leg", 0.5, "the shortest leg").range(0.0, 10.0),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        match (values.count("runners"), values.real("leg")) {
            (1, _) => Err(InputError::new("one is no relay")),
            (runners, leg) => Ok(Self { runners, leg }),
        }
    }
}

impl Model for Relay {
    type Event = u32;
    type Observation = f64;

    fn entities(&self) -> u32 {
        self.runners
    }

    fn name(&self, entity: Id) -> String {
        format!("runner {entity}")
    }

    fn until(&self) -> f64 {
        200.0
    }

    fn warmup(&self) -> f64 {
        10.0
    }

    fn tally(&self, seen: &Observed<f64>, period: Period, tallies: &mut Tallies) {
        tallies.count(0);
        tallies.add(1, period.overlap(seen.time - seen.what, seen.time));
    }

    fn results(&self, tallies: &Tallies, period: Period) -> Value {
        json!([tallies.sum(0), tallies.sum(1) / period.length(), tallies.sum(2)])
    }

    fn exact(&self) -> Option<Value> {
        Some(json!(self.leg))
    }

    fn warnings(&self) -> Vec<String> {
        vec!["mind the baton".into()]
    }

    fn columns(&self) -> &[&str] {
        &["time", "runner", "lap", "word"]
    }

    fn record(&self, seen: &Observed<f64>) -> Option<Vec<Field>> {
        let entity: Id = seen.entity;
        Some(vec![seen.time.into(), entity.into(), 7u64.into(), "text".into()])
    }
}

impl ProcessModel for Relay {
    type State = Ticket;

    fn start(&self, cx: &mut Context<Self>) -> Ticket {
        cx.schedule_at(1.0, -1i8, BATON);
        cx.schedule(3.0, TIMEOUT)
    }

    fn handle(&self, timeout: &mut Ticket, event: u32, cx: &mut Context<Self>) {
        if event == TIMEOUT {
            return cx.observe(cx.now() - cx.warmup());
        }
        cx.cancel(*timeout);
        *timeout = cx.schedule(3.0, TIMEOUT);
        let random: &mut Stream = cx.random();
        let (delay, word) = (random.uniform() + random.exponential(0.5), random.word());
        let (delay, next) = (self.leg + delay + cx.exponential(1.0), (cx.id() + 1) % self.runners);
        if cx.random().below(2) == 0 {
            cx.send(next, delay, BATON);
        } else {
            cx.send_with_priority(next, delay, word as i8, BATON);
        }
        cx.observe(delay);
    }

    fn channels(&self, process: Id) -> Channels {
        Channels::to([(process + 1) % self.runners]).lookahead(self.leg).with_outlook()
    }

    fn outlook(&self, _: Id, _: &Ticket) -> Outlook {
        Outlook::new(0.0, 0.0)
    }

    fn finish(&self, _: Id, timeout: &Ticket, period: Period, tallies: &mut Tallies) {
        tallies.add(2, timeout.time() - period.until + period.warmup);
    }

    fn codec() -> Option<Codec<u32>> {
        Some(Codec::serde())
    }
}

impl EventModel for Relay {
    type State = u32;

    fn state(&self) -> u32 {
        0
    }

    fn start(&self, _: &mut u32, cx: &mut Context<Self>) {
        cx.schedule(0.0, BATON);
    }

    fn handle(&self, timeouts: &mut u32, event: u32, cx: &mut Context<Self>) {
        *timeouts += event;
        if event == BATON {
            cx.schedule(1.0, BATON);
            cx.defer(3, TIMEOUT);
        }
    }

    fn expand(
        &self,
        plan: u32,
        count: u32,
        mut random: Stream,
    ) -> impl Iterator<Item = (Id, f64, u32)> {
        (0..count).map(move |child| (random.below(self.runners), f64::from(child), plan))
    }

    fn finish(&self, timeouts: &u32, _: Period, tallies: &mut Tallies) {
        tallies.add(2, f64::from(*timeouts));
    }
}

fn answer(outcome: &Outcome) -> String {
    let (events, fingerprint): (u64, u64) = (outcome.events, outcome.fingerprint);
    format!("{events} {fingerprint:016x} {}", outcome.results)
}

#[test]
fn a_model_of_processes() -> Result<(), Error> {
    let registry = Registry::new().process_model::<Relay>().event_model::<Bare>();
    assert!(registry.models().any(|name: &'static str| name == "bare"));
    let relay = registry.simulation("relay", &[("runners", "5")])?;
    assert_eq!((relay.exact(), relay.columns().len()), (Some(json!(0.5)), 4));
    assert_eq!(relay.warnings(), ["mind the baton"]);
    assert!(relay.queues().any(|name: &'static str| name == "seq-splay"));
    let (sender, records) = mpsc::channel();
    let settings = Settings::new()
        .engine("time-warp:cancel=lazy".parse()?)
        .queue("seq-splay")
        .threads(2)
        .until(100.0)
        .warmup(5.0)
        .seed(3)
        .grain(Duration::from_nanos(10))
        .serial_share(1.0)
        .pin(false)
        .max_memory(1 << 40)
        .max_chain(10)
        .records(move |fields: &[Field]| {
            sender.send(fields.to_vec()).map_err(std::io::Error::other)
        })
        .watch(|time: f64| time >= 0.0);
    let outcome = relay.run(&settings)?;
    assert_eq!(
        answer(&outcome),
        "267 b3efb41c91f76fc3 [255.0,37.79644510044395,26.03910615972285]"
    );
    let first = [Field::Real(1.0), Field::Whole(0), Field::Whole(7), Field::Text("text".into())];
    assert_eq!(records.recv().unwrap(), first);

    let Outcome { engine, queue, threads, until, interrupted, wall_seconds, counters, .. } =
        outcome;
    let _: (&String, &f64, &BTreeMap<String, f64>) = (&queue, &wall_seconds, &counters);
    assert_eq!((engine.name(), threads, until, interrupted), ("time-warp", 2usize, 100.0, false));
    assert_eq!(Engine::all().next(), Some("sequential".parse()?));
    Ok(())
}

#[test]
fn a_model_with_one_state() -> Result<(), Error> {
    let relay = Relay::build(&Values::new(Relay::PARAMETERS, &[("leg", "2")])?)?;
    assert_eq!(
        answer(&Simulation::of_events(relay).run(&Settings::default())?),
        "3204 ed0c6a784e57bbfc [0.0,0.0,2400.0]"
    );
    Ok(())
}

#[test]
fn a_network() -> Result<(), Error> {
    let text = b"station.a = { jobs = 2, service = 'exp(mean=1)', next = 'a' }";
    let network: Network = Network::parse("loop", text, &[("until", "50")])?;
    assert_eq!(network.title(), "loop");
    assert_eq!(network.solve()?["stations"]["a"]["mean_jobs"], 2.0);
    assert_eq!(
        Registry::new().network(network).run(&Settings::new())?.fingerprint,
        11231088693126643713
    );
    let _: InputError = Network::read(std::path::Path::new("missing.toml"), &[]).unwrap_err();
    Ok(())
}

#[test]
fn errors_and_plain_values() {
    use ErrorKind::*;
    let error: Error = Registry::default().simulation("nothing", &[]).err().unwrap();
    let (kind, event): (ErrorKind, Option<(f64, Id)>) = (error.kind(), error.event());
    assert_eq!((kind, event), (Input, None));
    let others = [Unsupported, Panic, PastEvent, NotANumber, BrokenPromise, Misuse, Stalled];
    assert!(!others.contains(&kind) && ![Memory, WrongOrder, System].contains(&kind));

    let Parameter { name, about, default, .. } = Relay::PARAMETERS[0];
    assert_eq!((name, about, default), ("runners", "how many", 4.0));
    let Outlook { planned, reaction, .. } = Outlook::new(1.0, 2.0);
    assert_eq!(Period::new(planned, reaction).length(), 1.0);
    assert_ne!(Channels::any(), Channels::to(vec![0]));
    assert_eq!(Stream::new(1, 2).word(), 10116348427443287449);
}
