//! A model that uses every feature at once, in a random [`Shape`].
//!
//! A process with an outlook is a server: a message keeps it busy for a service that was drawn
//! ahead, and nothing that the message causes is sent before that ends.

use crate::dice::Dice;
use crate::shape::{Deed, Listing, Shape};
use getnext::{Channels, Context, EventModel, Field, Id, Model, Observed, Outlook, Period};
use getnext::{ProcessModel, Statistic, Stream, Tallies, Ticket, Value, json};
use std::collections::BTreeMap;
use std::sync::Arc;

/// What a process observes when it has just broken its outlook.
pub const LIE: u64 = u64::MAX;

pub struct Mixed {
    pub shape: Shape,
    /// Every event holds a copy, so its count shows an event that leaks or is dropped twice.
    pub token: Arc<()>,
    pub is_in_event_view: bool,
}

#[derive(Clone, PartialEq)]
pub struct Event {
    /// How many more generations of children it may have.
    generations: u32,
    word: Box<u64>,
    is_timer: bool,
    /// One of its sender's.
    ticket: Option<Ticket>,
    token: Arc<()>,
}

#[derive(Clone, Default)]
pub struct State {
    word: u64,
    /// The events that it has scheduled for itself, and not yet had or cancelled.
    timers: Vec<Ticket>,
    busy_until: f64,
    next_service: f64,
    /// The time of its last message to each receiver.
    last_sent: BTreeMap<Id, f64>,
    /// Set while a handler runs, and so for ever if that panics.
    is_half_updated: bool,
}

impl Mixed {
    fn event(&self, generations: u32, word: u64) -> Event {
        let token = Arc::clone(&self.token);
        Event { generations, word: Box::new(word), is_timer: false, ticket: None, token }
    }

    fn begin(&self, state: &mut State, cx: &mut Context<Self>) {
        cx.observe(0);
        cx.count("plain");
        state.next_service = self.shape.tick;
        let mut dice = Stream::new(cx.random().word(), 0);
        for time in 0..dice.below(5) {
            let event = self.event(9, dice.word());
            self.set_timer(state, f64::from(time), 0, event, cx);
        }
        if dice.one_in(3) {
            let event = self.event(9, dice.word());
            self.send(state, 0.0, event, &mut dice, cx);
        }
        if dice.one_in(20 * self.shape.rarity) {
            self.do_a_deed(state, None, &mut dice, cx);
        }
    }

    fn simulate(&self, state: &mut State, event: Event, cx: &mut Context<Self>) {
        state.is_half_updated = true;
        state.word = Stream::new(state.word ^ *event.word, cx.id().into()).word() >> 1;
        Self::measure(state.word, cx);
        // Some events ignore the state, so that a straggler need not change what follows it.
        let history =
            if event.word.is_multiple_of(2) { 0 } else { cx.random().word() ^ state.word };
        let mut dice = Stream::new(*event.word, history);
        let mut stay = 0.0;
        if event.is_timer {
            let now = cx.now();
            if let Some(place) = state.timers.iter().position(|timer| timer.time() == now) {
                state.timers.remove(place);
            }
        } else if self.shape.processes[cx.id() as usize].has_outlook {
            stay = self.serve(state, &mut dice, cx);
        }
        if let Some(generations) = event.generations.checked_sub(1) {
            self.have_children(state, generations, stay, &mut dice, cx);
        }
        if dice.one_in(self.shape.rarity) {
            self.do_a_deed(state, event.ticket, &mut dice, cx);
        }
        state.is_half_updated = false;
    }

    fn measure(word: u64, cx: &mut Context<Self>) {
        cx.observe(word);
        cx.count("events");
        cx.count("plain");
        cx.measure_as("word", ["0", "1"][word as usize % 2], (word % 97) as f64 / 70.0);
        cx.measure("held", (word % 5) as f64 * 1e-7);
    }

    /// Returns how long the message that has just come stays at this server.
    fn serve(&self, state: &mut State, dice: &mut Stream, cx: &mut Context<Self>) -> f64 {
        let stay = (state.busy_until - cx.now()).max(0.0) + state.next_service;
        state.busy_until = state.busy_until.max(cx.now()) + state.next_service;
        state.next_service =
            if dice.one_in(2) { self.shape.tick } else { 0.01 + cx.exponential(0.2) };
        stay
    }

