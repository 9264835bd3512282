//! The two ways of writing a model: as processes, or as events on one state.

use super::plain;
use crate::{Channels, Codec, Context, Id, Model, Outlook, Period, Stream, Tallies};

/// Misra's view: each entity is a process with private state. Runs on every engine.
pub trait ProcessModel: Model<Event: Clone + PartialEq> {
    /// One process's state. Time Warp clones it.
    type State: Clone + Send + 'static;

    /// Creates the process [`Context::id`] at time 0, and schedules its first events.
    fn start(&self, cx: &mut Context<Self>) -> Self::State;

    /// Simulates one event.
    fn handle(&self, state: &mut Self::State, event: Self::Event, cx: &mut Context<Self>);

    /// Where a process may send, and with what lookahead. By default: anywhere, with none.
    fn channels(&self, process: Id) -> Channels {
        let _ = process;
        Channels::any()
    }

    /// Which of `count` partitions a process belongs in, if the model knows better than the engine.
    /// It must be `None` for all processes or for none.
    fn partition(&self, process: Id, count: u32) -> Option<u32> {
        let _ = (process, count);
        None
    }

    /// How soon a process may next send. Asked only if its channels are [`Channels::with_outlook`].
    fn outlook(&self, process: Id, state: &Self::State) -> Outlook {
        let _ = (process, state);
        Outlook::new(0.0, 0.0)
    }

    /// Adds to the statistics whatever a process still holds when the run ends.
    fn finish(&self, process: Id, state: &Self::State, period: Period, tallies: &mut Tallies) {
        let _ = (process, state, period, tallies);
    }

    /// Whether no handler could tell the two events apart, so that lazy cancellation may let one
    /// stand for the other. `==` does not say that: it takes 0.0 for -0.0, and may skip a field. By
    /// default it is true only of numbers with the same bits, and of events with no size.
    fn are_identical(one: &Self::Event, other: &Self::Event) -> bool {
        plain::bits(one).is_some_and(|bits| Some(bits) == plain::bits(other))
    }

    /// How events cross between MPI ranks. A model that never uses MPI needs none.
    fn codec() -> Option<Codec<Self::Event>> {
        None
    }
}

/// Jones's view: one state, which any event may touch. Runs on `sequential` and `concurrent`.
pub trait EventModel: Model {
    /// The whole state.
    type State: Send + 'static;

    /// The state before anything has started.
    fn state(&self) -> Self::State;

    /// Schedules the first events of the entity [`Context::id`]. Called for each entity in turn.
    fn start(&self, state: &mut Self::State, cx: &mut Context<Self>);

    /// The state phase of one event.
    fn handle(&self, state: &mut Self::State, event: Self::Event, cx: &mut Context<Self>);

    /// The `count` events put off by [`Context::defer`], as (receiver, delay, event), with delays
    /// that never decrease. Runs after the state has been let go.
    fn expand(
        &self,
        plan: Self::Event,
        count: u32,
        random: Stream,
    ) -> impl Iterator<Item = (Id, f64, Self::Event)> {
        let _ = (plan, count, random);
        std::iter::empty()
    }

    /// Adds to the statistics whatever the state still holds when the run ends.
    fn finish(&self, state: &Self::State, period: Period, tallies: &mut Tallies) {
        let _ = (state, period, tallies);
    }
}
