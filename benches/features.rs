//! What each feature of a model adds to an event. `cargo bench --bench features` runs a model like
//! PHOLD on `sequential`, with one feature at a time, in turn with the model that has none.

use getnext::{Channels, Context, Id, Model, ProcessModel, Settings, Simulation, Statistic};
use getnext::{Ticket, Timer};
use std::hint::black_box;

const PAIRS: usize = 7;
const PROCESSES: Id = 4096;
const EVENTS_EACH: usize = 4;
const NEIGHBOURS: Id = 8;
const LOOKAHEAD: f64 = 0.1;
const TIMEOUT: f64 = 50.0;

#[derive(Clone, Copy, PartialEq)]
enum Feature {
    None,
    ListedChannels,
    Ties,
    FarOffEvents,
    Count,
    Value,
    Quantiles,
    Level,
    ByEntity,
    Cancel,
    Timer,
}

/// What an event carries.
trait Load: Clone + PartialEq + Send + Sync + 'static {
    fn new() -> Self;
}

impl<const BYTES: usize> Load for [u8; BYTES] {
    fn new() -> Self {
        [0; BYTES]
    }
}

impl<L: Load> Load for Box<L> {
    fn new() -> Self {
        Box::new(L::new())
    }
}

#[derive(Clone, PartialEq)]
enum Signal<L> {
    Hop(L),
    Idle,
    Timeout,
}

#[derive(Clone)]
struct Process<L> {
    ticket: Option<Ticket>,
    /// In a box, so that the other features do not pay for its size.
    timer: Option<Box<Timer<Signal<L>>>>,
}

/// Each event hops to one of the next few processes on a ring.
struct Ring<L> {
    feature: Feature,
    load: L,
}

impl<L: Load> Ring<L> {
    fn delay(&self, cx: &mut Context<Self>) -> f64 {
        let delay = LOOKAHEAD + cx.exponential(1.0);
        if self.feature == Feature::Ties { f64::from(delay as u32 + 1) } else { delay }
    }

    fn use_feature(&self, process: &mut Process<L>, delay: f64, cx: &mut Context<Self>) {
        match self.feature {
            Feature::Count => cx.count("figure"),
            Feature::Value | Feature::Quantiles | Feature::Level | Feature::ByEntity => {
                cx.measure("figure", delay);
            }
            Feature::Cancel => {
                if let Some(ticket) = process.ticket {
                    cx.cancel(ticket);
                }
                process.ticket = Some(cx.schedule(TIMEOUT, Signal::Timeout));
            }
            Feature::Timer => process.timer.as_mut().unwrap().set(TIMEOUT, cx),
            Feature::None | Feature::ListedChannels | Feature::Ties | Feature::FarOffEvents => {}
        }
    }
}

impl<L: Load> Model for Ring<L> {
    type Event = Signal<L>;
    type Observation = ();

    fn entities(&self) -> u32 {
        PROCESSES
    }

    fn until(&self) -> f64 {
        250.0
    }

    fn statistics(&self) -> Vec<Statistic> {
        let values = Statistic::values("figure");
        match self.feature {
            Feature::Count => vec![Statistic::count("figure")],
            Feature::Value => vec![values],
            Feature::Quantiles => vec![values.quantiles([0.5, 0.99]).histogram(0.0, 5.0, 20)],
            Feature::Level => vec![Statistic::level("figure")],
            Feature::ByEntity => vec![values.by_entity()],
            _ => Vec::new(),
        }
    }
}

impl<L: Load> ProcessModel for Ring<L> {
    type State = Process<L>;

    fn start(&self, cx: &mut Context<Self>) -> Process<L> {
        for _ in 0..EVENTS_EACH {
            let delay = self.delay(cx);
            cx.schedule(delay, Signal::Hop(self.load.clone()));
        }
        if self.feature == Feature::FarOffEvents {
            for _ in 0..4 * EVENTS_EACH {
                let delay = 1e6 + cx.exponential(1e6);
                cx.schedule(delay, Signal::Idle);
            }
        }
        let timer = (self.feature == Feature::Timer).then(|| Box::new(Timer::new(Signal::Timeout)));
        Process { ticket: None, timer }
    }

    fn handle(&self, process: &mut Process<L>, signal: Signal<L>, cx: &mut Context<Self>) {
        match signal {
            Signal::Hop(load) => {
                let delay = self.delay(cx);
                let receiver = (cx.id() + 1 + cx.random().below(NEIGHBOURS)) % PROCESSES;
                self.use_feature(process, delay, cx);
                cx.send(receiver, delay, Signal::Hop(load));
            }
            Signal::Timeout => {
                if let Some(timer) = &mut process.timer {
                    black_box(timer.rings(cx));
                }
            }
            Signal::Idle => {}
        }
    }

    fn channels(&self, process: Id) -> Channels {
        let neighbours = (1..=NEIGHBOURS).map(|step| (process + step) % PROCESSES);
        match self.feature {
            Feature::ListedChannels => Channels::to(neighbours).lookahead(LOOKAHEAD),
            _ => Channels::any().lookahead(LOOKAHEAD),
        }
    }
}

fn ring<L: Load>(feature: Feature) -> Simulation {
    Simulation::of_processes(Ring { feature, load: L::new() })
}

fn nanoseconds_each(simulation: &Simulation) -> f64 {
    let outcome = simulation.run(&Settings::new()).unwrap();
    1e9 * outcome.wall_seconds / outcome.events as f64
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    type Empty = [u8; 0];
    let plain = ring::<Empty>(Feature::None);
    let cases = [
        ("nothing", ring::<Empty>(Feature::None)),
        ("listed channels", ring::<Empty>(Feature::ListedChannels)),
        ("whole delays, so that times tie", ring::<Empty>(Feature::Ties)),
        ("65,536 far-off events", ring::<Empty>(Feature::FarOffEvents)),
        ("events of 48 bytes", ring::<[u8; 48]>(Feature::None)),
        ("events of 256 bytes", ring::<[u8; 256]>(Feature::None)),
        ("the same in a box", ring::<Box<[u8; 256]>>(Feature::None)),
        ("a count", ring::<Empty>(Feature::Count)),
        ("a value", ring::<Empty>(Feature::Value)),
        ("a value with quantiles and a histogram", ring::<Empty>(Feature::Quantiles)),
        ("a level", ring::<Empty>(Feature::Level)),
        ("a value by entity", ring::<Empty>(Feature::ByEntity)),
        ("a timeout put off by cancel and schedule", ring::<Empty>(Feature::Cancel)),
        ("a timeout put off by a Timer", ring::<Empty>(Feature::Timer)),
    ];
    for (name, simulation) in &cases {
        let pair = |_| (nanoseconds_each(&plain), nanoseconds_each(simulation));
        let pairs = Vec::from_iter((0..PAIRS).map(pair));
        let each = median(pairs.iter().map(|(_, with)| *with).collect());
        let ratio = median(pairs.iter().map(|(without, with)| with / without).collect());
        println!("{name}: {each:.0} ns an event, {ratio:.2}× the time with no feature");
    }
}
