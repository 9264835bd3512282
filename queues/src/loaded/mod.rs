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

/// The value that stands for a slot of a table.
fn value_of(slot: usize) -> u64 {
    slot as u64 + 1
}

fn slot_of(value: u64) -> usize {
    usize::try_from(value - 1).unwrap_or(usize::MAX)
}

#[cold]
fn stranger(slot: usize) -> ! {
    let value = (slot as u64).wrapping_add(1);
    panic!("getnext_pop gave {value}, which it had given before, or was never pushed")
}
