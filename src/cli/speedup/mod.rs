//! `getnext speedup`.

mod rows;

use super::console::{self, Console};
use super::guard::Crash;
use super::{libraries, options, values};
use crate::experiment::QueueEntry;
use crate::experiment::digest::{self, Digests};
use crate::experiment::platform::Platform;
use crate::experiment::speedup::{Case, Costs, Need, Predictor, Schedule, Study, Timer};
use crate::registry::Catalog;
use crate::report::file::{Folder, Input};
use crate::report::speedup::{Report, warnings};
use crate::text::distinct;
use crate::{Engine, Error, Simulation};
use rows::Rows;
use std::path::Path;
use std::time::{Duration, Instant};

const USUAL_TIME: Duration = Duration::from_secs(25);
/// The part of the time after which predictions that nobody asked for are left out, and the part
/// that measuring gets whatever has gone before.
const FOR_PREDICTIONS: f64 = 0.5;
const LEAST_FOR_MEASURING: f64 = 0.3;
/// More threads than so many for each core are only predicted.
const MOST_CROWDED: usize = 2;
const JONESS_MODEL: &str = "central-server";
const JONESS_PROCESSORS: usize = 4;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub model: options::Model,
    /// The engines, separated by commas [default: those that suit the model]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub engine: Vec<Engine>,
    /// The event sets, by name or as the paths of libraries
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub queue: Vec<String>,
    /// The thread counts [default: powers of two, up to the cores]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::count::<1024>)]
    threads: Vec<usize>,
    /// The busy work added to each event [default: 0, and 1us and 10us where they suit the model]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::duration)]
    grain: Vec<Duration>,
    /// About how long the study may take [default: 25s; with --until, as long as whole runs need]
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
    /// Also print the machine, every row, and what they show
    #[arg(long)]
    details: bool,
    #[command(flatten)]
    pub conditions: options::Conditions,
    #[command(flatten)]
    output: options::Output,
}

const AHEAD: (&str, &str) = ("departures", "ahead");

impl Arguments {
    /// Takes out the rows of a library that has crashed, and says whether any are left.
    pub fn leave_out(&mut self, crash: &Crash) -> bool {
        let has_default_engines = self.engine.is_empty();
        let is_spared = |engine: &Engine| {
            engine.common_options().queue.as_ref().is_none_or(|queue| !crash.is_of(queue))
        };
        self.engine.retain(is_spared);
        libraries::leave_out(crash, &mut self.queue)
            && (has_default_engines || !self.engine.is_empty())
    }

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

    fn digests(&self, catalog: &Catalog) -> Digests {
        let inputs = self.conditions.inputs(&self.model, catalog);
        let named = |Input { path, .. }| {
            Some((path.to_string_lossy().into_owned(), digest::of_file(&path)?))
        };
        inputs.into_iter().filter_map(named).collect()
    }

    fn costs(&self) -> Result<Option<Costs>, Error> {
        match self.costs[..] {
            [] => Ok(None),
            [message, reduction] => {
                Ok(Some(Costs::given(message.as_nanos() as f64, reduction.as_nanos() as f64)))
            }
            _ => Err(Error::input(
                "--costs takes two times, a message's and a reduction's, such as 76ns,3us",
            )),
        }
    }

    fn is_joness_model(&self) -> bool {
        let options::Model { model, set, .. } = &self.model;
        model == JONESS_MODEL && set.is_empty() && !Path::new(model).exists()
    }

    /// The thread counts to measure, and those to predict.
    fn thread_counts(&self, platform: &Platform) -> (Vec<usize>, Vec<usize>) {
        let cores = platform.cores;
        let asked = match self.threads.is_empty() {
            true => platform.thread_counts(cores),
            false => values::ascending(self.threads.clone()),
        };
        // Costs that are given are another machine's, whose threads need not be tried on this one.
        let most = if self.costs.is_empty() { MOST_CROWDED * cores } else { cores };
        let mut measured = asked.clone();
        measured.retain(|count| *count <= most);
        let is_beyond = asked.iter().any(|count| *count > cores);
        if measured.iter().all(|count| *count > cores) {
            measured.insert(0, cores);
        }
        let predicted = match self.predict || !self.costs.is_empty() || is_beyond {
            true => values::ascending(distinct(measured.iter().chain(&asked).copied())),
            false => Vec::new(),
        };
        (measured, predicted)
    }
}

