//! The checkpoints of a process that is dear to save.
//!
//! The log takes a checkpoint of every process in every segment, so that it can recycle segments
//! whole. A large state cannot afford that. It keeps its own checkpoints, as far apart as it likes,
//! each with the events since, and they outlive the log's entries.

use super::incarnation::plain;
use super::saving::Saving;
use crate::kernel::state::Process;
use getnext_models::ProcessModel;
use getnext_models::internals::{EventContext, Message};
use getnext_queues::Key;
use std::collections::VecDeque;
use std::time::Instant;

struct Checkpoint<M: ProcessModel> {
    process: Process<M::State>,
    since: Vec<Message<M>>,
}

pub(super) struct History<M: ProcessModel> {
    /// Oldest first.
    checkpoints: VecDeque<Checkpoint<M>>,
    /// The events from one to the next.
    interval: usize,
    /// How many it has taken.
    pub saves: usize,
}

impl<M: ProcessModel> History<M> {
    pub fn new() -> Self {
        Self { checkpoints: VecDeque::new(), interval: 1, saves: 0 }
    }

    /// Notes an event that `process` is about to handle.
    #[inline(never)]
    pub fn note(&mut self, process: &Process<M::State>, message: Message<M>, saving: &Saving) {
        if let Some(last) = self.last_with_room() {
            return last.since.push(message);
        }
        let mut since = Vec::new();
        let is_settled = |checkpoint: &mut Checkpoint<M>| {
            checkpoint.since.last().is_none_or(|last| last.key < saving.gvt)
        };
        while let Some(fossil) = self.checkpoints.pop_front_if(is_settled) {
            since = fossil.since;
        }
        since.clear();
        since.push(message);
        self.saves += 1;
        let began = Instant::now();
        self.checkpoints.push_back(Checkpoint { process: process.clone(), since });
        self.interval = saving.spacing.interval(began.elapsed().as_nanos() as f64);
    }

    /// Notes a safe event. It takes no checkpoint, and ends the need for all that came before.
    #[inline(never)]
    pub fn note_safe(&mut self, message: Message<M>) {
        match self.last_with_room() {
            Some(last) => last.since.push(message),
            None => self.checkpoints.clear(),
        }
    }

    fn last_with_room(&mut self) -> Option<&mut Checkpoint<M>> {
        self.checkpoints.back_mut().filter(|checkpoint| checkpoint.since.len() < self.interval)
    }

    /// Gives `process` the state that it had before the event at `key`, and returns how many events
    /// it replayed. If the history does not go back so far, it is emptied.
    pub fn restore(
        &mut self,
        process: &mut Process<M::State>,
        key: Key,
        model: &M,
        context: &mut EventContext<M>,
    ) -> Option<usize> {
        loop {
            let last = self.checkpoints.back_mut()?;
            if let Ok(place) = last.since.binary_search_by_key(&key, |message| message.key) {
                last.since.truncate(place);
                process.clone_from(&last.process);
                coast(process, &mut last.since.iter(), model, context);
                return Some(place);
            }
            self.checkpoints.pop_back();
        }
    }

    /// The checkpoints held, and the bytes apart from what states and events point to.
    pub fn size(&self) -> (usize, usize) {
        let bytes = |checkpoint: &Checkpoint<M>| {
            size_of_val(checkpoint) + size_of_val(&checkpoint.since[..])
        };
        (self.checkpoints.len(), self.checkpoints.iter().map(bytes).sum())
    }
}

/// Coasting forward sends and observes nothing, since those events stand. So a rollback never
/// spreads to the time before its cause, as the chain in Cheung's section 2.1 does.
#[inline(never)]
pub(super) fn coast<M: ProcessModel>(
    process: &mut Process<M::State>,
    events: &mut dyn Iterator<Item = &Message<M>>,
    model: &M,
    context: &mut EventContext<M>,
) {
    let EventContext { now, receiver, events: handled, dead_events, .. } = *context;
    let counts = std::mem::take(&mut context.counts);
    let marks = context.marks();
    for Message::<M> { key, payload } in events {
        let message = Message::<M> { key: plain(*key), payload: payload.clone() };
        process.handle(model, message, context);
        context.forget_since(marks);
    }
    context.counts = counts;
    context.now = now;
    context.receiver = receiver;
    context.events = handled;
    context.dead_events = dead_events;
}
