//! Forks and joins.

use crate::support::{assert_near, figure, network, refusals};
use getnext::{Network, Settings, Value};

fn results(text: &str) -> Value {
    network(text).run(&Settings::new()).unwrap().results
}

fn response(text: &str) -> f64 {
    results(text)["system"]["mean_response"].as_f64().unwrap()
}

/// One job, and branches that take 1, 2 and 4.
fn three_branches(fork: &str, join: &str) -> String {
    format!(
        "until = 10
         station.split = {{ jobs = 1, routing = 'fork', next = ['a', 'b', 'c'], {fork} }}
         station.a = {{ service = 1, next = 'meet' }}
         station.b = {{ service = 2, next = 'meet' }}
         station.c = {{ service = 4, next = 'meet' }}
         station.meet = {{ {join} }}"
    )
}

#[test]
fn a_join_waits_for_all_its_tasks_or_for_so_many() {
    let found = results(&three_branches("", "join = true"));
    assert_eq!([&found["system"]["mean_response"], &found["system"]["mean_jobs"]], [4.0, 0.4]);
    assert_eq!(figure(&found, "split", "mean_fork_to_join"), 4.0);
    assert_eq!(figure(&found, "meet", "mean_waiting_tasks"), 0.5);
    assert_eq!(response(&three_branches("", "join = 2")), 2.0);
    assert_eq!(response(&three_branches("tasks = 2", "join = true, service = 1")), 9.0);
    assert_eq!(results(&three_branches("", "join = 1"))["system"]["completions"], 1);
}

#[test]
fn with_no_join_the_tasks_are_jobs() {
    let found = results(&three_branches("", ""));
    assert_eq!([&found["system"]["throughput"], &found["system"]["mean_jobs"]], [0.3, 0.7]);
}

#[test]
fn a_fork_may_choose_some_branches() {
    let text = three_branches("choose = 2, arrivals = 5", "join = true").replace("= 10", "= 3e4");
    assert_near(response(&text), (2.0 + 4.0 + 4.0) / 3.0, 0.01);
}

#[test]
fn a_late_task_is_not_taken_for_one_of_the_next_round() {
    // The slow tasks come at 2.5, 3.5 and 4.5, while later rounds are out.
    let text = "station.split = { jobs = 1, routing = 'fork', next = ['quick', 'slow'] }
         station.quick = { service = 1, next = 'meet' }
         station.slow = { service = 2.5, servers = 'infinite', next = 'meet' }
         station.meet = { join = 1, routing = 'cycle', next = ['split', 'split', 'split', 'split', 'exit'] }";
    assert_eq!((response(text), figure(&results(text), "meet", "completions")), (5.0, 5.0));
}

const NESTED: &str = "until = 200
    classes = ['job', 'part']
    station.outer = { class.job.jobs = 3, routing = 'fork', next = ['inner:part', 'side'], tasks = 2 }
    station.inner = { service = 'exp(mean=1)', routing = 'fork', next = ['a', 'b'] }
    station.a = { service = 'exp(mean=1)', servers = 'infinite', next = 'first' }
    station.b = { service = 'exp(mean=0.5)', next = 'first' }
    station.first = { join = 1, next = 'last' }
    station.side = { service = 'exp(mean=1)', next = 'last' }
    station.last = { join = true, service = 'exp(mean=0.1)', class.job.next = 'outer' }";

#[test]
fn nested_forks_give_back_each_job_with_its_class() {
    let found = results(NESTED);
    let job = &found["system"]["classes"]["job"];
    assert_eq!([&found["system"]["mean_jobs"], &job["mean_jobs"]], [3.0, 3.0]);
    let cycles = job["completions"].as_f64().unwrap();
    assert!(cycles > 50.0 && figure(&found, "last", "completions") == cycles, "{found}");
    assert!((figure(&found, "first", "completions") - 2.0 * cycles).abs() <= 6.0);
}

#[test]
fn every_engine_agrees() {
    assert!(refusals(&network(NESTED)).is_empty());
    let blocked =
        NESTED.replace("station.side = {", "station.side = { capacity = 1, when_full = 'block',");
    assert_eq!(refusals(&network(&blocked)).len(), 2);
}

/// Flatto and Hahn (1984), and Nelson and Tantawi (1988): two M/M/1 branches take (12 - ρ)/8 times
/// as long as one.
#[test]
fn two_branches_have_their_published_response() {
    let text = "until = 2e5
        station.split = { arrivals = 'exp(rate=0.5)', routing = 'fork', next = ['a', 'b'] }
        station.a = { service = 'exp(mean=1)', next = 'meet' }
        station.b = { service = 'exp(mean=1)', next = 'meet' }
        station.meet.join = true";
    assert_near(response(text), (12.0 - 0.5) / 8.0 / 0.5, 0.02);
}

