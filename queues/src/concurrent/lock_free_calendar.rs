//! The [`LockFreeCalendar`] under Jones's contract.
//!
//! With no lock to hold back a removal, a release cannot come early: it follows the whole
//! insertion.

use super::gate::Structure;
use super::record::Ref;
use crate::Event;
use crate::push_pop::{LockFreeCalendar, PushPopSet};

type Node<T> = Ref<(), T>;

pub struct OfRecords<T>(LockFreeCalendar<Node<T>>);

// SAFETY: an insertion is placed only when it is complete, and the calendar is linearisable. A dead
// node may outlive its record, but only as an address that nobody follows.
unsafe impl<T: Send> Structure for OfRecords<T> {
    type Payload = T;
    type Links = ();

    fn new(origin: Node<T>) -> Self {
        let calendar = Self(LockFreeCalendar::new(1));
        // SAFETY: nobody else has the structure.
        unsafe { calendar.insert(origin, origin, || ()) };
        calendar
    }

    unsafe fn insert(&self, _limit: Node<T>, record: Node<T>, placed: impl FnOnce()) {
        // SAFETY: the record is not yet visible to a remover.
        let key = unsafe { record.key() };
        self.0.push(&mut Default::default(), Event { key, payload: record });
        placed();
    }

    unsafe fn remove_head(&self, head: Node<T>, found: impl FnOnce(Option<Node<T>>)) {
        let spares = &mut Default::default();
        let removed = self.0.pop(spares);
        assert!(
            removed.is_some_and(|event| event.payload.0 == head.0),
            "the head is the least event"
        );
        found(self.0.peek(spares));
    }

    unsafe fn drain(&mut self, _head: Option<Node<T>>, each: impl FnMut(Node<T>)) {
        self.0.drain(each);
    }
}
