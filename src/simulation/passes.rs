//! Runs a pass on its engine, and another if that one could not give the answer.
//!
//! When a handler stops the run, other partitions may be past that event, and most engines cannot
//! take them back. So the pass ends as a [`Halt::Stop`], and a second runs up to exactly that
//! event. Each further pass must end earlier than the last, so there are few.

use super::Simulation;
use super::written::Written;
use crate::engine::diagnosis;
use crate::kernel::audit::faulty;
use crate::kernel::{Halt, Pass, Totals, guard, watchdog};
use crate::runtime::Peers;
use crate::settings::EventOrder;
use crate::{Engine, Error, ErrorKind, Settings};
use getnext_queues::Key;
use getnext_queues::library::{Library, witness};
use std::sync::Arc;

/// A second pass shows its progress, but is not interrupted: the first has written lines up to the
/// stop.
fn unstoppable(settings: Settings) -> Settings {
    match settings.watcher.clone() {
        Some(watcher) => settings.watch(move |time| {
            watcher(time);
            true
        }),
        None => settings,
    }
}

impl Simulation {
    /// Returns the last pass, and its totals.
    pub(super) fn in_passes(
        &self,
        asked: &Arc<Pass>,
        mut ranks: Peers,
    ) -> Result<(Arc<Pass>, Totals), Error> {
        let written = Written::default();
        let mut pass = Arc::clone(asked);
        if asked.is_recording() {
            pass = self.pass_over(&written.continuing(&asked.settings), &asked.course)?;
        }
        loop {
            let ending = match &mut ranks {
                Some(ranks) => self.simulate(&pass, Some(&mut **ranks)),
                None => self.simulate_alone(&pass),
            };
            match ending {
                Ok(totals) => return Ok((pass, totals)),
                Err(Halt::Stop(key)) if pass.course.last_event.is_none_or(|last| key < last) => {
                    if let Some(ranks) = &ranks {
                        ranks.barrier();
                    }
                    let settings = unstoppable(written.continuing(&asked.settings));
                    pass = self.pass_over(&settings, &asked.course.through(Some(key)))?;
                }
                Err(halt) => {
                    let error = self.explained(halt.into_error(), &pass);
                    if ranks.is_none() {
                        self.write_up_to(&error, asked, &written);
                    }
                    return Err(error);
                }
            }
        }
    }

    /// A pass in this process alone. Any error that it gives is the first in event order.
    fn simulate_alone(&self, pass: &Arc<Pass>) -> Result<Totals, Halt> {
        match diagnosis::beside(self, pass, || self.simulate(pass, None)) {
            Err(Halt::Error(error)) => Err(self.earlier_halt(&error, pass).unwrap_or(error.into())),
            ending => ending,
        }
    }

    /// An engine that sorts its records and its log drops the last of them when an event fails, so
    /// `sequential` writes those.
    fn write_up_to(&self, error: &Error, asked: &Pass, written: &Written) {
        let sorts = asked.is_recording() && asked.engine.spec.order != EventOrder::Total;
        if !sorts || error.key().is_none() {
            return;
        }
        let settings = Settings { watcher: None, ..written.continuing(&asked.settings) };
        let settings = settings.engine(Engine::named("sequential"));
        if let Ok(pass) = self.pass_over(&settings, &asked.course.through(error.key())) {
            // It fails as the first pass did.
            _ = self.simulate(&pass, None);
        }
    }

    fn simulate(&self, pass: &Arc<Pass>, ranks: Peers) -> Result<Totals, Halt> {
        let runner = self.runners.on(pass.queue.name);
        // Runs side by side wait here, where the watchdog does not take that for a hang.
        let _turn = pass.queue.library.map(Library::take_turn);
        let queues = std::iter::once(&pass.queue).chain(&pass.second_queue);
        witness::begin(queues.filter_map(|queue| queue.library).map(Library::path), || {
            format!(
                "a run on {} (threads {}, seed {})",
                pass.engine, pass.threads, pass.settings.seed
            )
        });
        if !pass.is_audited() {
            runner(self.subject.model(), pass, ranks)
        } else if ranks.is_some() {
            watchdog::beside(pass, || runner(self.subject.model(), pass, ranks))
        } else {
            let subject = Arc::clone(&self.subject);
            let own = Arc::clone(pass);
            watchdog::apart(pass, move || {
                guard("the model", || runner(subject.model(), &own, None))
            })
        }
    }

    /// Workers start processes in any order, and some engines end at the first error that they
    /// meet. So an engine that does neither looks for a halt before it.
    fn earlier_halt(&self, error: &Error, pass: &Pass) -> Option<Halt> {
        let spec = pass.engine.spec;
        let key = error.key()?;
        let is_first = spec.order == EventOrder::Total || (spec.holds_back_halts && key > Key::MIN);
        if is_first {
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
