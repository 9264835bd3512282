//! Tells a message from an earlier copy of itself.
//!
//! A message sent again after a rollback may meet its cancelled self, so its key's spare bits say
//! how often its sender has rolled back. The model sees keys without them.

use getnext_models::internals::with_spare_bits;
use getnext_queues::Key;

/// The key of a message that may be cancelled. It is never a plain key, so a safe event's messages
/// need no mark.
#[inline(always)]
pub(super) fn with_incarnation(key: Key, rollbacks: u32) -> Key {
    with_spare_bits(key, rollbacks << 1 | 1)
}

/// The key as the model made it.
#[inline(always)]
pub(super) fn plain(key: Key) -> Key {
    with_spare_bits(key, 0)
}

/// The key that comes just before that of an event.
pub(super) fn just_before(key: Key) -> Key {
    key.with_count(|count| count.saturating_sub(1))
}
