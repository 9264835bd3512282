//! A monotone event set: the radix heap of Ahuja, Mehlhorn, Orlin and Tarjan.
//!
//! ```sh
//! cargo run --release --example radix_heap -- check radix
//! cargo run --release --example radix_heap -- hold --queue radix,seq-binary --replay phold
//! cargo run --release --example radix_heap -- run phold --queue radix --engine window
//! ```

use getnext::Registry;
use getnext::queues::{Event, Key, OneLock, Queue, SequentialSet};
use std::process::ExitCode;

/// A key has 192 bits, and there is one more bucket for the floor itself.
const BUCKETS: usize = 193;

/// An event's bucket is the highest bit in which its key differs from the last one popped.
struct RadixHeap<T> {
    floor: Key,
    buckets: [Vec<Event<T>>; BUCKETS],
    /// Each bucket's least key, and a bit for each that is not empty.
    least: [Key; BUCKETS],
    filled: [u64; 4],
}

impl<T> Default for RadixHeap<T> {
    fn default() -> Self {
        let buckets = std::array::from_fn(|_| Vec::new());
        Self { floor: Key::MIN, buckets, least: [Key::MAX; BUCKETS], filled: [0; 4] }
    }
}

impl<T> RadixHeap<T> {
    fn bucket(&self, key: &Key) -> usize {
        let words = key.to_words().into_iter().zip(self.floor.to_words()).map(|(a, b)| a ^ b);
        let highest = words.zip([192, 128, 64]).find(|(word, _)| *word != 0);
        highest.map_or(0, |(word, top)| top - word.leading_zeros() as usize)
    }

    fn first_bucket(&self) -> Option<usize> {
        let word = self.filled.iter().position(|word| *word != 0)?;
        Some(64 * word + self.filled[word].trailing_zeros() as usize)
    }
}

impl<T: Send> SequentialSet for RadixHeap<T> {
    type Payload = T;

    fn push(&mut self, event: Event<T>) {
        assert!(event.key >= self.floor, "{:?} is before the last key popped", event.key);
        let bucket = self.bucket(&event.key);
        self.least[bucket] = self.least[bucket].min(event.key);
        self.filled[bucket / 64] |= 1 << (bucket % 64);
        self.buckets[bucket].push(event);
    }

    /// The least key becomes the floor, and the rest of its bucket moves to lower ones.
    fn pop(&mut self) -> Option<Event<T>> {
        let bucket = self.first_bucket()?;
        self.floor = std::mem::replace(&mut self.least[bucket], Key::MAX);
        self.filled[bucket / 64] &= !(1 << (bucket % 64));
        let mut events = std::mem::take(&mut self.buckets[bucket]);
        let mut least = None;
        for event in events.drain(..) {
            if event.key == self.floor { least = Some(event) } else { self.push(event) }
        }
        self.buckets[bucket] = events;
        least
    }

    /// It must not raise the floor, since an earlier event may yet be pushed.
    fn peek(&mut self) -> Option<Key> {
        Some(self.least[self.first_bucket()?])
    }
}

struct Radix;

impl Queue for Radix {
    const NAME: &'static str = "radix";
    const MONOTONE: bool = true;
    type Sequential<T: Send + 'static> = RadixHeap<T>;
    type Concurrent<T: Send + 'static> = OneLock<RadixHeap<T>>;
}

fn main() -> ExitCode {
    Registry::new().queue::<Radix>().main()
}