    fn have_children(
        &self,
        state: &mut State,
        generations: u32,
        stay: f64,
        dice: &mut Stream,
        cx: &mut Context<Self>,
    ) {
        for _ in 0..dice.pick(&[0, 1, 1, 1, 1, 1, 2, 4]) {
            let child = self.event(generations, dice.word());
            let ticks = dice.pick(&[0.0, 0.0, 0.0, 1.0, 2.0, 4.0]);
            let extra = if dice.one_in(8) { cx.exponential(1.0) } else { ticks * self.shape.tick };
            match dice.below(8) {
                0 | 1 => {
                    let time = cx.now() + stay + extra;
                    self.set_timer(state, time, dice.pick(&[0, 0, -1, 1]), child, cx);
                }
                2 => self.cancel_a_timer(state, dice, cx),
                3 if dice.one_in(6) => self.fan_out(stay + extra, dice, cx),
                _ => self.send(state, stay + extra, child, dice, cx),
            }
        }
        if self.is_in_event_view && dice.one_in(8) {
            cx.defer(dice.below(7), self.event(generations / 2, 0));
        }
    }

    fn set_timer(
        &self,
        state: &mut State,
        time: f64,
        priority: i8,
        event: Event,
        cx: &mut Context<Self>,
    ) {
        let ticket = cx.schedule_at(time, priority, Event { is_timer: true, ..event });
        // In order, so that the first at the present time is the one in hand.
        let place = state.timers.partition_point(|timer| *timer < ticket);
        state.timers.insert(place, ticket);
    }

    fn cancel_a_timer(&self, state: &mut State, dice: &mut Stream, cx: &mut Context<Self>) {
        // In the event view the timers may be another entity's.
        if !state.timers.is_empty() && !self.is_in_event_view {
            let place = dice.below(state.timers.len() as u32);
            cx.cancel(state.timers.remove(place as usize));
        } else {
            let ticket = cx.schedule(1.0, self.event(9, 0));
            cx.cancel(ticket);
        }
    }

    /// Sends to any receiver, `wait` later than the lookahead allows.
    fn send(
        &self,
        state: &mut State,
        wait: f64,
        event: Event,
        dice: &mut Stream,
        cx: &mut Context<Self>,
    ) {
        let promises = &self.shape.processes[cx.id() as usize];
        if promises.receivers.is_empty() {
            return;
        }
        let (to, lookahead) = dice.pick(&promises.receivers);
        let event = Event { ticket: state.timers.last().copied(), ..event };
        if promises.is_in_order {
            let last = state.last_sent.entry(to).or_default();
            *last = last.max(cx.now() + wait + lookahead);
            cx.send_at(to, *last, event);
        } else {
            cx.send_with_priority(to, wait + lookahead, dice.pick(&[0, 0, -1, 1]), event);
        }
    }

    /// Sends enough events to take the path for many. They have no children.
    fn fan_out(&self, wait: f64, dice: &mut Stream, cx: &mut Context<Self>) {
        let promises = &self.shape.processes[cx.id() as usize];
        if promises.is_in_order {
            return;
        }
        let receivers =
            Vec::from_iter(promises.receivers.iter().map(|(to, _)| *to).cycle().take(9));
        let lookahead = promises.receivers.iter().map(|(_, delay)| *delay).fold(0.0, f64::max);
        cx.send_to_all(&receivers, wait + lookahead, self.event(0, dice.word()));
    }

    fn do_a_deed(
        &self,
        state: &mut State,
        senders_ticket: Option<Ticket>,
        dice: &mut Stream,
        cx: &mut Context<Self>,
    ) {
        if self.shape.deeds.is_empty() {
            return;
        }
        let promises = &self.shape.processes[cx.id() as usize];
        let event = self.event(3, dice.word());
        let channel = promises.receivers.last().copied();
        match (dice.pick(&self.shape.deeds), channel) {
            (Deed::Stop, _) => cx.stop(),
            (Deed::Panic, _) => std::panic::resume_unwind(Box::new("planted")),
            (Deed::ScheduleInThePast, _) => _ = cx.schedule(-1.0, event),
            (Deed::SendAtNan, _) => cx.send(0, f64::NAN, event),
            (Deed::MeasureNan, _) => cx.measure("held", f64::NAN),
            (Deed::SendToNobody, _) => cx.send(self.entities(), 2.0, event),
            (Deed::SendOffChannels, _) => {
                let is_listed = |id: Id| promises.receivers.iter().any(|(to, _)| *to == id);
                let stranger = (0..self.entities()).find(|id| *id != cx.id() && !is_listed(*id));
                if let Some(to) = stranger {
                    cx.send(to, dice.pick(&[1.0, 2.0]), event);
                }
            }
            (Deed::SendTooSoon, Some((to, lookahead))) if lookahead > 1e-20 => {
                cx.send(to, 0.9 * lookahead, event);
            }
            (Deed::Overtake, Some((to, lookahead))) if promises.is_in_order => {
                let late = state.busy_until.max(cx.now()) + lookahead + 100.0;
                cx.send_at(to, late, event.clone());
                cx.send(to, lookahead, event);
            }
            (Deed::CancelAnothersEvent, _) if promises.listing != Listing::Any => {
                if let Some(ticket) = senders_ticket {
                    cx.cancel(ticket);
                }
            }
            (Deed::BreakOutlook, _) if promises.has_outlook => {
                cx.observe(LIE);
                self.send(state, 0.0, event, dice, cx);
            }
            (Deed::ExpandTooFew, _) if self.is_in_event_view => cx.defer(3, self.event(1, 1)),
            _ => {}
        }
    }
}

