//! Rollback: undo a process's latest events, restore a checkpoint, coast forward, and cancel what
//! the undone events sent. Events to be run again, or annihilated, are put in `pending`.

use super::cancellation::Doubtful;
use super::history::coast;
use super::incarnation::plain;
use super::log::{Fate, NOT_SAVED, Position};
use super::state::OptimisticState;
use getnext_models::ProcessModel;
use getnext_models::internals::{EventContext, Message};
use getnext_queues::Key;
use std::time::Instant;

impl<M: ProcessModel> OptimisticState<M> {
    /// Rolls back the receiver of each anti-message that has arrived, which may make more. It is a
    /// loop, not recursion, since a cascade may be as long as the log.
    #[inline(never)]
    pub(super) fn apply_anti_messages(
        &mut self,
        model: &M,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) {
        while let Some(cancelled) = self.controls.cancellation.arrived.pop() {
            self.undo(cancelled.to.slot, cancelled.key, model, context, pending);
            self.controls.cancellation.add_tombstone(cancelled.key);
        }
    }

    /// Undoes the events of the process in `slot` from `key` on. The anti-messages that this makes
    /// must be applied before any event runs.
    #[inline(never)]
    pub(super) fn undo(
        &mut self,
        slot: u32,
        key: Key,
        model: &M,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) {
        let mut standing = self.standings[slot as usize];
        if self.log.key_at(standing.newest) < key {
            return;
        }
        let is_timed = self.controls.times_rollbacks || self.has_history(slot as usize);
        let began = is_timed.then(Instant::now);
        let mut earliest = standing.newest;
        while self.log.key_at(standing.newest) >= key {
            earliest = standing.newest;
            standing.newest = self.undo_entry(earliest, context, pending);
        }
        standing.since_saved = self.restore(slot, earliest, model, context);
        standing.rollbacks = standing.rollbacks.wrapping_add(1);
        self.standings[slot as usize] = standing;
        self.controls.counts.rollbacks += 1;
        self.controls.counts.nanos += began.map_or(0, |began| began.elapsed().as_nanos() as u64);
    }

    /// Takes back one event and its messages. Returns its process's entry before it.
    fn undo_entry(
        &mut self,
        at: Position,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) -> Position {
        let segment = self.log.segment(at.segment()).expect("nothing rolls back past GVT");
        let messages = segment.sent_by(at.entry());
        let entry = &mut segment.entries[at.entry() as usize];
        if entry.fate == Fate::Handled {
            context.events = context.events.wrapping_sub(1);
            self.controls.counts.undone += 1;
        }
        entry.fate = Fate::Undone;
        pending.push(entry.message.clone());
        let cancellation = &mut self.controls.cancellation;
        for place in messages {
            let sent = segment.sent[place];
            if cancellation.is_lazy {
                let event = Box::new(segment.sent_events[place].clone());
                cancellation.doubt(plain(entry.message.key), Doubtful { sent, event });
            } else {
                cancellation.cancel(sent);
            }
        }
        entry.previous
    }

    /// Gives a process the state it had before the entry `at`. Returns the events since a
    /// checkpoint.
    fn restore(
        &mut self,
        slot: u32,
        at: Position,
        model: &M,
        context: &mut EventContext<M>,
    ) -> u32 {
        let segment = self.log.segment(at.segment()).expect("it was just undone");
        let mut entry = &segment.entries[at.entry() as usize];
        let mut replay = Vec::new();
        let process = &mut self.members.processes[slot as usize];
        if let Some(Some(history)) = self.histories.get_mut(slot as usize)
            && let Some(coasted) = history.restore(process, entry.message.key, model, context)
        {
            self.controls.counts.coasted += coasted;
            return 0;
        }
        while entry.saved == NOT_SAVED {
            entry = &segment.entries[entry.previous.entry() as usize];
            replay.push(&entry.message);
        }
        process.clone_from(&segment.saved.all()[entry.saved as usize]);
        coast(process, &mut replay.iter().rev().copied(), model, context);
        self.controls.counts.coasted += replay.len();
        // The undone entry's own checkpoint is off the chain now, so the next event takes one.
        if replay.is_empty() { u32::MAX } else { replay.len() as u32 }
    }
}
