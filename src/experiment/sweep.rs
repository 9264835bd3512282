//! One estimate for each value of something that is varied.

use super::estimate::{Effort, Estimate, sharing};
use super::{Audience, in_thread_pool};
use crate::registry::Catalog;
use crate::{Error, Settings, Simulation};
use getnext_models::Model;
use getnext_models::wording::quoted;
use serde_json::Value;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) struct Sweep<'a> {
    pub catalog: &'a Catalog,
    pub model: &'a str,
    /// The settings of the model that are not varied.
    pub set: &'a [(String, String)],
    pub key: String,
    /// Each value, with the settings that give it.
    pub steps: Vec<(Value, Vec<(String, String)>)>,
}

pub(crate) struct Row {
    pub value: Value,
    /// One value may overload a network where the others do not.
    pub estimate: Result<Estimate, Error>,
    pub exact: Value,
    pub warnings: Vec<String>,
}

/// Shows one row's progress as part of the whole.
struct Part<'a> {
    whole: &'a dyn Audience,
    /// It is only for show, so it needs no ordering.
    done: AtomicUsize,
    rows: usize,
}

impl Audience for Part<'_> {
    fn progress(&self, _: f64, _: &str) {
        let done = self.done.load(Ordering::Relaxed);
        self.whole
            .progress(done as f64 / self.rows as f64, &format!("{done} of {} values", self.rows));
    }

    fn interrupted(&self) -> fn() -> bool {
        self.whole.interrupted()
    }
}

impl Sweep<'_> {
    pub fn simulation(&self, step: usize) -> Result<Simulation, Error> {
        let set = self.set.iter().chain(&self.steps[step].1);
        self.catalog.simulation(
            self.model,
            &Vec::from_iter(set.map(|(key, value)| (key.as_str(), value.as_str()))),
        )
    }

    /// Whether what is varied is this key of a network. Another model's parameter may mean
    /// anything.
    pub fn varies(&self, key: &str, simulation: &Simulation) -> bool {
        self.key.trim_matches('"') == key && simulation.network().is_some()
    }

    /// An end or a warm-up that is varied counts as its flag does, or a precision would choose its
    /// own.
    fn settings_of(&self, simulation: &Simulation, given: &Settings) -> Result<Settings, Error> {
        let mut settings = given.clone();
        let Some(network) = simulation.network() else { return Ok(settings) };
        for (key, flag, value) in [
            ("until", &mut settings.until, Model::until(network)),
            ("warmup", &mut settings.warmup, Model::warmup(network)),
        ] {
            if self.varies(key, simulation) && flag.replace(value).is_some() {
                return Err(Error::input(format!(
                    "--{key} would override every value of --vary {key}. Leave one of them out"
                )));
            }
        }
        Ok(settings)
    }

    /// After an interrupt, the rows that were not finished are left out.
    pub fn run(
        &self,
        settings: &Settings,
        effort: Effort,
        audience: &dyn Audience,
    ) -> Result<Vec<Row>, Error> {
        let rows = self.steps.len();
        let (each, threads) = sharing(settings);
        // A bad value must not cost the runs before it.
        for step in 0..rows {
            let simulation = self.simulation(step)?;
            simulation.pass(&self.settings_of(&simulation, &each)?)?;
        }
        let at_once = threads.div_ceil(effort.runs_at_once()).min(rows).max(1);
        let settings =
            if at_once > 1 { each.threads(threads.div_ceil(at_once)) } else { settings.clone() };
        let part = Part { whole: audience, done: AtomicUsize::new(0), rows };
        let row = |step: usize| {
            if audience.interrupted()() {
                return None;
            }
            let value = self.steps[step].0.clone();
            // Its file may have changed since it was checked.
            let simulation = match self.simulation(step) {
                Ok(simulation) => simulation,
                Err(error) => {
                    let exact = Value::Null;
                    let warnings = Vec::new();
                    return Some(Row { value, estimate: Err(error), exact, warnings });
                }
            };
            let estimate = self
                .settings_of(&simulation, &settings)
                .and_then(|settings| Estimate::make(&simulation, &settings, effort, &part));
            part.done.fetch_add(1, Ordering::Relaxed);
            part.progress(0.0, "");
            let mut warnings = if estimate.is_ok() { simulation.warnings() } else { Vec::new() };
            warnings.extend(estimate.iter().flat_map(|estimate| estimate.outcome.warnings.clone()));
            let exact = simulation.exact_beside();
            let is_cut = estimate.as_ref().is_ok_and(|estimate| estimate.outcome.interrupted);
            (!is_cut).then_some(Row { value, estimate, exact, warnings })
        };
        let mut rows = Vec::from_iter(in_thread_pool(rows, at_once, row)?.into_iter().flatten());
        self.warn_if_all_alike(&mut rows);
        match rows.first() {
            Some(Row { estimate: Err(error), .. })
                if rows.iter().all(|row| row.estimate.is_err()) =>
            {
                Err(error.clone())
            }
            _ => Ok(rows),
        }
    }

    /// There are many ways for one setting to hide another, and all of them end so.
    fn warn_if_all_alike(&self, rows: &mut [Row]) {
        let Some((last, others)) = rows.split_last_mut() else { return };
        let is_alike = |row: &Row| match (&row.estimate, &last.estimate) {
            (Ok(Estimate { outcome: one, .. }), Ok(Estimate { outcome: other, .. })) => {
                one.fingerprint == other.fingerprint && one.results == other.results
            }
            _ => false,
        };
        if others.iter().all(is_alike) && others.iter().any(|row| row.value != last.value) {
            last.warnings.push(format!(
                "the events and results are the same as at every other value. Either {} makes no \
                 difference here, or another setting overrides it",
                quoted(&self.key)
            ));
        }
    }
}
