//! `getnext sweep`, which also follows a JMT file's what-if.

use super::console::Console;
use super::{options, values};
use crate::experiment::estimate::{Effort, sharing};
use crate::experiment::sweep::Sweep;
use crate::registry::Catalog;
use crate::report::file::{Folder, Input};
use crate::report::sweep;
use crate::{Error, Settings, Simulation};
use getnext_models::wording::printable;
use serde_json::Value;
use std::path::Path;
use std::time::Duration;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    model: options::Model,
    /// What to vary, as --set names it: KEY=1,2,5, KEY=1..10 or KEY=0.1..0.9:0.1 [default: a JMT
    /// file's what-if]
    #[arg(long, value_name = "KEY=VALUES", value_parser = values::varied)]
    vary: Option<(String, Vec<String>)>,
    /// Show and plot the figures with this in their names, such as cpu.mean_wait
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    show: Vec<String>,
    #[command(flatten)]
    pub means: options::Means,
    #[command(flatten)]
    conditions: options::Conditions,
    #[command(flatten)]
    certainty: options::Certainty,
    #[command(flatten)]
    output: options::Output,
}

impl Arguments {
    pub fn inputs(&self, catalog: &Catalog) -> Vec<Input> {
        let mut inputs = self.conditions.inputs(&self.model, catalog);
        if let Some((key, values)) = &self.vary {
            for value in values {
                inputs.extend(options::model_inputs(&self.model.model, &[(key, value)], catalog));
            }
        }
        inputs
    }
}

/// The sweep that a JMT file asks for, if it does.
pub(super) fn what_if<'a>(
    model: &'a options::Model,
    base: &Simulation,
    catalog: &'a Catalog,
) -> Result<Option<Sweep<'a>>, Error> {
    let what_if = base.study().and_then(|study| study.what_if.clone()).transpose();
    let what_if = what_if.map_err(|fault| {
        Error::input(format!(
            "{}:{fault}. `run --no-what-if` runs the model as it stands",
            printable(&model.model)
        ))
    })?;
    Ok(what_if.map(|what_if| {
        let steps = what_if.steps.into_iter().map(|(value, set)| (value.into(), set)).collect();
        Sweep { catalog, model: &model.model, set: &model.set, key: what_if.key, steps }
    }))
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let Arguments { model, vary, show, means, conditions, certainty, output } = &arguments;
    let sweep = match vary {
        None => what_if(model, &model.simulation(catalog)?, catalog)?.ok_or_else(|| {
            Error::input(
                "say what to vary with --vary KEY=1,2,5, where KEY is any that --set takes, such \
                 as jobs or station.cpu.servers. `convert` shows a JMT file's keys",
            )
        })?,
        Some((key, values)) => {
            let step = |text: &String| {
                let number = serde_json::from_str(text).ok().filter(Value::is_number);
                let number = number.or_else(|| {
                    text.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::from)
                });
                (number.unwrap_or_else(|| text.as_str().into()), vec![(key.clone(), text.clone())])
            };
            Sweep {
                catalog,
                model: &model.model,
                set: &model.set,
                key: key.clone(),
                steps: values.iter().map(step).collect(),
            }
        }
    };
    let settings = means.apply(conditions.settings());
    let first = sweep.simulation(0)?;
    let effort =
        certainty.effort(&first, settings.until.is_some() || sweep.varies("until", &first));
    drop(first);
    check_shown_early(&sweep, &settings, show, console)?;
    show_sweep(&sweep, (&settings, effort), (show, Some(&output.out)), console)
}

/// Looks for each name in the results that the steps have at time 0.
fn check_shown_early(
    sweep: &Sweep,
    settings: &Settings,
    shown: &[String],
    console: &Console,
) -> Result<(), Error> {
    let start = sharing(settings).0.until(0.0).warmup(0.0).grain(Duration::ZERO);
    let mut unseen = shown.to_vec();
    let mut refusal = None;
    for step in 0..sweep.steps.len() {
        if unseen.is_empty() {
            break;
        }
        // The sweep itself reports a run that fails.
        let Ok(outcome) = sweep.simulation(step)?.run(&start) else { return Ok(()) };
        refusal = sweep::check_foreseen(&outcome.results, &mut unseen).err();
    }
    match refusal {
        Some(refusal) if sweep.catalog.entry(sweep.model).is_some_and(|entry| entry.is_added) => {
            console.warn(&format!("unless the model makes more figures as it runs, {refusal}"));
            Ok(())
        }
        refusal => refusal.map_or(Ok(()), Err),
    }
}

pub(super) fn show_sweep(
    sweep: &Sweep,
    (settings, effort): (&Settings, Effort),
    (shown, out): (&[String], Option<&Path>),
    console: &Console,
) -> Result<(), Error> {
    let first = sweep.simulation(0)?;
    let folder = out.map(|path| Folder::new(&console.files, path, sweep::Report::FILES));
    let mut folder = folder.transpose()?;
    console.catch_interrupts();
    let rows = sweep.run(settings, effort, console)?;
    for (at, row) in rows.iter().enumerate() {
        let is_new = |warning: &&String| {
            rows[..at].iter().all(|earlier| !earlier.warnings.contains(warning))
        };
        let failure =
            row.estimate.as_ref().err().map(|error| format!("there are no results: {error}"));
        for warning in row.warnings.iter().filter(is_new).chain(&failure) {
            console.warn(&format!("at {}, {warning}", printable(&row.value.to_string())));
        }
    }
    if rows.len() < sweep.steps.len() {
        console.warn(&format!(
            "interrupted: {} of the {} values were finished",
            rows.len(),
            sweep.steps.len()
        ));
    }
    let report = sweep::Report::new(&sweep.key, &rows, first.measures());
    let mut json = report.json(sweep.model, settings.seed);
    // A reader of `run` finds the model's own step where any run has its results.
    for key in
        ["results", "half_widths", "measures"].into_iter().filter(|_| !first.measures().is_empty())
    {
        json[key] = json["rows"][0][key].clone();
    }
    let is_known = report.check_shown(shown);
    // A slip in a name must not cost the runs.
    let shown = if is_known.is_ok() { shown } else { &[] };
    let written = folder.iter_mut().try_for_each(|folder| {
        folder.write("sweep.json", &format!("{json:#}\n"))?;
        folder.write("sweep.csv", &report.csv())?;
        report.write_plots(shown, folder)
    });
    let summary = folder.map_or(String::new(), |folder| folder.summary());
    console.show(|| json, || report.text(shown) + &summary)?;
    written.and(is_known)
}