impl Model for Mixed {
    type Event = Event;
    type Observation = u64;

    fn entities(&self) -> u32 {
        self.shape.processes.len() as u32
    }

    fn until(&self) -> f64 {
        12.0
    }

    fn statistics(&self) -> Vec<Statistic> {
        let word = Statistic::values("word").quantiles([0.3]).histogram(0.0, 1.0, 3);
        vec![
            Statistic::count("events").series(2.0).by_entity(),
            Statistic::count("plain"),
            word.series(5.0).by_label([0, 1]),
            Statistic::level("held").quantiles([0.5]).series(1.5),
        ]
    }

    fn tally(&self, seen: &Observed<u64>, _: Period, tallies: &mut Tallies) {
        tallies.add(0, seen.time.sqrt() * (seen.what % 1000) as f64);
    }

    fn results(&self, tallies: &Tallies, _: Period) -> Value {
        json!({ "observed": tallies.sum(0), "remembered": tallies.sum(1) })
    }

    fn columns(&self) -> &[&str] {
        &["time", "entity", "what"]
    }

    fn record(&self, seen: &Observed<u64>) -> Option<Vec<Field>> {
        Some(vec![seen.time.into(), seen.entity.into(), seen.what.into()])
    }

    fn describe(&self, event: &Event) -> Option<String> {
        Some(event.word.to_string())
    }
}

impl ProcessModel for Mixed {
    type State = State;

    fn start(&self, cx: &mut Context<Self>) -> State {
        let mut state = State::default();
        self.begin(&mut state, cx);
        state
    }

    fn handle(&self, state: &mut State, event: Event, cx: &mut Context<Self>) {
        self.simulate(state, event, cx);
    }

    fn channels(&self, process: Id) -> Channels {
        self.shape.processes[process as usize].channels()
    }

    fn partition(&self, process: Id, count: u32) -> Option<u32> {
        self.shape.has_own_partition.then_some(process % count)
    }

    fn outlook(&self, _: Id, state: &State) -> Outlook {
        assert!(!state.is_half_updated, "a process that had panicked was asked for its outlook");
        let planned = state.timers.first().map_or(f64::INFINITY, Ticket::time);
        Outlook::new(planned, state.next_service).busy_until(state.busy_until)
    }

    fn finish(&self, _: Id, state: &State, _: Period, tallies: &mut Tallies) {
        tallies.add(1, f64::from(state.word as u32));
    }

    fn are_identical(one: &Event, other: &Event) -> bool {
        one == other
    }
}

impl EventModel for Mixed {
    type State = State;

    fn state(&self) -> State {
        State::default()
    }

    fn start(&self, state: &mut State, cx: &mut Context<Self>) {
        self.begin(state, cx);
    }

    fn handle(&self, state: &mut State, event: Event, cx: &mut Context<Self>) {
        self.simulate(state, event, cx);
    }

    /// The plan's word is how many events to leave out.
    fn expand(
        &self,
        plan: Event,
        count: u32,
        mut random: Stream,
    ) -> impl Iterator<Item = (Id, f64, Event)> {
        (*plan.word as u32..count).map(move |child| {
            let event = self.event(plan.generations, random.word());
            (random.below(self.entities()), f64::from(child / 2), event)
        })
    }

    fn finish(&self, state: &State, period: Period, tallies: &mut Tallies) {
        ProcessModel::finish(self, 0, state, period, tallies);
    }
}
