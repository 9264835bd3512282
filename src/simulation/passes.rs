//! Runs a pass on its engine, and again if the first pass could not give the answer.
//!
//! When a handler stops the run, other partitions may be past that event, and most engines cannot take
//! them back. So a second pass runs up to exactly that event.

use super::Simulation;
use crate::engine::diagnosis;
use crate::kernel::audit::faulty;
use crate::kernel::{Pass, Totals, watchdog};
use crate::runtime::Peers;
use crate::{Engine, Error, ErrorKind, Logged, Settings};
use getnext_models::Field;
use getnext_queues::{Key, panics};
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

pub(super) fn caught<T>(run: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let panicked =
        |message| Err(Error::new(ErrorKind::Panic, format!("the model panicked: {message}")));
    panics::catch(AssertUnwindSafe(run)).unwrap_or_else(panicked)
}

/// How many records and logged events the passes have written. Each writer's lock orders its count.
type Written = Arc<[AtomicU64; 2]>;

/// The settings for one pass, which leaves out the lines that an earlier one wrote.
fn continuing(settings: &Settings, written: &Written) -> Settings {
    let is_new = |which: usize| {
        let (written, mut lines) = (Arc::clone(written), 0);
        move || {
            lines += 1;
            written[which].fetch_max(lines, Ordering::Relaxed) < lines
        }
    };
    let mut settings = settings.clone();
    if let (Some(write), mut is_new) = (settings.recorder.clone(), is_new(0)) {
        settings = settings.records(move |fields: &[Field]| {
            if is_new() {
                write.lock().unwrap_or_else(PoisonError::into_inner)(fields)
            } else {
                Ok(())
            }
        });
    }
    if let (Some(write), mut is_new) = (settings.logger.clone(), is_new(1)) {
        settings.logger = Some(Arc::new(Mutex::new(move |event: Logged| {
            if is_new() {
                write.lock().unwrap_or_else(PoisonError::into_inner)(event)
            } else {
                Ok(())
            }
        })));
    }
    settings
}

/// A second pass shows its progress, but is not interrupted: the first has written lines up to the stop.
fn unstoppable(settings: Settings) -> Settings {
    match settings.watcher.clone() {
        Some(watcher) => settings.watch(move |time| watcher(time) | true),
        None => settings,
    }
}

impl Simulation {
    /// Returns the last pass's pass, and its totals.
    pub(super) fn in_passes(
        &self,
        pass: &Arc<Pass>,
        mut ranks: Peers,
    ) -> Result<(Arc<Pass>, Totals), Error> {
        let (written, mut last_event, is_alone) = (Written::default(), None, ranks.is_none());
        let asked = pass;
        loop {
            let pass = match last_event {
                None if !pass.is_recording() => Arc::clone(pass),
                None => self.pass_over(&continuing(&pass.settings, &written), &pass.course)?,
                Some(_) => {
                    let settings = unstoppable(continuing(&pass.settings, &written));
                    self.pass_over(&settings, &pass.course.through(last_event))?
                }
            };
            let mut simulate = || self.simulate(&pass, ranks.as_mut().map(|it| &mut **it as _));
            let totals =
                if is_alone { diagnosis::beside(self, &pass, simulate) } else { simulate() };
            match totals.map_err(|error| self.explained(error, &pass, is_alone)) {
                Err(stop)
                    if stop.is_stop() && last_event.is_none_or(|last| stop.key() < Some(last)) =>
                {
                    last_event = stop.key();
                    ranks.iter_mut().for_each(|ranks| ranks.barrier());
                }
                Err(error) if is_alone && !pass.engine.spec.keeps_order => {
                    self.write_up_to(&error, asked, &written);
                    return Err(error);
                }
                totals => return Ok((pass, totals?)),
            }
        }
    }

    /// An engine that sorts its records and its log drops the last of them when an event fails, so
    /// `sequential` writes those.
    fn write_up_to(&self, error: &Error, failed: &Pass, written: &Written) {
        if let Some(key) = error.key().filter(|_| failed.is_recording()) {
            let rest = Settings { watcher: None, ..failed.settings.clone() };
            let rest = continuing(&rest, written).engine(Engine::named("sequential"));
            _ = self
                .pass_over(&rest, &failed.course.through(Some(key)))
                .and_then(|pass| self.simulate(&pass, None));
        }
    }

    fn simulate(&self, pass: &Arc<Pass>, ranks: Peers) -> Result<Totals, Error> {
        let runner = self.runners.on(pass.queue.name);
        if !pass.is_audited() {
            runner(self.subject.model(), pass, ranks)
        } else if ranks.is_some() {
            watchdog::beside(pass, || runner(self.subject.model(), pass, ranks))
        } else {
            let (subject, own) = (Arc::clone(&self.subject), Arc::clone(pass));
            watchdog::apart(pass, move || caught(|| runner(subject.model(), &own, None)))
        }
    }

    /// The error that the user should see.
    fn explained(&self, error: Error, pass: &Pass, is_alone: bool) -> Error {
        // Workers start processes in any order, and some engines stop at the first error they meet. So
        // an engine that does neither looks for an earlier one. A stop needs no search: the next pass
        // meets anything that comes before it.
        let spec = pass.engine.spec;
        let doubted = error.key().filter(|key| *key == Key::MIN || !spec.outlives_errors);
        if let Some(key) = doubted.filter(|_| is_alone && !spec.keeps_order && !error.is_stop()) {
            let engine = Engine::named(if key == Key::MIN { "sequential" } else { "window" });
            let again = Settings { watcher: None, ..pass.settings.unseen() };
            let again = again.engine(engine).until(key.time().max(pass.period.warmup.next_up()));
            if let Err(first) = self
                .pass_over(&again, &pass.course.through(None))
                .and_then(|pass| self.simulate(&pass, None))
                && first.precedes(&error)
            {
                return first;
            }
        }
        match &self.obstacle {
            _ if error.kind() == ErrorKind::WrongOrder && error.key().is_some() => {
                faulty(pass.queue.name, &format!("is out of order: {error}"))
            }
            Some(reason) if error.kind() == ErrorKind::Unsupported => {
                Error::new(error.kind(), format!("{reason}: {error}"))
            }
            _ => error,
        }
    }
}
