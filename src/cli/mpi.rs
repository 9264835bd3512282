//! `getnext run --mpi`: checks that the ranks agree, runs, and ends them all if one fails.

use super::console::Console;
use super::run::{Arguments, Run};
use crate::engine::passing::Ranks;
use crate::experiment::replications::{Replication, Summary};
use crate::registry::Catalog;
use crate::report::file;
use crate::runtime::transport::mpi::MpiRanks;
use crate::{Engine, Error, ErrorKind, Settings, Simulation};
use std::time::Instant;

const ENGINES: [&str; 3] = ["window", "null-message", "time-warp"];

pub(super) fn main(
    arguments: &Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let mut ranks = MpiRanks::join()?;
    let prepared = prepare(arguments, catalog);
    let terms =
        prepared.as_ref().map(|(simulation, settings)| terms(arguments, simulation, settings));
    // Every rank reaches the same verdict, so all can leave in good order, and one speaks.
    if let Err(refusal) = agree(&mut ranks, terms.map_err(ToString::to_string)) {
        let code = if ranks.rank() == 0 { super::complain(&refusal) } else { super::REFUSED };
        drop(ranks);
        std::process::exit(code.into());
    }
    let (simulation, settings) = prepared?;
    let run = Run {
        arguments,
        simulation: &simulation,
        console,
        ranks: Some((ranks.rank(), ranks.size())),
    };
    let done = match arguments.replications {
        None => run.once(settings, Some(&mut ranks)),
        Some(count) => replicate(&run, &settings, count, &mut ranks),
    };
    if let Err(error) = done {
        file::discard_drafts();
        let code = super::complain(&error);
        // Aborting may cut off output that the launcher has not yet passed on.
        std::thread::sleep(std::time::Duration::from_millis(100));
        ranks.abort(code);
    }
    Ok(())
}

fn prepare(arguments: &Arguments, catalog: &Catalog) -> Result<(Simulation, Settings), Error> {
    let mut settings = arguments.settings().pin(false);
    // The launcher usually starts a rank for each local.
    settings.threads.get_or_insert(1);
    if arguments.replications.is_none() {
        let engine = settings.engine.get_or_insert_with(|| Engine::named("window"));
        if !ENGINES.contains(&engine.name()) || engine.number("schedule").is_some() {
            let message =
                format!("{engine} does not run on MPI. The choices are: {}", ENGINES.join(", "));
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
    }
    let simulation = arguments.model.simulation(catalog)?;
    simulation.job(&settings)?;
    Ok((simulation, settings))
}

/// What the ranks must have in common, by name.
fn terms(
    arguments: &Arguments,
    simulation: &Simulation,
    settings: &Settings,
) -> Vec<(String, String)> {
    let terms = [
        ("versions of getnext", env!("CARGO_PKG_VERSION").to_owned()),
        ("models", simulation.identity.clone()),
        ("seeds", settings.seed.to_string()),
        ("engines", settings.engine.as_ref().map_or(String::new(), Engine::to_string)),
        ("thread counts", format!("{:?}", settings.threads)),
        ("periods", format!("{:?}", (settings.warmup, settings.until))),
        (
            "--replications or --records",
            format!("{:?}", (arguments.replications, arguments.records.is_some())),
        ),
    ];
    terms.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

fn coding(cause: serde_json::Error) -> Error {
    Error::new(ErrorKind::System, format!("a message between ranks could not be coded: {cause}"))
}

fn agree(ranks: &mut MpiRanks, own: Result<Vec<(String, String)>, String>) -> Result<(), Error> {
    let gathered = ranks.gather(serde_json::to_vec(&own).map_err(coding)?);
    let judge = |all: Vec<Vec<u8>>| {
        let mut first = None;
        for (rank, bytes) in all.iter().enumerate() {
            let terms: Result<Vec<(String, String)>, String> =
                serde_json::from_slice(bytes).map_err(coding)?;
            let terms = terms.map_err(|it| {
                Error::input(if rank == 0 { it } else { format!("on rank {rank}: {it}") })
            })?;
            if let Some(((name, _), _)) =
                first.get_or_insert_with(|| terms.clone()).iter().zip(&terms).find(|(a, b)| a != b)
            {
                return Err(Error::input(format!(
                    "ranks 0 and {rank} were given different {name}. Start every rank with the same command and files"
                )));
            }
        }
        Ok(())
    };
    let verdict = judge(gathered);
    if ranks.first_says(verdict.is_ok()) {
        Ok(())
    } else {
        verdict.and(Err(Error::input("rank 0 refused to start")))
    }
}

/// Rank r takes replications r, r + size, and so on. The first rank adds them up in order.
fn replicate(
    run: &Run,
    settings: &Settings,
    count: usize,
    ranks: &mut MpiRanks,
) -> Result<(), Error> {
    let (began, mut own) = (Instant::now(), Vec::new());
    run.replicate(
        settings,
        &Vec::from_iter((ranks.rank()..count).step_by(ranks.size())),
        &mut |it| own.push(it),
    )?;
    let gathered = ranks.gather(serde_json::to_vec(&own).map_err(coding)?);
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
    run.show_summary(settings, &summary, began)
}
