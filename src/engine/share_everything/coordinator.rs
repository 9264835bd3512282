//! What happens between rounds. It is done by whichever worker brought a round's last answer, so
//! never by two at once.
//!
//! A halt is held back here as in the runtime: rounds go on up to its event, and once GVT has
//! passed that, the worker that closes the round returns it, which aborts the pass.

use super::answer::Answer;
use super::group::{GroupState, lock_all};
use super::grouping::{Arrangement, Grouping};
use super::inheritance::Makers;
use super::line::Line;
use super::reviewer::Reviewer;
use super::round::{Round, Task};
use super::width::{Reach, Width};
use getnext_models::internals::DeclaredChannels;

use crate::kernel::records::RecordSorter;
use crate::kernel::{Halt, Pass, Record, Totals};
use crate::runtime::Bounds;
use crate::runtime::flow_control::TimeLimit;
use crate::runtime::model::AnyModel;
use crate::runtime::plan::read_channels;
use getnext_queues::Key;
use getnext_queues::sync::SpinLock;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Every worker waits while the watcher is called, so short rounds do not all call it.
const WATCH: Duration = Duration::from_micros(200);

pub(super) struct Coordinator<'a> {
    pub pass: &'a Pass,
    pub makers: Makers<'a>,
    /// Workers hand records in here, so that none waits while they are sorted and written.
    pub records: SpinLock<Vec<Record>>,
    sorter: Mutex<RecordSorter>,
    model: &'a dyn AnyModel,
    channels: Vec<DeclaredChannels>,
    line: Line,
    watch_interval: Duration,
    /// None once the run is over.
    grouping: SpinLock<Option<Arc<Grouping<'a>>>>,
    progress: SpinLock<Progress>,
}

struct Progress {
    /// Events up to this key run. An interrupt brings it forward.
    end: Key,
    next_watch: Instant,
    time_limit: TimeLimit,
    regrouping: Option<Regrouping>,
    /// When the processes last began to move.
    regrouping_began: Instant,
    reviewer: Reviewer,
    width: Width,
    totals: Totals,
}

/// A change of groups that has been decided.
struct Regrouping {
    arrangement: Arrangement,
    /// The key up to which all groups must have run first.
    level: Key,
}

impl<'a> Coordinator<'a> {
    pub fn new(model: &'a dyn AnyModel, pass: &'a Pass, makers: Makers<'a>) -> Result<Self, Halt> {
        let channels = read_channels(model, pass)?;
        let line = Line::new(&channels);
        let (reviewer, first) = Reviewer::new(pass, &line);
        let grouping = Grouping::new(model, pass, &channels, &line, &first, Round::FIRST);
        let progress = Progress {
            end: pass.end(),
            next_watch: pass.began,
            time_limit: TimeLimit::starting_at(pass.start_time),
            regrouping: None,
            regrouping_began: pass.began,
            reviewer,
            width: Width::new(pass.threads, pass.schedule().is_none()),
            totals: Totals::default(),
        };
        let grouping = SpinLock::new(Some(Arc::new(grouping)));
        let progress = SpinLock::new(progress);
        Ok(Self {
            pass,
            makers,
            records: SpinLock::default(),
            sorter: Mutex::default(),

            model,
            channels,
            line,
            watch_interval: if pass.schedule().is_some() { Duration::ZERO } else { WATCH },
            grouping,
            progress,
        })
    }

