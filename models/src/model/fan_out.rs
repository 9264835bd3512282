//! One message to many receivers.

use super::bookkeeping::{Addressed, COUNT_STEP, Message};
use crate::{Context, Id, Model};

/// Fewer messages than this are faster one at a time.
const MANY: usize = 8;

impl<M: Model<Event: Clone>> Context<'_, M> {
    /// Sends a copy of `event` to each of the `receivers`, to happen after `delay`.
    ///
    /// The events, and any error, are exactly those of calling [`Context::send`] for each in turn.
    /// This is faster for dozens of receivers or more. Listed channels are checked fastest if the
    /// receivers are in ascending order.
    #[inline]
    pub fn send_to_all(&mut self, receivers: &[Id], delay: f64, event: M::Event) {
        if receivers.len() >= MANY && self.lend().try_fan_out(receivers, delay, &event) {
            return;
        }
        for to in receivers {
            self.send(*to, delay, event.clone());
        }
    }

    /// Sends nothing, and returns false, if any message needs a closer look.
    #[inline(never)]
    fn try_fan_out(&mut self, receivers: &[Id], delay: f64, event: &M::Event) -> bool {
        let from = self.id();
        let now = self.now();
        let Ok(count) = u32::try_from(receivers.len()) else { return false };
        let highest = receivers.iter().fold(0, |highest, to| highest.max(*to));
        if highest >= self.context.entities
            || !self.context.channels.plainly_allows_all(from, receivers, delay)
        {
            return false;
        }
        let before = self.header.reserve_counts(count, now);
        let key = self.context.now.child(now + delay, 0, from, before);
        let children = receivers.iter().zip(1..u64::MAX).map(|(to, nth)| Message::<M> {
            key: key.with_count(|before| before.wrapping_add(nth * COUNT_STEP)),
            payload: Addressed::new(*to, event.clone()),
        });
        self.context.children.extend(children);
        true
    }
}
