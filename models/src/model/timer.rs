//! An event that can be moved.

use crate::{Context, Model, Ticket};

/// A deadline that may be moved again and again, such as a timeout. Keep it in the entity's state.
///
/// Putting it off touches no event set, so it is much faster than [`Context::cancel`] and
/// [`Context::schedule`]. In return, its event may come before the deadline. So whenever that event
/// comes, the handler must ask whether the timer [`rings`](Timer::rings). An early event counts as
/// an event, on every engine alike.
///
/// Each heartbeat puts off an alarm, which rings once the beats have ended:
///
/// ```
/// use getnext::{Context, Model, ProcessModel, Settings, Simulation, Timer};
///
/// #[derive(Clone, PartialEq)]
/// enum Signal {
///     Beat,
///     Alarm,
/// }
///
/// struct Monitor;
/// # impl Model for Monitor {
/// #     type Event = Signal;
/// #     type Observation = ();
/// #     fn entities(&self) -> u32 { 1 }
/// # }
///
/// impl ProcessModel for Monitor {
///     type State = Timer<Signal>;
///
///     fn start(&self, cx: &mut Context<Self>) -> Timer<Signal> {
///         for time in [1.0, 2.0, 3.0] {
///             cx.schedule(time, Signal::Beat);
///         }
///         Timer::new(Signal::Alarm)
///     }
///
///     fn handle(&self, alarm: &mut Timer<Signal>, signal: Signal, cx: &mut Context<Self>) {
///         match signal {
///             Signal::Beat => alarm.set(5.0, cx),
///             Signal::Alarm => {
///                 if alarm.rings(cx) {
///                     cx.stop();
///                 }
///             }
///         }
///     }
/// }
///
/// assert_eq!(Simulation::of_processes(Monitor).run(&Settings::new())?.until, 8.0);
/// # Ok::<(), getnext::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Timer<E> {
    event: E,
    deadline: Option<f64>,
    /// Its one event in the set, which is no later than any deadline.
    pending: Option<Ticket>,
}

impl<E: Clone> Timer<E> {
    /// A timer that is not set. Its entity will get copies of `event`.
    pub fn new(event: E) -> Self {
        Self { event, deadline: None, pending: None }
    }

    /// When it is to ring, if it is set.
    pub fn deadline(&self) -> Option<f64> {
        self.deadline
    }

    /// Sets it to ring after `delay`, in place of any earlier setting.
    #[inline]
    pub fn set(&mut self, delay: f64, cx: &mut Context<impl Model<Event = E>>) {
        let deadline = cx.now() + delay;
        self.deadline = Some(deadline);
        if let Some(pending) = self.pending {
            if delay >= 0.0 && pending.time() <= deadline && pending.0 > cx.context.now {
                return;
            }
            cx.cancel(pending);
        }
        self.pending = Some(cx.schedule(delay, self.event.clone()));
    }

    /// Keeps it from ringing until it is set again. Its event may still come.
    pub fn clear(&mut self) {
        self.deadline = None;
    }

    /// Whether the event in hand is this timer's, and the deadline has come. It is then no longer
    /// set. If the event has come early, this schedules it again, for the deadline.
    #[inline]
    #[must_use = "the event may have come before the deadline"]
    pub fn rings(&mut self, cx: &mut Context<impl Model<Event = E>>) -> bool {
        if self.pending.take_if(|pending| pending.0 == cx.context.now).is_none() {
            return false;
        }
        match self.deadline {
            Some(deadline) if deadline > cx.now() => {
                self.pending = Some(cx.schedule_at(deadline, 0, self.event.clone()));
                false
            }
            _ => self.deadline.take().is_some(),
        }
    }
}
