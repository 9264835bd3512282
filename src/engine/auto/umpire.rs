//! Watches each leg for the [`Judge`], and calls it off when that says so.

use super::judge::{Judge, Progress};
use crate::kernel::{Leg, Pass};
use crate::{Settings, machine};
use getnext_models::Stream;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// While the run is handed over, the process may hold this many times what it did.
const MEMORY_FOR_A_TRIAL: u64 = 8;
/// Under the seeded scheduler, a leg lasts up to so many looks. Those come after so many events at
/// most, or a fast machine would end a short run in one leg.
const LOOKS_IN_A_LEG: u32 = 6;
const EVENTS_IN_A_LOOK: u32 = 2;

pub(super) struct Umpire {
    judge: Arc<Mutex<Judge>>,
    /// The seeded scheduler has no clock, so it chooses at random.
    random: Option<Arc<Mutex<Stream>>>,
    began: Instant,
    memory_limit: u64,
    /// A probe's timelines are those of one pass.
    is_probed: bool,
}

fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Umpire {
    pub fn new(judge: Judge, pass: &Pass) -> Self {
        Self {
            judge: Arc::new(Mutex::new(judge)),
            random: pass.schedule().map(|seed| Arc::new(Mutex::new(Stream::new(seed.into(), 2)))),
            began: pass.began,
            memory_limit: pass.memory.limit(),
            is_probed: pass.is_probed(),
        }
    }

    pub fn judge(&self) -> MutexGuard<'_, Judge> {
        locked(&self.judge)
    }

    pub fn new_leg(&self) -> Leg {
        Leg::new(self.random.as_ref().map(|_| EVENTS_IN_A_LOOK))
    }

    /// The settings with a watcher for this leg, which asks the user's own first.
    pub fn watching(&self, settings: Settings, leg: &Arc<Leg>) -> Settings {
        if self.is_probed {
            return settings;
        }
        let users = settings.watcher.clone();
        let judge = Arc::clone(&self.judge);
        let random = self.random.clone();
        let leg = Arc::clone(leg);
        let Self { began, memory_limit, .. } = *self;
        let has_room =
            move || MEMORY_FOR_A_TRIAL * machine::memory::resident_bytes() < memory_limit;
        let is_ending = Mutex::new(false);
        let looks_left =
            Mutex::new(random.as_ref().map_or(0, |random| locked(random).below(LOOKS_IN_A_LEG)));
        settings.watch(move |time| {
            // A leg ends for one reason, so that the user's interrupt is never taken for ours.
            let mut is_ending = locked(&is_ending);
            *is_ending = *is_ending || users.as_ref().is_some_and(|go_on| !go_on(time));
            if *is_ending {
                return false;
            }
            *is_ending = if let Some(random) = &random {
                let mut left = locked(&looks_left);
                let is_due = *left == 0;
                *left = left.saturating_sub(1);
                is_due && locked(&judge).change_at_random(&mut locked(random))
            } else {
                let headway = leg.headway();
                let progress = Progress {
                    age: began.elapsed().as_secs_f64(),
                    time,
                    events: headway.events.cast_signed() as f64,
                    idle: headway.idle_nanos as f64 * 1e-9,
                };
                locked(&judge).calls_off(progress, &has_room)
            };
            if *is_ending {
                leg.call_off();
            }
            !*is_ending
        })
    }
}
