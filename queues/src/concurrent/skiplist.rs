//! The lock-free skip list of the crossbeam-skiplist crate, whose nodes are reclaimed with
//! crossbeam-epoch.
//!
//! No insertion ever waits for another. With no lock to hold back a removal, though, a release
//! cannot come early: it follows the whole insertion.
//!
//! | insert | release | loses when |
//! |---|---|---|
//! | O(log n) expected | O(log n) expected | there are few threads: each event costs an allocation and a dozen atomic operations |

use super::gate::Structure;
use super::record::Ref;
use super::ungated::FreeStructure;
use crate::Key;
use crossbeam_epoch as epoch;

type Node<T> = Ref<(), T>;

pub struct SkipList<T: 'static>(crossbeam_skiplist::SkipList<Key, Node<T>>);

impl<T: Send> SkipList<T> {
    fn add(&self, key: Key, record: Node<T>) {
        let guard = &epoch::pin();
        let entry = self.0.get_or_insert(key, record, guard);
        let distinct = entry.value().0 == record.0;
        entry.release(guard);
        assert!(distinct, "two events have the key {key:?}");
    }
}

// SAFETY: an insertion is placed only when it is complete, so the front is the least of all those
// placed. A removed node may outlive its record, but only as an address that nobody follows.
unsafe impl<T: Send> Structure for SkipList<T> {
    type Payload = T;
    type Links = ();

    fn new(origin: Node<T>) -> Self {
        let list = Self(crossbeam_skiplist::SkipList::new(epoch::default_collector().clone()));
        list.add(Key::MIN, origin);
        list
    }

    unsafe fn insert(&self, _limit: Node<T>, record: Node<T>, placed: impl FnOnce()) {
        // SAFETY: the record is not yet visible to a remover.
        self.add(unsafe { record.key() }, record);
        placed();
    }

    unsafe fn remove_head(&self, _head: Node<T>, found: impl FnOnce(Option<Node<T>>)) {
        let guard = &epoch::pin();
        self.0.front(guard).expect("the head is in the list").remove();
        found(self.0.front(guard).map(|entry| *entry.value()));
    }

    unsafe fn drain(&mut self, _head: Option<Node<T>>, each: impl FnMut(Node<T>)) {
        self.0.iter(&epoch::pin()).map(|entry| *entry.value()).for_each(each);
    }
}

// SAFETY: one caller of `remove` gets true for an entry.
unsafe impl<T: Send> FreeStructure for SkipList<T> {
    unsafe fn push(&self, record: Node<T>) {
        // SAFETY: an insertion here makes no use of its limit.
        unsafe { self.insert(record, record, || ()) }
    }

    unsafe fn pop(&self) -> Option<Node<T>> {
        let guard = &epoch::pin();
        loop {
            let entry = self.0.front(guard)?;
            if entry.remove() {
                return Some(*entry.value());
            }
        }
    }
}
