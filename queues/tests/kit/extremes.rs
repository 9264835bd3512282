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
