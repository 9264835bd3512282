//! Which of a worker's partitions steps next, and for how many events. It decides only speed.

use crate::kernel::Pace;
use crate::runtime::protocol::Runtime;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The partitions that may have something to do, each once, in the order in which they got it.
pub(super) struct ReadyQueue {
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl ReadyQueue {
    pub fn all_of(partitions: usize) -> Self {
        Self { queue: (0..partitions).collect(), is_queued: vec![true; partitions] }
    }

    #[inline]
    pub fn push(&mut self, place: usize) {
        if !self.is_queued[place] {
            self.is_queued[place] = true;
            self.queue.push_back(place);
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<usize> {
        let place = self.queue.pop_front()?;
        self.is_queued[place] = false;
        Some(place)
    }

    pub fn len(&self) -> usize {
        self.queue.len()
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }
}

/// The events of one turn.
pub(super) struct Burst {
    pub budget: u32,
    /// None if the seeded scheduler gave the budget.
    began: Option<Instant>,
}

/// Times bursts, to size the next.
pub(super) struct Pacer(Pace);

impl Default for Pacer {
    fn default() -> Self {
        Self::new(Duration::ZERO)
    }
}

impl Pacer {
    pub fn new(length: Duration) -> Self {
        Self(Pace::new(length))
    }

    pub fn begin<C>(&self, given_budget: Option<u32>, runtime: &mut Runtime<C>) -> Burst {
        let budget = given_budget.unwrap_or(self.0.budget());
        runtime.steps = 0;
        runtime.steps_worth_timing = budget.min(32);
        Burst { budget, began: given_budget.is_none().then(Instant::now) }
    }

    /// A burst with few events is mostly overhead, and says little of what they cost.
    pub fn end<C>(&mut self, burst: Burst, runtime: &mut Runtime<C>) {
        if let Some(began) = burst.began
            && runtime.steps >= runtime.steps_worth_timing
        {
            self.0.observe(runtime.steps, began.elapsed());
            runtime.nanos_per_event = Some(self.0.nanos_per_event());
        }
    }
}
