//! A sorted linear list in one array, next event last: the baseline of Jones's experiment.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(n), searching from the next event | O(1) | more than a few dozen events are pending |

use super::SequentialSet;
use crate::{Event, Key};

/// The `seq-list` structure.
pub struct List<T> {
    latest_first: Vec<Event<T>>,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { latest_first: Vec::new() }
    }
}

impl<T: Send> SequentialSet for List<T> {
    type Payload = T;

    #[inline(always)]
    fn push(&mut self, event: Event<T>) {
        insert_descending(&mut self.latest_first, event);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Event<T>> {
        self.latest_first.pop()
    }

    #[inline(always)]
    fn peek(&mut self) -> Option<Key> {
        self.latest_first.last().map(|event| event.key)
    }

    #[inline(always)]
    fn pop_through(&mut self, limit: &Key) -> Option<Event<T>> {
        self.latest_first.pop_if(|event| event.key <= *limit)
    }
}

/// One step of an insertion sort: shifts earlier events up until the gap is in the right place.
#[inline(always)]
pub(crate) fn insert_descending<T>(events: &mut Vec<Event<T>>, event: Event<T>) {
    events.reserve(1);
    let start = events.as_mut_ptr();
    let len = events.len();
    // SAFETY: there is room for one more event. `gap` stays within 0..=len and is the only
    // uninitialised slot; comparing keys cannot panic, so the gap is always filled.
    unsafe {
        let mut gap = start.add(len);
        while gap != start && (*gap.sub(1)).key < event.key {
            gap.copy_from_nonoverlapping(gap.sub(1), 1);
            gap = gap.sub(1);
        }
        gap.write(event);
        events.set_len(len + 1);
    }
}
