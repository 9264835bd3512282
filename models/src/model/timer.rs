//! An event that can be moved.

use super::bookkeeping::Fault;
use super::context::Ticket;
use crate::{Context, Model};

/// A deadline that may be moved again and again, such as a timeout. Keep it in the entity's state.
///
/// Putting it off touches no event set, so it is much faster than [`Context::cancel`] and
/// [`Context::schedule`]. In return, its event may come before the deadline. So whenever that event
/// comes, the handler must ask whether the timer [`rings`](Timer::rings). If it does not, the next
/// change to the timer is an error. An early event counts as an event, on every engine alike.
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
    stage: Stage,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Idle,
    /// This is its one event in the set, which is no later than any deadline.
    Pending(Ticket),
    /// It rang in this event.
    Rang(Ticket),
}

impl<E: Clone> Timer<E> {
    /// A timer that is not set. Its entity will get copies of `event`.
    pub fn new(event: E) -> Self {
        Self { event, deadline: None, stage: Stage::Idle }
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
        if let Some(pending) = self.pending(cx) {
            if delay >= 0.0 && pending.time() <= deadline {
                return;
            }
            cx.cancel(pending);
        }
        self.stage = Stage::Pending(cx.schedule(delay, self.event.clone()));
    }

    /// Keeps it from ringing until it is set again. Its event may still come.
    #[inline]
    pub fn clear(&mut self, cx: &mut Context<impl Model<Event = E>>) {
        self.pending(cx);
        self.deadline = None;
    }

    /// Its event that is still to come. One that came unasked about is a mistake in the model.
    #[inline]
    fn pending(&self, cx: &mut Context<impl Model<Event = E>>) -> Option<Ticket> {
        let Stage::Pending(pending) = self.stage else { return None };
        if pending.0 <= cx.context.now {
            cx.context.fail(unasked(pending.time()));
        }
        Some(pending)
    }

    /// Whether the event in hand is this timer's, and the deadline has come. It is then no longer
    /// set. If the event has come early, this schedules it again, for the deadline.
    #[inline]
    #[must_use = "the event may have come before the deadline"]
    pub fn rings(&mut self, cx: &mut Context<impl Model<Event = E>>) -> bool {
        let in_hand = Ticket(cx.context.now);
        if self.stage == Stage::Pending(in_hand) {
            self.stage = match self.deadline {
                None => Stage::Idle,
                Some(deadline) if deadline > cx.now() => {
                    Stage::Pending(cx.schedule_at(deadline, 0, self.event.clone()))
                }
                Some(_) => {
                    self.deadline = None;
                    Stage::Rang(in_hand)
                }
            };
        }
        self.stage == Stage::Rang(in_hand)
    }
}

#[cold]
fn unasked(time: f64) -> Fault {
    Fault::Misuse(format!(
        "changed a timer whose event came at time {time}, but `rings` was not called then. Call it \
         whenever that event comes, since the event may be early"
    ))
}
