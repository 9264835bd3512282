//! What a handler can do: read the clock, draw, schedule and observe.

use super::bookkeeping::{
    Addressed, COUNT_STEP, EntityHeader, EventContext, Fault, Held, Message, NoteKind,
};
use crate::period::is_measured;
use crate::statistics::Measurement;
use crate::wording::quoted;
use crate::{Id, Model, Observed, Stream};
use getnext_queues::Key;

/// A handler's view of the simulation.
///
/// Events at one time run in order of priority (lowest first; 0 unless given), then of zero-delay
/// depth, sender, and order of sending. An event always follows the one that scheduled it.
///
/// Scheduling into the past, at NaN, to an entity that does not exist, or against the sender's
/// channels ends the run with an error once the handler returns.
///
/// Two players return a ball until one of them has hit it ten times:
///
/// ```
/// use getnext::{Context, Model, ProcessModel, Settings, Simulation, Statistic};
///
/// struct Rally;
///
/// impl Model for Rally {
///     type Event = ();
///     type Observation = ();
///
///     fn entities(&self) -> u32 {
///         2
///     }
///
///     fn statistics(&self) -> Vec<Statistic> {
///         vec![Statistic::count("smashes"), Statistic::values("flight")]
///     }
/// }
///
/// impl ProcessModel for Rally {
///     /// How often this player has hit the ball.
///     type State = u32;
///
///     fn start(&self, cx: &mut Context<Self>) -> u32 {
///         if cx.id() == 0 {
///             cx.schedule(0.0, ());
///         }
///         0
///     }
///
///     fn handle(&self, hits: &mut u32, _: (), cx: &mut Context<Self>) {
///         let mut flight = 1.0 + cx.exponential(0.5);
///         if cx.random().uniform() < 0.2 {
///             cx.count("smashes");
///             flight /= 2.0;
///         }
///         cx.measure("flight", flight);
///         cx.send(1 - cx.id(), flight, ());
///         *hits += 1;
///         if *hits == 10 {
///             cx.stop();
///         }
///     }
/// }
///
/// let outcome = Simulation::of_processes(Rally).run(&Settings::new())?;
/// assert!(outcome.stopped);
/// assert_eq!(outcome.results["flight"]["count"], 19);
/// # Ok::<(), getnext::Error>(())
/// ```
pub struct Context<'a, M: Model> {
    pub(crate) header: &'a mut EntityHeader,
    pub(crate) context: &'a mut EventContext<M>,
    /// Whether the next child is to be `held`. That one can reach the event set in registers, where
    /// the others go through the engine's list.
    pub(crate) holds_next: bool,
    pub(crate) held: Option<Held<M::Event>>,
}

/// Names an event that an entity scheduled for itself. Tickets compare in event order.
///
/// Keep one to [cancel](Context::cancel) its event. Here each heartbeat puts off an alarm, which
/// rings once the beats have ended:
///
/// ```
/// use getnext::{Context, Model, ProcessModel, Settings, Simulation, Ticket};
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
///     /// The pending alarm.
///     type State = Ticket;
///
///     fn start(&self, cx: &mut Context<Self>) -> Ticket {
///         for time in [1.0, 2.0, 3.0] {
///             cx.schedule_at(time, 0, Signal::Beat);
///         }
///         cx.schedule(5.0, Signal::Alarm)
///     }
///
///     fn handle(&self, alarm: &mut Ticket, signal: Signal, cx: &mut Context<Self>) {
///         match signal {
///             Signal::Beat => {
///                 cx.cancel(*alarm);
///                 *alarm = cx.schedule(5.0, Signal::Alarm);
///             }
///             Signal::Alarm => assert_eq!(alarm.time(), 8.0),
///         }
///     }
/// }
///
/// // Three beats, and the one alarm of four that was not cancelled.
/// assert_eq!(Simulation::of_processes(Monitor).run(&Settings::new())?.events, 4);
/// # Ok::<(), getnext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(pub(super) Key);

impl Ticket {
    /// When the event is due.
    #[inline]
    pub fn time(&self) -> f64 {
        self.0.time()
    }
}

impl<'a, M: Model> Context<'a, M> {
    #[inline(always)]
    pub(crate) fn new(header: &'a mut EntityHeader, context: &'a mut EventContext<M>) -> Self {
        Self { header, context, holds_next: false, held: None }
    }