    /// The current grouping, unless the run has ended or failed.
    pub fn grouping(&self) -> Option<Arc<Grouping<'a>>> {
        self.grouping.lock().get().clone().filter(|_| !self.pass.halts.is_aborted())
    }

    pub fn into_totals(self) -> Totals {
        std::mem::take(&mut self.progress.lock().get().totals)
    }

    /// Takes the result of a round. It opens the next, or ends the pass: at its end, or at a halt
    /// that was held back.
    pub fn close(&self, grouping: &Grouping<'a>, answer: Answer) -> Result<(), Halt> {
        let Answer { bounds: result, work } = answer;
        let mut progress = self.progress.lock();
        let progress = progress.get();
        let last = grouping.rounds.terms();
        let held_at = self.pass.halts.held_at();
        if let Some(held_at) = held_at {
            if result.gvt > held_at {
                return self.pass.halts.verdict();
            }
            // The group that halted must stay as it is, so not even an interrupt ends the run
            // sooner.
            progress.end = held_at;
            progress.regrouping = None;
        }
        match last.task {
            Task::Finish(_) | Task::Dissolve => {
                let next = grouping.successor.get().cloned();
                if next.is_none() {
                    progress.totals.count("groups", grouping.groups.len());
                }
                *self.grouping.lock().get() = next;
                grouping.rounds.retire();
                return Ok(());
            }
            Task::Gather(_) => progress.reviewer.regrouped(progress.regrouping_began),
            Task::Start | Task::Simulate => {}
        }
        progress.totals.count("rounds", 1);
        if result.gvt <= progress.end && held_at.is_none() {
            let now = Instant::now();
            self.heed_interrupt(grouping, progress, result.gvt, now);
            progress.reviewer.hear(work);
            self.consider_regrouping(grouping, progress, result.gvt, now);
        }
        let mut next = progress.next_round(&last, result);
        if grouping.speculates && next.task == Task::Simulate {
            next.reach = progress.reach(&last, answer, grouping.groups.len());
        }
        match progress.regrouping.take_if(|regrouping| result.gvt > regrouping.level) {
            Some(regrouping) if next.task == Task::Simulate => {
                self.regroup(grouping, progress, &regrouping, result.gvt);
            }
            _ => grouping.rounds.open(next),
        }
        Ok(())
    }

    /// What need not hold up the next round, once this one has closed. Its groups have handed in
    /// every record before its GVT.
    pub fn tidy(&self, Round { task, gvt, .. }: &Round) -> Result<(), Halt> {
        if self.pass.is_recording() {
            let mut sorter = self.sorter.lock().unwrap_or_else(PoisonError::into_inner);
            let records = std::mem::take(self.records.lock().get());
            sorter.add(records);
            let settled = if matches!(task, Task::Finish(_)) { Key::MAX } else { *gvt };
            sorter.write_before(settled, self.pass)?;
        }
        Ok(self.pass.memory.check(Instant::now(), gvt.time())?)
    }

    /// An interrupted run ends at the furthest time that any group has reached.
    fn heed_interrupt(&self, grouping: &Grouping, progress: &mut Progress, gvt: Key, now: Instant) {
        if now < progress.next_watch {
            return;
        }
        progress.next_watch = now + self.watch_interval;
        if progress.totals.interrupted_at.is_none() && !self.pass.goes_on(gvt.time()) {
            let reached = freeze(grouping).max(gvt).time();
            if reached < progress.end.time() {
                progress.end = Key::end_of(reached);
                progress.totals.interrupted_at = Some(reached);
            }
        }
    }

    fn consider_regrouping(
        &self,
        grouping: &Grouping,
        progress: &mut Progress,
        gvt: Key,
        now: Instant,
    ) {
        if progress.regrouping.is_none()
            && let Some(arrangement) = progress.reviewer.review(grouping, &self.line, gvt, now)
        {
            progress.regrouping = Some(Regrouping { arrangement, level: freeze(grouping) });
        }
    }

    /// Makes the next grouping, and opens the round that dissolves this one.
    fn regroup(
        &self,
        old: &Grouping<'a>,
        progress: &mut Progress,
        Regrouping { arrangement, level }: &Regrouping,
        gvt: Key,
    ) {
        progress.regrouping_began = Instant::now();
        progress.totals.count("regroupings", 1);
        // The old LBTS does not cover the new cuts, so the first round only finds another.
        let first = Round { task: Task::Gather(*level), gvt, ..Round::FIRST };
        old.successor.get_or_init(|| {
            Grouping::new(self.model, self.pass, &self.channels, &self.line, arrangement, first)
                .into()
        });
        old.rounds.open(Round { task: Task::Dissolve, ..first });
    }
}

impl Progress {
    fn next_round(&mut self, last: &Round, Bounds { gvt, lbts, .. }: Bounds) -> Round {
        let task = if gvt > self.end { Task::Finish(self.end.time()) } else { Task::Simulate };
        let level = self.regrouping.as_ref().map_or(Key::MAX, |regrouping| regrouping.level);
        let lbts = lbts.max(last.lbts);
        let limit = self.time_limit.advance(gvt.time()).min(self.end).min(level);
        Round { task, gvt, lbts, limit, reach: Reach::NONE }
    }

    /// How far so many groups speculate in the round after `last`.
    fn reach(&mut self, last: &Round, Answer { bounds, work }: Answer, groups: usize) -> Reach {
        if last.task != Task::Simulate {
            self.width.restart(bounds.gvt.time());
        }
        let (reach, is_repair) = self.width.next(bounds.gvt.time(), work, groups);
        self.totals.count("speculative_rounds", 1);
        self.totals.count("repairs", is_repair.into());
        reach
    }
}

/// Holds every group still until it is next claimed. Returns the furthest key that any has reached.
fn freeze(grouping: &Grouping) -> Key {
    let reached = |state: &mut GroupState| {
        state.round.limit = Key::MIN;
        state.reached()
    };
    lock_all(&grouping.groups).iter_mut().map(|group| reached(group.get())).fold(Key::MIN, Key::max)
}
