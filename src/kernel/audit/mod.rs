//! Holds a plugged-in event set to its contract during a run, so that a faulty one gives no answer.
//!
//! A set is checked as it is used, and emptied and counted when it is dropped. Each user of a set
//! also shows a [`Pulse`], from which the watchdog tells a hang.

mod order;
mod sequential;
mod shared;

pub(crate) use sequential::AuditedSet;
pub(crate) use shared::AuditedShared;

use super::halt::Halt;
use crate::{Error, ErrorKind};
use getnext_models::Id;
use getnext_models::internals::Addressed;
use getnext_queues::Event;
use getnext_queues::library::Library;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

/// One run's audit.
#[derive(Default)]
pub(crate) struct Audit {
    pub(super) finding: OnceLock<Error>,
    /// A set that was in a call when a panic came, and whose message says more than the audit can.
    panicked: OnceLock<&'static str>,
    pub(super) pulses: Mutex<Vec<Weak<Pulse>>>,
    sets: AtomicU64,
}

/// The error of a set that broke its contract. `deed` continues the sentence "the event set …".
pub(crate) fn faulty(name: &str, deed: &str) -> Error {
    let message = format!("the event set {name} {deed}. {}", try_checking(name));
    Error::new(ErrorKind::WrongOrder, message)
}

fn try_checking(name: &str) -> String {
    match Library::named(name) {
        Some(library) => format!("Try `getnext check {}`", library.path().display()),
        None => format!("Try `getnext check {name}`"),
    }
}

impl Audit {
    pub fn finding(&self) -> Option<&Error> {
        self.finding.get()
    }

    /// What a run comes to. A set's fault goes before any error that it may have caused.
    pub fn verdict<T>(&self, result: Result<T, Halt>) -> Result<T, Halt> {
        if let Some(finding) = self.finding() {
            return Err(finding.clone().into());
        }
        match (self.panicked.get(), result) {
            (Some(name), Err(Halt::Error(error))) => {
                let message = format!("{error}, in the event set {name}. {}", try_checking(name));
                Err(Error::new(error.kind(), message).into())
            }
            (_, result) => result,
        }
    }
}

/// A payload of the engines'.
pub(crate) trait HasReceiver: Send + 'static {
    fn receiver(&self) -> Id;
}

impl<E: Send + 'static> HasReceiver for Addressed<E> {
    #[inline(always)]
    fn receiver(&self) -> Id {
        self.to()
    }
}

impl<T: HasReceiver> HasReceiver for Option<T> {
    #[inline(always)]
    fn receiver(&self) -> Id {
        self.as_ref().map_or(0, T::receiver)
    }
}

/// These sum to the same going in as coming out, unless the set alters keys or mixes up payloads.
#[inline(always)]
fn seal(event: &Event<impl HasReceiver>) -> u64 {
    let [time, rank, count] = event.key.to_words();
    (time ^ rank ^ count).wrapping_mul(2 * u64::from(event.payload.receiver()) + 1)
}

const ALTERED: &str = "changed a key, or gave one out with another's payload";

/// One set's part in the audit.
#[derive(Clone)]
pub(crate) struct SetAccount {
    audit: Arc<Audit>,
    name: &'static str,
    number: u64,
}

impl SetAccount {
    pub fn open(audit: &Arc<Audit>, name: &'static str) -> Self {
        Self { audit: Arc::clone(audit), name, number: audit.sets.fetch_add(1, Ordering::Relaxed) }
    }

    /// Keeps the first finding.
    #[cold]
    pub fn report(&self, deed: &str) -> Error {
        self.audit.finding.get_or_init(|| faulty(self.name, deed)).clone()
    }

    /// Reports, and unwinds to the engine's guard.
    #[cold]
    pub fn stop(&self, deed: &str) -> ! {
        std::panic::resume_unwind(Box::new(self.report(deed).to_string()))
    }

    fn is_closed(&self) -> bool {
        self.audit.finding().is_some() || self.audit.panicked.get().is_some()
    }

    /// Empties a set that is being dropped, by `drain`, unless it has already failed.
    fn settle(&self, drain: impl FnOnce()) {
        if !self.is_closed()
            && let Err(message) = getnext_queues::panics::catch(std::panic::AssertUnwindSafe(drain))
        {
            self.report(&format!("panicked while it was emptied: {message}"));
        }
    }

    pub fn user(&self) -> User {
        let pulse = Arc::new(Pulse { name: self.name, set: self.number, ..Pulse::default() });
        let mut pulses = self.audit.pulses.lock().unwrap_or_else(PoisonError::into_inner);
        if pulses.len() == pulses.capacity() {
            pulses.retain(|pulse| pulse.strong_count() > 0);
            let live = pulses.len();
            pulses.reserve(live);
        }
        pulses.push(Arc::downgrade(&pulse));
        User { account: self.clone(), pulse }
    }
}

/// What one user of a set is doing. Only it writes, and nothing else is published, so all is
/// Relaxed.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Pulse {
    pub name: &'static str,
    pub set: u64,
    /// Odd during a call of the set.
    pub calls: AtomicU64,
    /// Its calls for an event of a shared set that got one, and those that did not.
    pub servings: AtomicU64,
    pub refusals: AtomicU64,
    /// It has an event of the set's, so the others may have to wait.
    pub holds: AtomicBool,
    /// The set has called it back, and may be keeping its locks meanwhile.
    pub is_in_turn: AtomicBool,
}

/// One thread's use of a set.
pub(crate) struct User {
    pub account: SetAccount,
    pulse: Arc<Pulse>,
}

impl User {
    /// Makes a call of the set.
    #[inline(always)]
    pub fn call<R>(&self, call: impl FnOnce() -> R) -> R {
        let calls = &self.pulse.calls;
        calls.store(calls.load(Ordering::Relaxed) | 1, Ordering::Relaxed);
        let unwinding = Unwinding(self);
        let result = call();
        std::mem::forget(unwinding);
        calls.store(calls.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
        result
    }

    /// Notes whether a call for an event got one.
    #[inline]
    pub fn was_served(&self, is_served: bool) {
        let count = if is_served { &self.pulse.servings } else { &self.pulse.refusals };
        count.store(count.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
    }

    #[inline]
    pub fn holds(&self, holds: bool) {
        self.pulse.holds.store(holds, Ordering::Relaxed);
    }

    /// Says whether the call in progress has come out to a handler.
    #[inline(always)]
    fn in_turn(&self, is_in_turn: bool) {
        self.pulse.is_in_turn.store(is_in_turn, Ordering::Relaxed);
    }

    #[inline(always)]
    fn beat(&self) {
        self.pulse.calls.store(self.pulse.calls.load(Ordering::Relaxed) + 2, Ordering::Relaxed);
    }
}

/// It is dropped only if a call panics.
struct Unwinding<'a>(&'a User);

impl Drop for Unwinding<'_> {
    #[cold]
    fn drop(&mut self) {
        let User { account, pulse } = self.0;
        if !pulse.is_in_turn.swap(false, Ordering::Relaxed) {
            account.audit.panicked.get_or_init(|| account.name);
        }
        pulse.calls.fetch_add(1, Ordering::Relaxed);
    }
}
