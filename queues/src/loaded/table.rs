//! A library's queue as a push-pop set of whole events. The table has a lock, so this is for checks
//! and for light use, and is never timed.

use super::{SharedInstance, Way, found, value_of};
use crate::library::{Handle, Keys, Library};
use crate::push_pop::{Access, AnySet};
use crate::sync::SpinLock;
use crate::{Event, Key};
use slab::Slab;

pub struct Table<T> {
    instance: SharedInstance,
    events: SpinLock<Slab<Event<T>>>,
    keys: Keys,
    /// The low bits of a key that hold the slot, if keys must differ.
    slot_mask: u64,
}

struct TableAccess<'a, T> {
    table: &'a Table<T>,
    way: Way<'a>,
}

impl<T> Table<T> {
    /// For so many threads, and at most so many events at a time.
    pub fn new(library: &'static Library, threads: usize, most_events: usize) -> Self {
        let flags = library.flags;
        let slots = if flags.has_unique_keys { most_events.next_power_of_two() } else { 1 };
        // A slot in the exponent could make a key that is no normal number.
        assert!(!flags.has_32_bit_keys || slots <= 1 << 23, "too many events for 32-bit keys");
        Self {
            instance: SharedInstance::new(library, threads),
            events: SpinLock::new(Slab::new()),
            keys: flags.keys(),
            slot_mask: slots as u64 - 1,
        }
    }

    fn leading_bits(&self, key: &Key) -> u64 {
        self.keys.of(key.time()) & !self.slot_mask
    }
}

impl<T: Send> AnySet<T> for Table<T> {
    fn access(&self, thread: usize) -> Box<dyn Access<T> + '_> {
        Box::new(TableAccess { table: self, way: self.instance.attach(thread) })
    }

    fn ordered_as(&self, key: &Key) -> Key {
        Key::start_of(self.keys.time(self.leading_bits(key)))
    }
}

impl<T: Send> Access<T> for TableAccess<'_, T> {
    fn push(&mut self, event: Event<T>) {
        let leading = self.table.leading_bits(&event.key);
        let slot = self.table.events.lock().get().insert(event);
        let key = leading | slot as u64 & self.table.slot_mask;
        self.way.call(|handle| handle.push(key, value_of(slot)));
    }

    fn pop(&mut self) -> Option<Event<T>> {
        let value = self.way.call(Handle::pop)?;
        Some(found(value, |slot| self.table.events.lock().get().try_remove(slot)))
    }
}
