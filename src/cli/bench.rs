//! `getnext bench`.

use super::console::Console;
use super::values;
use crate::Error;
use crate::experiment::bench::{Plan, SUITE};
use crate::experiment::platform::Platform;
use crate::machine::memory;
use crate::report::bench::plan::PlanReport;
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
    /// Repeat the suite for about this long, and at least twice [default: nine times, within 4min]
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    time: Option<Duration>,
    /// Say what would be run, and for how long, without running it
    #[arg(long, required = true)]
    plan: bool,
    /// Let threads move between cores
    #[arg(long)]
    no_pin: bool,
    /// Use no more memory than this [default: 80% of what is available]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    max_memory: Option<u64>,
}

pub(super) fn main(arguments: Arguments, console: &Console) -> Result<(), Error> {
    let platform = Platform::describe(!arguments.no_pin);
    let name = arguments.name.unwrap_or_else(|| platform.cpu.clone());
    let plan = Plan::new(&SUITE, &platform, &arguments.threads, arguments.time);
    let available = arguments.max_memory.unwrap_or_else(memory::default_limit);
    let fits = plan.check_memory(available.min(memory::address_space()));
    let warnings = Vec::from_iter(fits.err().map(|error| error.to_string()));
    let report = PlanReport { plan: &plan, name: &name, platform: &platform };
    for warning in &warnings {
        console.warn(warning);
    }
    console.show(|| report.json(&warnings), || report.text())
}
