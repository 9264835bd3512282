//! Tells a set that has hung from a handler that is slow.
//!
//! It looks at the pulses of a set's users several times in each stretch of patience. A set is
//! blamed only if, for all of that stretch, it served nobody and no handler was running.

use super::Pass;
use super::audit::faulty;
use super::halt::Halt;
use crate::{Error, ErrorKind};
use getnext_queues::heartbeat::{self, LOOKS};
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, Weak, mpsc};
use std::time::Duration;

/// What all the users of one set were doing.
struct Look {
    name: &'static str,
    /// Nobody has been served since the last look, or is in a handler that the set called.
    is_still: bool,
    is_held: bool,
    are_all_refused: bool,
    /// For how many looks one user has been in one call.
    longest_call: u32,
}

/// One user's counts at the last look, with the looks for which it has been in one call.
#[derive(Clone, Copy, Default)]
struct PulseReading {
    calls: u64,
    servings: u64,
    refusals: u64,
    looks: u32,
}

/// For how many looks a set has been still, and in how many of those it starved its users.
#[derive(Clone, Copy, Default)]
struct Stillness {
    still: u32,
    starved: u32,
}

struct Watchdog<'a> {
    pass: &'a Pass,
    interval: Duration,
    /// By the address of each user's pulse.
    readings: BTreeMap<usize, PulseReading>,
    /// By the number of each set that was still at the last look.
    sets: BTreeMap<u64, Stillness>,
}

impl<'a> Watchdog<'a> {
    fn new(pass: &'a Pass) -> Self {
        let interval = (pass.settings.patience / LOOKS).max(Duration::from_millis(1));
        Self { pass, interval, readings: BTreeMap::new(), sets: BTreeMap::new() }
    }

    /// Only sets that may be hanging are listed.
    fn look(&mut self) -> BTreeMap<u64, Look> {
        let pulses = self.pass.audit.pulses.lock().unwrap_or_else(PoisonError::into_inner);
        let before = std::mem::take(&mut self.readings);
        let mut looks = BTreeMap::new();
        for pulse in pulses.iter().filter_map(Weak::upgrade) {
            let [calls, servings, refusals] = [&pulse.calls, &pulse.servings, &pulse.refusals]
                .map(|counter| counter.load(Relaxed));
            if calls % 2 == 0 && servings + refusals == 0 {
                continue;
            }
            let address = Arc::as_ptr(&pulse).addr();
            let last = before.get(&address).copied().unwrap_or_default();
            let in_call = if calls % 2 == 1 && calls == last.calls { last.looks + 1 } else { 0 };
            self.readings
                .insert(address, PulseReading { calls, servings, refusals, looks: in_call });
            let look = looks.entry(pulse.set).or_insert(Look {
                name: pulse.name,
                is_still: true,
                is_held: false,
                are_all_refused: true,
                longest_call: 0,
            });
            look.is_still &= servings == last.servings && !pulse.is_in_turn.load(Relaxed);
            look.is_held |= pulse.holds.load(Relaxed);
            look.are_all_refused &= refusals > last.refusals;
            look.longest_call = look.longest_call.max(in_call);
        }
        looks
    }

    /// Aborts the pass if a set has failed. Returns the error if a thread is stuck in the set for
    /// good.
    fn check(&mut self) -> Option<Error> {
        let pass = self.pass;
        let before = std::mem::take(&mut self.sets);
        let patience = pass.settings.patience;
        let audit = &pass.audit;
        for (set, look) in self.look().into_iter().filter(|(_, look)| look.is_still) {
            let Stillness { still, starved } = before.get(&set).copied().unwrap_or_default();
            // A user may be off its core for a whole look, so one that misses it does not count.
            let starved = if look.is_held { 0 } else { starved + u32::from(look.are_all_refused) };
            if self.interval * look.longest_call.min(still) >= patience {
                let deed = format!(
                    "has hung: a call has not returned in {patience:?}. If it is only slow, \
                     raise --patience"
                );
                let finding = audit.finding.get_or_init(|| faulty(look.name, &deed));
                pass.halts.abort(finding.clone().into());
                return audit.finding().cloned();
            } else if self.interval * starved >= patience {
                let deed = format!(
                    "gave out no event for {patience:?}, though none was held: it lost one, or \
                     never released one"
                );
                audit.finding.get_or_init(|| faulty(look.name, &deed));
            }
            self.sets.insert(set, Stillness { still: still + 1, starved });
        }
        if let Some(finding) = audit.finding() {
            pass.halts.abort(finding.clone().into());
        }
        None
    }
}

/// Runs the pass by `simulate` on a thread of its own, which is left behind if a set hangs.
pub(crate) fn apart<T: Send + 'static>(
    pass: &Arc<Pass>,
    simulate: impl FnOnce() -> Result<T, Halt> + Send + 'static,
) -> Result<T, Halt> {
    let mut watchdog = Watchdog::new(pass);
    let result =
        heartbeat::supervise(watchdog.interval, simulate, &mut || watchdog.check().is_some());
    pass.audit
        .verdict(result.unwrap_or_else(|| Err(Error::new(ErrorKind::Stalled, "it hung").into())))
}

/// The same for an MPI rank, whose thread cannot be left behind. A hang ends the process.
pub(crate) fn beside<T>(
    pass: &Pass,
    simulate: impl FnOnce() -> Result<T, Halt>,
) -> Result<T, Halt> {
    std::thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let mut watchdog = Watchdog::new(pass);
            while ended.recv_timeout(watchdog.interval) == Err(mpsc::RecvTimeoutError::Timeout) {
                if let Some(error) = watchdog.check() {
                    eprintln!("error: {error}");
                    std::process::exit(1);
                }
            }
        });
        pass.audit.verdict(simulate())
    })
}
