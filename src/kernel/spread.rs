//! Shares a long step of setting up among as many threads as the pass will have.

use crate::machine::{self, STACK_BYTES};
use getnext_queues::panics;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::thread;
use std::time::{Duration, Instant};

/// One in so many items is timed, to tell how long the rest will take.
const TIMED: usize = 64;
/// A thread is worth starting for this much work.
const LEAST_SHARE: Duration = Duration::from_micros(500);

/// Calls `work` on consecutive parts of `items`, and returns what it gave for each, in order. How
/// the items are parted varies from run to run.
pub(crate) fn spread<R: Send>(
    items: Range<u32>,
    threads: usize,
    work: &(dyn Fn(Range<u32>) -> R + Sync),
) -> Vec<R> {
    let threads = threads.min(machine::cores());
    if threads <= 1 || items.len() < TIMED {
        return vec![work(items)];
    }
    let rest = items.start + (items.len() / TIMED) as u32..items.end;
    let began = Instant::now();
    let mut results = vec![work(items.start..rest.start)];
    let shares = (began.elapsed() * TIMED as u32).div_duration_f64(LEAST_SHARE);
    results.extend(in_parts(rest, (shares as usize).clamp(1, threads), work));
    results
}

fn in_parts<R: Send>(
    items: Range<u32>,
    parts: usize,
    work: &(dyn Fn(Range<u32>) -> R + Sync),
) -> Vec<R> {
    let start = |part: usize| items.start + (items.len() * part / parts) as u32;
    let part = |part: usize| start(part)..start(part + 1);
    thread::scope(|scope| {
        let helper = |number: usize| {
            let attempt = move || panics::catch(AssertUnwindSafe(|| work(part(number)))).ok();
            thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, attempt).ok()
        };
        let helpers = Vec::from_iter((1..parts).map(helper));
        let mut results = vec![work(part(0))];
        for (number, helper) in (1..).zip(helpers) {
            // A part that failed is done again here, so that a panic meets the caller's guard.
            let result = helper.and_then(|helper| helper.join().ok().flatten());
            results.push(result.unwrap_or_else(|| work(part(number))));
        }
        results
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_in_one_part_and_the_parts_are_in_order() {
        for items in [5..5, 5..6, 3..200] {
            let slowly = |part: Range<u32>| {
                thread::sleep(Duration::from_millis(1));
                part
            };
            assert!(spread(items.clone(), 8, &slowly).into_iter().flatten().eq(items.clone()));
            assert!(in_parts(items.clone(), 7, &slowly).into_iter().flatten().eq(items));
        }
    }

    #[test]
    fn a_panic_in_any_part_reaches_the_caller() {
        let work = |part: Range<u32>| assert!(!part.contains(&99), "item 99 is bad");
        let message = panics::catch(|| in_parts(0..100, 3, &work)).unwrap_err();
        assert!(message.starts_with("item 99 is bad"), "{message}");
    }
}
