//! Stand-ins for the queues of `crossbeam_queue` and `rtrb`, whose atomics loom cannot see.
//!
//! They order no more than the real ones promise: an item comes after its push. A reader may see a
//! length that is out of date, unless something else orders it after the push.

use getnext_queues::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use rtrb::{PopError, PushError};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

/// For many writers and one reader.
pub struct SegQueue<T> {
    pushed: AtomicUsize,
    /// The items, and how many have been popped. Loom does not see a standard mutex, so it neither
    /// orders anything by it nor changes threads at it.
    items: Mutex<(VecDeque<T>, usize)>,
}

impl<T> SegQueue<T> {
    pub fn new() -> Self {
        Self { pushed: AtomicUsize::new(0), items: Mutex::default() }
    }

    pub fn push(&self, item: T) {
        // Release pairs with the Acquire in `len`.
        self.pushed.fetch_add(1, Ordering::Release);
        self.items.lock().unwrap().0.push_back(item);
    }

    pub fn len(&self) -> usize {
        // Acquire pairs with the Release in `push`.
        let pushed = self.pushed.load(Ordering::Acquire);
        pushed - self.items.lock().unwrap().1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn pop(&self) -> Option<T> {
        if self.is_empty() {
            return None;
        }
        let (items, popped) = &mut *self.items.lock().unwrap();
        *popped += 1;
        items.pop_front()
    }
}

pub struct RingBuffer<T> {
    queue: SegQueue<T>,
    capacity: usize,
    /// A hint for the writer, who may take the ring for fuller than it is.
    popped: AtomicUsize,
    is_abandoned: AtomicBool,
}

pub struct Producer<T> {
    buffer: Arc<RingBuffer<T>>,
    pushed: usize,
}

pub struct Consumer<T>(Arc<RingBuffer<T>>);

impl<T> RingBuffer<T> {
    pub fn new(capacity: usize) -> (Producer<T>, Consumer<T>) {
        let buffer = Arc::new(Self {
            queue: SegQueue::new(),
            capacity,
            popped: AtomicUsize::new(0),
            is_abandoned: AtomicBool::new(false),
        });
        (Producer { buffer: Arc::clone(&buffer), pushed: 0 }, Consumer(buffer))
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }
}

impl<T> Producer<T> {
    pub fn push(&mut self, item: T) -> Result<(), PushError<T>> {
        if self.pushed - self.buffer.popped.load(Ordering::Relaxed) == self.buffer.capacity {
            return Err(PushError::Full(item));
        }
        self.pushed += 1;
        self.buffer.queue.push(item);
        Ok(())
    }

    pub fn buffer(&self) -> &RingBuffer<T> {
        &self.buffer
    }
}

impl<T> Drop for Producer<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // Release pairs with the fence in `rings::is_drained`, as the real one's drop of an
            // `Arc` does.
            self.buffer.is_abandoned.store(true, Ordering::Release);
        }
    }
}

impl<T> Consumer<T> {
    pub fn pop(&mut self) -> Result<T, PopError> {
        let item = self.0.queue.pop().ok_or(PopError::Empty)?;
        self.0.popped.fetch_add(1, Ordering::Relaxed);
        Ok(item)
    }

    pub fn slots(&self) -> usize {
        self.0.queue.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.queue.is_empty()
    }

    pub fn is_abandoned(&self) -> bool {
        self.0.is_abandoned.load(Ordering::Relaxed)
    }
}
