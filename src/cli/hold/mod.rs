//! `getnext hold`.

mod workloads;

use super::console::{self, Console};
use super::guard::Crash;
use super::{libraries, options, values};
use crate::experiment::bench::SUITE;
use crate::experiment::hold::increments::Increment;
use crate::experiment::hold::library::takes_bare_events;
use crate::experiment::hold::{Failure, Monitor, Trial};
use crate::experiment::platform::Platform;
use crate::experiment::{Audience, QueueEntry};
use crate::registry::Catalog;
use crate::report::file::{Folder, Input};
use crate::report::hold::{Case, Failed, Report, Row, Suite};
use crate::text::distinct;
use crate::{Error, ErrorKind};
use getnext_models::wording::printable;
use getnext_queues::library::{Library, witness};
use getnext_queues::purpose::Purpose;
use std::time::Duration;
use workloads::Workload;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The event sets, by name or as the paths of libraries [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub queue: Vec<String>,
    /// How many events the set holds [default: 10 to 1e7 by tens; for push-pop, 1e5]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        value_parser = values::count::<100_000_000>
    )]
    size: Vec<usize>,
    /// How many threads share the set [default: 1; for push-pop, up to every core]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::count::<1024>)]
    threads: Vec<usize>,
    /// exponential, uniform, bimodal, triangular, heavy-tailed, constant, all-equal, far-event,
    /// shifting, or a file of delays: one on each line, or in a column headed delay
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "exponential")]
    increment: Vec<String>,
    /// hold keeps the size steady; up-down fills the set and empties it; push-pop is hold with no
    /// current event
    #[arg(long, default_value = "hold", value_parser = ["hold", "up-down", "push-pop"])]
    pattern: String,
    /// Make the pushes and pops of this model's run instead
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["pattern", "size", "increment"])]
    replay: Option<String>,
    /// Rank the queues over replays of every workload of `bench`, against all the bundled ones
    /// unless some are named
    #[arg(long, conflicts_with_all = ["pattern", "size", "increment", "replay"])]
    suite: bool,
    /// A parameter of the model to replay; repeatable
    #[arg(long, value_name = "KEY=VALUE", requires = "replay", value_parser = values::setting)]
    set: Vec<(String, String)>,
    /// The end of the run to replay
    #[arg(long, value_name = "T", requires = "replay")]
    until: Option<f64>,
    /// Skip a set that would take longer than this to fill, or to replay [default: 8s; with
    /// --suite, 20s]
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    patience: Option<Duration>,
    /// The seed of the increments, or of the run
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Let workers move between cores
    #[arg(long)]
    no_pin: bool,
    #[command(flatten)]
    output: options::Output,
    #[arg(skip)]
    crashes: Vec<Crash>,
}

impl Arguments {
    /// Takes out a library that has crashed, and says whether any queue is left.
    pub fn leave_out(&mut self, crash: Crash) -> bool {
        let has_others = libraries::leave_out(&crash, &mut self.queue);
        self.crashes.push(crash);
        has_others
    }

    pub fn inputs(&self, catalog: &Catalog) -> Vec<Input> {
        if let Some(model) = &self.replay {
            return options::Model { model: model.clone(), set: self.set.clone() }.inputs(catalog);
        }
        let is_file = |given: &&String| Increment::named(given).is_none();
        let files = self.increment.iter().filter(is_file);
        files.map(|path| Input::new("a file of --increment", path)).collect()
    }

    fn patience(&self) -> Duration {
        let usual = if self.suite { 20 } else { 8 };
        self.patience.unwrap_or(Duration::from_secs(usual))
    }

    fn pattern_name(&self) -> &str {
        if self.suite || self.replay.is_some() { "replay" } else { &self.pattern }
    }

    fn is_push_pop(&self) -> bool {
        self.pattern == "push-pop"
    }

