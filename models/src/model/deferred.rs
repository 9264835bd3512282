//! Events that a handler in the event view puts off making until it has let go of the state.

use super::bookkeeping::{Addressed, COUNT_STEP, Deferred, EventContext, Fault, Message};
use crate::{Context, EventModel, Stream};

impl<M: EventModel> Context<'_, M> {
    /// Puts off the scheduling of `count` events until the state has been let go, when
    /// [`EventModel::expand`] makes them from `plan`. An event may do this once.
    pub fn defer(&mut self, count: u32, plan: M::Event) {
        if self.context.deferred.is_some() {
            return self.context.fail(Fault::Deferred("it deferred twice"));
        }
        let random = Stream::new(self.header.stream.word(), 0);
        let counts = self.header.reserve_counts(count, self.context.now.time());
        self.context.deferred = Some(Deferred { plan, count, counts, random });
    }
}

impl<M: EventModel> EventContext<M> {
    /// Makes the deferred events of the event in hand, in order. It needs no state.
    #[inline]
    pub fn expand(&mut self, model: &M, mut deliver: impl FnMut(Message<M>)) {
        let Some(Deferred { plan, count, mut counts, random }) = self.deferred.take() else {
            return;
        };
        let mut made = 0;
        let mut previous = 0.0;
        for (to, delay, event) in model.expand(plan, count, random).take(count as usize + 1) {
            made += 1;
            if let Some(fault) = self.objection(to, delay) {
                return self.fail(fault);
            } else if delay < previous {
                return self.fail(Fault::Deferred("its deferred events are not in time order"));
            } else if made > u64::from(count) {
                break;
            }
            previous = delay;
            counts = counts.wrapping_add(COUNT_STEP);
            let key = self.now.child(self.now.time() + delay, 0, self.receiver, counts);
            let child = Message::<M> { key, payload: Addressed::new(to, event) };
            if self.is_parked(&key) { self.park(child) } else { deliver(child) }
        }
        if made != u64::from(count) {
            self.fail(Fault::Deferred("`expand` did not make as many events as it deferred"));
        }
    }
}
