//! `getnext run`.

use super::console::{self, Console};
use super::lines::Lines;
use super::{options, sweep};
use crate::experiment::Audience;
use crate::experiment::estimate::{Effort, Estimate, sharing};
use crate::registry::Catalog;
use crate::report::FORMAT;
use crate::report::file::{Folder, Names, STANDARD_OUTPUT};
use crate::report::results::Figures;
use crate::report::{estimate, statistics};
use crate::text;
use crate::{Error, Outcome, Period, Settings, Simulation};
use getnext_models::wording::printable;
use serde_json::json;
use std::path::PathBuf;

const FILES: Names = &["run.json", "*-series.svg", "*-histogram.svg", "*-by-entity.svg"];
const LOG_COLUMNS: [&str; 5] = ["time", "receiver", "name", "sender", "payload"];

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub model: options::Model,
    #[command(flatten)]
    pub means: options::Means,
    #[command(flatten)]
    pub conditions: options::Conditions,
    #[command(flatten)]
    pub certainty: options::Certainty,
    /// Run a JMT file as it stands, without its what-if
    #[arg(long)]
    no_what_if: bool,
    /// Write the model's records as CSV, in event order; - is standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["replications", "precision"])]
    pub records: Option<PathBuf>,
    /// Write every committed event as CSV, in order; - is standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["replications", "precision"])]
    pub log: Option<PathBuf>,
    /// Also write the JSON, and plots of the model's statistics, in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Pause at these times and go on, for the soak
    #[arg(
        long,
        hide = true,
        value_delimiter = ',',
        conflicts_with_all = ["replications", "precision", "mpi"]
    )]
    pause: Vec<f64>,
    /// Spread the run over the ranks that mpiexec started
    #[arg(long, conflicts_with = "precision")]
    pub mpi: bool,
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let simulation = arguments.model.simulation(catalog)?;
    let settings = arguments.settings();
    let run = Run { arguments: &arguments, simulation: &simulation, console, ranks: None };
    let is_single =
        arguments.records.is_some() || arguments.log.is_some() || !arguments.pause.is_empty();
    let effort = arguments.certainty.effort(&simulation, is_single || settings.until.is_some());
    if !is_single
        && !arguments.no_what_if
        && let Some(sweep) = sweep::what_if(&arguments.model, &simulation, catalog)?
    {
        return sweep::show_sweep(
            &sweep,
            (&settings, effort),
            (&[], arguments.out.as_deref()),
            console,
        );
    } else if !matches!(effort, Effort::Once) {
        run.prepare(&sharing(&settings).0)?;
        return run.show(&settings, Estimate::make(&simulation, &settings, effort, console)?);
    }
    run.once(settings, &mut |settings| {
        if arguments.pause.is_empty() {
            return simulation.run(settings);
        }
        let mut run = simulation.start(settings)?;
        arguments.pause.iter().try_for_each(|time| run.until(*time).map(drop))?;
        run.finish()
    })
}

impl Arguments {
    pub fn settings(&self) -> Settings {
        self.means.apply(self.conditions.settings())
    }
}

pub(super) struct Run<'a> {
    pub arguments: &'a Arguments,
    pub simulation: &'a Simulation,
    pub console: &'a Console,
    /// This process's rank and the number of ranks, under MPI.
    pub ranks: Option<(usize, usize)>,
}

