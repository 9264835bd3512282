//! `getnext trace`.

use super::console::{self, Console};
use super::{options, values};
use crate::kernel::Course;
use crate::registry::Catalog;
use crate::report::FORMAT;
use crate::report::file::Folder;
use crate::report::trace::Trace;
use crate::text;
use crate::{Engine, Error};
use serde_json::json;
use std::time::Duration;

#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "By default it traces concurrent:batch=1 with a grain of 2us, which the clock \
                  can resolve."
)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub model: options::Model,
    #[command(flatten)]
    pub means: options::Means,
    #[command(flatten)]
    pub conditions: options::Conditions,
    /// The most phases to keep, over all workers; the run ends there
    #[arg(
        long,
        value_name = "N",
        default_value = "8000",
        value_parser = values::count::<2_000_000>
    )]
    limit: usize,
    #[command(flatten)]
    output: options::Output,
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let simulation = arguments.model.simulation(catalog)?;
    let mut settings = arguments.means.apply(arguments.conditions.settings());
    settings.grain = arguments.means.grain.unwrap_or(Duration::from_micros(2));
    settings.engine.get_or_insert_with(|| Engine::named("concurrent:batch=1"));
    let room = arguments.limit.div_ceil(simulation.pass(&settings)?.threads);
    let mut folder =
        Folder::new(&console.files, &arguments.output.out, &["trace.json", "trace.html"])?;
    console.catch_interrupts();
    let settings = settings.watch(|_| !console::interrupted());
    let outcome = simulation.run_course(&settings, &Course::probed(room), None)?.outcome;
    for warning in &outcome.warnings {
        console.warn(warning);
    }
    let model = &arguments.model.model;
    let trace = Trace::of(&outcome, settings.grain);
    let title = format!(
        "{model}: {} on {}, {}",
        outcome.engine,
        outcome.queue,
        text::threads(outcome.threads)
    );
    folder.write("trace.json", &trace.chrome(&title))?;
    folder.write("trace.html", &trace.page(&title, &console::command()))?;
    let json = || {
        json!({
            "format": FORMAT,
            "model": model,
            "engine": outcome.engine.to_string(),
            "queue": outcome.queue,
            "threads": outcome.threads,
            "phases": trace.span_count(),
            "summary": trace.summary(),
            "files": Vec::from_iter(folder.written.iter().map(|name| {
                arguments.output.out.join(name).to_string_lossy().into_owned()
            })),
        })
    };
    let advice = "Open trace.html in a browser, or trace.json in Perfetto.";
    console.show(json, || format!("{}\n{}{advice}\n", trace.summary(), folder.summary()))
}
