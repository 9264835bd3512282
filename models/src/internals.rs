//! What engines need of a model, and a model's author does not. Not a stable interface.
//!
//! These are functions, and not hidden methods, so that no editor offers one to an author.

pub use crate::model::bookkeeping::{
    Addressed, ChannelTable, Effect, EntityHeader, EventContext, Fault, HaltCause, LogEntry, Marks,
    Message, Note, NoteKind, Parked, Scrutiny, Stock, TablePart, with_spare_bits,
};
pub use crate::model::channels::DeclaredChannels;
pub use crate::model::scrutiny;
pub use crate::statistics::{Counts, Declared, Measures};

use crate::{Codec, InputError, Parameter, Period, Statistic, Tallies};

/// Whether what happens at this time is past the warm-up.
#[inline(always)]
pub fn is_measured(time: f64, period: Period) -> bool {
    period.has_begun(time)
}

/// Whether a term has been NaN or infinite since the last call.
#[inline]
pub fn take_spoiled(tallies: &mut Tallies) -> bool {
    tallies.take_spoiled()
}

/// Whether `tally` adds a term that is NaN or infinite.
pub fn spoils(tally: &dyn Fn(&mut Tallies)) -> bool {
    Tallies::terms_of(tally).iter().any(|(_, term)| !term.is_finite())
}

pub fn merge_tallies(tallies: &mut Tallies, other: Tallies) {
    tallies.merge(other);
}

/// Refuses statistics that cannot be kept over the period.
pub fn check_statistics(statistics: &[Statistic], period: Period) -> Result<(), InputError> {
    Statistic::check_all(statistics, period)
}

/// Adds an event to the bytes.
pub fn encode<E>(codec: &Codec<E>, event: &E, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
    codec.append(event, bytes)
}

/// The event at the front of the bytes, and the rest of them.
pub fn decode<'a, E>(codec: &Codec<E>, bytes: &'a [u8]) -> postcard::Result<(E, &'a [u8])> {
    codec.take(bytes)
}

/// A parameter's default, and the words that it takes if it is a choice.
pub fn default_and_choices(parameter: &Parameter) -> (serde_json::Value, &'static [&'static str]) {
    (parameter.default_json(), parameter.choices())
}