pub(super) fn main(
    arguments: Arguments,
    catalog: &Catalog,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    let began = Instant::now();
    let time = arguments.time.unwrap_or(USUAL_TIME);
    let simulation = arguments.model.simulation(catalog)?;
    let base = arguments.conditions.settings();
    simulation
        .pass(&base.clone().grain(arguments.grain.iter().copied().max().unwrap_or_default()))?;
    let mut predictor = Predictor::new(arguments.costs()?);
    let queues = if arguments.queue.is_empty() {
        Vec::new()
    } else {
        options::queues(known, &arguments.queue)?
    };
    let platform = Platform::describe(base.pin);
    let (threads, mut predicted) = arguments.thread_counts(&platform);
    let rivals: Vec<&str> =
        queues.iter().filter(|queue| queue.can_be_baseline()).map(|queue| queue.name).collect();
    let ahead = arguments.ahead(catalog);
    let time_for_each = time / (1 + u32::from(ahead.is_some()));
    let new_timer = |simulation| {
        let mut timer = Timer::new(simulation, base.clone(), &rivals, time_for_each, console)?;
        timer.set = arguments.model.set.iter().cloned().collect();
        Ok::<_, Error>(timer)
    };
    let timer = new_timer(&simulation)?;
    let mut rows = Rows {
        arguments: &arguments,
        queues: queues.iter().map(|queue| queue.name).collect(),
        threads: &threads,
        grains: rows::grains(&arguments, &timer),
        left_out: Vec::new(),
    };
    let contenders = rows.contenders(&timer)?;
    let mut cases = rows.cases(&timer, &contenders);
    let mut ahead_timer = ahead.as_ref().map(new_timer).transpose()?;
    if let Some(other) = &mut ahead_timer {
        other.set.insert(AHEAD.0.into(), AHEAD.1.into());
        let able = rows.able(other, &["null-message", "share-everything"])?;
        cases.extend(rows.cases(other, &able));
    }
    let mut folder = Folder::new(&console.files, &arguments.output.out, Report::FILES)?;
    for warning in &distinct(rows.left_out.iter().cloned().chain(simulation.warnings())) {
        console.warn(warning);
    }
    console.catch_interrupts();

    let mut to_predict = cases.clone();
    to_predict.retain(|case| case.engine.spec.is_parallel && Some(&case.threads) == threads.last());
    let is_joness_model = arguments.is_joness_model();
    let is_default = arguments.engine.is_empty() && arguments.threads.is_empty();
    if is_joness_model && is_default && predicted.is_empty() && platform.cores < JONESS_PROCESSORS {
        // His curve can then be set beside ours.
        predicted.extend(platform.cores..=JONESS_PROCESSORS);
        to_predict.retain(|case| {
            case.grain == rows.curve_grain(&timer) && case.engine == Engine::named(rows::PAPER)
        });
    }
    to_predict.retain(|_| !predicted.is_empty());
    to_predict.sort_by_key(|case| case.need != Need::Asked);
    let mut study = Study::new(&timer, platform)?;
    study.digests = arguments.digests(catalog);
    let is_whole = base.until.is_some() && arguments.time.is_none();
    let mut predict = |case: &Case| {
        let is_late = !is_whole && began.elapsed() > time.mul_f64(FOR_PREDICTIONS);
        if study.interrupted || (is_late && case.need != Need::Asked) {
            return Ok(());
        }
        study.predict(case, &predicted, &mut predictor, console)
    };
    let ended = to_predict.iter().try_for_each(&mut predict).and_then(|()| {
        let schedule = Schedule {
            pairs: arguments.pairs.into(),
            time: time.saturating_sub(began.elapsed()).max(time.mul_f64(LEAST_FOR_MEASURING)),
            is_whole,
            precision: arguments.precision,
        };
        study.measure(&cases, schedule, console)
    });
    let has_samples = study.rows.iter().any(|row| !row.samples.is_empty());
    if !has_samples && ended.is_err() {
        return ended;
    }
    let command = &console::command();
    let report = Report { study: &study, model: &arguments.model.model, command, is_joness_model };
    let written = if has_samples { report.write(&mut folder) } else { Ok(()) };
    let text = || match arguments.details {
        true => format!("{}\n{}{}", report.text(), report.details(), folder.summary()),
        false => format!("{}\n--details prints every row. {}", report.text(), folder.summary()),
    };
    console.show(|| report.json(), text)?;
    for warning in &warnings(&study) {
        console.warn(warning);
    }
    ended.and(written)
}
