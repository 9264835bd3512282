//! Brown's calendar queue with a lock on every bucket.
//!
//! An event's day is its time over the day width, and its bucket is its day modulo the number of
//! buckets. The remover walks from the old head's day to the first bucket with an event due. The
//! walk is not atomic, and need not be: an event inserted behind it has an earlier limit event that
//! was in the set all along, which the walk would have met first.
//!
//! No shared count of events is kept. Operations instead report wasted work (a crowded bucket, a
//! run of empty ones), and when that has paid for it the calendar is rebuilt with a new size and
//! width. The rebuilder holds every bucket while it changes the [`Shape`]; everyone else checks the
//! shape after locking a bucket. Each bucket is a small heap, so equal times cost O(log n).
//!
//! | insert | release | loses when |
//! |---|---|---|
//! | O(1) expected | O(1) expected | times are clustered, or their scale keeps changing |

use super::gate::Structure;
use super::record::Ref;
use super::ungated::FreeStructure;
use crate::Key;
use crate::days::DayWidth;
use crate::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering};
use crate::sync::{SpinGuard, SpinLock};
use crossbeam_utils::CachePadded;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

/// Work per operation that does not count as waste. Loom needs rebuilds within a few operations.
const TOLERATED: usize = if cfg!(loom) { 1 } else { 6 };
const LEAST_ALLOWANCE: usize = if cfg!(loom) { 0 } else { 32 };
const LEAST_BUCKETS: usize = 2;

type Node<T> = Ref<(), T>;
type Bucket<T> = BinaryHeap<Reverse<Entry<T>>>;
type Table<T> = Box<[SpinLock<Bucket<T>>]>;

pub struct Calendar<T> {
    shape: AtomicU32,
    /// One table for each power of two, kept until the set is dropped, so that a worker with a
    /// stale shape still locks a live bucket.
    tables: [OnceLock<Table<T>>; 32],
    waste: CachePadded<AtomicUsize>,
    /// The waste that pays for a rebuild.
    allowance: AtomicUsize,
    /// Used only when the calendar is a push-pop set.
    cursor: CachePadded<Cursor>,
}

#[derive(Default)]
struct Cursor {
    /// No event whose push is complete is before this time. Its holder is the one remover.
    floor: SpinLock<f64>,
    /// The bits of a time no earlier than the floor. A push up to it takes the lock before it
    /// returns. Whichever of the two comes second to the push's bucket sees the other, so it needs
    /// no ordering.
    horizon: AtomicU64,
}

#[derive(Clone, Copy, PartialEq)]
struct Shape {
    table: u16,
    width: DayWidth,
}

impl Shape {
    fn pack(self) -> u32 {
        u32::from(self.table) << 16 | u32::from(self.width.to_bits())
    }

    fn unpack(bits: u32) -> Self {
        Self { table: (bits >> 16) as u16, width: DayWidth::from_bits(bits as u16) }
    }

    fn buckets(self) -> usize {
        1 << self.table
    }

    fn bucket(self, day: u64) -> usize {
        day as usize & (self.buckets() - 1)
    }
}

/// The key is copied here so that searching never follows a pointer.
struct Entry<T>(Key, Node<T>);

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        // The address keeps the head stable even if a caller repeats a key.
        (self.0, self.1.0).cmp(&(other.0, other.1.0))
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.1.0 == other.1.0
    }
}

impl<T> Eq for Entry<T> {}

/// The calendar was rebuilt during a walk.
struct Rebuilt;

impl<T> Calendar<T> {
    fn shape(&self) -> Shape {
        // Acquire pairs with the Release in `rebuild`, which follows the making of the table.
        Shape::unpack(self.shape.load(Ordering::Acquire))
    }

    fn table(&self, shape: Shape) -> &Table<T> {
        self.tables[usize::from(shape.table)]
            .get_or_init(|| (0..shape.buckets()).map(|_| SpinLock::default()).collect())
    }

