//! The event loop of one thread. It gives each event of a set to the model's state in key order,
//! and puts the children back, until a limit or the first halt.
//!
//! Engines call it once a burst through a trait object, so no engine is compiled once for each set.

use super::packed::{PackedSet, Packer};
use super::pass::Pass;
use super::shared_set::entry;
use super::state::{ModelState, Payload};
use getnext_models::internals::{Addressed, EventContext, Fault, Message};
use getnext_queues::concurrent::Sink;
use getnext_queues::{Event, Key, SequentialSet};

/// A set of pending events, with the loop that runs them.
pub(crate) trait EventLoop<S: ModelState>: Send {
    fn add(&mut self, message: Message<S::Model>);

    fn add_all(&mut self, messages: &mut Vec<Message<S::Model>>) {
        for message in messages.drain(..) {
            self.add(message);
        }
    }

    fn take(&mut self) -> Option<Message<S::Model>>;

    /// The least key, or [`Key::MAX`].
    fn head(&mut self) -> Key;

    /// Steps through at most `budget` events up to `limit`, ending at a halt. Returns how many.
    fn run(
        &mut self,
        state: &mut S,
        model: &S::Model,
        context: &mut EventContext<S::Model>,
        limit: Key,
        budget: u32,
    ) -> u32;
}

/// One set that either of two states can run, each in a loop of its own.
pub(crate) trait TwoLoops<A: ModelState, B: ModelState>:
    EventLoop<A> + EventLoop<B>
{
}

impl<A: ModelState, B: ModelState, L: EventLoop<A> + EventLoop<B>> TwoLoops<A, B> for L {}

/// What the loop needs of a set.
trait Pending<T>: Sink<T> + Sized {
    /// Whether the set's code is compiled into the loop, and so the handler's is worth having
    /// there.
    const IS_INLINED: bool;

    fn next(&mut self, limit: &Key) -> Option<Event<T>>;

    /// See [`SequentialSet::upcoming`].
    #[inline(always)]
    fn soon(&self) -> Option<&T> {
        None
    }
}

#[inline(always)]
fn run<S: ModelState, P: Pending<Payload<S>>>(
    pending: &mut P,
    state: &mut S,
    model: &S::Model,
    context: &mut EventContext<S::Model>,
    limit: Key,
    budget: u32,
) -> u32 {
    let mut steps = 0;
    let mut latest = 0;
    while steps < budget
        && context.halt.is_none()
        && let Some(message) = pending.next(&limit)
    {
        // Times are never negative, so their bits sort as they do.
        let time = message.key.time().to_bits();
        if !S::GOES_BACK && time < latest {
            context.fail(Fault::OutOfOrder { time: message.key.time() });
            break;
        }
        latest = time;
        if let Some(upcoming) = pending.soon() {
            state.prefetch(upcoming.to());
        }
        if P::IS_INLINED {
            state.step(model, message, context, pending);
        } else {
            state.step_apart(model, message, context, pending);
        }
        S::expand(model, context, |child| pending.accept(child));
        steps += 1;
    }
    steps
}

impl<Q: SequentialSet> Pending<Q::Payload> for Q {
    const IS_INLINED: bool = true;

    #[inline(always)]
    fn next(&mut self, limit: &Key) -> Option<Event<Q::Payload>> {
        self.pop_through(limit)
    }

    #[inline(always)]
    fn soon(&self) -> Option<&Q::Payload> {
        self.upcoming()
    }
}

impl<S: ModelState, Q: SequentialSet<Payload = Payload<S>>> EventLoop<S> for Q {
    fn add(&mut self, message: Message<S::Model>) {
        push(self, message);
    }

    fn take(&mut self) -> Option<Message<S::Model>> {
        pop(self)
    }

    fn head(&mut self) -> Key {
        self.peek().unwrap_or(Key::MAX)
    }

    fn run(
        &mut self,
        state: &mut S,
        model: &S::Model,
        context: &mut EventContext<S::Model>,
        limit: Key,
        budget: u32,
    ) -> u32 {
        run(self, state, model, context, limit, budget)
    }
}

// One copy of each for all loops, where speed matters less than the size of the code.
#[inline(never)]
fn push<Q: SequentialSet>(set: &mut Q, event: Event<Q::Payload>) {
    set.push(event);
}

#[inline(never)]
fn pop<Q: SequentialSet>(set: &mut Q) -> Option<Event<Q::Payload>> {
    set.pop()
}

/// A set that was compiled without the model.
pub(super) struct PackedLoop<E> {
    set: Box<dyn PackedSet>,
    packer: Packer<E>,
}

impl<E: Send + 'static> PackedLoop<E> {
    pub fn new(pass: &Pass) -> Self {
        Self { set: (pass.queue.sequential)(&pass.audit, &pass.purpose), packer: Packer::new() }
    }
}

impl<E: Send + 'static> Sink<Addressed<E>> for PackedLoop<E> {
    fn accept(&mut self, event: Event<Addressed<E>>) {
        self.set.push(self.packer.pack(entry(event)));
    }
}

impl<E: Send + 'static> Pending<Addressed<E>> for PackedLoop<E> {
    const IS_INLINED: bool = false;

    #[inline]
    fn next(&mut self, limit: &Key) -> Option<Event<Addressed<E>>> {
        let Event { key, payload } = self.packer.unpack(self.set.pop_through(limit)?);
        Some(Event { key, payload: payload? })
    }
}

impl<S: ModelState> EventLoop<S> for PackedLoop<<S::Model as getnext_models::Model>::Event> {
    fn add(&mut self, message: Message<S::Model>) {
        self.accept(message);
    }

    fn take(&mut self) -> Option<Message<S::Model>> {
        self.next(&Key::MAX)
    }

    fn head(&mut self) -> Key {
        self.set.peek().unwrap_or(Key::MAX)
    }

    fn run(
        &mut self,
        state: &mut S,
        model: &S::Model,
        context: &mut EventContext<S::Model>,
        limit: Key,
        budget: u32,
    ) -> u32 {
        run(self, state, model, context, limit, budget)
    }
}