impl Run<'_> {
    fn speaks(&self) -> bool {
        self.ranks.is_none_or(|(rank, _)| rank == 0)
    }

    fn folder(&self) -> Result<Option<Folder>, Error> {
        let out = self.arguments.out.as_deref().filter(|_| self.speaks());
        out.map(|path| Folder::new(&self.console.files, path, FILES)).transpose()
    }

    pub fn prepare(&self, settings: &Settings) -> Result<(), Error> {
        self.simulation.pass(settings)?;
        self.folder()?;
        if self.speaks() {
            for warning in &self.simulation.warnings() {
                self.console.warn(warning);
            }
        }
        self.console.catch_interrupts();
        Ok(())
    }

    /// Has the settings write the records and the log, if they are asked for.
    fn open_files(&self, mut settings: Settings) -> Result<(Settings, [Option<Lines>; 2]), Error> {
        let Arguments { model, records, log, .. } = self.arguments;
        if records.is_some() && self.simulation.columns().is_empty() {
            let model = printable(&model.model);
            return Err(Error::input(format!("{model} keeps no records. Leave out --records")));
        }
        let is_printed = |path: &PathBuf| path.as_os_str() == STANDARD_OUTPUT;
        if self.console.prints_json() && records.iter().chain(log).any(is_printed) {
            return Err(Error::input(
                "--json keeps standard output for its one object, so `-` cannot have it. Name a \
                 file, or get the JSON from --out",
            ));
        }
        // The files may be in it.
        self.folder()?;
        let draft = |flag, path: &Option<PathBuf>| {
            let path = path.as_ref().filter(|_| self.speaks());
            path.map(|path| self.console.files.draft(flag, path)).transpose()
        };
        // Neither gets its heading unless both can be written.
        let records_draft = draft("--records", records)?;
        let log_draft = draft("--log", log)?;
        let files = [
            records_draft.map(|draft| Lines::new(draft, self.simulation.columns())).transpose()?,
            log_draft.map(|draft| Lines::new(draft, &LOG_COLUMNS)).transpose()?,
        ];
        let [record, write] = files.each_ref().map(|file| Lines::writer(file.as_ref()));
        if records.is_some() {
            settings = settings.records(record);
        }
        if log.is_some() {
            let name = self.simulation.namer();
            settings = settings.log(move |logged| {
                let payload = logged.payload.as_deref().unwrap_or("");
                write(&[
                    logged.time.into(),
                    logged.receiver.into(),
                    name(logged.receiver).into(),
                    logged.sender.into(),
                    payload.into(),
                ])
            });
        }
        Ok((settings, files))
    }

    pub fn once(
        &self,
        settings: Settings,
        simulate: &mut dyn FnMut(&Settings) -> Result<Outcome, Error>,
    ) -> Result<(), Error> {
        let Period { warmup, until, .. } = self.simulation.pass(&settings)?.period;
        let (settings, files) = self.open_files(settings)?;
        self.prepare(&settings)?;
        let bar =
            Some(self.console.clone()).filter(|console| console.shows_progress() && self.speaks());
        let settings = settings.watch(move |time| {
            if let Some(bar) = &bar {
                bar.progress(time / until, "");
            }
            !console::interrupted()
        });
        let console = Some(self.console.clone()).filter(|_| self.speaks());
        let settings =
            settings.warnings(move |warning| console.iter().for_each(|to| to.warn(warning)));
        let outcome = simulate(&settings);
        let [records, log] = files;
        // The log of a run that failed shows what led up to it.
        if outcome.as_ref().err().is_none_or(|error| error.key().is_some()) {
            log.into_iter().try_for_each(Lines::finish)?;
        }
        let outcome = outcome?;
        records.into_iter().try_for_each(Lines::finish)?;
        if outcome.interrupted && self.speaks() {
            self.console
                .warn(&format!("interrupted: these are the results up to time {}", outcome.until));
        }
        self.show(&settings, Estimate::of_run(outcome, warmup))
    }

    pub fn show(&self, settings: &Settings, found: Estimate) -> Result<(), Error> {
        if !self.speaks() {
            return Ok(());
        }
        let outcome = &found.outcome;
        let measures = self.simulation.measures();
        for warning in &outcome.warnings {
            self.console.warn(warning);
        }
        let json = || {
            let count =
                |count: f64| if count.fract() == 0.0 { json!(count as u64) } else { json!(count) };
            let counters =
                outcome.counters.iter().map(|(name, value)| (name.as_str(), count(*value)));
            let mut json = json!({
                "format": FORMAT,
                "model": self.arguments.model.model,
                "engine": outcome.engine.to_string(),
                "queue": outcome.queue,
                "threads": outcome.threads,
                "seed": settings.seed,
                "wall_seconds": outcome.wall_seconds,
                "events_per_second": outcome.events as f64 / outcome.wall_seconds,
                "counters": serde_json::Value::from_iter(counters),
                "warnings": ([self.simulation.warnings(), outcome.warnings.clone()].concat()),
            });
            for (key, value) in estimate::json(&found, measures) {
                json[key] = value;
            }
            if let Some(choice) = &outcome.choice {
                json["choice"] = json!(choice);
            }
            if let Some((_, size)) = &self.ranks {
                json["ranks"] = json!(size);
            }
            json
        };
        let exact = std::cell::LazyCell::new(|| self.simulation.exact_beside());
        let half_widths = estimate::half_widths_as_asked(&found, measures);
        let mut folder = self.folder()?;
        let figures =
            || Figures { value: &outcome.results, half_width: &half_widths, exact: &exact };
        let written = folder.iter_mut().try_for_each(|folder| {
            folder.write("run.json", &format!("{:#}\n", json()))?;
            statistics::write_plots(figures(), self.simulation, folder)
        });
        let summary = folder.map_or(String::new(), |folder| folder.summary());
        self.console.show(json, || {
            let tables = statistics::beside_the_rest(figures(), self.simulation)
                + &estimate::measures_text(measures, figures());
            format!(
                "{}\n\n{tables}\n{}{summary}",
                self.heading(settings.seed, &found),
                closing(outcome)
            )
        })?;
        written
    }

    fn heading(&self, seed: u64, found: &Estimate) -> String {
        let Outcome { engine, queue, until, threads, stopped, choice, .. } = &found.outcome;
        let model = printable(&self.arguments.model.model);
        let threads = text::threads(*threads);
        let stop = match found.stops {
            Some((count, mean)) => {
                format!(" ({count} stopped themselves, at {} on average)", text::number(mean))
            }
            None => if *stopped { ", where it stopped itself" } else { "" }.into(),
        };
        let warmup =
            if found.warmup > 0.0 { format!(", warm-up {}", found.warmup) } else { String::new() };
        let mut text = format!(
            "{model} until {until}{stop}{warmup}, seed {seed}: {engine} on {queue}, {threads}"
        );
        text.extend(self.ranks.map(|(_, ranks)| format!(" on each of {ranks} ranks")));
        if !found.half_widths.is_null() {
            text += &format!("; means of {} replications, with 95% intervals", found.replications);
        }
        text.extend(choice.iter().map(|choice| format!("\n{choice}.")));
        text
    }
}

fn closing(outcome: &Outcome) -> String {
    let Outcome { events, fingerprint, wall_seconds, counters, .. } = outcome;
    let time = text::nanos(wall_seconds * 1e9);
    let speed = *events as f64 / wall_seconds / 1e6;
    let text = format!(
        "{events} events in {time}, {speed:.2} million a second. Fingerprint {fingerprint:016x}\n"
    );
    let count = |(name, count): (&String, &f64)| {
        format!("{} {}", name.replace('_', " "), text::number(*count))
    };
    let counts = Vec::from_iter(counters.iter().map(count));
    if counts.is_empty() { text } else { format!("{text}Counters: {}\n", counts.join(", ")) }
}
