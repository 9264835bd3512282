//! `getnext run --mpi`: checks that the ranks agree, runs, and ends them all if one fails.

use super::console::Console;
use super::run::{Arguments, Run};
use crate::experiment::estimate::{Estimate, sharing};
use crate::experiment::replications::{self, Replication, Summary};
use crate::ranks::{self, Terms, coding};
use crate::registry::Catalog;
use crate::report::file;
use crate::{Error, Ranks, Settings, Simulation};
use std::time::Instant;

pub(super) fn main(
    arguments: &Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let mut ranks = Ranks::join()?;
    let prepared = prepare(arguments, catalog, &ranks);
    // Every rank reaches the same verdict, so all can leave in good order, and one speaks.
    if let Err(refusal) =
        ranks.agree(prepared.as_ref().map(|prepared| prepared.2.clone()).map_err(Error::clone))
    {
        let code = if ranks.rank() == 0 { super::complain(&refusal) } else { super::REFUSED };
        drop(ranks);
        std::process::exit(code.into());
    }
    let (simulation, settings, _) = prepared?;
    // A launcher treats ranks alike, so a few speak for all.
    for warning in ranks.warnings(&settings).iter().filter(|_| ranks.rank() < 4) {
        console.warn(warning);
    }
    let run = Run {
        arguments,
        simulation: &simulation,
        console,
        ranks: Some((ranks.rank(), ranks.size())),
    };
    let done = match arguments.certainty.replications {
        None => run.once(settings, &mut |settings| ranks.run_agreed(&simulation, settings)),
        Some(count) => replicate(&run, &settings, count, &mut ranks),
    };
    if let Err(error) = done {
        file::discard_drafts();
        ranks.abort(super::complain(&error));
    }
    Ok(())
}

fn prepare(
    arguments: &Arguments,
    catalog: &Catalog,
    ranks: &Ranks,
) -> Result<(Simulation, Settings, Terms), Error> {
    let mut settings = Ranks::with_defaults(&arguments.settings());
    ranks.check_threads(&settings)?;
    match arguments.certainty.replications {
        None => Ranks::check_engine(&settings)?,
        Some(_) => settings.engine = arguments.settings().engine,
    }
    let simulation = arguments.model.simulation(catalog)?;
    let mut terms = ranks::terms(&simulation, &settings)?;
    let flags = format!(
        "{:?}",
        (arguments.certainty.replications, arguments.records.is_some(), arguments.log.is_some())
    );
    terms.push(("--replications, --records or --log".into(), flags));
    Ok((simulation, settings, terms))
}

/// Rank r takes replications r, r + size, and so on. The first rank adds them up in order.
fn replicate(run: &Run, settings: &Settings, count: usize, ranks: &mut Ranks) -> Result<(), Error> {
    let began = Instant::now();
    let mut own = Vec::new();
    let (each, at_once) = sharing(settings);
    let numbers = (ranks.rank()..count).step_by(ranks.size());
    run.prepare(&each)?;
    let numbers = Vec::from_iter(numbers);
    replications::run(run.simulation, &each, &numbers, at_once, run.console, &mut |replication| {
        own.push(replication)
    })?;
    let gathered = ranks.mpi.gather(serde_json::to_vec(&own).map_err(coding)?);
    let lists = gathered
        .iter()
        .map(|bytes| serde_json::from_slice::<Vec<Replication>>(bytes).map(Vec::into_iter));
    let mut lists = lists.collect::<Result<Vec<_>, _>>().map_err(coding)?;
    let mut summary = Summary::default();
    while let Some(replication) =
        lists.get_mut(summary.count % ranks.size()).and_then(Iterator::next)
    {
        summary.add(replication);
    }
    run.show(settings, Estimate::of_summary(run.simulation, settings, (&summary, count), began)?)
}
