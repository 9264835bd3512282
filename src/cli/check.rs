//! `getnext check`.

use super::console::Console;
use super::{options, values};
use crate::experiment::Audience;
use crate::experiment::QueueEntry;
use crate::report::FORMAT;
use crate::{Error, ErrorKind};
use getnext_queues::conformance::Kit;
use serde_json::{Value, json};
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The event sets to check, by name or as the paths of libraries [default: all]
    #[arg(value_name = "QUEUE", value_delimiter = ',')]
    pub queues: Vec<String>,
    /// The seed of the first round
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many rounds
    #[arg(
        long,
        value_name = "N",
        default_value = "120",
        value_parser = values::count::<100_000_000>
    )]
    rounds: usize,
    /// How long without progress counts as a hang
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = values::duration)]
    patience: Duration,
}

pub(super) fn main(
    arguments: Arguments,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    let queues = options::queues(known, &arguments.queues)?;
    let kit = Kit::new()
        .seed(arguments.seed)
        .rounds(arguments.rounds as u64)
        .patience(arguments.patience);
    let check = |(done, queue): (usize, &&QueueEntry)| {
        console.progress(done as f64 / queues.len() as f64, queue.name);
        (queue.name, queue.check(&kit).err())
    };
    let verdicts: Vec<_> = queues.iter().enumerate().map(check).collect();
    let json = || {
        let rows = verdicts.iter().map(|(name, violation)| {
            let violation = violation.as_ref().map(|violation| {
                json!({
                    "check": violation.check,
                    "problem": violation.problem,
                    "seed": violation.seed,
                    "operations": violation.operations,
                })
            });
            json!({ "name": name, "passed": violation.is_none(), "violation": violation })
        });
        json!({ "format": FORMAT, "queues": rows.collect::<Value>() })
    };
    let line = |(name, violation): &(&str, Option<_>)| match violation {
        None => format!("{name}: passed\n"),
        Some(violation) => format!("{name}: FAILED {violation}\n"),
    };
    console.show(json, || verdicts.iter().map(line).collect())?;
    match verdicts.iter().filter(|(_, violation)| violation.is_some()).count() {
        0 => Ok(()),
        failed => Err(Error::new(
            ErrorKind::WrongOrder,
            format!("{failed} of {} event sets failed", verdicts.len()),
        )),
    }
}
