//! One process's pending events. Channels are first in, first out, so most events need no event
//! set.

use crate::kernel::event_loop::EventLoop;
use crate::runtime::partition::PartitionState;
use getnext_models::ProcessModel;
use getnext_models::internals::Message;
use getnext_queues::Key;
use std::collections::VecDeque;

pub(super) type Set<M> = Box<dyn EventLoop<PartitionState<M>>>;

pub(super) struct Inputs<M: ProcessModel> {
    /// Each is in order. An event joins the first that it can follow, which is enough for any two
    /// channels that are in order.
    runs: [VecDeque<Message<M>>; 2],
    /// The pass's event set takes the others, from when there are any.
    rest: Option<Set<M>>,
    rest_head: Key,
}

impl<M: ProcessModel> Inputs<M> {
    pub fn new() -> Self {
        Self { runs: Default::default(), rest: None, rest_head: Key::MAX }
    }

    #[inline(always)]
    pub fn push(&mut self, message: Message<M>, new_set: &dyn Fn() -> Set<M>) {
        for run in &mut self.runs {
            if run.back().is_none_or(|last| last.key < message.key) {
                return run.push_back(message);
            }
        }
        self.rest_head = self.rest_head.min(message.key);
        self.rest.get_or_insert_with(new_set).add(message);
    }

    /// The least key, or [`Key::MAX`].
    #[inline]
    pub fn head(&self) -> Key {
        self.runs
            .iter()
            .filter_map(|run| run.front())
            .fold(self.rest_head, |least, message| least.min(message.key))
    }

    #[inline(always)]
    pub fn pop_through(&mut self, limit: &Key) -> Option<Message<M>> {
        let [first, second] =
            self.runs.each_ref().map(|run| run.front().map_or(&Key::MAX, |message| &message.key));
        let is_second = second < first;
        let least = std::hint::select_unpredictable(is_second, second, first);
        if self.rest_head < *least {
            return self.pop_rest(limit);
        }
        if least <= limit { self.runs[usize::from(is_second)].pop_front() } else { None }
    }

    #[inline(never)]
    fn pop_rest(&mut self, limit: &Key) -> Option<Message<M>> {
        let rest = self.rest.as_mut().filter(|_| self.rest_head <= *limit)?;
        let message = rest.take();
        self.rest_head = rest.head();
        message
    }
}
