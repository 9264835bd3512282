//! Large sets in the orders that make trees degenerate, on a stack too small to recurse in.

use getnext_queues::catalog::{self, Bundled, QueueList, QueueVisitor};
use getnext_queues::{Event, Key, Queue, SequentialSet};

struct Degenerate {
    events: u32,
}

impl QueueVisitor for Degenerate {
    fn visit<Q: Queue>(&mut self) {
        let events = self.events;
        // Filling a list in rising order is quadratic.
        let is_list = [catalog::List::NAME, catalog::SeqList::NAME].contains(&Q::NAME);
        for rising in [false, true].into_iter().filter(|rising| !(is_list && *rising)) {
            let fill_and_drop = move || {
                let mut set = Q::Sequential::<u32>::default();
                for index in 0..events {
                    let time = if rising { index + 1 } else { events - index };
                    set.push(Event { key: Key::new(time.into(), 0), payload: time });
                }
                for time in 1..events / 100 {
                    assert_eq!(set.pop().unwrap().payload, time, "{}", Q::NAME);
                }
            };
            let thread = std::thread::Builder::new().stack_size(128 << 10).spawn(fill_and_drop);
            thread.unwrap().join().unwrap();
        }
    }
}

#[test]
fn no_structure_recurses() {
    Bundled::each(&mut Degenerate { events: 100_000 });
}

#[test]
#[ignore = "takes a gigabyte and two minutes"]
fn no_structure_recurses_at_ten_million_events() {
    Bundled::each(&mut Degenerate { events: 10_000_000 });
}

/// Keys at the ends of what safe code can build, some of them twice.
struct Outlandish;

impl QueueVisitor for Outlandish {
    fn visit<Q: Queue>(&mut self) {
        let times = [-0.0, 0.0, 5e-324, 1.0, 1e308, f64::INFINITY, f64::NAN, -f64::NAN];
        let key = |index: u64| Key::from_words([times[index as usize % 8].to_bits(), 1, index]);
        let mut keys = Vec::from_iter((0..400).map(key).chain([Key::MAX]));
        // A skip list refuses a key that it holds.
        if Q::NAME != catalog::SkipList::NAME {
            keys.extend((0..40).map(key).chain([Key::MAX]));
        }
        let mut set = Q::Sequential::default();
        let payload = std::sync::Arc::new(());
        for key in &keys {
            set.push(Event { key: *key, payload: payload.clone() });
        }
        keys.sort_unstable();
        assert_eq!(
            Vec::from_iter(std::iter::from_fn(|| Some(set.pop()?.key))),
            keys,
            "{}",
            Q::NAME
        );
        assert_eq!(std::sync::Arc::strong_count(&payload), 1);
    }
}

#[test]
fn every_key_that_safe_code_can_build_keeps_its_place() {
    Bundled::each(&mut Outlandish);
}
