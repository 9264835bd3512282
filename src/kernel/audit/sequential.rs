//! The audit of a set that one thread uses.

use super::order::Order;
use super::{ALTERED, Audit, HasReceiver, SetAccount, User, seal};
use getnext_queues::purpose::Purpose;
use getnext_queues::{Event, Key, Queue, SequentialSet};
use std::sync::Arc;

pub(crate) struct AuditedSet<Q: Queue, T: HasReceiver> {
    set: Q::Sequential<T>,
    order: Order,
    len: usize,
    seals: u64,
    user: User,
}

impl<Q: Queue, T: HasReceiver> AuditedSet<Q, T> {
    pub fn new(audit: &Arc<Audit>, purpose: &Purpose) -> Self {
        let user = SetAccount::open(audit, purpose.name_or(Q::NAME)).user();
        let set = user.call(|| SequentialSet::made_for(purpose));
        Self { set, order: Order::NEW, len: 0, seals: 0, user }
    }

    #[inline(always)]
    fn check(&mut self, answer: Option<&Key>, limit: &Key, is_popped: bool) {
        let is_right = match answer {
            Some(key) => self.len > 0 && key <= limit && self.order.admits(key, is_popped),
            None => self.len == 0 || *limit < Key::MAX && self.order.admits_none_through(limit),
        };
        if !is_right {
            refuse(&self.user.account, answer.copied(), self.len);
        }
    }

    /// Only a purge or a move empties a set, and the events that come next may be earlier.
    #[cold]
    fn start_afresh(&mut self) {
        if self.seals != 0 {
            self.user.account.stop(ALTERED);
        } else if Q::MONOTONE {
            self.user.call(|| self.set = Default::default());
        }
        self.order = Order::NEW;
    }
}

#[cold]
fn refuse(account: &SetAccount, answer: Option<Key>, len: usize) -> ! {
    account.stop(&match answer {
        None => "lost an event, or kept one back that was due".into(),
        Some(key) if len == 0 => format!("gave out more events than it was given, at {key:?}"),
        Some(key) => format!("gave out an event twice or out of order, at {key:?}"),
    })
}

/// The trait asks for it. Such a set reports to no run.
impl<Q: Queue, T: HasReceiver> Default for AuditedSet<Q, T> {
    fn default() -> Self {
        Self::new(&Arc::default(), &Purpose::alone())
    }
}

impl<Q: Queue, T: HasReceiver> SequentialSet for AuditedSet<Q, T> {
    type Payload = T;

    #[inline(always)]
    fn push(&mut self, event: Event<T>) {
        if self.order.is_behind(&event.key) {
            self.order.pushed_behind(event.key);
        }
        self.len += 1;
        self.seals = self.seals.wrapping_add(seal(&event));
        self.user.call(
            #[inline(always)]
            || self.set.push(event),
        );
    }

    fn pop(&mut self) -> Option<Event<T>> {
        self.pop_through(&Key::MAX)
    }

    fn peek(&mut self) -> Option<Key> {
        let key = self.user.call(|| self.set.peek());
        self.check(key.as_ref(), &Key::MAX, false);
        key
    }

    #[inline(always)]
    fn pop_through(&mut self, limit: &Key) -> Option<Event<T>> {
        let event = self.user.call(
            #[inline(always)]
            || self.set.pop_through(limit),
        );
        self.check(event.as_ref().map(|event| &event.key), limit, true);
        match &event {
            Some(event) => {
                self.len -= 1;
                self.seals = self.seals.wrapping_sub(seal(event));
            }
            None if *limit == Key::MAX => self.start_afresh(),
            None => {}
        }
        event
    }

    #[inline(always)]
    fn upcoming(&self) -> Option<&T> {
        self.set.upcoming()
    }
}

impl<Q: Queue, T: HasReceiver> Drop for AuditedSet<Q, T> {
    fn drop(&mut self) {
        self.user.account.clone().settle(|| while self.pop().is_some() {});
    }
}
