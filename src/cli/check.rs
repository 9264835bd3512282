//! `getnext check`.

use super::console::Console;
use super::guard::Crash;
use super::{libraries, options, values};
use crate::experiment::Audience;
use crate::experiment::QueueEntry;
use crate::report::FORMAT;
use crate::{Error, ErrorKind, machine};
use getnext_models::wording::printable;
use getnext_queues::conformance::{Kit, Violation};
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
    #[arg(skip)]
    crashes: Vec<Crash>,
    /// Whether every queue that was named has crashed.
    #[arg(skip)]
    has_none_left: bool,
}

impl Arguments {
    /// A crash is a verdict, so there is always more to do.
    pub fn leave_out(&mut self, crash: Crash) -> bool {
        self.has_none_left = !libraries::leave_out(&crash, &mut self.queues);
        self.crashes.push(crash);
        true
    }
}

struct Verdict {
    name: String,
    /// As text and as JSON.
    failure: Option<(String, Value)>,
}

impl Verdict {
    fn of_kit(queue: &QueueEntry, kit: &Kit) -> Self {
        let failure = queue.check(kit).err().map(|violation| {
            let Violation { check, problem, seed, operations, .. } = &violation;
            let json = json!({
                "check": check,
                "problem": problem,
                "seed": seed,
                "operations": operations,
            });
            (violation.to_string(), json)
        });
        Self { name: queue.name.into(), failure }
    }

    fn of_crash(crash: &Crash, seed: u64) -> Self {
        let problem = crash.problem();
        let json = json!({ "check": "crash", "problem": problem, "seed": seed, "operations": [] });
        Self { name: crash.name(), failure: Some((problem, json)) }
    }
}

pub(super) fn main(
    arguments: Arguments,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    let queues = match arguments.has_none_left {
        true => Vec::new(),
        false => options::queues(known, &arguments.queues)?,
    };
    let kit = Kit::new()
        .seed(arguments.seed)
        .rounds(arguments.rounds as u64)
        .patience(arguments.patience);
    if machine::cores() < 2 && queues.iter().any(|queue| queue.concurrent || queue.push_pop) {
        console.warn("On one core, threads seldom overlap, so a race may go unseen.");
    }
    let crashes = arguments.crashes.iter();
    let mut verdicts =
        Vec::from_iter(crashes.map(|crash| Verdict::of_crash(crash, arguments.seed)));
    for (done, queue) in queues.iter().enumerate() {
        console.progress(done as f64 / queues.len() as f64, queue.name);
        verdicts.push(Verdict::of_kit(queue, &kit));
    }
    let row = |Verdict { name, failure }: &Verdict| {
        let violation = failure.as_ref().map(|(_, json)| json);
        json!({ "name": name, "passed": violation.is_none(), "violation": violation })
    };
    let json = || json!({ "format": FORMAT, "queues": Value::from_iter(verdicts.iter().map(row)) });
    let line = |Verdict { name, failure }: &Verdict| match failure {
        None => format!("{}: passed\n", printable(name)),
        Some((text, _)) => format!("{}: FAILED {text}\n", printable(name)),
    };
    console.show(json, || verdicts.iter().map(line).collect())?;
    match verdicts.iter().filter(|verdict| verdict.failure.is_some()).count() {
        0 => Ok(()),
        failed => Err(Error::new(
            ErrorKind::WrongOrder,
            format!("{failed} of {} event sets failed", verdicts.len()),
        )),
    }
}
