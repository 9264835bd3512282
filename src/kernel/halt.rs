//! What ends a pass before its end: a handler's stop, or an error.
//!
//! Workers run events out of order, so the first halt that any meets may not be the first in event
//! order, and only that one is the model's answer. So the halt of an event is *held back*: its
//! partition runs nothing after that event, and the others go on until all before it is done, or an
//! earlier halt turns up. [`Halts`] keeps the earliest. An engine whose `Spec` says that it cannot
//! hold back aborts at the first that it meets, and further passes find the earliest.

use crate::{Error, ErrorKind};
use getnext_queues::Key;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Clone, Debug)]
pub(crate) enum Halt {
    /// The handler of the event at this key has stopped the run. Later events may have run.
    Stop(Key),
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Halt {
    /// The key of its event. An error such as a full disk has none.
    pub fn key(&self) -> Option<Key> {
        match self {
            Self::Stop(key) => Some(*key),
            Self::Error(error) => error.key(),
        }
    }

    /// For a pass that cannot stop, or whose stop was known. Only a model that does not repeat
    /// itself stops there.
    pub fn into_error(self) -> Error {
        match self {
            Self::Stop(key) => {
                let deed = "stopped the run, but an earlier pass did not. Try `getnext verify`";
                Error::new(ErrorKind::Misuse, format!("the event at time {} {deed}", key.time()))
            }
            Self::Error(error) => error,
        }
    }

    /// Whether it is this halt that counts, and not `other`.
    pub fn overrides(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Error(ours), Self::Error(theirs)) => ours.precedes(theirs),
            // An error of no event must not be lost behind a stop.
            (Self::Error(error), Self::Stop(stop)) => error.key().is_none_or(|key| key < *stop),
            (Self::Stop(stop), _) => other.key().is_some_and(|key| *stop < key),
        }
    }
}

/// What all the workers of a pass know of its halts.
pub(crate) struct Halts {
    earliest: Mutex<Option<Halt>>,
    /// It only tells workers to leave, and publishes nothing, so it needs no ordering.
    is_aborted: AtomicBool,
    can_hold_back: bool,
}

impl Halts {
    /// `can_hold_back` is whether the engine's workers can go on after an event has failed.
    pub fn new(can_hold_back: bool) -> Self {
        Self { earliest: Mutex::new(None), is_aborted: AtomicBool::new(false), can_hold_back }
    }

    fn earliest(&self) -> MutexGuard<'_, Option<Halt>> {
        self.earliest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps the halt, unless an earlier one is known. The workers go on.
    pub fn note(&self, halt: Halt) {
        let mut earliest = self.earliest();
        if earliest.as_ref().is_none_or(|known| halt.overrides(known)) {
            *earliest = Some(halt);
        }
    }

    /// Notes an event's halt, and returns the event's key. The caller must run nothing after that,
    /// and end the pass once all before it is done. A halt that cannot wait like this is given
    /// back.
    pub fn hold_back(&self, halt: Halt) -> Result<Key, Halt> {
        match halt.key() {
            Some(key) if self.can_hold_back => {
                self.note(halt);
                Ok(key)
            }
            _ => Err(halt),
        }
    }

    /// The key of the earliest halt, if an event has made one.
    pub fn held_at(&self) -> Option<Key> {
        self.earliest().as_ref()?.key()
    }

    /// Notes the halt, and has every worker leave at once.
    pub fn abort(&self, halt: Halt) {
        self.note(halt);
        self.is_aborted.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_aborted(&self) -> bool {
        self.is_aborted.load(Ordering::Relaxed)
    }

    /// The earliest halt, if there has been any.
    pub fn verdict(&self) -> Result<(), Halt> {
        self.earliest().clone().map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stop(time: f64) -> Halt {
        Halt::Stop(Key::start_of(time))
    }

    fn failure(time: f64) -> Halt {
        Error::in_event(ErrorKind::Panic, "a process", Key::start_of(time), 0, "failed").into()
    }

    fn full_disk() -> Halt {
        Error::new(ErrorKind::System, "the disk is full").into()
    }

    #[test]
    fn the_first_halt_in_event_order_counts_whichever_is_met_first() {
        let pairs = [
            (stop(1.0), stop(2.0)),
            (stop(1.0), failure(2.0)),
            (failure(1.0), stop(2.0)),
            (failure(1.0), failure(2.0)),
            (full_disk(), stop(1.0)),
        ];
        for (counts, other) in pairs {
            for order in [[&counts, &other], [&other, &counts]] {
                let halts = Halts::new(true);
                for halt in order {
                    halts.note(halt.clone());
                }
                assert_eq!(format!("{:?}", halts.verdict().unwrap_err()), format!("{counts:?}"));
            }
        }
    }

    #[test]
    fn only_an_event_s_halt_waits_and_only_on_an_engine_that_can() {
        let halts = Halts::new(true);
        assert!(halts.hold_back(full_disk()).is_err());
        assert_eq!(halts.hold_back(stop(3.0)).unwrap(), Key::start_of(3.0));
        assert_eq!(halts.held_at(), Some(Key::start_of(3.0)));
        assert!(!halts.is_aborted());
        assert!(Halts::new(false).hold_back(stop(3.0)).is_err());
    }
}