    #[inline]
    fn lock_day(&self, shape: Shape, day: u64) -> Result<SpinGuard<'_, Bucket<T>>, Rebuilt> {
        let bucket = self.table(shape)[shape.bucket(day)].lock();
        if self.shape() == shape { Ok(bucket) } else { Err(Rebuilt) }
    }

    #[inline]
    fn lock_time(&self, time: f64) -> SpinGuard<'_, Bucket<T>> {
        loop {
            let shape = self.shape();
            if let Ok(bucket) = self.lock_day(shape, shape.width.day(time)) {
                return bucket;
            }
        }
    }

    /// The least event, and how many buckets it took to find. None is earlier than `time`.
    #[inline]
    fn walk_from(&self, time: f64) -> Result<(Option<Node<T>>, usize), Rebuilt> {
        let shape = self.shape();
        let today = shape.width.day(time);
        let mut least: Option<Entry<T>> = None;
        for step in 0..shape.buckets() {
            let day = today + step as u64;
            if let Some(Reverse(first)) = self.lock_day(shape, day)?.get().peek() {
                if shape.width.day(first.0.time()) <= day {
                    return Ok((Some(first.1), step));
                }
                if least.as_ref().is_none_or(|least| first < least) {
                    least = Some(Entry(first.0, first.1));
                }
            }
        }
        // A whole year with nothing due: the least of the buckets' first events is next.
        Ok((least.map(|entry| entry.1), shape.buckets() + TOLERATED))
    }

    #[inline]
    fn least_from(&self, time: f64) -> (Option<Node<T>>, usize) {
        loop {
            if let Ok(walk) = self.walk_from(time) {
                return walk;
            }
        }
    }

    #[cold]
    fn report_waste(&self, work: usize) {
        // Only a heuristic, so no ordering is needed.
        let waste = self.waste.fetch_add(work, Ordering::Relaxed) + work;
        if waste > self.allowance.load(Ordering::Relaxed) {
            self.waste.store(0, Ordering::Relaxed);
            self.rebuild();
        }
    }

    fn rebuild(&self) {
        let old = self.shape();
        // Whoever holds the first bucket of the live shape is the only rebuilder.
        let Ok(first) = self.lock_day(old, 0) else { return };
        let mut buckets = vec![first];
        buckets.extend(self.table(old)[1..].iter().map(SpinLock::lock));
        let mut entries = Vec::new();
        for bucket in &mut buckets {
            entries.extend(std::mem::take(bucket.get()).into_iter().map(|Reverse(entry)| entry));
        }

        let mut times: Vec<f64> = entries.iter().map(|entry| entry.0.time()).collect();
        let size = (entries.len() / 2).next_power_of_two().max(LEAST_BUCKETS);
        let width = DayWidth::fitting(&mut times, 1.5).unwrap_or(old.width);
        let new = Shape { table: size.ilog2() as u16, width };
        let mut _old_buckets = Vec::new();
        if new.table != old.table {
            let locked = self.table(new).iter().map(SpinLock::lock).collect();
            _old_buckets = std::mem::replace(&mut buckets, locked);
        }

        // A rebuild that changed nothing will not help next time either.
        let patience = if new == old { 8 } else { 1 };
        self.allowance.store(patience * (entries.len() + LEAST_ALLOWANCE), Ordering::Relaxed);
        for entry in entries {
            buckets[new.bucket(width.day(entry.0.time()))].get().push(Reverse(entry));
        }
        // Release pairs with the Acquire in `shape`.
        self.shape.store(new.pack(), Ordering::Release);
    }
}

// SAFETY: an insertion is placed once it holds its bucket, which any walk that could reach it must
// lock; the module's header shows that a walk misses nothing. Entries are the only references.
unsafe impl<T: Send> Structure for Calendar<T> {
    type Payload = T;
    type Links = ();

    fn new(origin: Node<T>) -> Self {
        let shape = Shape { table: LEAST_BUCKETS.ilog2() as u16, width: DayWidth::ONE };
        let calendar = Self {
            shape: AtomicU32::new(shape.pack()),
            tables: Default::default(),
            waste: CachePadded::new(AtomicUsize::new(0)),
            allowance: AtomicUsize::new(LEAST_ALLOWANCE),
            cursor: CachePadded::default(),
        };
        calendar.lock_time(0.0).get().push(Reverse(Entry(Key::MIN, origin)));
        calendar
    }

    #[inline]
    unsafe fn insert(&self, _limit: Node<T>, record: Node<T>, placed: impl FnOnce()) {
        // SAFETY: the record is not yet visible to a remover.
        let key = unsafe { record.key() };
        let mut bucket = self.lock_time(key.time());
        placed();
        bucket.get().push(Reverse(Entry(key, record)));
        let crowded = bucket.get().len() > TOLERATED;
        drop(bucket);
        if crowded {
            self.report_waste(1);
        }
    }

    #[inline]
    unsafe fn remove_head(&self, head: Node<T>, found: impl FnOnce(Option<Node<T>>)) {
        // SAFETY: only this call removes the head.
        let time = unsafe { head.key() }.time();
        let removed = self.lock_time(time).get().pop();
        assert!(
            removed.is_some_and(|Reverse(entry)| entry.1.0 == head.0),
            "the head is the least event"
        );
        let (next, steps) = self.least_from(time);
        found(next);
        if steps > TOLERATED {
            self.report_waste(steps - TOLERATED);
        }
    }

    unsafe fn drain(&mut self, _head: Option<Node<T>>, mut each: impl FnMut(Node<T>)) {
        for bucket in self.table(self.shape()) {
            for Reverse(entry) in bucket.lock().get().drain() {
                each(entry.1);
            }
        }
    }
}

// SAFETY: entries are the only references, and only the holder of the floor removes one.
unsafe impl<T: Send> FreeStructure for Calendar<T> {
    unsafe fn push(&self, record: Node<T>) {
        // SAFETY: the record is not yet visible to a remover.
        let time = unsafe { record.key() }.time();
        // SAFETY: an insertion here makes no use of its limit.
        unsafe { self.insert(record, record, || ()) };
        if time.to_bits() <= self.cursor.horizon.load(Ordering::Relaxed) {
            let mut floor = self.cursor.floor.lock();
            *floor.get() = time.min(*floor.get());
        }
    }

    /// A walk counts only if the horizon already covered what it found, or a push could get in
    /// behind it.
    unsafe fn pop(&self) -> Option<Node<T>> {
        let mut floor = self.cursor.floor.lock();
        let mut horizon = *floor.get();
        let (least, time, steps) = loop {
            let (least, steps) = self.least_from(*floor.get());
            // SAFETY: the floor is held, so nobody removes the record.
            let time = least.map_or(f64::INFINITY, |least| unsafe { least.key() }.time());
            if time <= horizon {
                break (least, time, steps);
            }
            horizon = time;
            self.cursor.horizon.store(horizon.to_bits(), Ordering::Relaxed);
        };
        let removed = least.and_then(|_| self.lock_time(time).get().pop());
        *floor.get() = time;
        drop(floor);
        if steps > TOLERATED {
            self.report_waste(steps - TOLERATED);
        }
        removed.map(|Reverse(entry)| entry.1)
    }
}
