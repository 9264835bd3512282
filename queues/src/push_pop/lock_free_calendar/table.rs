//! One size and day width of the calendar, with the cursor that pops start from.
//!
//! No event whose push is complete is before the cursor's day. A pop reads the cursor, finds the
//! first live node in the [`WINDOW`] days from there, and reads the cursor again. A push that lands
//! in or before the window changes the cursor before it returns. So if the two readings are equal,
//! the node was the least at the second, and that is when the pop takes effect.

use super::bucket::{Frozen, Link, Live, Node, Pinned};
use crate::Key;
use crate::days::DayWidth;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};
use crate::sync::atomic::{AtomicU64, AtomicUsize};
use crate::sync::epoch::Guard;
use crate::sync::seq_cst;
use crossbeam_utils::CachePadded;

/// Pops move the cursor this many days at once, so that they seldom write its cache line.
const WINDOW: u32 = if cfg!(loom) { 1 } else { 8 };
const PREFETCHED: u32 = if cfg!(loom) { 0 } else { 3 };
const EVENTS_PER_DAY: f64 = 0.5;
/// Nodes passed or windows left in one operation that do not count as waste. Loom needs resizes
/// within a few operations.
const TOLERATED: usize = if cfg!(loom) { 1 } else { 2 };
const LEAST_ALLOWANCE: usize = if cfg!(loom) { 0 } else { 64 };
/// All later times share this day.
const LAST_DAY: u32 = u32::MAX >> 1;

pub(super) struct Table<T> {
    cursor: CachePadded<AtomicU64>,
    /// Wasted steps. It is only a heuristic, so it needs no ordering.
    waste: CachePadded<AtomicUsize>,
    /// The waste that pays for a resize.
    pub allowance: usize,
    width: DayWidth,
    /// The day that is numbered 0. All earlier times share it.
    origin: u64,
    /// A power of two of them.
    buckets: Box<[Link<T>]>,
}

#[derive(Clone, Copy, PartialEq)]
struct Cursor {
    day: u32,
    /// A pop is searching every bucket, so every push must change the cursor.
    is_searching: bool,
    /// Counts the pushes that have changed it.
    epoch: u32,
}

impl Cursor {
    fn pack(self) -> u64 {
        u64::from(self.epoch) << 32 | u64::from(self.is_searching) << 31 | u64::from(self.day)
    }

    fn unpack(bits: u64) -> Self {
        let day = bits as u32 & LAST_DAY;
        let epoch = (bits >> 32) as u32;
        Self { day, is_searching: bits >> 31 & 1 == 1, epoch }
    }
}

impl<T> Table<T> {
    /// A table fitted to copies of these nodes, to follow `old`. None if `give_up` returns true
    /// first.
    pub fn of(
        mut nodes: Vec<(Key, &Node<T>)>,
        old: Option<&Self>,
        give_up: impl Fn() -> bool,
    ) -> Option<Box<Self>> {
        nodes.sort_unstable_by_key(|(key, _)| std::cmp::Reverse(*key));
        let mut times = Vec::from_iter(nodes.iter().map(|(key, _)| key.time()));
        let width = DayWidth::fitting(&mut times, EVENTS_PER_DAY).or(old.map(|table| table.width));
        let width = width.unwrap_or(DayWidth::ONE);
        let size = (2 * nodes.len()).next_power_of_two().max(2 * WINDOW as usize);
        let first_day = width.day(nodes.last().map_or(0.0, |(key, _)| key.time()));
        let origin = first_day.saturating_sub(u64::from(LAST_DAY / 4));
        // A resize that changed nothing will not help next time either.
        let is_same = old.is_some_and(|table| (table.width, table.buckets.len()) == (width, size));
        let mut table = Box::new(Self {
            cursor: AtomicU64::new(first_day - origin).into(),
            waste: AtomicUsize::new(0).into(),
            allowance: (nodes.len() + LEAST_ALLOWANCE) * if is_same { 8 } else { 1 },
            width,
            origin,
            buckets: (0..size).map(|_| Link::default()).collect(),
        });
        for chunk in nodes.chunks(1024) {
            if give_up() {
                return None;
            }
            for (key, node) in chunk {
                table.buckets[table.day(key) as usize & (size - 1)].prepend(node.copy());
            }
        }
        Some(table)
    }

    #[inline(always)]
    fn day(&self, key: &Key) -> u32 {
        self.width.day(key.time()).saturating_sub(self.origin).min(LAST_DAY.into()) as u32
    }

    #[inline(always)]
    fn bucket(&self, day: u32) -> &Link<T> {
        &self.buckets[day as usize & (self.buckets.len() - 1)]
    }

    #[inline(always)]
    fn cursor(&self) -> Cursor {
        Cursor::unpack(seq_cst(|| self.cursor.load(SeqCst)))
    }

