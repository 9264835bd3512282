//! The event loop of one thread.
//!
//! The loop is compiled for each world and event set, and engines call it once a burst through a
//! trait object. So no event pays for dynamic dispatch, and no protocol is compiled once per set.

use super::state::{Payload, World};
use getnext_models::kernel::{Desk, Fault, Mail};
use getnext_queues::{Key, SequentialSet};

pub(crate) trait Agenda<W: World>: Send {
    fn add(&mut self, mail: Mail<W::Model>);

    fn add_all(&mut self, mail: &mut Vec<Mail<W::Model>>);

    fn take_all(&mut self) -> Vec<Mail<W::Model>>;

    /// The least key, or [`Key::MAX`].
    fn head(&mut self) -> Key;

    /// Steps through at most `budget` events up to `limit`, stopping at a fault. Returns how many.
    fn run(
        &mut self,
        world: &mut W,
        model: &W::Model,
        desk: &mut Desk<W::Model>,
        limit: Key,
        budget: u32,
    ) -> u32;
}

impl<W: World, Q: SequentialSet<Payload = Payload<W>>> Agenda<W> for Q {
    fn add(&mut self, mail: Mail<W::Model>) {
        push(self, mail);
    }

    fn add_all(&mut self, mail: &mut Vec<Mail<W::Model>>) {
        mail.drain(..).for_each(|mail| push(self, mail));
    }

    fn take_all(&mut self) -> Vec<Mail<W::Model>> {
        std::iter::from_fn(|| self.pop()).collect()
    }

    fn head(&mut self) -> Key {
        self.peek().unwrap_or(Key::MAX)
    }

    fn run(
        &mut self,
        world: &mut W,
        model: &W::Model,
        desk: &mut Desk<W::Model>,
        limit: Key,
        budget: u32,
    ) -> u32 {
        let (mut steps, mut latest) = (0, 0);
        while steps < budget
            && desk.fault.is_none()
            && let Some(mail) = self.pop_through(&limit)
        {
            let time = mail.key.time().to_bits();
            if !W::GOES_BACK && time < std::mem::replace(&mut latest, time) {
                desk.fail(Fault::OutOfOrder { time: mail.key.time() });
                break;
            }
            world.step(model, mail, desk, self);
            W::expand(model, desk, |child| self.push(child));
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
