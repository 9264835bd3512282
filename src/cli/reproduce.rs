//! `getnext reproduce`.

use super::console::{self, Console};
use super::options;
use crate::Error;
use crate::experiment::Audience;
use crate::experiment::platform::Platform;
use crate::experiment::reproduce::{EXPERIMENTS, Experiment, Lab, Replica};
use crate::registry::Catalog;
use crate::report::file::Folder;
use crate::report::speedup::Report;
use crate::report::{FORMAT, csv};
use getnext_models::wording::unknown;
use serde_json::{Value, json};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The experiments to run (see `list`) [default: all]
    #[arg(value_name = "NAME", value_delimiter = ',')]
    names: Vec<String>,
    #[command(flatten)]
    output: options::Output,
}

fn text(experiment: &Experiment, replica: &Replica) -> String {
    let mut text = format!("{}: {}\n\n{}", experiment.name, experiment.about, replica.table);
    for finding in &replica.findings {
        let claim = &finding.claim;
        let published = &finding.published;
        let ours = &finding.ours;
        text += &format!("\n  {claim}\n    published: {published}\n    ours:      {ours}\n");
        text.extend(finding.control.as_ref().map(|control| format!("    control:   {control}\n")));
        text += &format!("    verdict:   {}\n", finding.verdict);
    }
    format!("{text}\n  {}\n\n", replica.note)
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let find = |name: &String| {
        let found = EXPERIMENTS.iter().find(|experiment| experiment.name == name);
        found.ok_or_else(|| {
            Error::input(unknown(
                "experiment",
                name,
                EXPERIMENTS.iter().map(|experiment| experiment.name),
            ))
        })
    };
    let chosen: Vec<_> = arguments.names.iter().map(find).collect::<Result<_, _>>()?;
    let chosen = if chosen.is_empty() { EXPERIMENTS.iter().collect() } else { chosen };
    let names = &["reproduce.json", "reproduce.csv", "*.svg"];
    let mut folder = Folder::new(&console.files, &arguments.output.out, names)?;
    let lab = Lab { catalog, platform: Platform::describe(true), audience: console };
    if lab.platform.debug_build {
        console.warn("This is a debug build, so the timings say little. Build with --release.");
    }
    console.catch_interrupts();
    let mut done = Vec::new();
    for experiment in &chosen {
        console.progress(done.len() as f64 / chosen.len() as f64, experiment.name);
        match (experiment.run)(&lab) {
            // An experiment that is cut short fails.
            Err(_) if console::interrupted() => break,
            replica => done.push((*experiment, replica?)),
        }
    }
    let experiments = done.iter().map(|(experiment, Replica { findings, table, note, .. })| {
        let table = json!({ "columns": table.heading, "rows": table.rows });
        json!({
            "name": experiment.name,
            "about": experiment.about,
            "findings": findings,
            "table": table,
            "note": note,
        })
    });
    let json = json!({
        "format": FORMAT,
        "machine": lab.platform,
        "interrupted": console::interrupted(),
        "experiments": experiments.collect::<Value>(),
    });
    let findings = done.iter().flat_map(|(experiment, replica)| {
        replica.findings.iter().map(|finding| (experiment.name, finding))
    });
    let rows = findings.map(|(name, finding)| {
        let control = finding.control.as_ref().map_or(String::new(), ToString::to_string);
        [name, &finding.claim, &finding.published, &finding.ours, finding.verdict, &control]
            .map(Into::into)
            .into()
    });
    folder.write("reproduce.json", &format!("{json:#}\n"))?;
    folder.write(
        "reproduce.csv",
        &csv::to_string(&["experiment", "claim", "published", "ours", "verdict", "control"], rows),
    )?;
    for (experiment, replica) in &done {
        for (model, study) in &replica.studies {
            let chart = Report { study, model, command: "", is_joness_model: false }
                .against_threads(study.rows[0].grain_ns);
            folder.write(
                &format!("{}-{}.svg", experiment.name, folder.written.len() - 1),
                &chart.svg(),
            )?;
        }
    }
    let sections =
        || done.iter().map(|(experiment, replica)| text(experiment, replica)).collect::<String>();
    console.show(
        || json.clone(),
        || format!("Machine: {}\n\n{}{}", lab.platform.summary(), sections(), folder.summary()),
    )
}
