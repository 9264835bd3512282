//! A payload that counts its drops.

use crate::{Event, Key};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

/// Carries the number of its event. It owns nothing, so dropping it twice is harmless and counted.
pub(super) struct Token {
    id: usize,
    drops: &'static AtomicU32,
}

impl Drop for Token {
    fn drop(&mut self) {
        // Read only after the threads are joined.
        self.drops.fetch_add(1, Ordering::Relaxed);
    }
}

/// Makes tokens, and knows afterwards which were dropped.
#[derive(Clone, Copy)]
pub(super) struct Mint {
    /// Never freed, because a broken structure may drop a token at any later time.
    drops: &'static [AtomicU32],
}

impl Mint {
    pub const CAPACITY: usize = 1 << 16;

    pub fn new() -> Self {
        // A leak checker that runs the kit should find nothing lost but what the structure loses.
        static KEPT: Mutex<Vec<&[AtomicU32]>> = Mutex::new(Vec::new());
        let drops = Vec::leak((0..Self::CAPACITY).map(|_| AtomicU32::new(0)).collect());
        KEPT.lock().unwrap_or_else(PoisonError::into_inner).push(drops);
        Self { drops }
    }

    /// Event number `id`. Its key follows `parent`, and ties in an order unrelated to `id`.
    pub fn event(self, id: usize, parent: &Key, delay: f64) -> Event<Token> {
        let scrambled = (id as u32).wrapping_mul(0x9E37_79B9) >> 30;
        let key = parent.child(parent.time() + delay, 0, scrambled, id as u64);
        Event { key, payload: Token { id, drops: &self.drops[id] } }
    }

    /// Checks that events `0..made` were each dropped once, and starts the count again.
    pub fn settle(self, made: usize) -> Result<(), String> {
        let drops: Vec<u32> =
            self.drops[..made].iter().map(|count| count.swap(0, Ordering::Relaxed)).collect();
        match drops.iter().position(|&count| count != 1) {
            Some(id) => Err(format!("the payload of #{id} was dropped {} times", drops[id])),
            None => Ok(()),
        }
    }

    /// Forgets the drops of a run that failed.
    pub fn reset(self, made: usize) {
        for count in self.drops.iter().take(made) {
            count.store(0, Ordering::Relaxed);
        }
    }
}

/// The event's number, once its payload is seen to belong to its key.
pub(super) fn identify(event: &Event<Token>) -> Result<usize, String> {
    let id = event.payload.id;
    if event.key.to_words()[2] == id as u64 {
        Ok(id)
    } else {
        Err(format!("{:?} came back with the payload of #{id}", event.key))
    }
}
