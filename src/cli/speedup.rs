//! `getnext speedup`.

use super::console::{self, Console};
use super::{options, values};
use crate::experiment::QueueEntry;
use crate::experiment::platform::Platform;
use crate::experiment::speedup::{Contender, Study, Sweep, Timer};
use crate::registry::Catalog;
use crate::report::explain::warnings;
use crate::report::file::Folder;
use crate::report::speedup::Report;
use crate::{Engine, Error, ErrorKind, Settings, Simulation};
use std::time::Duration;

const SHORTEST_RUN: Duration = Duration::from_millis(15);

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    model: options::Model,
    /// The engines, separated by commas [default: concurrent:batch=1 on list, skew and calendar;
    /// concurrent; null-message]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    engine: Vec<Engine>,
    /// The event sets
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    queue: Vec<String>,
    /// The thread counts [default: powers of two, up to the cores]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::count::<1024>)]
    threads: Vec<usize>,
    /// The busy work added to each event
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "0,1us,10us", value_parser = values::duration)]
    grain: Vec<Duration>,
    /// About how long to measure for, unless --until sets the length of the runs
    #[arg(long, value_name = "TIME", default_value = "15s", value_parser = values::duration)]
    time: Duration,
    /// The pairs of runs behind each figure
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = clap::value_parser!(u16).range(7..))]
    pairs: u16,
    /// Add predicted rows, even if no thread count is beyond the cores
    #[arg(long)]
    predict: bool,
    #[command(flatten)]
    conditions: options::Conditions,
    #[command(flatten)]
    output: options::Output,
}

impl Arguments {
    fn contenders(&self, queues: &[&str]) -> Vec<Contender> {
        let usual = ["concurrent:batch=1", "concurrent", "null-message"].map(Engine::named);
        let engines = if self.engine.is_empty() { &usual[..] } else { &self.engine };
        let queues_of = |engine: &Engine| match queues {
            [] if self.engine.is_empty() && *engine == usual[0] => &["list", "skew", "calendar"],
            [] => &["seq-ladder"][..],
            given => given,
        };
        let on_each = |engine: &Engine| {
            queues_of(engine)
                .iter()
                .map(|queue| Contender { engine: engine.clone(), queue: queue.to_string() })
                .collect::<Vec<_>>()
        };
        crate::report::speedup::distinct(engines.iter().flat_map(on_each))
    }

    /// Leaves out a default that cannot run this model, and refuses an engine that was asked for.
    fn able(
        &self,
        contenders: Vec<Contender>,
        simulation: &Simulation,
        base: &Settings,
        threads: &[usize],
        console: &Console,
    ) -> Result<Vec<Contender>, Error> {
        let start = base.clone().until(0.0).warmup(0.0);
        let is_large = simulation.run(&start)?.wall_seconds > 2e-3;
        let mut able = Vec::new();
        for contender in contenders {
            if contender.queue == "list" && self.queue.is_empty() && is_large {
                console.warn("list is left out: it would be too slow with so many events. Ask for it with --queue");
                continue;
            }
            match simulation
                .run(&contender.settings(&start, threads[0], Duration::ZERO).queue("seq-ladder"))
            {
                Err(error) if error.kind() == ErrorKind::Unsupported && self.engine.is_empty() => {
                    console.warn(&format!("left out: {error}"))
                }
                started => able.push(started.map(|_| contender)?),
            }
        }
        Ok(able)
    }
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    let (simulation, base) =
        (arguments.model.simulation(catalog)?, arguments.conditions.settings());
    let grains = values::ascending(arguments.grain.clone());
    simulation.job(&base.clone().grain(grains[grains.len() - 1]))?;
    let queues = if arguments.queue.is_empty() {
        Vec::new()
    } else {
        options::queues(known, &arguments.queue)?
    };
    let platform = Platform::describe(base.pin);
    let threads = if arguments.threads.is_empty() {
        platform.thread_counts()
    } else {
        values::ascending(arguments.threads.clone())
    };
    let contenders = arguments.contenders(&queues.iter().map(|it| it.name).collect::<Vec<_>>());
    let contenders = arguments.able(contenders, &simulation, &base, &threads, console)?;
    let mut folder = Folder::new(&arguments.output.out)?;
    simulation.warnings().iter().for_each(|warning| console.warn(warning));
    console.catch_interrupts();

    let predicts = arguments.predict || threads.iter().any(|count| *count > platform.cores);
    let sweep = Sweep { contenders, threads, grains, predicts };
    let runs = sweep.rows() as u32 * (2 * u32::from(arguments.pairs) + 3) + 30;
    let rivals: Vec<&str> = queues.iter().filter(|it| !it.concurrent).map(|it| it.name).collect();
    let timer =
        Timer::new(&simulation, base, &rivals, (arguments.time / runs).max(SHORTEST_RUN), console)?;
    let timer = Timer { pairs: arguments.pairs.into(), ..timer };
    let mut study = Study::new(&timer, platform)?;
    let swept = sweep.run(&timer, &mut study, console);
    if study.rows.is_empty() && swept.is_err() {
        return swept;
    }
    let report =
        Report { study: &study, model: &arguments.model.model, command: &console::command() };
    let written = if study.rows.is_empty() { Ok(()) } else { report.write(&mut folder) };
    console.show(|| report.json(), || report.text() + &folder.summary())?;
    warnings(&study).iter().for_each(|warning| console.warn(warning));
    swept.and(written)
}
