//! `getnext verify`.

use super::console::Console;
use super::{options, values};
use crate::experiment::verify::verify;
use crate::registry::Catalog;
use crate::report::verify::Report;
use crate::{Error, ErrorKind};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub model: options::Model,
    #[command(flatten)]
    pub means: options::Means,
    #[command(flatten)]
    pub conditions: options::Conditions,
    /// Compare about so many events, at most. Each takes some 300 bytes
    #[arg(
        long,
        value_name = "N",
        default_value = "3e5",
        value_parser = values::count::<1_000_000_000>
    )]
    events: usize,
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let build = || arguments.model.simulation(catalog);
    let simulation = &build()?;
    let settings = arguments.means.apply(arguments.conditions.settings());
    console.catch_interrupts();
    let verdict = &verify(&build, &settings, arguments.events, console)?;
    let report = Report { verdict, simulation };
    console.show(|| report.json(), || report.text())?;
    let differ = Error::new(ErrorKind::WrongOrder, "the runs differ");
    verdict.parting.as_ref().map_or(Ok(()), |_| Err(differ))
}
