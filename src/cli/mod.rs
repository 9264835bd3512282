//! The `getnext` command: one module for each subcommand.

mod bench;
mod check;
mod column;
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
use crate::report::FORMAT;
use crate::report::file::{Files, Input};
use crate::{Error, ErrorKind, Registry, machine};
use clap::{Parser, Subcommand};
use console::Console;
use getnext_queues::catalog::QueueList;
use getnext_queues::library::Library;
use guard::{Crash, Role};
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

#[derive(Subcommand)]
enum Command {
    /// Say how fast this machine is, on a fixed suite of workloads
    Bench(bench::Arguments),
    /// Simulate a model, and print its results and the speed
    Run(run::Arguments),
    /// Run a model for each value of a parameter: a table, CSV and plots
    Sweep(sweep::Arguments),
    /// Time engines, queues, threads and grains against the best sequential run
    Speedup(speedup::Arguments),
    /// Say which machine is faster, or show stored speedup or hold results side by side
    Compare(compare::Arguments),
    /// Give the exact answer of a product-form network
    Solve(solve::Arguments),
    /// Print a JMT model as a network file
    Convert(convert::Arguments),
    /// Benchmark event sets alone
    Hold(hold::Arguments),
    /// Run the conformance kit on event sets
    Check(check::Arguments),
    /// Find the first event at which two runs of a model part
    Verify(verify::Arguments),
    /// Record what each worker did, for a viewer
    Trace(trace::Arguments),
    /// Rerun the papers' experiments, with the published figures beside ours
    Reproduce(reproduce::Arguments),
    /// Print the C header for a queue in a shared library
    Header,
    /// List the engines, queues and models
    List,
}

impl Command {
    /// Every file that the command reads. None of its outputs may land on one.
    fn inputs(&self, catalog: &Catalog) -> Vec<Input> {
        let mut inputs = match self {
            Self::Run(run) => run.conditions.inputs(&run.model, catalog),
            Self::Sweep(sweep) => sweep.inputs(catalog),
            Self::Speedup(speedup) => speedup.conditions.inputs(&speedup.model, catalog),
            Self::Compare(compare) => compare.inputs(),
            Self::Solve(solve) => solve.model.inputs(catalog),
            Self::Convert(convert) => vec![Input::new("the model's file", &convert.file)],
            Self::Hold(hold) => hold.inputs(catalog),
            Self::Verify(verify) => verify.conditions.inputs(&verify.model, catalog),
            Self::Trace(trace) => trace.conditions.inputs(&trace.model, catalog),
            Self::Bench(_) | Self::Check(_) | Self::Reproduce(_) | Self::Header | Self::List => {
                Vec::new()
            }
        };
        inputs.extend(self.libraries().iter().map(|path| Input::new("a library", path)));
        inputs
    }

    /// Every queue that the command line names.
    fn queue_names(&self) -> Vec<String> {
        match self {
            Self::Run(run) => run.means.queue_names(),
            Self::Sweep(sweep) => sweep.means.queue_names(),
            Self::Verify(verify) => verify.means.queue_names(),
            Self::Trace(trace) => trace.means.queue_names(),
            Self::Speedup(speedup) => options::queue_names(&speedup.queue, &speedup.engine),
            Self::Hold(hold) => options::queue_names(&hold.queue, &[]),
            Self::Check(check) => options::queue_names(&check.queues, &[]),
            _ => Vec::new(),
        }
    }

    fn libraries(&self) -> Vec<String> {
        self.queue_names().into_iter().filter(|name| Library::is_path(name)).collect()
    }

    /// Takes out a library that has crashed, and says whether anything is left to do.
    fn goes_on_after(&mut self, crash: Crash) -> bool {
        match self {
            Self::Check(check) => check.note(crash),
            Self::Hold(hold) => libraries::leave_out(&crash, &mut hold.queue),
            Self::Speedup(speedup) => speedup.leave_out(&crash),
            _ => false,
        }
    }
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
    let mut least_code = 0;
    loop {
        match guard::stand() {
            Role::Work(None) => return work(arguments, files, catalog, queues).max(least_code),
            Role::Work(journal) => {
                let code = work(arguments, files, catalog, queues);
                drop(journal);
                // The caller goes on in the parent alone.
                std::process::exit(code.into());
            }
            Role::Exit(code) => return code.max(least_code),
            Role::Report(crash) => {
                least_code = FAILED;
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

fn carry_out(
    command: Command,
    catalog: &Catalog,
    queues: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    match command {
        #[cfg(feature = "mpi")]
        Command::Run(arguments) if arguments.mpi => mpi::main(&arguments, catalog, console),
        #[cfg(not(feature = "mpi"))]
        Command::Run(arguments) if arguments.mpi => Err(Error::input(
            "this build has no MPI. Install an MPI library and libclang, then build with \
             `--features mpi`; see docs/mpi.md",
        )),
        Command::Run(arguments) => run::main(arguments, catalog, console),
        Command::Bench(arguments) => bench::main(arguments, console),
        Command::Speedup(arguments) => speedup::main(arguments, catalog, queues, console),
        Command::Sweep(arguments) => sweep::main(arguments, catalog, console),
        Command::Convert(arguments) => convert::main(arguments, console),
        Command::Compare(arguments) => compare::main(arguments, console),
        Command::Solve(arguments) => solve::main(arguments, catalog, console),
        Command::Hold(arguments) => hold::main(arguments, catalog, queues, console),
        Command::Check(arguments) => check::main(arguments, queues, console),
        Command::Verify(arguments) => verify::main(arguments, catalog, console),
        Command::Trace(arguments) => trace::main(arguments, catalog, console),
        Command::Reproduce(arguments) => reproduce::main(arguments, catalog, console),
        Command::Header => console.show(
            || serde_json::json!({ "format": FORMAT, "header": libraries::HEADER }),
            || libraries::HEADER.into(),
        ),
        Command::List => list::main(catalog, queues, console),
    }
}
