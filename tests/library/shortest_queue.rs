//! Routing that reads other stations.

use crate::support::{figure, network};
use getnext::Settings;

/// The completions of `left` and of `right`.
fn shares(door: &str, left: &str, right: &str) -> [f64; 2] {
    let text = format!(
        "until = 1000
         station.door = {{ {door}, next = ['left', 'right'] }}
         station.left = {{ {left} }}
         station.right = {{ {right} }}"
    );
    let results = network(&text).run(&Settings::new()).unwrap().results;
    ["left", "right"].map(|station| figure(&results, station, "completions"))
}

const SHORTEST: &str = "routing = 'shortest-queue'";

#[test]
fn jobs_on_their_way_count() {
    let doors = [
        "arrivals = [1, 1]",
        "arrivals = [1, 2], delay = 5",
        "jobs = 2",
        "jobs = 2, servers = 2, service = 3",
    ];
    for door in doors {
        let found = shares(&format!("{door}, {SHORTEST}"), "service = 10", "service = 10");
        assert_eq!(found, [1.0, 1.0], "{door}");
    }
}

#[test]
fn a_station_that_has_yet_to_start_has_its_jobs() {
    let found = shares(&format!("jobs = 1, {SHORTEST}"), "service = 1, jobs = 1", "service = 1");
    assert_eq!(found, [1.0, 1.0]);
}

#[test]
fn a_service_that_ends_at_that_moment_does_not_count() {
    for more in ["servers = 1", "servers = 2", "discipline = 'ps'"] {
        let door = "jobs = 1, service = 4";
        let left = format!("service = 4, jobs = 1, {more}");
        assert_eq!(shares(&format!("{door}, {SHORTEST}"), &left, "service = 1"), [2.0, 0.0]);
    }
}

#[test]
fn shortest_wait_finds_an_idle_server() {
    let small = "servers = 2, jobs = 3, service = 10";
    let large = "servers = 8, jobs = 4, service = 10";
    assert_eq!(shares(&format!("arrivals = [1], {SHORTEST}"), small, large), [4.0, 4.0]);
    assert_eq!(shares("arrivals = [1], routing = 'shortest-wait'", small, large), [3.0, 5.0]);
}

#[test]
fn ties_go_to_the_first_or_at_random() {
    let with = |ties| shares(&format!("arrivals = 1, {SHORTEST}, ties = '{ties}'"), "", "");
    assert_eq!(with("first"), [1000.0, 0.0]);
    assert!((450.0..550.0).contains(&with("random")[1]));
}
