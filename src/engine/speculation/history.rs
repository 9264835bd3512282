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
    process: Box<Process<M::State>>,
    since: Vec<Message<M>>,
}

pub(super) struct History<M: ProcessModel> {
    /// The events since the newest checkpoint. They are here, since most events need no more.
    since: Vec<Message<M>>,
    /// How many there may be. It is 0 if there is no checkpoint.
    interval: usize,
    newest: Option<Box<Process<M::State>>>,
    /// Oldest first.
    older: VecDeque<Checkpoint<M>>,
    is_cleared: bool,
    /// How many it has taken.
    pub saves: usize,
}

impl<M: ProcessModel> History<M> {
    pub fn new() -> Self {
        Self {
            since: Vec::new(),
            interval: 0,
            newest: None,
            older: VecDeque::new(),
            is_cleared: true,
            saves: 0,
        }
    }

    /// Notes an event that `process` is about to handle. Returns whether it is the first since the
    /// history was cleared.
    #[inline(never)]
    pub fn note(
        &mut self,
        process: &Process<M::State>,
        message: Message<M>,
        saving: &Saving,
    ) -> bool {
        if self.since.len() >= self.interval {
            self.save(process, saving);
        }
        self.since.push(message);
        std::mem::take(&mut self.is_cleared)
    }

    /// Notes a safe event. It takes no checkpoint, and ends the need for all that came before.
    #[inline(never)]
    pub fn note_safe(&mut self, message: Message<M>) {
        if self.since.len() < self.interval {
            self.since.push(message);
        } else {
            self.drop_checkpoints();
        }
    }

    /// The events that its newest checkpoint may cover.
    pub fn interval(&self) -> usize {
        self.interval
    }

    /// For a process that is to run safe events unnoted.
    pub fn clear(&mut self) {
        self.drop_checkpoints();
        self.is_cleared = true;
    }

    fn drop_checkpoints(&mut self) {
        self.older.clear();
        self.newest = None;
        self.since.clear();
        self.interval = 0;
    }

    fn save(&mut self, process: &Process<M::State>, saving: &Saving) {
        if let Some(process) = self.newest.take() {
            self.older.push_back(Checkpoint { process, since: std::mem::take(&mut self.since) });
        }
        let is_settled = |checkpoint: &mut Checkpoint<M>| {
            checkpoint.since.last().is_none_or(|last| last.key < saving.gvt)
        };
        while let Some(fossil) = self.older.pop_front_if(is_settled) {
            self.since = fossil.since;
            self.newest = Some(fossil.process);
        }
        self.since.clear();
        self.saves += 1;
        let began = Instant::now();
        match &mut self.newest {
            Some(fossil) => Process::clone_from(fossil, process),
            None => self.newest = Some(Box::new(process.clone())),
        }
        self.interval = saving.spacing.interval(began.elapsed().as_nanos() as f64);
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
        while let Some(newest) = &self.newest {
            if let Ok(place) = self.since.binary_search_by_key(&key, |message| message.key) {
                self.since.truncate(place);
                process.clone_from(newest);
                coast(process, &mut self.since.iter(), model, context);
                return Some(place);
            }
            (self.newest, self.since) = match self.older.pop_back() {
                Some(Checkpoint { process, since }) => (Some(process), since),
                None => (None, Vec::new()),
            };
        }
        self.interval = 0;
        None
    }

    /// The checkpoints held, and the bytes apart from what states and events point to.
    pub fn size(&self) -> (usize, usize) {
        let states = self.older.len() + usize::from(self.newest.is_some());
        let older: usize = self.older.iter().map(|checkpoint| checkpoint.since.len()).sum();
        let events = older + self.since.len();
        (states, states * size_of::<Process<M::State>>() + events * size_of::<Message<M>>())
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
        handle_apart(process, model, message, context);
        context.forget_since(marks);
    }
    context.counts = counts;
    context.now = now;
    context.receiver = receiver;
    context.events = handled;
    context.dead_events = dead_events;
}

/// One copy of the handler for all the rarer paths. Its children are left in the context.
#[inline(never)]
pub(super) fn handle_apart<M: ProcessModel>(
    process: &mut Process<M::State>,
    model: &M,
    message: Message<M>,
    context: &mut EventContext<M>,
) {
    process.handle(model, message, context);
}
