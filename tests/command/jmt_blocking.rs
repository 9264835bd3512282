//! What a full JSIM queue does to each kind of node before it.

use crate::Place;
use crate::jmt::router;
use crate::jsim::{Node, assert_figures, delay, fork, join, model, queue, report, room};
use crate::jsim::{servers, sink, source, switch};

const RUN: &str = "run --until 2e5";

fn blocking(size: i32) -> String {
    room(size, "BAS blocking") + &servers(1, 1.0)
}

fn shared(size: i32, rule: &str) -> String {
    room(size, rule) + &servers(1, 1.0).replace("'Server'", "'PSServer'")
}

/// Jobs come at a rate of 0.5, pass one node, and then a queue whose service has a mean of 1.
fn line(before: String, desk: String) -> Vec<Node<'static>> {
    vec![
        ("in", source(0.5), "before"),
        ("before", before, "desk"),
        ("desk", desk, "out"),
        ("out", sink(), ""),
    ]
}

/// The desk is an M/M/1 queue, whose one waiting place is taken for a quarter of the time.
#[test]
fn a_queue_that_holds_nobody_up_is_timed_from_when_a_job_gets_in() {
    let figures = [
        ("Number of Customers/desk/", 1.0),
        ("Response Time/desk/", 2.0),
        ("Queue Time/desk/", 0.5),
    ];
    let waiting_queue = room(2, "waiting queue") + &servers(1, 1.0);
    for nodes in [
        line(switch(0.5), blocking(2)),
        line(shared(-1, "drop"), blocking(2)),
        line(delay(1.0), waiting_queue),
    ] {
        assert_figures("solve", &nodes, &figures, 1e-12);
    }
    assert_figures(RUN, &line(switch(0.5), blocking(2)), &figures, 0.06);
}

/// The two together are an M/M/1 queue, of whose jobs the desk has one and the next that is
/// blocked.
#[test]
fn a_router_keeps_all_but_one_of_the_jobs_that_are_blocked() {
    let figures = [
        ("Number of Customers/before/", 0.25),
        ("Number of Customers/desk/", 0.75),
        ("Queue Time/desk/", 0.0),
    ];
    assert_figures(RUN, &line(room(-1, "drop") + &router(), blocking(1)), &figures, 0.1);
}

#[test]
fn a_delay_keeps_them_too_beside_those_in_its_service() {
    let figures = [
        ("Number of Customers/before/", 0.5 + 0.25),
        ("Utilization/before/low", 0.5 + 0.25),
        ("Response Time/before/", 1.5),
        ("Residence Time/before/", 1.5),
        ("Queue Time/before/", 0.0),
        ("Number of Customers/desk/", 0.75),
    ];
    assert_figures(RUN, &line(delay(1.0), blocking(1)), &figures, 0.06);
}

/// Two M/M/1 branches take (12 - ρ)/8 times as long as one (Flatto and Hahn).
#[test]
fn a_fork_is_never_held_up() {
    let nodes = [
        ("in", source(0.5), "fork"),
        ("fork", fork(), "a b"),
        ("a", blocking(1), "join"),
        ("b", blocking(1), "join"),
        ("join", join(), "out"),
        ("out", sink(), ""),
    ];
    let figures = [("System Response Time//", 2.875), ("Number of Customers/fork/", 0.0)];
    assert_figures(RUN, &nodes, &figures, 0.06);
}

#[test]
fn nor_is_a_join_or_a_switch_beside_a_queue_that_is() {
    let nodes = [
        ("in", source(0.6), "fork switch held"),
        ("fork", fork(), "join"),
        ("join", join(), "desk"),
        ("switch", switch(1.0), "desk"),
        ("held", queue(0.1), "desk"),
        ("desk", blocking(1), "out"),
        ("out", sink(), ""),
    ];
    let results = &report("run --until 500", &model(&nodes, &[]))["results"]["stations"];
    for node in ["join", "switch"] {
        let figures = &results[node];
        assert!(figures["mean_jobs"] == 0.0 && figures["mean_blocked"].as_f64() > Some(0.0));
    }
    assert!(results["held"]["mean_wait"].as_f64() > Some(0.1), "{}", results["held"]);
}

#[test]
fn a_queue_that_blocks_and_is_blocked_lets_jobs_in_by_jmts_rule() {
    let mut nodes = line(queue(1.0), blocking(1));
    let converted = |nodes: &[Node]| {
        Place::new().with("m.jsimg", &model(nodes, &[])).run("convert m.jsimg", 0).0
    };
    assert!(converted(&nodes).contains("blocked_jobs = \"downstream\""));
    nodes[2].2 = "last";
    nodes.push(("last", blocking(1), "out"));
    assert!(converted(&nodes).contains("blocked_jobs = \"jmt\""));
}

#[test]
fn blocking_that_is_not_followed_is_refused_by_name() {
    let limited_delay = |rule| delay(1.0).replace(&room(-1, "drop"), &room(2, rule));
    let mut feeds_itself = line(queue(1.0), blocking(2));
    feeds_itself[2].2 = "desk out";
    let mut chosen =
        line(queue(1.0).replace("RandomS", "ShortestQueueLengthRoutingS"), blocking(2));
    chosen[1].2 = "desk out";
    let cases = [
        (line(blocking(2), queue(1.0)), "at `before`, BAS blocking of the source `in`"),
        (line(queue(1.0), limited_delay("BAS blocking")), "BAS blocking at a delay"),
        (line(queue(1.0), shared(2, "BAS blocking")), "processor sharing"),
        (line(queue(1.0), room(1, "BAS blocking") + &servers(2, 1.0)), "less room than servers"),
        (line(limited_delay("drop"), blocking(2)), "a delay that has a capacity"),
        (line(shared(2, "drop"), blocking(2)), "a shared processor that has a capacity"),
        (feeds_itself, "feeds itself"),
        (chosen, "the shortest queue"),
    ];
    for (nodes, words) in cases {
        let (_, error) = Place::new().with("m.jsimg", &model(&nodes, &[])).run("run m.jsimg", 2);
        assert!(error.contains(words), "{words}: {error}");
    }
}
