//! `getnext bench`.

use super::console::{self, Console};
use super::{options, values};
use crate::experiment::bench::{Benchmark, Plan, SUITE};
use crate::experiment::platform::Platform;
use crate::machine::memory;
use crate::registry::Catalog;
use crate::report::bench::plan::PlanReport;
use crate::report::bench::{Report, warnings};
use crate::report::file::Folder;
use crate::{Error, Settings};
use clap::builder::NonEmptyStringValueParser;
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// What to call this machine, here and in `compare` [default: its processor]
    #[arg(long, value_name = "LABEL", value_parser = NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// The most threads to use, or a list of the counts to try [default: powers of two, up to the
    /// cores]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::count::<1024>)]
    threads: Vec<usize>,
    /// Repeat the suite for about this long, and at least twice [default: a minute, or nine
    /// times if that is longer, within 4min]
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    time: Option<Duration>,
    /// Say what would be run, and for how long, without running it
    #[arg(long)]
    plan: bool,
    /// Let threads move between cores
    #[arg(long)]
    no_pin: bool,
    /// Use no more memory than this [default: 80% of what is available]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    max_memory: Option<u64>,
    #[command(flatten)]
    output: options::Output,
}

pub(super) fn main(arguments: Arguments, console: &Console) -> Result<(), Error> {
    let platform = Platform::describe(!arguments.no_pin);
    let name = arguments.name.unwrap_or_else(|| platform.cpu.clone());
    let plan = Plan::new(&SUITE, &platform, &arguments.threads, arguments.time);
    let available = arguments.max_memory.unwrap_or_else(memory::default_limit);
    let fits = plan.check_memory(available.min(memory::address_space()));
    if arguments.plan {
        // A plan for more threads than there are cores is another machine's.
        let lack = fits.err().filter(|_| plan.most_threads() <= platform.cores);
        let warnings = Vec::from_iter(lack.map(|error| error.to_string()));
        for warning in &warnings {
            console.warn(warning);
        }
        let report = PlanReport { plan: &plan, name: &name, platform: &platform };
        return console.show(|| report.json(&warnings), || report.text());
    }
    fits?;
    let mut folder = Folder::new(&console.files, &arguments.output.out, Report::FILES)?;
    for warning in &warnings::before(&plan, &platform) {
        console.warn(warning);
    }
    console.catch_interrupts();

    let catalog = Catalog::bundled();
    let build = |model: &str, set: &[(&str, &str)]| catalog.simulation(model, set);
    let base = Settings::new().pin(!arguments.no_pin).max_memory(available);
    let benchmark = Benchmark::run(plan, platform, base, &build, console)?;
    let report = Report { benchmark: &benchmark, name: &name, command: &console::command() };
    // Files with no scores would only replace better ones.
    let written = if benchmark.rounds() > 0 { report.write(&mut folder) } else { Ok(()) };
    // The scores are to be the last lines.
    for warning in &warnings::after(&benchmark) {
        console.warn(warning);
    }
    console.show(|| report.json(), || report.text(&folder.summary()))?;
    written
}
