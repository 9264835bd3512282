//! The subcommands: what each reads, and the module that carries it out.

use super::console::Console;
use super::guard::Crash;
#[cfg(feature = "mpi")]
use super::mpi;
use super::{bench, check, compare, convert, hold, libraries, list, options, reproduce};
use super::{run, solve, speedup, sweep, trace, verify};
use crate::Error;
use crate::experiment::QueueEntry;
use crate::registry::Catalog;
use crate::report::FORMAT;
use crate::report::file::Input;
use clap::Subcommand;
use getnext_queues::library::Library;

#[derive(Subcommand)]
pub(super) enum Command {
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
    pub fn inputs(&self, catalog: &Catalog) -> Vec<Input> {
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
    pub fn queue_names(&self) -> Vec<String> {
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

    pub fn libraries(&self) -> Vec<String> {
        self.queue_names().into_iter().filter(|name| Library::is_path(name)).collect()
    }

    /// Takes out a library that has crashed, and says whether anything is left to do.
    pub fn goes_on_after(&mut self, crash: Crash) -> bool {
        match self {
            Self::Check(check) => check.leave_out(crash),
            Self::Hold(hold) => hold.leave_out(crash),
            Self::Speedup(speedup) => speedup.leave_out(&crash),
            _ => false,
        }
    }
}

pub(super) fn carry_out(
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
