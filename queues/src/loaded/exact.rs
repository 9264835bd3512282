//! A library's queue in the exact order of whole keys, though it sees only their times.
//!
//! One entry is popped ahead, to see whether the next key ties with it. Events that tie are ordered
//! in a heap outside the library, and so are any that are pushed ahead of them meanwhile.

use super::{found, value_of};
use crate::library::{Handle, Instance, Keys};
use crate::per_thread::PerThread;
use crate::purpose::{Bypasses, Purpose};
use crate::sequential::BinaryHeap;
use crate::{Event, Key, SequentialSet};
use slab::Slab;
use std::collections::HashMap;
use std::sync::Arc;

/// Makes a strict library a [`SequentialSet`].
pub struct Exact<T> {
    /// The events with the library's keys up to `due_key`, if there are any.
    due: BinaryHeap<T>,
    due_key: u64,
    /// The key and slot of the entry that was popped ahead. Nothing in the library is earlier.
    ahead: Option<(u64, usize)>,
    entries: Slab<Entry<T>>,
    /// For a library that cannot hold equal keys, the one slot that it has for each.
    slots: HashMap<u64, usize>,
    has_unique_keys: bool,
    keys: Keys,
    handles: PerThread<Handle>,
    instance: Arc<Instance>,
    pushes: u64,
    bypasses: u64,
    total: Arc<Bypasses>,
}

struct Entry<T> {
    event: Event<T>,
    /// The slot of another with the same key, which the library could not take.
    twin: Option<usize>,
}

/// The trait asks for it, but only a purpose can say which library is meant.
impl<T: Send> Default for Exact<T> {
    fn default() -> Self {
        Self::made_for(&Purpose::alone())
    }
}

impl<T: Send> Exact<T> {
    #[inline]
    fn handle(&mut self) -> &mut Handle {
        self.handles.get(|thread| self.instance.attach(thread))
    }

    #[inline]
    fn pop_entry(&mut self) -> Option<(u64, usize)> {
        let value = self.handle().pop()?;
        Some(found(value, |slot| {
            Some((self.keys.of(self.entries.get(slot)?.event.key.time()), slot))
        }))
    }

    /// Makes the events with the least key due, unless some are.
    #[inline]
    fn gather(&mut self) {
        if self.due.peek().is_some() {
            return;
        }
        let Some((least, first)) = self.ahead.take().or_else(|| self.pop_entry()) else { return };
        self.due_key = least;
        if self.has_unique_keys {
            self.slots.remove(&least);
        }
        let mut gathered = self.make_due(first);
        loop {
            match self.pop_entry() {
                Some((key, slot)) if key == least => gathered += self.make_due(slot),
                later => break self.ahead = later,
            }
        }
        self.bypasses += gathered - 1;
    }

    /// Returns how many events the slot stood for.
    #[inline]
    fn make_due(&mut self, slot: usize) -> u64 {
        let mut next = Some(slot);
        let mut count = 0;
        while let Some(slot) = next {
            let entry = found(value_of(slot), |slot| self.entries.try_remove(slot));
            self.due.push(entry.event);
            next = entry.twin;
            count += 1;
        }
        count
    }
}

impl<T: Send> SequentialSet for Exact<T> {
    type Payload = T;

    fn made_for(purpose: &Purpose) -> Self {
        let library = purpose.library.expect("the purpose names a library");
        let instance = Instance::new(library, purpose.threads);
        Self {
            due: BinaryHeap::default(),
            due_key: 0,
            ahead: None,
            entries: Slab::new(),
            slots: HashMap::new(),
            has_unique_keys: library.flags.has_unique_keys,
            keys: library.flags.keys(),
            handles: PerThread::new(instance.threads()),
            instance,
            pushes: 0,
            bypasses: 0,
            total: Arc::clone(&purpose.bypasses),
        }
    }

    #[inline]
    fn push(&mut self, event: Event<T>) {
        let key = self.keys.of(event.key.time());
        self.pushes += 1;
        if key <= self.due_key && self.due.peek().is_some() {
            self.bypasses += 1;
            return self.due.push(event);
        }
        let slot = self.entries.insert(Entry { event, twin: None });
        if self.has_unique_keys {
            let first = *self.slots.entry(key).or_insert(slot);
            if first != slot {
                self.entries[slot].twin = self.entries[first].twin.replace(slot);
                return;
            }
        }
        let mut entry = (key, slot);
        if let Some(ahead) = self.ahead.as_mut().filter(|ahead| key < ahead.0) {
            std::mem::swap(ahead, &mut entry);
        }
        self.handle().push(entry.0, value_of(entry.1));
    }

    #[inline]
    fn pop(&mut self) -> Option<Event<T>> {
        self.gather();
        self.due.pop()
    }

    #[inline]
    fn peek(&mut self) -> Option<Key> {
        self.gather();
        self.due.peek()
    }
}

impl<T> Drop for Exact<T> {
    fn drop(&mut self) {
        self.total.add(self.bypasses, self.pushes);
    }
}
