//! Turns panics into errors, so that none ends the process or leaves other workers waiting.

use super::halt::Halt;
use crate::{Error, ErrorKind};
use getnext_models::internals::Fault;
use getnext_queues::panics;
use std::panic::AssertUnwindSafe;

/// A worker, or a part of one, that knows which event is in hand.
pub(crate) trait HandlesEvents {
    /// The error of the event in hand.
    fn blame(&self, fault: Fault) -> Error;
}

/// Runs `work`. A panic in it is a fault of the event then in hand.
pub(crate) fn guard_events<W: HandlesEvents + ?Sized, T>(
    worker: &mut W,
    work: impl FnOnce(&mut W) -> Result<T, Halt>,
) -> Result<T, Halt> {
    match panics::catch(AssertUnwindSafe(|| work(worker))) {
        Ok(result) => result,
        Err(message) => Err(worker.blame(Fault::Panic(message)).into()),
    }
}

/// Runs `work`, which handles no event. `who` starts the sentence "… panicked".
pub(crate) fn guard<T, E: From<Error>>(
    who: &str,
    work: impl FnOnce() -> Result<T, E>,
) -> Result<T, E> {
    match panics::catch(AssertUnwindSafe(work)) {
        Ok(result) => result,
        Err(message) => {
            Err(Error::new(ErrorKind::Panic, format!("{who} panicked: {message}")).into())
        }
    }
}
