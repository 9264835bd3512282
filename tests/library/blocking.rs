//! Blocking after service.

use crate::support::{answer, assert_near, engines, figure, network, number, on, refusals};
use getnext::{ErrorKind, Settings, Value};

const LINE: &str = "until = 20
    station.cut = { jobs = 3, service = 1, next = 'pack' }
    station.pack = { capacity = 1, when_full = 'block', service = 3 }";

fn results(text: &str) -> Value {
    network(text).run(&Settings::new()).unwrap().results
}

#[test]
fn a_job_holds_its_server_until_there_is_room() {
    let found = answer(&network(LINE), Settings::new());
    let ends = |at: &str| {
        let visits = found.records.iter().filter(|record| record[1] == at.into());
        Vec::from_iter(visits.map(|visit| number(&visit[0])))
    };
    assert_eq!([ends("cut"), ends("pack")], [[1.0, 4.0, 7.0], [4.0, 7.0, 10.0]]);
    let cut =
        ["utilization", "mean_blocked", "mean_jobs"].map(|key| figure(&found.results, "cut", key));
    assert_eq!(cut, [0.15, 0.2, 0.6]);
}

#[test]
fn a_blocked_job_may_count_downstream() {
    let found = results(&format!("blocked_jobs = 'downstream'\n{LINE}"));
    assert_eq!(["cut", "pack"].map(|station| figure(&found, station, "mean_jobs")), [0.4, 0.65]);
    let far = LINE.replace("jobs = 3", "jobs = 1, delay = 5");
    assert_eq!(
        figure(&results(&format!("blocked_jobs = 'downstream'\n{far}")), "pack", "mean_response"),
        3.0
    );
}

#[test]
fn jobs_from_outside_wait_there_and_a_job_that_comes_back_keeps_its_room() {
    let found = results(
        "until = 10
         [station.a]
         arrivals = [0, 0]
         service = 1
         capacity = 1
         when_full = 'block'
         routing = 'cycle'
         next = ['a', 'exit']",
    );
    assert_eq!(
        ["completions", "lost", "mean_outside"].map(|key| figure(&found, "a", key)),
        [4.0, 0.0, 0.2]
    );
    assert_eq!(found["system"]["mean_response"], 3.0);
}

#[test]
fn a_service_that_ends_still_makes_room_for_an_arrival_at_that_moment() {
    let found = results(
        "station.a = { arrivals = 1, service = 1, capacity = 1, next = 'b' }
         station.b = { service = 1, capacity = 1, when_full = 'block' }",
    );
    assert_eq!(found["system"]["lost"], 0);
}

/// Hunt (1956), and Hillier and Boling (1967): the throughput of equal exponential stations in a
/// line.
#[test]
fn saturated_lines_have_their_published_throughputs() {
    for (stations, capacity, exact) in
        [(2, 1, 2.0 / 3.0), (2, 3, 0.8), (3, 1, 22.0 / 39.0), (4, 1, 0.5148)]
    {
        let mut text = String::from(
            "until = 3e4\nstation.s1 = { jobs = 20, service = 'exp(mean=1)', next = 's2' }\n",
        );
        for at in 2..=stations {
            let next = at % stations + 1;
            text += &format!(
                "station.s{at} = {{ service = 'exp(mean=1)', capacity = {capacity}, when_full = \
                 'block', next = 's{next}' }}\n"
            );
        }
        assert_near(figure(&results(&text), "s1", "throughput"), exact, 0.012);
    }
}

#[test]
fn every_engine_agrees_or_says_why_it_cannot() {
    let simulation = network(
        "until = 300
         station.a = { arrivals = 'exp(mean=1)', service = 'exp(mean=1.5)', servers = 2, capacity = 3, when_full = 'block', next = { b = 0.5, c = 0.5 } }
         station.b = { service = 'exp(mean=1)', discipline = 'ps', capacity = 2, when_full = 'block', next = 'c', delay = 0.5 }
         station.c = { service = [1, 0, 0.7], capacity = 1, when_full = 'block', next = { c = 0.2, exit = 0.8 } }",
    );
    let refusals = refusals(&simulation);
    assert_eq!(
        Vec::from_iter(refusals.iter().map(|refusal| refusal.0)),
        ["null-message", "hybrid"]
    );
    assert!(refusals[0].1.to_string().contains("station `b` blocks others"), "{}", refusals[0].1);
}

#[test]
fn a_deadlock_is_reported_with_its_cycle() {
    let ring = |room: u32| {
        network(&format!(
            "station.feed = {{ jobs = 4, next = 'a' }}
             station.a = {{ service = 1, servers = 2, capacity = {room}, when_full = 'block', next = 'b' }}
             station.b = {{ service = 2, capacity = 1, when_full = 'block', next = 'a' }}"
        ))
    };
    for engine in engines().filter(|engine| !["null-message", "hybrid"].contains(engine)) {
        let error = ring(2).run(&on(engine, 2).until(50.0)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Deadlock);
        assert!(error.to_string().contains("since time 3: `a` → `b` → `a`"), "{error}");
    }
    assert!(ring(4).run(&Settings::new().until(50.0)).is_ok());
}

