//! The event record of the fine-grained structures.

use crate::sync::UnsafeCell;
use crate::sync::atomic::AtomicU8;
use crate::{Event, Key};
use std::ptr::NonNull;

/// A key and a payload, with whatever links `L` the structure threads through them.
///
/// The key is written only while the record is free. The payload is also taken by the one worker
/// that makes the event current.
#[repr(align(64))]
pub struct Record<L, T> {
    pub(super) key: UnsafeCell<Key>,
    pub(super) links: L,
    pub(super) state: AtomicU8,
    pub(super) payload: UnsafeCell<Option<T>>,
}

impl<L: Default, T> Default for Record<L, T> {
    fn default() -> Self {
        Self {
            key: UnsafeCell::new(Key::MIN),
            links: L::default(),
            state: AtomicU8::new(0),
            payload: UnsafeCell::new(None),
        }
    }
}

impl<L, T> Record<L, T> {
    /// Takes the event out of a record that has left its set.
    #[inline]
    pub(super) fn take(&mut self) -> Option<Event<T>> {
        // SAFETY: the record is borrowed for no one else.
        let (key, payload) = unsafe {
            (self.key.with(|key| *key), self.payload.with_mut(|payload| (*payload).take()))
        };
        Some(Event { key, payload: payload? })
    }
}

/// A record that is in a set, which owns it.
pub struct Ref<L, T>(pub(super) NonNull<Record<L, T>>);

// SAFETY: a `Ref` is an address; the unsafe methods say when it may be followed. Payloads move
// between threads through it and are never shared.
unsafe impl<L, T: Send> Send for Ref<L, T> {}
// SAFETY: as above.
unsafe impl<L, T: Send> Sync for Ref<L, T> {}

impl<L, T> Clone for Ref<L, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L, T> Copy for Ref<L, T> {}

impl<L, T> Ref<L, T> {
    pub(super) fn leak(record: Box<Record<L, T>>) -> Self {
        Self(NonNull::from(Box::leak(record)))
    }

    /// A free record, given an event. The structure's own locks publish it.
    #[inline]
    pub(super) fn filled(record: Box<Record<L, T>>, event: Event<T>) -> Self {
        // SAFETY: the box is the record's only owner.
        unsafe {
            record.key.with_mut(|key| *key = event.key);
            record.payload.with_mut(|payload| *payload = Some(event.payload));
        }
        Self::leak(record)
    }

    /// # Safety
    /// The record is out of the structure, and no other thread can still reach it.
    pub(super) unsafe fn into_box(self) -> Box<Record<L, T>> {
        // SAFETY: it came from `leak`, and the caller is its only owner.
        unsafe { Box::from_raw(self.0.as_ptr()) }
    }

    /// # Safety
    /// The record stays in the set for as long as the reference is used.
    #[inline(always)]
    pub(super) unsafe fn get<'a>(self) -> &'a Record<L, T> {
        // SAFETY: records are freed only after leaving the set.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    /// The record is in the set.
    #[inline(always)]
    pub(super) unsafe fn key(self) -> Key {
        // SAFETY: nobody writes the key of a record in the set.
        unsafe { self.get().key.with(|key| *key) }
    }
}
