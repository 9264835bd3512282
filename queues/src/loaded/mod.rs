//! A library's queue in the forms that the engines and the kit use. The library holds only keys and
//! numbers, and the events wait in a table beside it.

mod exact;
mod shared;
mod table;

pub use exact::Exact;
pub use shared::{SharedInstance, Way};
pub use table::Table;

use crate::{OneLock, Queue};

/// The queue of whichever library a set's [`Purpose`](crate::purpose::Purpose) names.
pub struct Loaded;

impl Queue for Loaded {
    const NAME: &'static str = "(library)";
    type Sequential<T: Send + 'static> = Exact<T>;
    type Concurrent<T: Send + 'static> = OneLock<Exact<T>>;
}

/// The value of a table's first slot. It is wide, so that a library must keep all of a value.
const FIRST_VALUE: u64 = 0xABCD_0000_0000_0001;

fn value_of(slot: usize) -> u64 {
    FIRST_VALUE.wrapping_add(slot as u64)
}

/// What `find` gives for the slot of this value. If that is nothing, it unwinds with a message.
#[inline]
fn found<T>(value: u64, find: impl FnOnce(usize) -> Option<T>) -> T {
    let slot = usize::try_from(value.wrapping_sub(FIRST_VALUE)).ok();
    slot.and_then(find).unwrap_or_else(|| {
        // A panic would add a place in this file, which means nothing to the library's author.
        std::panic::resume_unwind(Box::new(format!(
            "getnext_pop gave {value:#x}, which is not the value of any pair in the set"
        )))
    })
}
