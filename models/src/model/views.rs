//! The two ways of writing a model: as processes, or as events on one state.

use super::plain;
use crate::{Channels, Codec, Context, Id, Model, Outlook, Period, Stream, Tallies};

/// Misra's view: each entity is a process with private state. Runs on every engine.
///
/// Each of three clocks counts its ticks, and adds them to a sum when the run ends:
///
/// ```
/// use getnext::{Context, Id, Model, Period, ProcessModel, Settings, Simulation, Tallies};
/// use getnext::{Value, json};
///
/// struct Clocks;
///
/// impl Model for Clocks {
///     type Event = ();
///     type Observation = ();
///
///     fn entities(&self) -> u32 {
///         3
///     }
///
///     fn results(&self, tallies: &Tallies, _: Period) -> Value {
///         json!({ "ticks": tallies.sum(0) })
///     }
/// }
///
/// impl ProcessModel for Clocks {
///     type State = u32;
///
///     fn start(&self, cx: &mut Context<Self>) -> u32 {
///         cx.schedule(1.0, ());
///         0
///     }
///
///     fn handle(&self, ticks: &mut u32, _: (), cx: &mut Context<Self>) {
///         *ticks += 1;
///         cx.schedule(1.0, ());
///     }
///
///     fn finish(&self, _: Id, ticks: &u32, _: Period, tallies: &mut Tallies) {
///         tallies.add(0, f64::from(*ticks));
///     }
/// }
///
/// let outcome = Simulation::of_processes(Clocks).run(&Settings::new().until(10.0))?;
/// assert_eq!(outcome.results["ticks"], 30.0);
/// # Ok::<(), getnext::Error>(())
/// ```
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
///
/// Five entities share a stock of three rockets. A rocket's hundred sparks are made outside the
/// handler, where other workers need not wait for them:
///
/// ```
/// use getnext::{Context, EventModel, Id, Model, Settings, Simulation, Stream};
///
/// enum Firework {
///     Rocket,
///     Spark,
/// }
///
/// struct Display;
/// # impl Model for Display {
/// #     type Event = Firework;
/// #     type Observation = ();
/// #     fn entities(&self) -> u32 { 5 }
/// # }
///
/// impl EventModel for Display {
///     /// The rockets that are left.
///     type State = u32;
///
///     fn state(&self) -> u32 {
///         3
///     }
///
///     fn start(&self, _: &mut u32, cx: &mut Context<Self>) {
///         cx.schedule(1.0, Firework::Rocket);
///     }
///
///     fn handle(&self, rockets: &mut u32, event: Firework, cx: &mut Context<Self>) {
///         if matches!(event, Firework::Rocket) && *rockets > 0 {
///             *rockets -= 1;
///             cx.defer(100, Firework::Rocket);
///         }
///     }
///
///     fn expand(
///         &self,
///         _: Firework,
///         count: u32,
///         mut random: Stream,
///     ) -> impl Iterator<Item = (Id, f64, Firework)> {
///         (0..count).map(move |spark| (random.below(5), f64::from(spark), Firework::Spark))
///     }
/// }
///
/// assert_eq!(Simulation::of_events(Display).run(&Settings::new())?.events, 5 + 300);
/// # Ok::<(), getnext::Error>(())
/// ```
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
