//! `getnext speedup`.

use super::console::{self, Console};
use super::{options, values};
use crate::experiment::QueueEntry;
use crate::experiment::digest::{self, Digests};
use crate::experiment::platform::Platform;
use crate::experiment::speedup::{Case, Costs, Schedule, Study, Timer, can_predict};
use crate::registry::Catalog;
use crate::report::file::{Folder, Input};
use crate::report::speedup::{Report, warnings};
use crate::text::distinct;
use crate::{Engine, Error, ErrorKind, Simulation};
use std::time::Duration;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub model: options::Model,
    /// The engines, separated by commas [default: concurrent:batch=1 on list, skew and calendar;
    /// concurrent; null-message, or else time-warp; and for a network, null-message and
    /// share-everything with departures=ahead]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    engine: Vec<Engine>,
    /// The event sets
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    queue: Vec<String>,
    /// The thread counts [default: powers of two, up to the cores]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::count::<1024>)]
    threads: Vec<usize>,
    /// The busy work added to each event
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "0,1us,10us",
        value_parser = values::duration
    )]
    grain: Vec<Duration>,
    /// About how long to measure for, unless --until sets the length of the runs [default: 15s, or
    /// up to 30s for many rows, each of which takes at least 0.3s]
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    time: Option<Duration>,
    /// Keep sampling the rows that are less certain than this, such as 5%, within --time
    #[arg(long, value_name = "SHARE", value_parser = values::precision)]
    precision: Option<f64>,
    /// The pairs of runs behind each figure
    #[arg(
        long,
        value_name = "N",
        default_value_t = 9,
        value_parser = clap::value_parser!(u16).range(7..)
    )]
    pairs: u16,
    /// Add predicted rows, even if no thread count is beyond the cores
    #[arg(long)]
    predict: bool,
    /// Predict with these costs of a message and of a reduction, such as 76ns,3us for a cluster
    /// [default: measured here]
    #[arg(long, value_name = "TIMES", value_delimiter = ',', value_parser = values::duration)]
    costs: Vec<Duration>,
    #[command(flatten)]
    pub conditions: options::Conditions,
    #[command(flatten)]
    output: options::Output,
}

const AHEAD: (&str, &str) = ("departures", "ahead");

impl Arguments {
    /// The same network with its departures ahead, if the rows are ours to choose and that changes
    /// it.
    fn ahead(&self, catalog: &Catalog) -> Option<Simulation> {
        let mut set = Vec::from_iter(self.model.set.iter().map(|(key, value)| (&**key, &**value)));
        if !self.engine.is_empty()
            || !self.queue.is_empty()
            || set.iter().any(|setting| setting.0 == AHEAD.0)
        {
            return None;
        }
        let sends_ahead = |set: &[_]| {
            catalog.network(&self.model.model, set).ok().filter(|network| network.sends_ahead())
        };
        let is_ahead_already = sends_ahead(&set).is_some();
        set.push(AHEAD);
        let network = sends_ahead(&set)
            .filter(|network| !is_ahead_already && network.station_reading_others().is_none())?;
        Some(catalog.simulate_network(network))
    }

