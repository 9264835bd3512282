//! Mailboxes, rings and reductions under every interleaving that loom allows. Their sizes are so
//! small there that a few batches fill a ring, and three workers need a tree of two levels.
//!
//! Batches must arrive in order, each result must be the merger of its own reduction's answers, and
//! it must follow all that was sent before them.

use super::batch::{Batch, Delivery};
use super::mailbox::{Carriage, Mailboxes};
use super::reduction::Bounds;
use super::rings::Rings;
use getnext_queues::Key;
use getnext_queues::sync::explore;
use loom::thread;
use std::sync::Arc;

/// A worker with no partitions. It sends to the next worker, and numbers its batches.
struct Sender {
    index: usize,
    mailboxes: Arc<Mailboxes<u64>>,
    rings: Rings<u64>,
    sent: u64,
    received: u64,
}

fn workers<const N: usize>(carriage: Carriage) -> [Sender; N] {
    let mailboxes = Arc::new(Mailboxes::new(0..N, carriage));
    std::array::from_fn(|index| {
        let mailboxes = Arc::clone(&mailboxes);
        Sender { index, mailboxes, rings: Rings::new(), sent: 0, received: 0 }
    })
}

/// No two are alike, and each leaves a flag of its own in the result.
fn answer(worker: usize, reduction: u64) -> Bounds {
    let time = (10 * reduction + worker as u64) as f64;
    let key = Key::start_of(time);
    Bounds { gvt: key, lbts: key, furthest: time, flags: 1 << (4 * reduction + worker as u64) }
}

impl Sender {
    fn send(&mut self, batches: u64) {
        let next = (self.index + 1) % self.mailboxes.workers.len();
        for _ in 0..batches {
            let batch = Batch { from: 0, to: 0, messages: None, control: self.sent };
            self.sent += 1;
            if let Some(delivery) = self.rings.send(next, batch) {
                self.mailboxes.deliver(next, delivery);
            }
        }
    }

    fn answer(&self, reduction: u64) {
        self.mailboxes.answer(self.index, reduction, answer(self.index, reduction));
    }

    fn collect(&mut self, awaited: Option<u64>) -> Option<Bounds> {
        let mut inbox = Vec::new();
        let result = self.mailboxes.collect(self.index, awaited, &mut self.rings, &mut inbox);
        for delivery in inbox {
            let Delivery::Batch(batch) = delivery else { panic!("only batches are left") };
            assert_eq!(batch.control, self.received, "a batch was lost or overtaken");
            self.received += 1;
        }
        result
    }

    /// Whether the result has come. If so, so many batches must have come too.
    fn hears(&mut self, reduction: u64, batches: u64) -> bool {
        let Some(result) = self.collect(Some(reduction)) else { return false };
        let answers = self.mailboxes.workers.clone().map(|worker| answer(worker, reduction));
        assert_eq!(result, answers.fold(Bounds::EMPTY, Bounds::merge));
        assert!(self.received >= batches, "the result came ahead of a batch");
        true
    }

    /// Sends one batch before each answer, and waits for each result.
    fn take_part(&mut self, reductions: u64) {
        for reduction in 1..=reductions {
            self.send(1);
            self.answer(reduction);
            while !self.hears(reduction, reduction) {
                thread::yield_now();
            }
        }
    }
}

/// Runs each worker on a thread of its own, and gives them back.
fn in_parallel<const N: usize>(workers: [Sender; N], work: fn(&mut Sender)) -> [Sender; N] {
    let start = |mut worker| {
        thread::spawn(move || {
            work(&mut worker);
            worker
        })
    };
    workers.map(start).map(|thread| thread.join().unwrap())
}

#[test]
fn batches_stay_in_order_while_rings_open_and_grow() {
    explore(3, || {
        let [_, mut reader] = in_parallel(workers(Carriage::Direct), |worker| match worker.index {
            0 => worker.send(6),
            _ => (0..3).for_each(|_| _ = worker.collect(None)),
        });
        reader.collect(None);
        assert_eq!(reader.received, 6);
    });
}

/// The third answer is written over the first.
#[test]
fn two_workers_read_each_others_answers() {
    explore(2, || _ = in_parallel::<2>(workers(Carriage::Direct), |worker| worker.take_part(3)));
}

/// Nobody waits here, since loom would try every way for two waiting threads to take turns.
#[test]
fn three_workers_answers_meet_in_the_tree() {
    explore(2, || {
        let mut workers = in_parallel::<3>(workers(Carriage::Direct), |worker| {
            worker.send(1);
            worker.answer(1);
            if worker.hears(1, 1) {
                worker.answer(2);
            }
        });
        assert!(workers.iter_mut().all(|worker| worker.hears(1, 1)));
    });
}

/// As on an MPI rank, where one thread is also the transport.
#[test]
fn a_transport_announces_the_result() {
    explore(3, || {
        in_parallel::<2>(workers(Carriage::Remote), |worker| {
            if worker.index == 1 {
                return worker.take_part(1);
            }
            worker.send(1);
            worker.answer(1);
            loop {
                match worker.mailboxes.answers(1) {
                    Some(result) => break worker.mailboxes.announce(1, result),
                    None => thread::yield_now(),
                }
            }
            assert!(worker.hears(1, 1));
        });
    });
}
