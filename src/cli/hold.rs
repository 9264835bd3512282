//! `getnext hold`.

use super::console::{self, Console};
use super::{options, values};
use crate::experiment::Audience;
use crate::experiment::QueueEntry;
use crate::experiment::hold::{Timing, Trial};
use crate::experiment::increments::Increment;
use crate::experiment::platform::Platform;
use crate::report::file::Folder;
use crate::report::hold::{Case, Report, Row};
use crate::{Error, ErrorKind};
use getnext_queues::panics;
use std::panic::AssertUnwindSafe;
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The event sets, separated by commas [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    queue: Vec<String>,
    /// How many events the set holds
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "10,100,1e3,1e4,1e5,1e6,1e7", value_parser = values::count::<100_000_000>)]
    size: Vec<usize>,
    /// How many threads share the set
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "1", value_parser = values::count::<1024>)]
    threads: Vec<usize>,
    /// exponential, uniform, bimodal, triangular, heavy-tailed, constant, all-equal, far-event,
    /// shifting, or a file with one delay on each line
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "exponential")]
    increment: Vec<String>,
    /// hold keeps the size steady; up-down fills the set and empties it
    #[arg(long, default_value = "hold", value_parser = ["hold", "up-down"])]
    pattern: String,
    /// Skip a set that would take longer than this to fill
    #[arg(long, value_name = "TIME", default_value = "8s", value_parser = values::duration)]
    patience: Duration,
    /// The seed of the increments
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Let workers move between cores
    #[arg(long)]
    no_pin: bool,
    #[command(flatten)]
    output: options::Output,
}

pub(super) fn main(
    arguments: Arguments,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    let Arguments { queue, size, threads, increment, pattern, patience, seed, no_pin, output } =
        arguments;
    let (queues, sizes, threads) =
        (options::queues(known, &queue)?, values::ascending(size), values::ascending(threads));
    let increments = increment
        .iter()
        .map(|name| Ok((name, Increment::read(name)?)))
        .collect::<Result<Vec<_>, Error>>()?;
    let mut folder = Folder::new(&output.out)?;
    let up_down = pattern == "up-down";
    let mut report = Report {
        platform: Platform::describe(!no_pin),
        pattern,
        rows: Vec::new(),
        skipped: Vec::new(),
        interrupted: false,
    };
    if report.platform.debug_build {
        console.warn("This is a debug build, so the figures say little. Build with --release.");
    }
    if threads.iter().any(|count| *count > report.platform.cores) {
        console.warn("There are more threads than cores, so those rows show the cost of crowding.");
    }
    console.catch_interrupts();
    let curves = increments
        .iter()
        .flat_map(|increment| threads.iter().map(move |count| (increment, *count)));
    let curves: Vec<_> =
        curves.flat_map(|curve| queues.iter().map(move |queue| (curve, queue))).collect();
    let mut failure = Ok(());
    'sweep: for (done, (((name, increment), threads), queue)) in curves.iter().enumerate() {
        let mut is_too_slow = false;
        for size in sizes.iter().map(|size| *size as u64) {
            console.progress(
                done as f64 / curves.len() as f64,
                &format!("{} with {size} events", queue.name),
            );
            let case =
                Case { queue: queue.name, size, threads: *threads, increment: name.to_string() };
            let trial = Trial {
                size,
                threads: *threads,
                increment,
                up_down,
                seed,
                pin: !no_pin,
                patience,
                interrupted: console::interrupted,
            };
            match panics::catch(AssertUnwindSafe(|| {
                if is_too_slow { None } else { (queue.hold)(&trial) }
            })) {
                Ok(Some(Timing { fill_nanos, nanos, samples })) => report.rows.push(Row {
                    case,
                    ns_per_hold: nanos,
                    fill_ns_per_event: fill_nanos,
                    samples,
                }),
                Ok(None) if console::interrupted() => break 'sweep,
                Ok(None) => {
                    is_too_slow = true;
                    report.skipped.push(case);
                }
                Err(panic) => {
                    failure = Err(Error::new(
                        ErrorKind::Panic,
                        format!(
                            "{} panicked with {size} events: {panic}. Try `getnext check` on it",
                            queue.name
                        ),
                    ));
                    break 'sweep;
                }
            }
        }
    }
    report.interrupted = console::interrupted();
    let written = if report.rows.is_empty() { Ok(()) } else { report.write(&mut folder) };
    console.show(|| report.json(), || report.text() + &folder.summary())?;
    failure.and(written)
}
