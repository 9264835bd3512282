//! The `getnext` command: one module for each subcommand.

mod bench;
mod check;
mod column;
mod command;
mod compare;
mod console;
mod convert;
mod delays;
mod guard;
mod hold;
mod libraries;
mod lines;
mod list;
#[cfg(feature = "mpi")]
mod mpi;
mod options;
mod partition;
mod reproduce;
mod run;
mod solve;
mod speedup;
mod sweep;
mod trace;
mod values;
mod verify;

use crate::experiment::{QueueEntry, queue_entries};
use crate::machine::topology::Placement;
use crate::registry::Catalog;
use crate::report::file::Files;
use crate::{Error, ErrorKind, Registry, machine};
use clap::Parser;
use command::{Command, carry_out};
use console::Console;
use getnext_queues::catalog::QueueList;
use guard::Role;
use std::io::{self, Write};
use std::process::ExitCode;

const FAILED: u8 = 1;
const REFUSED: u8 = 2;
const INTERRUPTED: u8 = 130;

/// A parallel discrete-event simulator: one model, every engine, the same answer to the bit.
#[derive(Parser)]
#[command(name = "getnext", version, arg_required_else_help = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long, global = true)]
    json: bool,
    /// Use only these cores, such as 8-15,24 [default: all that the process may]
    #[arg(long, global = true, value_name = "LIST", value_parser = values::cores)]
    cores: Option<Box<[usize]>>,
    /// The order in which workers take cores
    #[arg(long, global = true, value_enum, default_value = "compact")]
    placement: Placement,
}

/// Reports an error, and gives its exit code.
fn complain(error: &Error) -> u8 {
    console::say(&format!("error: {error}"));
    if matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported) { REFUSED } else { FAILED }
}

impl<Queues: QueueList, Stage> Registry<Queues, Stage> {
    /// The `getnext` command, knowing everything in this registry. Return its result from `main`.
    pub fn main(self) -> ExitCode {
        main(self.catalog, queue_entries::<Queues>()).into()
    }
}

/// Guards the command if it uses a library, and repeats it without any that crashes.
fn main(catalog: Catalog, mut queues: Vec<QueueEntry>) -> u8 {
    let mut arguments = Arguments::parse();
    for library in catalog.libraries() {
        queues.retain(|queue| queue.name != library.name);
        queues.push(QueueEntry::of_library(library));
    }
    let files = Files::reading(arguments.command.inputs(&catalog));
    if let Err(code) = check_streams(&files) {
        return code;
    }
    let has_library = !arguments.command.libraries().is_empty() || catalog.libraries().count() > 0;
    // A launcher of ranks reports their crashes, and MPI forbids forking.
    let is_on_ranks = matches!(&arguments.command, Command::Run(run) if run.mpi);
    if is_on_ranks || !has_library {
        return work(arguments, files, catalog, queues);
    }
    let mut crashed = Vec::new();
    loop {
        let least_code = if crashed.is_empty() { 0 } else { FAILED };
        match guard::stand() {
            Role::Work(None) => return work(arguments, files, catalog, queues).max(least_code),
            Role::Work(journal) => {
                let code = work(arguments, files, catalog, queues);
                drop(journal);
                // The caller goes on in the parent alone.
                std::process::exit(code.into());
            }
            Role::Exit(code) => return code.max(least_code),
            // A library that stands in for the default queue cannot be left out.
            Role::Report(crash) if crashed.contains(&crash.libraries) => return FAILED,
            Role::Report(crash) => {
                crashed.push(crash.libraries.clone());
                queues.retain(|queue| queue.library.is_none() || !crash.is_of(queue.name));
                if !arguments.command.goes_on_after(crash) {
                    return FAILED;
                }
            }
        }
    }
}

/// Gives the exit code if a standard stream leads to an input.
fn check_streams(files: &Files) -> Result<(), u8> {
    match files.check_standard_streams() {
        [Ok(()), Ok(())] => Ok(()),
        [Err(error), Ok(())] => Err(complain(&error)),
        // The complaint itself must keep off the input.
        [output, Err(error)] => {
            if output.is_ok() {
                _ = writeln!(io::stdout(), "error: {error}");
            }
            Err(REFUSED)
        }
    }
}

fn work(
    arguments: Arguments,
    files: Files,
    mut catalog: Catalog,
    mut queues: Vec<QueueEntry>,
) -> u8 {
    let Arguments { command, json, cores, placement } = arguments;
    if let Err(error) = machine::confine(cores.as_deref(), placement) {
        return complain(&error);
    }
    let console = Console::new(json, files);
    let done = libraries::load(&command.queue_names(), &mut catalog, &mut queues, &console)
        .and_then(|()| carry_out(command, &catalog, &queues, &console));
    console.clear();
    match done {
        Err(error) => complain(&error),
        Ok(()) if console::interrupted() => INTERRUPTED,
        Ok(()) => 0,
    }
}
