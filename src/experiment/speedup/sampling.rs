//! Takes the samples of a study in rounds, one pair for each row in each, so that every row meets
//! every state of the machine. Each round is sized to the time that is left.

use super::entry::Entry;
use super::portion::Portion;
use super::row::{Case, Conditions, Need, Row};
use super::sizing::{self, LEAST_EVENTS};
use super::survey::SHORTEST_RUN;
use super::timer::Timer;
use crate::experiment::Audience;
use crate::experiment::handoff::handoff_nanos;
use crate::text::nanos;
use crate::{Error, Settings, machine};
use getnext_models::Stream;
use std::time::{Duration, Instant};

/// The ceiling is measured this many times less than everything else.
const CEILING_RARITY: u32 = 14;
/// The part of the time that pairs are sized to fill, and that part if more may follow them.
const FOR_PAIRS: f64 = 0.88;
const BEFORE_PRECISION: f64 = 0.3;
/// However short the time, a row may take so many seconds.
const LEAST_FOR_A_ROW: f64 = 0.5;
/// Rows that nobody asked for come in only if all can then be this many times their least length.
const AMPLE: f64 = 2.0;
/// A whole run may be this much longer than its share of the time, since it is the real thing.
const WHOLE_OVER_SHARE: f64 = 1.2;

#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    /// The rounds that every row takes part in.
    pub pairs: usize,
    pub time: Duration,
    /// Whether every pair is of whole runs, however long that takes.
    pub is_whole: bool,
    /// Rows less certain than this go on until the time is up.
    pub precision: Option<f64>,
}

/// The rows that time the same work: those with one form of the model, and one grain.
struct Class {
    /// Their places among the entries.
    members: Vec<usize>,
    /// What all of its pairs time, unless each round has a stretch of its own.
    fixed: Option<Portion>,
    /// The last round's length.
    length: f64,
}

struct Sampler<'a> {
    entries: Vec<Entry<'a>>,
    classes: Vec<Class>,
    schedule: Schedule,
    began: Instant,
    audience: &'a dyn Audience,
}

/// How many sequential runs side by side make the ceiling of these cases.
pub(super) fn copies(cases: &[Case]) -> usize {
    cases.iter().map(|case| case.threads).max().unwrap_or(1).clamp(2, machine::cores().max(2))
}

/// The rows, which outlast an error or an interrupt, and how the sampling ended. A case that is not
/// [asked for](Need) has no row if the time is too short for it.
pub(crate) fn sample(
    cases: &[Case],
    schedule: Schedule,
    audience: &dyn Audience,
) -> (Vec<Row>, Result<(), Error>) {
    let began = Instant::now();
    let mut sampler =
        Sampler { entries: Vec::new(), classes: Vec::new(), schedule, began, audience };
    let ended = sampler.admit(cases).and_then(|()| sampler.take_rounds(cases));
    (sampler.entries.into_iter().map(Entry::into_row).collect(), ended)
}

impl<'a> Sampler<'a> {
    fn seconds_left(&self) -> f64 {
        self.schedule.time.saturating_sub(self.began.elapsed()).as_secs_f64()
    }

    /// The seconds for each round, if so many are to come.
    fn round_seconds(&self, rounds: usize) -> f64 {
        let share = if self.schedule.precision.is_some() { BEFORE_PRECISION } else { FOR_PAIRS };
        share * self.seconds_left() / rounds as f64
    }

    fn live(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().filter(|entry| entry.is_live())
    }

    fn least_round(&self) -> f64 {
        self.live().map(|entry| entry.cost.least()).sum()
    }