    /// Each engine with its queue.
    fn contenders(&self, queues: &[&'static str]) -> Vec<(Engine, &'static str)> {
        let usual = ["concurrent:batch=1", "concurrent", "null-message"].map(Engine::named);
        let engines = if self.engine.is_empty() { &usual[..] } else { &self.engine };
        let queues_of = |engine: &Engine| match queues {
            [] if self.engine.is_empty() && *engine == usual[0] => &["list", "skew", "calendar"],
            [] => &["seq-ladder"][..],
            given => given,
        };
        distinct(
            engines
                .iter()
                .flat_map(|engine| queues_of(engine).iter().map(|queue| (engine.clone(), *queue))),
        )
    }

    /// Leaves out a default that cannot run this model, and refuses an engine that was asked for.
    fn able(
        &self,
        contenders: Vec<(Engine, &'static str)>,
        timer: &Timer,
        threads: usize,
        left_out: &mut Vec<String>,
    ) -> Result<Vec<(Engine, &'static str)>, Error> {
        let start = timer.base.clone().until(0.0).warmup(0.0);
        let is_large = || {
            (0..3).all(|_| {
                timer.simulation.run(&start).is_ok_and(|outcome| outcome.wall_seconds > 2e-3)
            })
        };
        let mut able = Vec::new();
        for (engine, queue) in contenders {
            if queue == "list" && self.queue.is_empty() && is_large() {
                left_out.push(
                    "list is left out: it would be too slow with so many events. Ask for it with \
                     --queue"
                        .into(),
                );
                continue;
            }
            match timer
                .simulation
                .run(&start.clone().engine(engine.clone()).queue(queue).threads(threads))
            {
                Err(error) if error.kind() == ErrorKind::Unsupported && self.engine.is_empty() => {
                    left_out.push(format!("left out: {error}"))
                }
                started => able.push(started.map(|_| (engine, queue))?),
            }
        }
        Ok(able)
    }

    fn cases<'a>(
        &self,
        timer: &'a Timer,
        contenders: &[(Engine, &'static str)],
        threads: &[usize],
    ) -> Vec<Case<'a>> {
        let mut cases = Vec::new();
        let serial_share = timer.base.serial_share;
        for grain in values::ascending(self.grain.clone()) {
            for (engine, queue) in contenders {
                let case = |threads: &usize| Case {
                    timer,
                    engine: engine.clone(),
                    queue,
                    threads: *threads,
                    grain,
                    serial_share,
                };
                cases.extend(if engine.spec.is_parallel { threads } else { &[1] }.iter().map(case));
            }
        }
        if self.engine.is_empty() && self.conditions.serial_share.is_none() {
            let spread = cases.iter().filter(|case| case.overlaps_phases());
            cases.extend(
                spread.map(|case| Case { serial_share: 1.0, ..case.clone() }).collect::<Vec<_>>(),
            );
        }
        cases
    }

    fn digests(&self, catalog: &Catalog) -> Digests {
        let inputs = self.conditions.inputs(&self.model, catalog);
        let named = |Input { path, .. }| {
            Some((path.to_string_lossy().into_owned(), digest::of_file(&path)?))
        };
        inputs.into_iter().filter_map(named).collect()
    }

    fn schedule(&self, rows: usize) -> Schedule {
        let usual = Duration::from_secs_f64((0.6 * rows as f64).clamp(15.0, 30.0));
        Schedule {
            pairs: self.pairs.into(),
            time: self.time.unwrap_or(usual),
            precision: self.precision,
        }
    }
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    let simulation = arguments.model.simulation(catalog)?;
    let base = arguments.conditions.settings();
    simulation
        .pass(&base.clone().grain(arguments.grain.iter().copied().max().unwrap_or_default()))?;
    let costs = match arguments.costs[..] {
        [] => None,
        [message, reduction] => {
            Some(Costs::given(message.as_nanos() as f64, reduction.as_nanos() as f64))
        }
        _ => {
            return Err(Error::input(
                "--costs takes two times, a message's and a reduction's, such as 76ns,3us",
            ));
        }
    };
    let queues = if arguments.queue.is_empty() {
        Vec::new()
    } else {
        options::queues(known, &arguments.queue)?
    };
    let platform = Platform::describe(base.pin);
    let threads = if arguments.threads.is_empty() {
        platform.thread_counts(platform.cores)
    } else {
        values::ascending(arguments.threads.clone())
    };
    let rivals: Vec<&str> = queues
        .iter()
        .filter(|queue| !queue.concurrent && !queue.push_pop)
        .map(|queue| queue.name)
        .collect();
    let mut timer = Timer::new(&simulation, base, &rivals, console)?;
    timer.set = arguments.model.set.iter().cloned().collect();
    let contenders =
        arguments.contenders(&queues.iter().map(|queue| queue.name).collect::<Vec<_>>());
    let mut left_out = Vec::new();
    let mut contenders = arguments.able(contenders, &timer, threads[0], &mut left_out)?;
    let passes_messages = contenders.iter().any(|(engine, _)| engine.name() == "null-message");
    if arguments.engine.is_empty() && !passes_messages {
        // It stands in where there is no lookahead.
        let optimistic = vec![(Engine::named("time-warp"), "seq-ladder")];
        contenders.extend(arguments.able(optimistic, &timer, threads[0], &mut Vec::new())?);
    }
    let mut cases = arguments.cases(&timer, &contenders, &threads);
    let ahead = arguments.ahead(catalog);
    let ahead_timer =
        ahead.as_ref().map(|ahead| Timer::new(ahead, timer.base.clone(), &rivals, console));
    let mut ahead_timer = ahead_timer.transpose()?;
    if let Some(other) = &mut ahead_timer {
        other.set = timer.set.clone();
        other.set.insert(AHEAD.0.into(), AHEAD.1.into());
        let engines =
            ["null-message", "share-everything"].map(|name| (Engine::named(name), "seq-ladder"));
        let able = arguments.able(engines.into(), other, threads[0], &mut left_out)?;
        let parallel = Vec::from_iter(threads.iter().copied().filter(|count| *count > 1));
        cases.extend(arguments.cases(other, &able, &parallel));
    }
    let mut folder = Folder::new(&console.files, &arguments.output.out, Report::FILES)?;
    for warning in &distinct(left_out.into_iter().chain(simulation.warnings())) {
        console.warn(warning);
    }
    console.catch_interrupts();

    let predicts =
        arguments.predict || costs.is_some() || threads.iter().any(|count| *count > platform.cores);
    let mut study = Study::new(&timer, platform)?;
    study.digests = arguments.digests(catalog);
    let is_predicted = |case: &&Case| {
        predicts && can_predict(&case.engine) && Some(&case.threads) == threads.last()
    };
    // Costs that are given are another machine's, whose threads need not be tried on this one.
    let is_measured =
        |case: &&Case| costs.is_none() || case.threads <= study.platform.cores.max(threads[0]);
    let measured = Vec::from_iter(cases.iter().filter(is_measured).cloned());
    let ended =
        study.measure(&measured, arguments.schedule(measured.len()), console).and_then(|()| {
            cases
                .iter()
                .filter(is_predicted)
                .try_for_each(|case| study.predict(case, &threads, costs, console))
        });
    let has_samples = study.rows.iter().any(|row| !row.samples.is_empty());
    if !has_samples && ended.is_err() {
        return ended;
    }
    let report =
        Report { study: &study, model: &arguments.model.model, command: &console::command() };
    let written = if has_samples { report.write(&mut folder) } else { Ok(()) };
    console.show(|| report.json(), || report.text() + &folder.summary())?;
    for warning in &warnings(&study) {
        console.warn(warning);
    }
    ended.and(written)
}
