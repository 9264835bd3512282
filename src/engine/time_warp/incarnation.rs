//! Tells a message from an earlier copy of itself.

use getnext_models::internals::SPARE_BITS;
use getnext_queues::Key;

const SPARE: u64 = (1 << SPARE_BITS) - 1;

/// A message sent again after a rollback may meet its cancelled self, so its key's spare bits say how
/// often its sender has rolled back. The model sees keys without them.
#[inline(always)]
pub(super) fn with_incarnation(key: Key, incarnation: u32) -> Key {
    key.with_count(|count| count & !SPARE | u64::from(incarnation) & SPARE)
}