    #[inline(always)]
    fn move_cursor(&self, old: Cursor, new: Cursor) -> bool {
        seq_cst(|| self.cursor.compare_exchange(old.pack(), new.pack(), SeqCst, SeqCst)).is_ok()
    }

    /// Counts an operation's steps, and says whether a resize has been paid for.
    #[inline(always)]
    pub fn is_worn_by(&self, steps: usize) -> bool {
        steps > TOLERATED && self.waste.fetch_add(steps, Relaxed) + steps > self.allowance
    }

    /// Returns the steps taken, or the node if the table is frozen.
    #[inline]
    pub fn push(&self, node: Box<Node<T>>, thread: Pinned<T>) -> Result<usize, Box<Node<T>>> {
        let day = self.day(&node.key());
        let steps = self.bucket(day).insert(node, thread)?;
        loop {
            let old = self.cursor();
            let epoch = old.epoch.wrapping_add(1);
            let new = Cursor { day: day.min(old.day), is_searching: false, epoch };
            if day >= old.day + WINDOW && !old.is_searching || self.move_cursor(old, new) {
                return Ok(steps);
            }
        }
    }

    /// The least node. Adds the steps taken to `steps`.
    #[inline]
    pub fn least<'g>(
        &self,
        steps: &mut usize,
        (spares, guard): Pinned<'_, 'g, T>,
    ) -> Result<Option<Live<'g, T>>, Frozen> {
        let mut windows = 0;
        'again: loop {
            let cursor = self.cursor();
            let end = cursor.day + WINDOW;
            for day in cursor.day..end {
                // A node that another pop has just taken is stepped over, with no restart.
                if let Some(live) = self.bucket(day).first(guard)?
                    && self.day(&live.key()) <= day
                {
                    if self.cursor() == cursor {
                        return Ok(Some(live));
                    }
                    continue 'again;
                }
            }
            if end > LAST_DAY || windows * WINDOW as usize >= self.buckets.len() {
                *steps += self.buckets.len() / WINDOW as usize;
                if self.skip_ahead(cursor, guard)? {
                    return Ok(None);
                }
                windows = 0;
            } else {
                windows += 1;
                *steps += 1;
                if self.move_cursor(cursor, Cursor { day: end, ..cursor }) {
                    self.prefetch_after(end, guard);
                    // The window before last, whose cache line no other pop is reading.
                    let over = (cursor.day..end).map(|day| day.wrapping_sub(2 * WINDOW));
                    for day in over {
                        self.bucket(day).trim((spares, guard));
                    }
                }
            }
        }
    }

    /// Each window's nodes are fetched one link deeper as the cursor comes nearer.
    #[inline]
    fn prefetch_after(&self, start: u32, guard: &Guard) {
        for depth in 0..PREFETCHED {
            let first = start + (PREFETCHED - depth) * WINDOW;
            for day in first..first + WINDOW {
                self.bucket(day).prefetch(depth, guard);
            }
        }
    }

    /// After a year with nothing due, moves the cursor to the first event. True if there is none.
    #[cold]
    fn skip_ahead(&self, cursor: Cursor, guard: &Guard) -> Result<bool, Frozen> {
        let searching = Cursor { is_searching: true, ..cursor };
        if !self.move_cursor(cursor, searching) {
            return Ok(false);
        }
        let mut first = None;
        for bucket in &self.buckets {
            let day = bucket.first(guard)?.map(|live| self.day(&live.key()));
            first = first.into_iter().chain(day).min();
        }
        let Some(day) = first else { return Ok(self.cursor() == searching) };
        // It may be an earlier day, of a push under way, so the cursor must not come back to a
        // value.
        let epoch = cursor.epoch.wrapping_add(1);
        self.move_cursor(searching, Cursor { day, is_searching: false, epoch });
        Ok(false)
    }

    /// Freezes every bucket, and returns the live nodes.
    pub fn freeze<'g>(&'g self, guard: &'g Guard) -> Vec<(Key, &'g Node<T>)> {
        let mut nodes = Vec::new();
        for bucket in &self.buckets {
            bucket.freeze(guard, |node| nodes.push((node.key(), node)));
        }
        nodes
    }

    /// # Safety
    /// The payloads are this table's: it is installed, and has not been replaced.
    pub unsafe fn drain(&mut self, mut each: impl FnMut(T)) {
        for bucket in &mut self.buckets {
            // SAFETY: the caller's promise, and nobody has taken the payload of a live node.
            bucket.clear(|payload| each(unsafe { payload.assume_init() }));
        }
    }
}

/// It drops no payload, since another table has them.
impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        for bucket in &mut self.buckets {
            bucket.clear(|_| ());
        }
    }
}
