//! Rihani, Sanders and Dementiev's MultiQueue, with the buffers and stickiness of Williams and
//! Sanders.
//!
//! There are two locked queues for each thread. A push goes to any one. A pop looks at the first
//! keys of two, without their locks, and takes the earlier. A thread sticks to its two queues for
//! some operations, and chooses again sooner if it finds one locked, so it never waits.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(log n) | O(log n) | order matters: the rank error grows with the threads and the stickiness |

use super::PushPopSet;
use super::buffered::Buffered;
use crate::sync::SpinLock;
use crate::{Event, Key};
use crossbeam_utils::CachePadded;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::sync::atomic::{AtomicU64, Ordering};

const QUEUES_PER_THREAD: usize = 2;
const EMPTY: [u64; 3] = [u64::MAX; 3];

/// The `multiqueue` structure, which is relaxed. A thread keeps its queues for `STICKINESS`
/// operations.
pub struct MultiQueue<T, const STICKINESS: u32 = 8> {
    queues: Box<[CachePadded<Inner<T>>]>,
}

#[repr(C)]
struct Inner<T> {
    /// The words of the first key, or [`EMPTY`]. It is written under the lock and is only a hint,
    /// so it needs no ordering, and a torn reading is harmless.
    first: [AtomicU64; 3],
    queue: SpinLock<Buffered<T>>,
}

/// A thread's generator, and the queues that it is sticking to.
pub struct Choice {
    random: Pcg64Mcg,
    pair: [usize; 2],
    operations_left: u32,
}

impl Default for Choice {
    fn default() -> Self {
        Self { random: Pcg64Mcg::seed_from_u64(0), pair: [0; 2], operations_left: 0 }
    }
}

impl<T> Inner<T> {
    #[inline]
    fn first(&self) -> [u64; 3] {
        self.first.each_ref().map(|word| word.load(Ordering::Relaxed))
    }

    #[inline]
    fn show_first(&self, key: Option<&Key>) {
        let words = key.map_or(EMPTY, Key::to_words);
        for (to, word) in self.first.iter().zip(words) {
            to.store(word, Ordering::Relaxed);
        }
    }
}

impl<T, const STICKINESS: u32> MultiQueue<T, STICKINESS> {
    /// Two different queues.
    fn choose(&self, choice: &mut Choice) {
        let count = self.queues.len();
        let first = choice.random.random_range(0..count);
        choice.pair = [first, (first + choice.random.random_range(1..count)) % count];
        choice.operations_left = STICKINESS.max(1);
    }
}

impl<T: Send, const STICKINESS: u32> PushPopSet for MultiQueue<T, STICKINESS> {
    type Payload = T;
    type Local = Choice;

    fn new(threads: usize) -> Self {
        let inner = |_| Inner { first: EMPTY.map(AtomicU64::new), queue: SpinLock::default() };
        let count = QUEUES_PER_THREAD * threads.max(1);
        Self { queues: (0..count).map(inner).map(CachePadded::new).collect() }
    }

    fn local(&self, thread: usize) -> Choice {
        Choice { random: Pcg64Mcg::seed_from_u64(thread as u64), ..Choice::default() }
    }

    #[inline]
    fn push(&self, choice: &mut Choice, event: Event<T>) {
        loop {
            if choice.operations_left == 0 {
                self.choose(choice);
            }
            choice.operations_left -= 1;
            let inner = &self.queues[choice.pair[choice.random.random_range(0..2)]];
            if let Some(mut queue) = inner.queue.try_lock() {
                if queue.get().peek().is_none_or(|first| event.key < *first) {
                    inner.show_first(Some(&event.key));
                }
                return queue.get().push(event);
            }
            choice.operations_left = 0;
        }
    }

    #[inline]
    fn pop(&self, choice: &mut Choice) -> Option<Event<T>> {
        loop {
            if choice.operations_left == 0 {
                self.choose(choice);
            }
            choice.operations_left -= 1;
            let [one, other] = choice.pair.map(|place| &self.queues[place]);
            let inner = if other.first() < one.first() { other } else { one };
            // With two empty queues in hand, any that is not empty will do.
            let is_filled = |inner: &&CachePadded<Inner<T>>| inner.first() != EMPTY;
            let inner = Some(inner).filter(is_filled).or_else(|| {
                choice.operations_left = 0;
                self.queues.iter().filter(is_filled).min_by_key(|inner| inner.first())
            })?;
            if let Some(mut queue) = inner.queue.try_lock()
                && let Some(event) = queue.get().pop()
            {
                inner.show_first(queue.get().peek());
                return Some(event);
            }
            choice.operations_left = 0;
        }
    }
}
