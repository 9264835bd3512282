//! How much of an engine is compiled for one pair of model and event set.
//!
//! A loop with both the handler and the set inlined is the fastest, but compiling every pair takes
//! minutes. So the pairs that people time are [`Inlined`], and the rest go [`Indirect`].

use super::audit::{AuditedSet, AuditedShared};
use super::event_loop::{EventLoop, PackedLoop, TwoLoops};
use super::pass::Pass;
use super::set_worker::Fill;
use super::shared_set::{self, SharedEntry, SharedSet};
use super::state::{ModelState, Payload};
use getnext_queues::Queue;
use getnext_queues::concurrent::Shared;
use std::marker::PhantomData;

pub(crate) type NewLoop<S> = fn(&Pass) -> Box<dyn EventLoop<S>>;
pub(crate) type NewTwoLoops<A, B> = fn(&Pass) -> Box<dyn TwoLoops<A, B>>;
pub(crate) type NewSharedSet<S> = fn(&Pass, Fill<SharedEntry<S>>) -> Box<dyn SharedSet<S>>;

/// Makes the pass's event sets, for any engine's form of the model's state.
pub(crate) trait Sets: 'static {
    fn event_loop<S: ModelState>(pass: &Pass) -> Box<dyn EventLoop<S>> {
        Indirect::event_loop(pass)
    }

    fn two_loops<A: ModelState, B: ModelState<Model = A::Model>>(
        pass: &Pass,
    ) -> Box<dyn TwoLoops<A, B>> {
        Indirect::two_loops(pass)
    }

    fn shared_set<S: ModelState>(pass: &Pass, fill: Fill<SharedEntry<S>>) -> Box<dyn SharedSet<S>> {
        Indirect::shared_set(pass, fill)
    }
}

/// Nothing is compiled for the pair. Each event is packed, and costs a few indirect calls.
pub(crate) struct Indirect;

impl Sets for Indirect {
    #[inline(never)]
    fn event_loop<S: ModelState>(pass: &Pass) -> Box<dyn EventLoop<S>> {
        Box::new(PackedLoop::new(pass))
    }

    #[inline(never)]
    fn two_loops<A: ModelState, B: ModelState<Model = A::Model>>(
        pass: &Pass,
    ) -> Box<dyn TwoLoops<A, B>> {
        Box::new(PackedLoop::new(pass))
    }

    #[inline(never)]
    fn shared_set<S: ModelState>(pass: &Pass, fill: Fill<SharedEntry<S>>) -> Box<dyn SharedSet<S>> {
        shared_set::packed(pass, fill)
    }
}

/// Every engine is compiled for the pair.
pub(crate) struct Inlined<Q>(PhantomData<Q>);

impl<Q: Queue> Sets for Inlined<Q> {
    fn event_loop<S: ModelState>(_: &Pass) -> Box<dyn EventLoop<S>> {
        Box::new(Q::Sequential::<Payload<S>>::default())
    }

    fn two_loops<A: ModelState, B: ModelState<Model = A::Model>>(
        _: &Pass,
    ) -> Box<dyn TwoLoops<A, B>> {
        Box::new(Q::Sequential::<Payload<A>>::default())
    }

    fn shared_set<S: ModelState>(_: &Pass, fill: Fill<SharedEntry<S>>) -> Box<dyn SharedSet<S>> {
        Box::new(Shared::<Q::Concurrent<SharedEntry<S>>>::filled_by(fill))
    }
}

/// The same for a set that a user has added, which is audited.
pub(crate) struct Added<Q>(PhantomData<Q>);

impl<Q: Queue> Sets for Added<Q> {
    fn event_loop<S: ModelState>(pass: &Pass) -> Box<dyn EventLoop<S>> {
        Box::new(AuditedSet::<Q, Payload<S>>::new(&pass.audit, &pass.purpose))
    }

    fn two_loops<A: ModelState, B: ModelState<Model = A::Model>>(
        pass: &Pass,
    ) -> Box<dyn TwoLoops<A, B>> {
        Box::new(AuditedSet::<Q, Payload<A>>::new(&pass.audit, &pass.purpose))
    }

    fn shared_set<S: ModelState>(pass: &Pass, fill: Fill<SharedEntry<S>>) -> Box<dyn SharedSet<S>> {
        Box::new(AuditedShared::<Q::Concurrent<SharedEntry<S>>>::new(
            &pass.audit,
            Q::NAME,
            &pass.purpose,
            fill,
        ))
    }
}

/// Only the loop over the whole state is, for a set that may give the fastest baseline.
pub(crate) struct InlinedAlone<Q>(PhantomData<Q>);

impl<Q: Queue> Sets for InlinedAlone<Q> {
    fn event_loop<S: ModelState>(pass: &Pass) -> Box<dyn EventLoop<S>> {
        if S::IS_WHOLE { Inlined::<Q>::event_loop(pass) } else { Indirect::event_loop(pass) }
    }
}

/// Only the shared set over the whole state is, for the sets of Jones's experiment.
pub(crate) struct InlinedShared<Q>(PhantomData<Q>);

impl<Q: Queue> Sets for InlinedShared<Q> {
    fn shared_set<S: ModelState>(pass: &Pass, fill: Fill<SharedEntry<S>>) -> Box<dyn SharedSet<S>> {
        if S::IS_WHOLE {
            Inlined::<Q>::shared_set(pass, fill)
        } else {
            Indirect::shared_set(pass, fill)
        }
    }
}