    /// A copy for a call that is not inlined, so that this one can stay in registers.
    #[inline(always)]
    pub(crate) fn lend(&mut self) -> Context<'_, M> {
        Context::new(self.header, self.context)
    }

    /// The simulated time.
    #[inline(always)]
    pub fn now(&self) -> f64 {
        self.context.now.time()
    }

    /// The entity that receives this event.
    #[inline(always)]
    pub fn id(&self) -> Id {
        self.header.id
    }

    /// When the warm-up ends. Unless that is 0, statistics count only what happens later.
    #[inline(always)]
    pub fn warmup(&self) -> f64 {
        self.context.warmup
    }

    /// Sends `event` to the entity `to`, to happen after `delay`.
    #[inline(always)]
    pub fn send(&mut self, to: Id, delay: f64, event: M::Event) {
        self.send_with_priority(to, delay, 0, event);
    }

    /// [`Context::send`], with a priority among events at the same time.
    #[inline(always)]
    pub fn send_with_priority(&mut self, to: Id, delay: f64, priority: i8, event: M::Event) {
        let time = self.now() + delay;
        self.send_if(to, (delay, time), |lookahead| delay >= lookahead, priority, event);
    }

    /// Sends `event` to the entity `to`, to happen at `time`. A time worked out ahead, such as the
    /// end of a backlog, might be rounded out of order if it were turned into a delay.
    #[inline(always)]
    pub fn send_at(&mut self, to: Id, time: f64, event: M::Event) {
        let now = self.now();
        self.send_if(to, (time - now, time), |lookahead| time >= now + lookahead, 0, event);
    }

    /// Sends a message unless it breaks a rule. Engines rely on the channels, so such a message
    /// must not go out.
    #[inline(always)]
    fn send_if(
        &mut self,
        to: Id,
        (delay, time): (f64, f64),
        is_late_enough: impl Fn(f64) -> bool,
        priority: i8,
        event: M::Event,
    ) {
        let from = self.id();
        if to >= self.context.entities
            || !self.context.channels.plainly_allows(from, to, &is_late_enough)
        {
            std::hint::cold_path();
            let has_lookahead = is_late_enough(self.context.channels.lookahead(from));
            if !self.lend().check_message(to, (delay, time), has_lookahead, priority) {
                return;
            }
        }
        self.post(to, time, priority, event);
    }

    /// Returns whether a message may go out. Inlined, this would slow the handlers of models that
    /// list few receivers.
    #[inline(never)]
    fn check_message(
        &mut self,
        to: Id,
        (delay, time): (f64, f64),
        has_lookahead: bool,
        priority: i8,
    ) -> bool {
        let from = self.id();
        let checked = if !has_lookahead || to >= self.context.entities {
            let lookahead = self.context.channels.lookahead(from);
            let too_soon = (to != from).then_some(Fault::Lookahead { to, delay, lookahead });
            self.context.objection(to, delay).or(too_soon).map_or(Ok(()), Err)
        } else if to == from {
            Ok(())
        } else {
            self.check_channel(to, time, priority)
        };
        checked.map_err(|fault| self.context.fail(fault)).is_ok()
    }

    #[inline(always)]
    fn check_channel(&mut self, to: Id, time: f64, priority: i8) -> Result<(), Fault> {
        let from = self.id();
        let Some(place) = self.context.channels.check(from, to, self.now(), time)? else {
            return Ok(());
        };
        let count = self.header.last_count().wrapping_add(COUNT_STEP);
        self.header.note_sent(place, to, self.context.now.child(time, priority, from, count))
    }

    /// Schedules `event` for this entity, to happen after `delay`.
    #[inline(always)]
    pub fn schedule(&mut self, delay: f64, event: M::Event) -> Ticket {
        if delay < 0.0 {
            self.context.fail(Fault::Past { delay });
        }
        self.schedule_at(self.now() + delay, 0, event)
    }

    /// Schedules `event` for this entity at `time`, with a priority among events at that time.
    #[inline(always)]
    pub fn schedule_at(&mut self, time: f64, priority: i8, event: M::Event) -> Ticket {
        if time >= self.now() {
            return Ticket(self.post(self.id(), time, priority, event));
        }
        let delay = time - self.now();
        self.context.fail(if time.is_nan() { Fault::NotANumber } else { Fault::Past { delay } });
        Ticket(self.context.now)
    }

    #[inline(always)]
    fn post(&mut self, to: Id, time: f64, priority: i8, event: M::Event) -> Key {
        let count = self.header.next_count(self.now());
        let key = self.context.now.child(time, priority, self.header.id, count);
        let payload = Addressed::new(to, event);
        if std::mem::take(&mut self.holds_next) {
            self.held = Some(Held::new(key, payload));
        } else {
            self.context.children.push(Message::<M> { key, payload });
        }
        key
    }

    /// Cancels an event that this entity scheduled: it is never handled or counted. Does nothing if
    /// the event has happened. To put one off again and again, a [`Timer`](crate::Timer) is faster.
    #[inline(always)]
    pub fn cancel(&mut self, ticket: Ticket) {
        if ticket.0 <= self.context.now {
            return;
        }
        if ticket.0.sender() != self.id() {
            return self.context.fail(Fault::ForeignTicket { owner: ticket.0.sender() });
        }
        if self.context.is_parked(&ticket.0) {
            std::hint::cold_path();
            return self.context.note(NoteKind::Withdrawn(ticket.0));
        }
        self.header.cancel(&ticket.0, self.now());
        self.context.dead_events += 1;
    }

    /// An exponential variate. Workers draw these ahead, in their acquisition phase.
    #[inline(always)]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        let index = self.header.exponentials;
        self.header.exponentials = index.wrapping_add(1);
        mean * self.context.stock.take(self.header.id, index)
    }

    /// This entity's stream, for any other draw.
    #[inline(always)]
    pub fn random(&mut self) -> &mut Stream {
        &mut self.header.stream
    }

    /// Adds 1 to the count of this name. See [`Model::statistics`].
    #[inline(always)]
    pub fn count(&mut self, statistic: &str) {
        let is_measured = is_measured(self.now(), self.warmup());
        match self.context.counts.named(statistic) {
            Some(count) => *count += u64::from(is_measured),
            None => self.lend().note_measurement(statistic, None, None),
        }
    }

    /// Gives the statistic of this name an amount to count, a value, or this entity's new level. It
    /// must be finite. See [`Model::statistics`].
    #[inline]
    pub fn measure(&mut self, statistic: &str, value: f64) {
        self.lend().note_measurement(statistic, None, Some(value));
    }

    /// [`Context::measure`], under one of the statistic's labels. An entity holds a level for each
    /// label.
    #[inline]
    pub fn measure_as(&mut self, statistic: &str, label: &str, value: f64) {
        self.lend().note_measurement(statistic, Some(label), Some(value));
    }

    /// With no value `given`, it counts one.
    #[inline(never)]
    fn note_measurement(&mut self, name: &str, label: Option<&str>, given: Option<f64>) {
        let value = given.unwrap_or(1.0);
        let Some((statistic, label)) = self.context.statistics.find(name, label) else {
            let unknown = self.context.statistics.unknown(name, label);
            return self.context.fail(Fault::Misuse(format!("used an {unknown}")));
        };
        if !value.is_finite() {
            return self.context.fail(Fault::NotFinite { statistic: name.into(), value });
        }
        let new = Measurement { statistic, label, value: value + 0.0, since: self.now() };
        if !self.context.statistics.all[statistic as usize].is_level() {
            return self.context.note_measured(new);
        }
        if given.is_none() {
            let name = quoted(name);
            return self.context.fail(Fault::Misuse(format!(
                "counted {name}, which is a level. Give its new value to `measure`"
            )));
        }
        if self.context.is_scrutinised() {
            self.context.note(NoteKind::Held(new));
        }
        if let Some(ended) = self.header.hold(new) {
            self.context.note_measured(ended);
        }
    }

    /// Ends the run once this handler returns. Exactly the events up to this one count, on every
    /// engine.
    pub fn stop(&mut self) {
        if self.context.now == Key::MIN {
            self.context.fail(Fault::Misuse("stopped the run before its first event".into()));
        } else if self.context.now != self.context.last {
            self.context.stop();
        }
    }

    /// Whether the run writes records or a log.
    #[inline(always)]
    pub(crate) fn is_recording(&self) -> bool {
        self.context.observed_in.is_some()
    }

    /// Hands `what` to the cleanup phase: [`Model::tally`] and [`Model::record`].
    #[inline(always)]
    pub fn observe(&mut self, what: M::Observation) {
        self.context.observed.push(Observed { time: self.now(), entity: self.header.id, what });
        if let Some(keys) = &mut self.context.observed_in {
            std::hint::cold_path();
            keys.push(self.context.now);
        }
    }
}

impl<M: Model> EventContext<M> {
    /// The context in which an entity starts.
    pub fn starting<'a>(&'a mut self, header: &'a mut EntityHeader) -> Context<'a, M> {
        self.now = Key::MIN;
        self.receiver = header.id;
        Context::new(header, self)
    }

    /// The context for the event at `key`, unless it is not to be handled.
    #[inline(always)]
    pub fn open<'a>(
        &'a mut self,
        header: &'a mut EntityHeader,
        key: Key,
    ) -> Option<Context<'a, M>> {
        self.now.assign_word_by_word(key);
        self.receiver = header.id;
        if !header.admit(&self.now) {
            self.dead_events -= 1;
            return None;
        }
        if key.depth() > self.longest_chain {
            self.fail(Fault::Stalled);
            return None;
        }
        self.events = self.events.wrapping_add(1);
        Some(Context::new(header, self))
    }
}
