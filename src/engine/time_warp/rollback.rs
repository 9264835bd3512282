//! Rollback: undo a process's latest events, restore a checkpoint, coast forward, and cancel what the
//! undone events sent. Events to be run again, or annihilated, are put in `pending`.

use super::history::coast;
use super::incarnation::with_incarnation;
use super::log::{Fate, NOT_SAVED, Position, Sent};
use super::state::OptimisticState;
use crate::runtime::plan::Address;
use getnext_models::ProcessModel;
use getnext_models::internals::{EventContext, Message};
use getnext_queues::Key;
use std::cmp::Reverse;
use std::time::Instant;

impl<M: ProcessModel> OptimisticState<M> {
    /// Undoes the events of the process in `slot` from `key` on, and all that followed from them here.
    pub(super) fn roll_back(
        &mut self,
        slot: u32,
        key: Key,
        model: &M,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) {
        self.undo(slot, key, model, context, pending);
        self.apply_antis(model, context, pending);
    }

    pub(super) fn cancel(&mut self, key: Key, to: Address) {
        self.counts.antis += 1;
        if to.partition == self.partition {
            self.antis_to_apply.push((key, to.slot));
        } else {
            self.antis.push((to.partition, (key, to.slot)));
        }
    }

    /// A loop, not recursion, since a cascade may be as long as the log.
    pub(super) fn apply_antis(
        &mut self,
        model: &M,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) {
        while let Some((key, slot)) = self.antis_to_apply.pop() {
            self.undo(slot, key, model, context, pending);
            self.tombstones.push(Reverse(key));
        }
    }

    /// Cancels the doubtful messages of events before `key`, which have not been run again.
    pub(super) fn cancel_doubtful_before(
        &mut self,
        key: Key,
        model: &M,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) {
        while let Some(first) = self.doubtful.first_entry().filter(|it| *it.key() < key) {
            first.remove().into_iter().for_each(|sent| self.cancel(sent.key, sent.to));
        }
        self.apply_antis(model, context, pending);
    }

    fn undo(
        &mut self,
        slot: u32,
        key: Key,
        model: &M,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) {
        let mut standing = self.standings[slot as usize];
        if standing.last < key {
            return;
        }
        let began = (self.times_rollbacks || standing.history.is_some()).then(Instant::now);
        let (mut earliest, mut sent) = (standing.newest, Vec::new());
        while standing.last >= key {
            earliest = standing.newest;
            let segment = self.log.segment(earliest.segment).expect("nothing rolls back past GVT");
            let entry = &mut segment.entries[earliest.entry as usize];
            if std::mem::replace(&mut entry.fate, Fate::Undone) == Fate::Handled {
                context.events = context.events.wrapping_sub(1);
                self.counts.undone += 1;
            }
            pending.push(entry.message.clone());
            standing.newest = entry.previous;
            sent.extend(
                segment
                    .sent_by(earliest.entry)
                    .iter_mut()
                    .map(|it| Sent { event: it.event.take(), ..*it }),
            );
            if !self.lazy {
                sent.drain(..).for_each(|it| self.cancel(it.key, it.to));
            } else if !sent.is_empty() {
                self.doubtful
                    .entry(with_incarnation(standing.last, 0))
                    .or_default()
                    .append(&mut sent);
            }
            let before = self.log.segment(standing.newest.segment);
            standing.last = before
                .map_or(Key::MIN, |it| it.entries[standing.newest.entry as usize].message.key);
        }
        standing.since_saved = self.restore(slot, earliest, model, context);
        standing.incarnation = standing.incarnation.wrapping_add(1);
        self.standings[slot as usize] = standing;
        self.counts.rollbacks += 1;
        self.counts.nanos += began.map_or(0, |began| began.elapsed().as_nanos() as u64);
    }

    /// Gives a process the state it had before the entry `at`. Returns the events since a checkpoint.
    fn restore(
        &mut self,
        slot: u32,
        at: Position,
        model: &M,
        context: &mut EventContext<M>,
    ) -> u32 {
        let segment = self.log.segment(at.segment).expect("it was just undone");
        let (mut entry, mut replay) = (&segment.entries[at.entry as usize], Vec::new());
        let process = &mut self.processes[slot as usize];
        if let Some(history) = self.standings[slot as usize].history
            && let Some(coasted) =
                self.histories[history as usize].restore(process, entry.message.key, model, context)
        {
            self.counts.coasted += coasted;
            return 0;
        }
        while entry.saved == NOT_SAVED {
            entry = &segment.entries[entry.previous.entry as usize];
            replay.push(&entry.message);
        }
        process.clone_from(&segment.saved[entry.saved as usize]);
        coast(process, &mut replay.iter().rev().copied(), model, context);
        self.counts.coasted += replay.len();
        // The undone entry's own checkpoint is off the chain now, so the next event takes one.
        if replay.is_empty() { u32::MAX } else { replay.len() as u32 }
    }
}
