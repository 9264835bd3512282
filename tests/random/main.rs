//! Random models that mix every feature, on every engine with random options. Each run must end as
//! it does on `sequential`: with the same answer, stop or error, and the same records and log.
//!
//! `CASES=5000..105000 cargo test --test random` runs other cases. A case's number decides all of
//! it.

mod case;
mod dice;
mod engines;
mod model;
mod shape;
mod verdict;

use case::Case;
use engines::Engines;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use verdict::Verdict;

const USUAL_CASES: Range<u64> = 0..5000;
/// A case takes milliseconds, so one that takes this long has hung.
const PATIENCE: Duration = Duration::from_secs(120);
/// A rescue would hide a protocol that gets stuck. But sound nulls too can outlast its patience,
/// where a gap of many lookaheads meets an unlucky schedule. So one is allowed in this many cases.
const CASES_FOR_A_RESCUE: usize = 20_000;

fn cases() -> Range<u64> {
    let Ok(range) = std::env::var("CASES") else { return USUAL_CASES };
    let (first, end) = range.split_once("..").expect("CASES is a range, such as 0..100");
    first.parse().unwrap()..end.parse().unwrap()
}

fn judge_in_time(case: &Case) -> Result<Verdict, String> {
    let (sender, receiver) = mpsc::channel();
    let own = case.clone();
    std::thread::spawn(move || sender.send(verdict::judge(&own)));
    match receiver.recv_timeout(PATIENCE) {
        Ok(verdict) => verdict,
        Err(RecvTimeoutError::Timeout) => panic!("this case hangs: {case:#?}"),
        Err(RecvTimeoutError::Disconnected) => Err("the test panicked".into()),
    }
}

#[test]
fn every_run_ends_as_it_does_on_sequential() {
    let engines = Engines::listed();
    let mut verdicts = BTreeMap::<Verdict, u64>::new();
    let mut failures = Vec::new();
    let mut rescued = Vec::new();
    for number in cases() {
        let case = Case::numbered(number, &engines);
        match judge_in_time(&case) {
            Ok(Verdict::Rescued) => rescued.push(number),
            Ok(verdict) => *verdicts.entry(verdict).or_default() += 1,
            Err(fault) => {
                println!(
                    "case {number}, on {} with {} threads: {fault}",
                    case.engine, case.threads
                );
                failures.push(case);
            }
        }
    }
    println!("{verdicts:?}, and rescues in {rescued:?}");
    assert!(failures.is_empty(), "{} failed. The first: {:#?}", failures.len(), failures[0]);
    let most_rescues = cases().count() / CASES_FOR_A_RESCUE;
    assert!(rescued.len() <= most_rescues, "the nulls got nowhere in the cases {rescued:?}");
    if cases().count() >= USUAL_CASES.count() {
        assert_eq!(verdicts.len(), 6, "some kind of ending never came up");
        assert!(verdicts[&Verdict::Refused] < verdicts[&Verdict::Finished] / 3);
    }
}

#[test]
fn the_usual_cases_try_every_choice_of_every_engine() {
    let engines = Engines::listed();
    let tried = Vec::from_iter(USUAL_CASES.map(|number| Case::numbered(number, &engines).engine));
    for (name, choice) in engines.every_choice() {
        let has_it = |engine: &getnext::Engine| {
            engine.name() == name && engine.to_string().contains(&choice)
        };
        assert!(tried.iter().any(has_it), "{name}{choice} is never tried");
    }
}
