//! One model type whose behaviour is given by closures, so that the engines are compiled for it
//! once.

use getnext::{Channels, Context, EventModel, Field, Id, Model, Observed, Outlook, Period};
use getnext::{ProcessModel, Simulation, Statistic, Stream, Tallies, Value, json};

#[derive(Clone, Default)]
pub struct Memory {
    pub word: u64,
    pub is_half_updated: bool,
}

type Start = dyn Fn(&mut Context<Script>) + Send + Sync;
type Handler = dyn Fn(&mut Memory, u64, &mut Context<Script>) + Send + Sync;

pub struct Script {
    pub channels: Vec<Channels>,
    pub outlook: Outlook,
    pub statistics: Vec<Statistic>,
    partition: Option<fn(Id, u32) -> Option<u32>>,
    start: Box<Start>,
    handle: Box<Handler>,
}

impl Script {
    pub fn new(
        channels: impl IntoIterator<Item = Channels>,
        start: impl Fn(&mut Context<Script>) + Send + Sync + 'static,
        handle: impl Fn(&mut Memory, u64, &mut Context<Script>) + Send + Sync + 'static,
    ) -> Self {
        let channels = channels.into_iter().collect();
        Self {
            channels,
            outlook: Outlook::new(0.0, 0.0),
            statistics: Vec::new(),
            partition: None,
            start: Box::new(start),
            handle: Box::new(handle),
        }
    }

    pub fn with_partition(self, partition: fn(Id, u32) -> Option<u32>) -> Self {
        Self { partition: Some(partition), ..self }
    }

    pub fn with_statistics(self, statistics: impl IntoIterator<Item = Statistic>) -> Self {
        Self { statistics: statistics.into_iter().collect(), ..self }
    }

    /// Also does this after each handler.
    pub fn and(
        self,
        more: impl Fn(&mut Memory, &mut Context<Script>) + Send + Sync + 'static,
    ) -> Self {
        let first = self.handle;
        let handle = move |memory: &mut Memory, event, cx: &mut Context<Script>| {
            first(memory, event, cx);
            more(memory, cx);
        };
        Self { handle: Box::new(handle), ..self }
    }

    pub fn processes(self) -> Simulation {
        Simulation::of_processes(self)
    }

    /// In the event view, all entities share one memory.
    pub fn shared(self) -> Simulation {
        Simulation::of_events(self)
    }
}

impl Model for Script {
    type Event = u64;
    type Observation = u64;

    fn entities(&self) -> u32 {
        self.channels.len() as u32
    }

    fn statistics(&self) -> Vec<Statistic> {
        self.statistics.clone()
    }

    /// The greatest observation stands for NaN.
    fn tally(&self, seen: &Observed<u64>, _: Period, tallies: &mut Tallies) {
        let weight = if seen.what == u64::MAX { f64::NAN } else { (seen.what % 1000) as f64 };
        tallies.add(0, seen.time.sqrt() * weight);
    }

    fn results(&self, tallies: &Tallies, _: Period) -> Value {
        json!({ "observed": tallies.sum(0), "remembered": tallies.sum(1) })
    }

    fn columns(&self) -> &[&str] {
        &["time", "entity", "what"]
    }

    fn record(&self, seen: &Observed<u64>) -> Option<Vec<Field>> {
        Some(vec![seen.time.into(), u64::from(seen.entity).into(), seen.what.into()])
    }
}

impl ProcessModel for Script {
    type State = Memory;

    fn start(&self, cx: &mut Context<Self>) -> Memory {
        (self.start)(cx);
        Memory::default()
    }

    fn handle(&self, memory: &mut Memory, event: u64, cx: &mut Context<Self>) {
        (self.handle)(memory, event, cx);
    }

    fn channels(&self, process: Id) -> Channels {
        self.channels[process as usize].clone()
    }

    fn partition(&self, process: Id, count: u32) -> Option<u32> {
        self.partition?(process, count)
    }

    fn outlook(&self, _: Id, memory: &Memory) -> Outlook {
        assert!(!memory.is_half_updated, "a process that had failed was asked for its outlook");
        self.outlook
    }

    fn finish(&self, _: Id, memory: &Memory, _: Period, tallies: &mut Tallies) {
        tallies.add(1, f64::from(memory.word as u32));
    }
}

impl EventModel for Script {
    type State = Memory;

    fn state(&self) -> Memory {
        Memory::default()
    }

    fn start(&self, _: &mut Memory, cx: &mut Context<Self>) {
        (self.start)(cx);
    }

    fn handle(&self, memory: &mut Memory, event: u64, cx: &mut Context<Self>) {
        (self.handle)(memory, event, cx);
    }

    /// The plan is the event of each child.
    fn expand(
        &self,
        plan: u64,
        count: u32,
        mut random: Stream,
    ) -> impl Iterator<Item = (Id, f64, u64)> {
        (0..count).map(move |child| (random.below(self.entities()), f64::from(child / 2), plan))
    }

    fn finish(&self, memory: &Memory, period: Period, tallies: &mut Tallies) {
        ProcessModel::finish(self, 0, memory, period, tallies);
    }
}
