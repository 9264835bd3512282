//! Runs a pass on its engine, and again if the first pass could not give the answer.
//!
//! When a handler stops the run, other partitions may be past that event, and most engines cannot take
//! them back. So a second pass runs up to exactly that event.

use super::Simulation;
use crate::engine::diagnosis;
use crate::kernel::audit::faulty;
use crate::kernel::{Halt, Pass, Totals, guard, watchdog};
use crate::runtime::Peers;
use crate::{Engine, Error, ErrorKind, Logged, Settings};
use getnext_models::Field;
use getnext_queues::Key;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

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
            match totals {
                Ok(totals) => return Ok((pass, totals)),
                Err(Halt::Stop(key)) if last_event.is_none_or(|last| key < last) => {
                    last_event = Some(key);
                    ranks.iter_mut().for_each(|ranks| ranks.barrier());
                }
                Err(halt) => {
                    let error = halt.into_error();
                    let first = if is_alone { self.earlier_halt(&error, &pass) } else { None };
                    if let Some(Halt::Stop(key)) = first
                        && last_event.is_none_or(|last| key < last)
                    {
                        last_event = Some(key);
                        continue;
                    }
                    let error =
                        first.map_or_else(|| self.explained(error, &pass), Halt::into_error);
                    if is_alone && !pass.engine.spec.keeps_order {
                        self.write_up_to(&error, asked, &written);
                    }
                    return Err(error);
                }
            }
        }
    }

    /// An engine that sorts its records and its log drops the last of them when an event fails, so
    /// `sequential` writes those.
    fn write_up_to(&self, error: &Error, failed: &Pass, written: &Written) {
        if let Some(key) = error.key().filter(|_| failed.is_recording()) {
            let rest = Settings { watcher: None, ..failed.settings.clone() };
            let rest = continuing(&rest, written).engine(Engine::named("sequential"));
            if let Ok(pass) = self.pass_over(&rest, &failed.course.through(Some(key))) {
                // It fails as the first pass did.
                _ = self.simulate(&pass, None);
            }
        }
    }

    fn simulate(&self, pass: &Arc<Pass>, ranks: Peers) -> Result<Totals, Halt> {
        let runner = self.runners.on(pass.queue.name);
        if !pass.is_audited() {
            runner(self.subject.model(), pass, ranks)
        } else if ranks.is_some() {
            watchdog::beside(pass, || runner(self.subject.model(), pass, ranks))
        } else {
            let (subject, own) = (Arc::clone(&self.subject), Arc::clone(pass));
            watchdog::apart(pass, move || {
                guard("the model", || runner(subject.model(), &own, None))
            })
        }
    }

    /// Workers start processes in any order, and some engines end at the first error that they meet. So
    /// an engine that does neither looks for a halt before it.
    fn earlier_halt(&self, error: &Error, pass: &Pass) -> Option<Halt> {
        let spec = pass.engine.spec;
        let key = error.key()?;
        if spec.keeps_order || spec.holds_back_halts && key > Key::MIN {
            return None;
        }
        let engine = Engine::named(if key == Key::MIN { "sequential" } else { "window" });
        let again = Settings { watcher: None, ..pass.settings.unseen() };
        let again = again.engine(engine).until(key.time().max(pass.period.warmup.next_up()));
        let again = self.pass_over(&again, &pass.course.through(None)).ok()?;
        let first = self.simulate(&again, None).err()?;
        first.overrides(&error.clone().into()).then_some(first)
    }

    /// The error that the user should see.
    fn explained(&self, error: Error, pass: &Pass) -> Error {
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
