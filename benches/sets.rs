//! One hold on each event set, for watching a change to a structure. `getnext hold` draws the
//! curves.

use criterion::{BenchmarkId, Criterion};
use getnext::Stream;
use getnext::queues::catalog::{Bundled, QueueList, QueueVisitor};
use getnext::queues::{Event, Key, Queue, SequentialSet};

struct Holds(Criterion);

impl QueueVisitor for Holds {
    fn visit<Q: Queue>(&mut self) {
        for size in [4, 4096] {
            let mut set = Q::Sequential::<u64>::default();
            let mut random = Stream::new(1, 0);
            let mut after = |time: f64, payload| Event {
                key: Key::new(time + random.exponential(1.0), payload),
                payload,
            };
            for payload in 0..size {
                set.push(after(0.0, payload));
            }
            self.0.bench_with_input(BenchmarkId::new(Q::NAME, size), &size, |bencher, _| {
                bencher.iter(|| {
                    set.pop().map(|event| set.push(after(event.key.time(), event.payload)))
                });
            });
        }
    }
}

fn main() {
    let mut holds = Holds(Criterion::default().configure_from_args());
    Bundled::each(&mut holds);
    holds.0.final_summary();
}
