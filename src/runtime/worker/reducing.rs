//! A worker's part in reductions: it answers each once, and then acts on the result.
//!
//! An answer covers every partition as it stands, all that was sent since the last answer, and any
//! halt that the worker holds. So no result passes anything that is still to be done.

use super::PartitionWorker;
use super::ending::Stage;
use crate::kernel::Halt;
use crate::runtime::batch::{Control, Output};
use crate::runtime::flow_control::TimeLimit;
use crate::runtime::protocol::Cadence;
use crate::runtime::reduction::{Bounds, Reduction};
use getnext_queues::Key;
use std::time::Instant;

/// A worker that is never idle still answers after so many turns, so that progress shows.
const LONGEST_SILENCE: usize = 4096;
/// Meanwhile it looks at the memory, and for an interrupt, after so many.
const TURNS_PER_LOOK: usize = 128;

pub(super) struct Reductions {
    /// The reduction under way, and whether this worker has answered it.
    number: u64,
    has_answered: bool,
    /// The worker's turns and its partitions' steps since the last result.
    turns: usize,
    next_look: usize,
    pub last: Reduction,
    time_limit: TimeLimit,
}

impl Reductions {
    pub fn new(start_time: f64) -> Self {
        Self {
            number: 1,
            has_answered: false,
            turns: 0,
            next_look: TURNS_PER_LOOK,
            last: Reduction::NONE,
            time_limit: TimeLimit::starting_at(start_time),
        }
    }

    /// The reduction whose result may come.
    pub fn awaited(&self) -> Option<u64> {
        self.has_answered.then_some(self.number)
    }

    pub fn count_turn(&mut self) {
        self.turns += 1;
    }

    /// GVT, by the last result.
    pub fn gvt(&self) -> Key {
        self.last.bounds.gvt
    }

    fn begin_next(&mut self) {
        self.number += 1;
        self.has_answered = false;
        self.turns = 0;
        self.next_look = TURNS_PER_LOOK;
    }
}

impl<C: Control> PartitionWorker<'_, '_, C> {
    /// Ends a turn.
    pub(super) fn answer_if_due(&mut self, is_timed: bool) -> Result<(), Halt> {
        self.reductions.count_turn();
        if self.reductions.has_answered {
            return Ok(());
        }
        if self.reductions.turns >= self.reductions.next_look {
            self.look_around()?;
        }
        if self.answer_is_due(is_timed) {
            self.answer();
        }
        Ok(())
    }

    fn look_around(&mut self) -> Result<(), Halt> {
        self.reductions.next_look = self.reductions.turns + TURNS_PER_LOOK;
        let time = self.reductions.gvt().time();
        self.runtime.pass.memory.check(Instant::now(), time)?;
        if self.post.is_first_in_process() {
            // An interrupt is kept in the pass, and brings the next answer forward.
            self.runtime.pass.goes_on(time);
        }
        Ok(())
    }

    fn answer_is_due(&self, is_timed: bool) -> bool {
        if !self.stage.runs_events() {
            return self.stage != Stage::Done;
        }
        // An answer takes a look at every partition, so it comes no more often than they can all
        // step.
        let after = |turns: usize| self.reductions.turns >= turns.max(self.partitions.len());
        match self.partitions.first().map(|partition| partition.cadence()) {
            Some(Cadence::Every(turns)) => after(turns),
            Some(Cadence::WhenIdle) | None => {
                self.ready.is_empty()
                    || self.runtime.pass.is_interrupted() && after(TURNS_PER_LOOK)
                    || is_timed && after(LONGEST_SILENCE + 2 * self.partitions.len())
            }
        }
    }

    fn answer(&mut self) {
        let mut bounds = std::mem::replace(&mut self.runtime.since_answer, Bounds::EMPTY);
        for partition in &mut self.partitions {
            bounds = bounds.merge(partition.answer(&mut self.runtime));
        }
        if !self.ready.is_empty() {
            bounds.flags |= Bounds::STIRRED;
        }
        bounds = bounds.merge(self.answer_for_halt()).merge(self.answer_for_watcher());
        if !self.runtime.records.is_empty() {
            self.post.hand_in(Output::Records(std::mem::take(&mut self.runtime.records)));
        }
        self.post.answer(self.reductions.number, bounds);
        self.reductions.has_answered = true;
    }

    /// Acts on a result. Every worker gets the same results in the same order.
    pub(super) fn conclude(&mut self, bounds: Bounds) -> Result<(), Halt> {
        self.reductions.begin_next();
        if bounds.has(Bounds::STOPPED) {
            self.abandon();
            return Ok(());
        }
        self.fail_if_reached(bounds.gvt)?;
        if self.stage == Stage::Returning {
            self.stage = Stage::Done;
            return Ok(self.records.write_before(Key::MAX, self.runtime.pass)?);
        }
        // Partitions commit on hearing a result, so records trail the reductions by one.
        self.records.write_before(self.reductions.gvt(), self.runtime.pass)?;
        self.reductions.last = self.reductions.last.next(bounds);
        self.runtime.time_limit = self.reductions.time_limit.advance(bounds.gvt.time());
        self.heed_interrupt(bounds);
        for (place, partition) in self.partitions.iter_mut().enumerate() {
            partition.conclude(&self.reductions.last, &mut self.runtime);
            self.ready.push(place);
        }
        self.runtime.commit();
        if bounds.gvt > self.runtime.end {
            self.finish();
        } else if self.post.is_first_in_process() {
            self.runtime.pass.memory.check(Instant::now(), bounds.gvt.time())?;
        }
        Ok(())
    }
}