    /// Those that were named, which must all fit the pattern, or else all that do.
    fn queues<'a>(&self, known: &'a [QueueEntry]) -> Result<Vec<&'a QueueEntry>, Error> {
        let objection = |queue: &QueueEntry| match self.is_push_pop() {
            true if queue.monotone => Some(
                "is monotone, and push-pop pushes keys earlier than another thread's last pop. \
                 Use --pattern hold",
            ),
            true if queue.library.is_some_and(|library| !takes_bare_events(library.flags)) => Some(
                "needs keys of 32 bits that all differ, which threads cannot make without a lock \
                 outside it. Use --pattern hold",
            ),
            false if queue.relaxed => Some(
                "is relaxed, and only --pattern push-pop, with no replay, can do without order",
            ),
            _ => None,
        };
        let mut queues = options::queues(known, &self.queue)?;
        if self.queue.is_empty() {
            queues.retain(|queue| objection(queue).is_none());
        } else if self.suite && queues.iter().all(|queue| queue.is_added) {
            queues.extend(known.iter().filter(|queue| !queue.is_added && !queue.relaxed));
        }
        match queues.iter().find_map(|queue| Some(format!("{} {}", queue.name, objection(queue)?)))
        {
            Some(message) => Err(Error::new(ErrorKind::Unsupported, message)),
            None => Ok(queues),
        }
    }

    /// Adds the queue's rows to the report, up to the first size that is too slow.
    fn time(
        &self,
        queue: &QueueEntry,
        workload: &Workload,
        report: &mut Report,
        progress: &dyn Fn(&str),
    ) -> Result<(), Failure> {
        let threads = workload.threads;
        let mut is_too_slow = false;
        for size in workload.sizes.iter().map(|size| *size as u64) {
            progress(&format!("{} with {size} events", queue.name));
            let case = Case { queue: queue.name, size, threads, increment: workload.name.clone() };
            witness::begin(queue.library.map(Library::path), || {
                let pattern = self.pattern_name();
                format!("{pattern} ({}, size {size}, threads {threads})", printable(&workload.name))
            });
            let purpose = Purpose::of(queue.library);
            let trial = Trial {
                size,
                threads,
                increment: workload.increment.clone(),
                pattern: workload.pattern.clone(),
                seed: self.seed,
                pin: !self.no_pin,
                patience: self.patience(),
                is_brief: self.suite,
                interrupted: console::interrupted,
                purpose: purpose.clone(),
                monitor: Monitor::default(),
            };
            let is_locked =
                if self.is_push_pop() { !queue.push_pop } else { !queue.concurrent && threads > 1 };
            match if is_too_slow { None } else { trial.run(queue.name, queue.hold)? } {
                Some(timing) => {
                    let bypassed = queue.library.map(|_| purpose.bypasses.share());
                    report.rows.push(Row {
                        bypassed,
                        ..Row::new(case, timing, &workload.pattern, is_locked)
                    });
                }
                None if console::interrupted() => break,
                None => {
                    is_too_slow = true;
                    report.skipped.push(case);
                }
            }
        }
        Ok(())
    }
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    let queues = arguments.queues(known)?;
    let platform = Platform::describe(!arguments.no_pin);
    let workloads = arguments.workloads(catalog, &platform, console)?;
    let mut folder = Folder::new(&console.files, &arguments.output.out, Report::FILES)?;
    if platform.debug_build {
        console.warn("This is a debug build, so the figures say little. Build with --release.");
    }
    if workloads.iter().any(|workload| workload.threads > platform.cores) {
        console.warn("There are more threads than cores, so those rows show the cost of crowding.");
    }
    let suite = arguments.suite.then(|| Suite {
        number: SUITE.number,
        workloads: distinct(workloads.iter().map(|workload| workload.name.clone())),
        added: queues.iter().filter(|queue| queue.is_added).map(|queue| queue.name).collect(),
    });
    let crashed = |crash: &Crash| Failed { queue: crash.name(), problem: crash.problem() };
    let mut report = Report {
        platform,
        pattern: arguments.pattern_name().into(),
        suite,
        digests: arguments.digests(&workloads, catalog),
        rows: Vec::new(),
        skipped: Vec::new(),
        failed: arguments.crashes.iter().map(crashed).collect(),
        interrupted: false,
    };
    console.catch_interrupts();
    let curves = Vec::from_iter(
        workloads.iter().flat_map(|workload| queues.iter().map(move |queue| (workload, queue))),
    );
    let mut errors = Vec::new();
    for (done, (workload, queue)) in curves.iter().enumerate() {
        if console::interrupted() {
            break;
        } else if report.failed.iter().any(|failed| failed.queue == queue.name) {
            continue;
        }
        let progress = |doing: &str| console.progress(done as f64 / curves.len() as f64, doing);
        let Err(Failure { error, has_hung }) =
            arguments.time(queue, workload, &mut report, &progress)
        else {
            continue;
        };
        // A set that fails in one case has no figure in any.
        report.rows.retain(|row| row.case.queue != queue.name);
        report.failed.push(Failed { queue: queue.name.into(), problem: error.to_string() });
        errors.push(error);
        if has_hung && done + 1 < curves.len() {
            console.warn("The study ends here, since a thread that hangs may spoil later figures.");
            break;
        }
    }
    report.interrupted = console::interrupted();
    if report.interrupted {
        console.warn("interrupted: these are the rows that were done");
    }
    let written = if report.rows.is_empty() { Ok(()) } else { report.write(&mut folder) };
    console.show(|| report.json(), || report.text() + &folder.summary())?;
    let last = errors.pop();
    for error in errors {
        console::say(&format!("error: {error}"));
    }
    last.map_or(written, Err)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::queue_entries;
    use clap::{Args, FromArgMatches};
    use getnext_queues::catalog::{SeqSplay, With};

    #[test]
    fn an_added_queue_meets_every_strict_bundled_one_unless_some_are_named() {
        let known = queue_entries::<With<(), SeqSplay>>();
        let count = |line: &str| {
            let command = Arguments::augment_args(clap::Command::new("hold"));
            let arguments = Arguments::from_arg_matches(&command.get_matches_from(line.split(' ')));
            arguments.unwrap().queues(&known).unwrap().len()
        };
        assert_eq!(count("hold --suite --queue seq-splay"), known.len() - 1);
        assert_eq!(count("hold --suite --queue seq-splay,skew"), 2);
        assert_eq!(count("hold --queue seq-splay"), 1);
    }
}
