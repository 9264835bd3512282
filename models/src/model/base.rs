//! What every model has, whichever its view.

use super::plain;
use crate::{Field, Id, Period, Statistic, Tallies};
use serde_json::Value;

/// What every model has, whichever its view: [`ProcessModel`](crate::ProcessModel) or
/// [`EventModel`](crate::EventModel).
///
/// The model itself is read-only and shared by all workers. Its methods must depend only on their
/// arguments, or engines will not agree.
///
/// A shop that keeps its own sums, of what its handler observes:
///
/// ```
/// use getnext::{Context, EventModel, Model, Observed, Period, Settings, Simulation, Tallies};
/// use getnext::{Value, json};
///
/// const TAKINGS: usize = 0;
///
/// struct Shop;
///
/// impl Model for Shop {
///     type Event = ();
///     /// The price of a sale.
///     type Observation = f64;
///
///     fn entities(&self) -> u32 {
///         1
///     }
///
///     fn until(&self) -> f64 {
///         8.0
///     }
///
///     fn tally(&self, sale: &Observed<f64>, _: Period, tallies: &mut Tallies) {
///         tallies.add(TAKINGS, sale.what);
///     }
///
///     fn results(&self, tallies: &Tallies, period: Period) -> Value {
///         json!({ "takings_per_hour": tallies.sum(TAKINGS) / period.length() })
///     }
/// }
///
/// impl EventModel for Shop {
///     type State = ();
///
///     fn state(&self) {}
///
///     fn start(&self, _: &mut (), cx: &mut Context<Self>) {
///         cx.schedule(0.5, ());
///     }
///
///     fn handle(&self, _: &mut (), _: (), cx: &mut Context<Self>) {
///         cx.observe(3.0);
///         cx.schedule(0.5, ());
///     }
/// }
///
/// let outcome = Simulation::of_events(Shop).run(&Settings::new())?;
/// assert_eq!(outcome.results["takings_per_hour"], 6.0);
/// # Ok::<(), getnext::Error>(())
/// ```
pub trait Model: Send + Sync + Sized + 'static {
    /// What an event carries.
    type Event: Send + 'static;
    /// What handlers pass to [`Context::observe`](crate::Context::observe); `()` if they never do.
    type Observation: Send + 'static;

    /// How many entities there are: at least 1, at most 2<sup>28</sup>.
    fn entities(&self) -> u32;

    /// An entity's name in errors.
    fn name(&self, entity: Id) -> String {
        format!("process {entity}")
    }

    /// The end of the run, unless the user sets another.
    fn until(&self) -> f64 {
        10_000.0
    }

    /// When statistics start, unless the user sets another time.
    fn warmup(&self) -> f64 {
        0.0
    }

    /// What handlers measure, by [`Context::measure`](crate::Context::measure) and
    /// [`Context::count`](crate::Context::count).
    fn statistics(&self) -> Vec<Statistic> {
        Vec::new()
    }

    /// The cleanup phase: adds an observation to the model's own sums. Called on any worker, in any
    /// order, once for each observation made in the `period`.
    fn tally(&self, seen: &Observed<Self::Observation>, period: Period, tallies: &mut Tallies) {
        let _ = (seen, period, tallies);
    }

    /// The run's results, as a JSON object. The [`Model::statistics`] are added to it.
    fn results(&self, tallies: &Tallies, period: Period) -> Value {
        let _ = (tallies, period);
        Value::Object(Default::default())
    }

    /// The exact long-run results, shaped like [`Model::results`], if they are known.
    fn exact(&self) -> Option<Value> {
        None
    }

    /// What a user should know before trusting a run.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The names of the fields of a record. Empty if the model keeps none.
    fn columns(&self) -> &[&str] {
        &[]
    }

    /// The record, if any, for an observation. Records are written in event order.
    fn record(&self, seen: &Observed<Self::Observation>) -> Option<Vec<Field>> {
        let _ = seen;
        None
    }

    /// An event's payload as text, for the log and for `verify`. By default only a number has any.
    fn describe(&self, event: &Self::Event) -> Option<String> {
        plain::text(event)
    }
}

/// Something a handler observed.
///
/// [`Model::tally`] and [`Model::record`] are given each one:
///
/// ```
/// use getnext::{Context, EventModel, Field, Model, Observed, Settings, Simulation};
///
/// struct Bell;
///
/// impl Model for Bell {
///     type Event = ();
///     type Observation = &'static str;
///     # fn entities(&self) -> u32 { 1 }
///
///     fn columns(&self) -> &[&str] {
///         &["time", "bell", "sound"]
///     }
///
///     fn record(&self, seen: &Observed<&'static str>) -> Option<Vec<Field>> {
///         Some(vec![seen.time.into(), seen.entity.into(), seen.what.into()])
///     }
/// }
///
/// impl EventModel for Bell {
///     # type State = ();
///     # fn state(&self) {}
///     fn start(&self, _: &mut (), cx: &mut Context<Self>) {
///         cx.schedule(12.0, ());
///     }
///
///     fn handle(&self, _: &mut (), _: (), cx: &mut Context<Self>) {
///         cx.observe("dong");
///     }
/// }
///
/// let (sender, records) = std::sync::mpsc::channel();
/// let settings = Settings::new().records(move |fields| Ok(sender.send(fields.to_vec()).unwrap()));
/// Simulation::of_events(Bell).run(&settings)?;
/// assert_eq!(records.try_recv().unwrap(), [12.0.into(), Field::Whole(0), "dong".into()]);
/// # Ok::<(), getnext::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observed<T> {
    /// The time of the event.
    pub time: f64,
    /// The event's receiver.
    pub entity: Id,
    /// What was passed to [`Context::observe`](crate::Context::observe).
    pub what: T,
}
