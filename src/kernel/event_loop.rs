//! The event loop of one thread.
//!
//! The loop is compiled for each state and event set, and engines call it once a burst through a
//! trait object. So no event pays for dynamic dispatch, and no protocol is compiled once per set.

use super::state::{ModelState, Payload};
use getnext_models::kernel::{EventContext, Fault, Message};
use getnext_queues::{Key, SequentialSet};

pub(crate) trait EventLoop<W: ModelState>: Send {
    fn add(&mut self, message: Message<W::Model>);

    fn add_all(&mut self, message: &mut Vec<Message<W::Model>>);

    fn take_all(&mut self) -> Vec<Message<W::Model>>;

    /// The least key, or [`Key::MAX`].
    fn head(&mut self) -> Key;

    /// Steps through at most `budget` events up to `limit`, stopping at a fault. Returns how many.
    fn run(
        &mut self,
        state: &mut W,
        model: &W::Model,
        context: &mut EventContext<W::Model>,
        limit: Key,
        budget: u32,
    ) -> u32;
}

impl<W: ModelState, Q: SequentialSet<Payload = Payload<W>>> EventLoop<W> for Q {
    fn add(&mut self, message: Message<W::Model>) {
        push(self, message);
    }

    fn add_all(&mut self, message: &mut Vec<Message<W::Model>>) {
        message.drain(..).for_each(|message| push(self, message));
    }

    fn take_all(&mut self) -> Vec<Message<W::Model>> {
        std::iter::from_fn(|| self.pop()).collect()
    }

    fn head(&mut self) -> Key {
        self.peek().unwrap_or(Key::MAX)
    }

    fn run(
        &mut self,
        state: &mut W,
        model: &W::Model,
        context: &mut EventContext<W::Model>,
        limit: Key,
        budget: u32,
    ) -> u32 {
        let (mut steps, mut latest) = (0, 0);
        while steps < budget
            && context.fault.is_none()
            && let Some(message) = self.pop_through(&limit)
        {
            let time = message.key.time().to_bits();
            if !W::GOES_BACK && time < std::mem::replace(&mut latest, time) {
                context.fail(Fault::OutOfOrder { time: message.key.time() });
                break;
            }
            state.step(model, message, context, self);
            W::expand(model, context, |child| self.push(child));
            steps += 1;
        }
        steps
    }
}

/// One shared copy of the push, for the places where speed matters less than code size.
#[inline(never)]
fn push<Q: SequentialSet>(set: &mut Q, event: getnext_queues::Event<Q::Payload>) {
    set.push(event);
}