#[test]
fn a_fork_or_join_that_cannot_work_is_refused() {
    let cases = [
        (three_branches("", "join = 4"), "waits for 4 tasks, but fork `split` sends 3"),
        (three_branches("", "next = 'split'"), "multiply for ever"),
        (
            three_branches("", "join = true").replace("1, next = 'meet'", "1, next = 'split'"),
            "no join between",
        ),
        (three_branches("choose = 4", ""), "from 1 to 3"),
    ];
    for (text, words) in cases {
        let message = Network::parse("net", text.as_bytes(), &[]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_closed_loop_may_have_a_side_branch_and_may_start_in_a_branch() {
    let text = "until = 3000
         station.a = { jobs = 1, service = 1, next = 'meet' }
         station.split = { routing = 'fork', next = ['a', 'log'] }
         station.log.service = 0.5
         station.meet = { join = 1, next = 'split' }";
    assert_eq!(network(text).warnings(), [""; 0]);
    assert_eq!(results(text)["system"]["completions"], 3000);
    assert!(crate::support::parsed(text).solve().unwrap_err().to_string().contains("forks jobs"));
    let short = network(&text.replace("join = 1", "join = 2")).warnings();
    assert!(short[0].contains("wait for ever"), "{short:?}");
}

/// One job. Its branches `a`, `b` and `c` take 1, 2 and 4, and lead to these places.
fn two_joins(fork: &str, [a, b, c]: [&str; 3], [first, second]: [&str; 2]) -> String {
    format!(
        "until = 100
         [station]
         split = {{ arrivals = [1], routing = 'fork', next = ['a', 'b', 'c'], {fork} }}
         a = {{ service = 1, next = {a} }}
         b = {{ service = 2, next = {b} }}
         c = {{ service = 4, next = {c} }}
         j.join = {first}
         k.join = {second}"
    )
}

const EITHER: &str = "{ j = 0.5, k = 0.5 }";

#[test]
fn joins_that_could_each_send_one_job_on_are_refused() {
    let cases = [
        two_joins("", ["'j'", "'k'", "'exit'"], ["1", "1"]),
        two_joins("", ["'j'", "'j'", "'k'"], ["2", "1"]),
        two_joins("", [EITHER; 3], ["2", "1"]),
        two_joins("choose = 2", ["'j'", "'j'", "'k'"], ["1", "1"]),
        two_joins("choose = 1, tasks = 2", [EITHER, "'j'", "'j'"], ["1", "1"]),
        NESTED.replace("0.5)', next = 'first'", "0.5)', next = 'other'")
            + "\nstation.other = { join = 1, next = 'last' }",
    ];
    for text in cases {
        let message = Network::parse("net", text.as_bytes(), &[]).unwrap_err().to_string();
        assert!(message.contains("one job would go on twice"), "{message}");
    }
}

#[test]
fn joins_of_which_only_one_can_send_a_job_on_are_read() {
    let cases = [
        (two_joins("choose = 1", ["'j'", "'k'", EITHER], ["true", "true"]), None),
        (two_joins("choose = 1, tasks = 3", ["'j'", "'k'", "'k'"], ["true", "2"]), None),
        (two_joins("", ["'j'", "'j'", "'k'"], ["2", "2"]), Some("wait for ever at `k`")),
        (two_joins("", [EITHER; 3], ["2", "2"]), Some("goes on from another join")),
    ];
    for (text, words) in cases {
        assert_eq!(results(&text)["system"]["completions"], 1, "{text}");
        let warnings = network(&text).warnings();
        assert_eq!(warnings.len(), words.iter().len(), "{warnings:?}");
        assert!(words.is_none_or(|words| warnings[0].contains(words)), "{warnings:?}");
    }
}

#[test]
fn a_job_that_may_never_be_joined_is_warned_of_with_the_cause() {
    let one_job = three_branches("", "join = 2, next = 'exit'");
    let cases = [
        (two_joins("", ["'j'", "'j'", "'k'"], ["true", "true"]), "to any one join"),
        (two_joins("choose = 2", ["'j'", "'exit'", "'exit'"], ["1", "false"]), "to no join"),
        (one_job.replace("service", "capacity = 1, service"), "is full and drops"),
        (
            one_job.replace("1, next = 'meet'", "1, next = 'a'").replace("n = 2", "n = 3"),
            "`a` to no",
        ),
        (two_joins("tasks = 3000", [EITHER; 3], ["true", "true"]), "too many ways to check"),
    ];
    for (text, words) in cases {
        let warnings = network(&text).warnings();
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{words}: {warnings:?}");
    }
    let never_full = three_branches("", "join = true").replace("service = 1", "capacity = 1");
    let warnings = network(&never_full).warnings();
    assert!(!warnings.concat().contains("for ever"), "{warnings:?}");
}
