//! Rounds of claims and steals under every interleaving that loom allows.
//!
//! Each group must be claimed exactly once in each round. Its visitor must see what was delivered
//! to it in the round before, and whoever closes a round must see every group's load.

use super::group::{Group, Mail};
use super::ready::{ReadySet, Weighed};
use super::round::{Round, Rounds};
use super::stealing::Stealing;
use crate::kernel::{Pace, Totals};
use crate::runtime::tree::{FAN_IN, Tree};
use crate::runtime::{Bounds, PartitionId};
use getnext_queues::Key;
use getnext_queues::sync::explore;
use loom::thread;
use std::sync::Arc;
use std::time::Duration;

const WORKERS: usize = 2;
const GROUPS: PartitionId = 3;
const ROUNDS: u64 = 2;

/// Groups in a ring, with no processes. Each tells the next in which round it was visited.
struct Ring {
    ready: Stealing,
    groups: Vec<Group>,
    tree: Tree,
    rounds: Rounds,
}

fn weighed(group: PartitionId) -> Weighed {
    Weighed { group, load: 1.0 }
}

impl Ring {
    fn new() -> Self {
        let group = |_| Group::new(Vec::new(), 1, Pace::new(Duration::ZERO), 0.0);
        Self {
            ready: Stealing::new(WORKERS, &Vec::from_iter((0..GROUPS).map(weighed))),
            groups: (0..GROUPS).map(group).collect(),
            tree: Tree::new(GROUPS as usize),
            rounds: Rounds::new(Round::FIRST),
        }
    }

    fn work(&self, worker: usize) {
        let mut claimer = self.ready.claimer(worker);
        let mut totals = Totals::default();
        let is_free = |id: PartitionId| !self.groups[id as usize].state.is_locked();
        while let Some(round) = self.rounds.number() {
            let Some(id) = claimer.claim(round, &is_free, &mut totals) else {
                thread::yield_now();
                continue;
            };
            self.visit(id, round);
            claimer.put_back(round, &[weighed(id)]);
            if self.tree.answer(id as usize / FAN_IN, 1, Bounds::EMPTY).is_some() {
                self.close(round);
            }
        }
    }

    fn visit(&self, id: PartitionId, round: u64) {
        let group = &self.groups[id as usize];
        let mut state = group.state.lock();
        let state = state.get();
        state.nanos += 1.0;
        assert_eq!(
            state.nanos, round as f64,
            "a group was claimed twice in a round, or not at all"
        );
        group.collect(state, &mut Mail::default());
        let last_round = Key::start_of(round as f64 - 1.0);
        assert!(round == 1 || state.clock >= last_round, "a delivery was missed");
        let next = &self.groups[((id + 1) % GROUPS) as usize];
        next.deliver(None, Some((0, Key::start_of(round as f64))));
        group.load.add(1.0);
    }

    fn close(&self, round: u64) {
        assert!(self.groups.iter().all(|group| group.load.take().0 == 1.0), "a load was missed");
        if round < ROUNDS { self.rounds.open(Round::FIRST) } else { self.rounds.retire() }
    }
}

#[test]
fn each_group_is_claimed_once_in_each_round() {
    explore(2, || {
        let ring = Arc::new(Ring::new());
        let start = |worker| {
            let ring = Arc::clone(&ring);
            thread::spawn(move || ring.work(worker))
        };
        let threads = Vec::from_iter((0..WORKERS).map(start));
        for thread in threads {
            thread.join().unwrap();
        }
    });
}
