//! A model's events in a shared set, and the event loop of a worker that keeps the turn there.
//!
//! Every event that comes out goes through [`admit`], so a set that gives them out of order is
//! caught before any handler runs.

use super::packed::{Packed, PackedSharedSet, PackedWorker, Packer};
use super::pass::Pass;
use super::set_worker::{AnyShared, Fill, SetWorker, TurnTaker};
use super::state::{ModelState, Payload};
use getnext_models::Model;
use getnext_models::internals::{Addressed, EventContext, Fault};
use getnext_queues::Event;
use getnext_queues::concurrent::{Sink, Turn};

/// An event of the model, or a dummy that only marks a time.
pub(crate) type SharedEntry<S> = Option<Payload<S>>;

pub(crate) fn entry<T>(Event { key, payload }: Event<T>) -> Event<Option<T>> {
    Event { key, payload: Some(payload) }
}

pub(crate) trait SharedSet<S: ModelState>: Send + Sync {
    fn worker(&self) -> Box<dyn SharedLoop<S> + '_>;
}

pub(crate) trait SharedLoop<S: ModelState>: SetWorker<SharedEntry<S>> {
    /// Simulates up to `budget` events in a row, and at least one if the head is ready. Returns
    /// whether one came up that is past `end`.
    fn run(
        &mut self,
        state: &mut S,
        model: &S::Model,
        context: &mut EventContext<S::Model>,
        end: f64,
        budget: u32,
    ) -> bool;
}

/// Whether the event is past `end`. Otherwise, unless it is a dummy or out of order, `step` gets
/// it.
#[inline(always)]
pub(crate) fn admit<M: Model>(
    Event { key, payload }: Event<Option<Addressed<M::Event>>>,
    context: &mut EventContext<M>,
    end: f64,
    step: impl FnOnce(Event<Addressed<M::Event>>, &mut EventContext<M>),
) -> bool {
    if key.time() > end {
        std::hint::cold_path();
        context.overrun.extend(payload.map(|payload| Event { key, payload }));
        return true;
    } else if !context.now.precedes_evenly(&key) {
        context.fail(Fault::OutOfOrder { time: key.time() });
    } else if let Some(payload) = payload {
        step(Event { key, payload }, context);
    }
    false
}

impl<S: ModelState, C: AnyShared<Payload = SharedEntry<S>>> SharedSet<S> for C {
    fn worker(&self) -> Box<dyn SharedLoop<S> + '_> {
        Box::new(self.new_worker())
    }
}

impl<S: ModelState, W: TurnTaker<SharedEntry<S>>> SharedLoop<S> for W {
    fn run(
        &mut self,
        state: &mut S,
        model: &S::Model,
        context: &mut EventContext<S::Model>,
        end: f64,
        budget: u32,
    ) -> bool {
        let mut turn = LongTurn { state, model, context, end, budget, is_over: false };
        self.take_turn(&mut turn);
        turn.is_over
    }
}

struct LongTurn<'t, S: ModelState> {
    state: &'t mut S,
    model: &'t S::Model,
    context: &'t mut EventContext<S::Model>,
    end: f64,
    budget: u32,
    is_over: bool,
}

/// Turns the model's events into entries.
struct Entries<'t, K>(&'t mut K);

impl<T, K: Sink<Option<T>>> Sink<T> for Entries<'_, K> {
    #[inline(always)]
    fn accept(&mut self, event: Event<T>) {
        self.0.accept(entry(event));
    }
}

impl<S: ModelState> Turn<SharedEntry<S>> for LongTurn<'_, S> {
    #[inline(always)]
    fn wants_more(&self) -> bool {
        self.budget > 0 && self.context.halt.is_none()
    }

    #[inline(always)]
    fn foresee(&self, entry: &SharedEntry<S>) {
        if let Some(payload) = entry {
            self.state.prefetch(payload.to());
        }
    }

    #[inline(always)]
    fn simulate(&mut self, event: Event<SharedEntry<S>>, children: &mut impl Sink<SharedEntry<S>>) {
        self.budget -= 1;
        let is_over = admit(
            event,
            self.context,
            self.end,
            #[inline(always)]
            |message, context| {
                self.state.step(self.model, message, context, &mut Entries(children));
                S::expand(self.model, context, |child| children.accept(entry(child)));
            },
        );
        if is_over {
            self.budget = 0;
            self.is_over = true;
        }
    }
}

/// Something that holds packed events, with the packer of this model's.
struct Packing<P, E> {
    packed: P,
    packer: Packer<E>,
}

pub(super) fn packed<S: ModelState>(
    pass: &Pass,
    fill: Fill<SharedEntry<S>>,
) -> Box<dyn SharedSet<S>> {
    let packer = Packer::new();
    let set = (pass.queue.concurrent)(&pass.audit, &pass.purpose, &mut |insert| {
        fill(&mut |event| insert(packer.pack(event)))
    });
    Box::new(Packing { packed: set, packer })
}

type EventType<S> = <<S as ModelState>::Model as Model>::Event;

impl<S: ModelState> SharedSet<S> for Packing<Box<dyn PackedSharedSet>, EventType<S>> {
    fn worker(&self) -> Box<dyn SharedLoop<S> + '_> {
        Box::new(Packing { packed: self.packed.worker(), packer: self.packer })
    }
}

impl<E: Send + 'static> SetWorker<Option<Addressed<E>>> for Packing<Box<dyn PackedWorker + '_>, E> {
    fn stock(&mut self, records: usize) {
        self.packed.stock(records);
    }

    fn get_next(&mut self, give_up: &dyn Fn() -> bool) -> Option<Event<Option<Addressed<E>>>> {
        Some(self.packer.unpack(self.packed.get_next(give_up)?))
    }

    fn insert(&mut self, event: Event<Option<Addressed<E>>>) {
        self.packed.insert(self.packer.pack(event));
    }

    fn insert_release(&mut self, event: Event<Option<Addressed<E>>>) {
        self.packed.insert_release(self.packer.pack(event));
    }

    fn release(&mut self, last: Option<Event<Option<Addressed<E>>>>) {
        self.packed.release(last.map(|last| self.packer.pack(last)));
    }
}

impl<E: Send + 'static> Sink<Addressed<E>> for Packing<&mut dyn Sink<Packed>, E> {
    fn accept(&mut self, event: Event<Addressed<E>>) {
        self.packed.accept(self.packer.pack(entry(event)));
    }
}

impl<S: ModelState> SharedLoop<S> for Packing<Box<dyn PackedWorker + '_>, EventType<S>> {
    fn run(
        &mut self,
        state: &mut S,
        model: &S::Model,
        context: &mut EventContext<S::Model>,
        end: f64,
        mut budget: u32,
    ) -> bool {
        let packer = self.packer;
        let mut is_over = false;
        self.packed.take_packed_turn(&mut |event, children| {
            let children = &mut Packing { packed: children, packer };
            is_over = admit(packer.unpack(event), context, end, |message, context| {
                state.step_apart(model, message, context, children);
                S::expand(model, context, |child| children.accept(child));
            });
            budget -= 1;
            budget > 0 && !is_over && context.halt.is_none()
        });
        is_over
    }
}