    /// Makes the entries, the most needed first, and sorts them into classes.
    fn admit(&mut self, cases: &'a [Case<'a>]) -> Result<(), Error> {
        // A row's first pair comes with about another's worth of runs.
        let rounds = self.schedule.pairs + 1;
        for need in [Need::Asked, Need::Wanted, Need::Spare] {
            let due = Vec::from_iter(cases.iter().filter(|case| case.need == need));
            let rows = self.live().count().max(1) as f64;
            let with_them = self.least_round() * (1.0 + due.len() as f64 / rows);
            let is_short =
                !self.schedule.is_whole && AMPLE * with_them > self.round_seconds(rounds);
            if need != Need::Asked && is_short {
                break;
            }
            for case in due {
                let done = self.entries.len() as f64 / cases.len() as f64;
                self.audience.progress(done / rounds as f64, "sizing the runs");
                self.entries.push(Entry::new(case)?);
            }
        }
        self.entries.sort_by_key(|entry| cases.element_offset(entry.case));
        if !self.schedule.is_whole {
            self.withdraw_the_dearest(rounds);
        }
        self.classify(rounds)
    }

    /// Until the rest fit in the time.
    fn withdraw_the_dearest(&mut self, rounds: usize) {
        let needed = rounds as f64 * self.least_round() / FOR_PAIRS;
        let allowed = self.seconds_left().max(LEAST_FOR_A_ROW * self.entries.len() as f64);
        while rounds as f64 * self.least_round() > allowed {
            let live = self.entries.iter_mut().filter(|entry| entry.is_live());
            let dearest = live.max_by(|a, b| a.cost.least().total_cmp(&b.cost.least()));
            let Some(Entry { row, cost, .. }) = dearest else { return };
            let cause = match cost.slowness {
                10.0.. => format!("it is about {:.0} times slower than sequential", cost.slowness),
                _ => format!("runs must have {LEAST_EVENTS} events, and outlast their setting up"),
            };
            let time = nanos(1.5e9 * needed);
            row.withdraw(format!("{cause}, so these rows need a --time of at least {time}"));
        }
    }

    fn classify(&mut self, rounds: usize) -> Result<(), Error> {
        for (place, entry) in self.entries.iter().enumerate().filter(|(_, entry)| entry.is_live()) {
            let is_alike = |class: &&mut Class| {
                let other = self.entries[class.members[0]].case;
                std::ptr::eq(other.timer, entry.case.timer) && other.grain == entry.case.grain
            };
            match self.classes.iter_mut().find(is_alike) {
                Some(class) => class.members.push(place),
                None => self.classes.push(Class { members: vec![place], fixed: None, length: 0.0 }),
            }
        }
        let row_seconds = self.round_seconds(rounds) / self.live().count() as f64;
        for class in &mut self.classes {
            class.resize(&self.entries, row_seconds);
            let Entry { case, settings, .. } = &self.entries[class.members[0]];
            class.fixed = match self.schedule.is_whole {
                true => Some(Portion::whole()),
                false => fixed_portion(case.timer, settings, class.length)?,
            };
        }
        Ok(())
    }

    /// The entries that this round samples, each with what it is to time.
    fn plan_round(&mut self, round: usize) -> Result<Vec<(usize, Portion)>, Error> {
        let Schedule { pairs, precision, .. } = self.schedule;
        let is_wanted = |entry: &Entry| {
            let is_unsure = precision.is_some_and(|precision| !entry.row.is_within(precision));
            entry.is_live() && (round < pairs || is_unsure)
        };
        let rounds_left = pairs.saturating_sub(round) + usize::from(round == 0);
        let row_seconds = self.round_seconds(rounds_left.max(1)) / self.live().count() as f64;
        let mut due = Vec::new();
        for class in &mut self.classes {
            let members = class.members.iter().copied();
            let members = Vec::from_iter(members.filter(|place| is_wanted(&self.entries[*place])));
            let Some(first) = members.first() else { continue };
            if round < pairs {
                class.resize(&self.entries, row_seconds);
            }
            let Entry { case: Case { timer, .. }, settings, .. } = &self.entries[*first];
            let portion = match &class.fixed {
                Some(fixed) => fixed.clone(),
                None => timer.stretch(settings, timer.survey.start(round, pairs), class.length)?,
            };
            due.extend(members.into_iter().map(|place| (place, portion.clone())));
        }
        Ok(due)
    }

    fn take_rounds(&mut self, cases: &[Case]) -> Result<(), Error> {
        let Schedule { pairs, time, is_whole, precision } = self.schedule;
        let began = self.began;
        let most_seconds = if is_whole { f64::INFINITY } else { time.as_secs_f64().max(10.0) };
        let mut ceiling = f64::NAN;
        let mut ceiling_due = began;
        let mut random = Stream::new(0, 0);
        for round in 0.. {
            let is_over_time = || round >= pairs && began.elapsed() >= time;
            let mut due = if is_over_time() { Vec::new() } else { self.plan_round(round)? };
            let count = due.len() as f64;
            if due.is_empty() {
                break;
            }
            // The order is drawn afresh, so that no row keeps step with something periodic.
            while !due.is_empty() && !is_over_time() {
                let rounds = (round + 2) as f64 - due.len() as f64 / count;
                let by_time = precision.map_or(1.0, |_| began.elapsed().div_duration_f64(time));
                let done = by_time.min(rounds / (pairs + 1) as f64);
                self.audience.progress(done, &format!("round {}", round + 1));
                let now = Instant::now();
                if now >= ceiling_due {
                    ceiling = cases[0].timer.ceiling(copies(cases))?;
                    ceiling_due = now + CEILING_RARITY * now.elapsed();
                }
                let at_seconds = began.elapsed().as_secs_f64();
                let handoff_ns = handoff_nanos();
                let conditions =
                    Conditions { at_seconds, handoff_ns, ceiling, stalled_seconds: 0.0 };
                let (place, portion) = due.swap_remove(random.below(due.len() as u32) as usize);
                self.entries[place].sample(&portion, most_seconds, conditions)?;
            }
        }
        Ok(())
    }
}

impl Class {
    /// Fits its length to so many seconds for each row.
    fn resize(&mut self, entries: &[Entry], row_seconds: f64) {
        let live =
            self.members.iter().map(|place| &entries[*place]).filter(|entry| entry.is_live());
        let costs = Vec::from_iter(live.map(|entry| entry.cost));
        self.length = sizing::length(&costs, row_seconds * costs.len() as f64);
    }
}

/// What every pair of a class should time, if that is not a new stretch in each round. The baseline
/// can afford `length` seconds.
fn fixed_portion(
    timer: &Timer,
    settings: &Settings,
    length: f64,
) -> Result<Option<Portion>, Error> {
    let surveyed = timer.survey.run;
    let whole = surveyed.work() + settings.grain.as_secs_f64() * surveyed.events as f64;
    if surveyed.is_cut || whole > WHOLE_OVER_SHARE * length {
        // Finding a new end in each round would cost such a model one more setting up.
        let is_dear = timer.survey.has_one_start() && surveyed.set_up > length / 10.0;
        return is_dear.then(|| timer.stretch(settings, timer.survey.middle(), length)).transpose();
    } else if whole >= SHORTEST_RUN || timer.base.until.is_some() {
        return Ok(Some(Portion::whole()));
    }
    let endless = Portion::lengthened(timer.far);
    let reached = timer.run(&timer.sequential(settings), &endless, length)?.run;
    Ok(Some(match reached.is_cut {
        _ if reached.events <= surveyed.events => Portion::whole(),
        true => endless.until(reached.until),
        false => endless,
    }))
}
