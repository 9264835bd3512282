//! Tells a message from an earlier copy of itself.

use getnext_models::internals::with_spare_bits;
use getnext_queues::Key;

/// A message sent again after a rollback may meet its cancelled self, so its key's spare bits say
/// how often its sender has rolled back. The model sees keys without them.
#[inline(always)]
pub(super) fn with_incarnation(key: Key, incarnation: u32) -> Key {
    with_spare_bits(key, incarnation)
}