#[test]
fn a_job_on_its_way_to_a_shared_processor_ends_what_looks_like_a_deadlock() {
    let text = "until = 5
         station.feed = { arrivals = [0.5], next = 'a', delay = 9 }
         station.a = { jobs = 1, service = 1, discipline = 'ps', capacity = 2, when_full = 'block', routing = 'cycle', next = ['b', 'exit'] }
         station.b = { jobs = 1, service = 2, capacity = 1, when_full = 'block', next = 'a' }";
    assert_eq!(figure(&results(text), "b", "mean_blocked"), 0.6);
}

#[test]
fn by_jmts_rule_a_job_gets_in_when_a_server_is_released() {
    // The second job is done at `pack` at time 5, and is then blocked until 13.
    let line = "until = 40
        station.cut = { jobs = 3, service = 1, next = 'pack' }
        station.pack = { capacity = 1, when_full = 'block', service = 2, next = 'ship' }
        station.ship = { capacity = 1, when_full = 'block', service = 10 }";
    let figures = |rule: &str| {
        let found = results(&format!("blocked_jobs = '{rule}'\n{line}"));
        [figure(&found, "cut", "mean_blocked") * 40.0, figure(&found, "pack", "mean_wait") * 3.0]
    };
    // The second job is offered to `pack` at 2, and gets in at 3. The third is offered at 4.
    assert_eq!(figures("downstream"), [1.0 + 1.0, 1.0 + 9.0]);
    assert_eq!(figures("jmt"), [1.0 + 9.0, 0.0]);
}

#[test]
fn by_jmts_rule_the_job_that_gets_in_may_be_served_next() {
    let text = "until = 20
        classes = ['urgent', 'plain']
        [station]
        feed = { class.urgent.arrivals = [1], next = 'desk' }
        [station.desk]
        class.plain.jobs = 2
        service = 3
        discipline = 'priority'
        capacity = 2
        when_full = 'block'";
    let response = |rule: &str| {
        let found = results(&format!("blocked_jobs = '{rule}'\n{text}"));
        found["system"]["classes"]["urgent"]["mean_response"].clone()
    };
    assert_eq!([response("downstream"), response("jmt")], [8.0, 5.0]);
}

#[test]
fn a_job_at_the_door_counts_at_the_station_but_does_not_yet_wait() {
    let text = "until = 10
        station.desk = { arrivals = [0, 0, 0, 0], service = 1, capacity = 2, when_full = 'wait' }";
    let figures = |text: &str| {
        ["mean_jobs", "mean_response", "mean_wait"].map(|key| figure(&results(text), "desk", key))
    };
    assert_eq!(figures(text), [1.0, 2.5, 0.75]);
    assert_eq!(figures(&text.replace("= 10", "= 1.5"))[0], 5.5 / 1.5);
    let lifo = text.replace("service", "discipline = 'lifo', service");
    let error = getnext::Network::parse("net", lifo.as_bytes(), &[]).unwrap_err();
    assert!(error.to_string().contains("needs the discipline `fcfs`"), "{error}");
}

#[test]
fn solve_and_run_agree_on_the_wait_past_a_door() {
    let text = "until = 4e4
        [station.desk]
        arrivals = 'exp(rate=1)'
        service = 'exp(mean=1)'
        servers = 2
        capacity = 3
        when_full = 'wait'";
    // In this M/M/2 queue, a job is in the one waiting place for a sixth of the time.
    let exact = crate::support::parsed(text).solve().unwrap();
    assert_near(figure(&exact, "desk", "mean_wait"), 1.0 / 6.0, 1e-12);
    assert_near(figure(&results(text), "desk", "mean_wait"), 1.0 / 6.0, 0.05);
}

#[test]
fn every_engine_agrees_on_jmts_rules() {
    let simulation = network(
        "until = 300
         blocked_jobs = 'jmt'
         [station]
         a = { arrivals = 'exp(mean=1.5)', service = 'exp(mean=1)', capacity = 2, when_full = 'wait', next = 'b' }
         b = { arrivals = 9, service = 'exp(mean=1)', servers = 2, discipline = 'lifo', capacity = 3, when_full = 'block', next = 'c' }
         c = { service = [1, 0, 0.7], capacity = 1, when_full = 'block', next = { c = 0.2, a = 0.1, exit = 0.7 } }",
    );
    assert_eq!(refusals(&simulation).len(), 2);
}

#[test]
fn a_join_lets_tasks_in_though_they_release_no_server() {
    let found = results(
        "blocked_jobs = 'jmt'
         station.split = { arrivals = [1], routing = 'fork', tasks = 3, next = 'meet' }
         station.meet = { join = true, service = 1, capacity = 1, when_full = 'block' }",
    );
    assert_eq!(found["system"]["mean_response"], 1.0);
}
