//! Each feature of a station, against a schedule worked out here or against its formula.

use crate::support::{answer, assert_near, figure, network, number, on};
use getnext::{Settings, Value};

/// The time and job of each completion.
fn schedule(text: &str) -> Vec<(f64, u32)> {
    let records = answer(&network(text), Settings::new()).records;
    records
        .iter()
        .map(|record| ((number(&record[0]) * 1e3).round() / 1e3, number(&record[2]) as u32))
        .collect()
}

fn long_run(station: &str) -> Value {
    network(&format!("[station.s]\n{station}")).run(&Settings::new().until(4e5)).unwrap().results
}

#[test]
fn four_jobs_under_each_discipline() {
    let cases = [
        ("discipline = 'fcfs'", [(5.0, 1), (8.0, 2), (9.0, 3), (11.0, 4)]),
        ("discipline = 'lifo'", [(5.0, 1), (7.0, 4), (8.0, 3), (11.0, 2)]),
        ("discipline = 'shortest-first'", [(5.0, 1), (6.0, 3), (8.0, 4), (11.0, 2)]),
        ("discipline = 'srpt'", [(3.0, 3), (5.0, 2), (7.0, 4), (11.0, 1)]),
        ("discipline = 'round-robin'\nquantum = 2", [(7.0, 3), (9.0, 4), (10.0, 2), (11.0, 1)]),
        ("discipline = 'ps'", [(5.667, 3), (9.667, 4), (10.0, 2), (11.0, 1)]),
        ("servers = 2", [(4.0, 2), (5.0, 1), (5.0, 3), (7.0, 4)]),
        ("servers = 'infinite'", [(3.0, 3), (4.0, 2), (5.0, 1), (5.0, 4)]),
    ];
    for (keys, expected) in cases {
        assert_eq!(
            schedule(&format!(
                "[station.s]\narrivals = [0, 1, 2, 3]\nservice = [5, 3, 1, 2]\n{keys}"
            )),
            expected,
            "{keys}"
        );
    }
}

#[test]
fn an_urgent_job_under_each_kind_of_priority() {
    let cases = [
        ("priority", [(4.0, 2), (5.0, 1), (9.0, 4)]),
        ("priority-resume", [(3.0, 1), (5.0, 2), (9.0, 4)]),
        ("priority-repeat", [(3.0, 1), (7.0, 2), (11.0, 4)]),
    ];
    for (discipline, expected) in cases {
        let text = format!(
            "classes = ['urgent', 'plain']\n[station.s]\ndiscipline = '{discipline}'
             class.urgent = {{ arrivals = [2], service = 1 }}\nclass.plain = {{ arrivals = [0, 1], service = 4 }}"
        );
        assert_eq!(schedule(&text), expected, "{discipline}");
        // Three arrivals and three completions: the cancelled end of service is no event.
        assert_eq!(answer(&network(&text), Settings::new()).events, 6);
    }
}

#[test]
fn random_order_picks_each_waiting_job_alike() {
    let simulation = network("station.s = { jobs = 4, service = 1, discipline = 'random' }");
    let mut picked = [0.0; 5];
    for seed in 0..900 {
        picked[number(&answer(&simulation, Settings::new().seed(seed)).records[1][2]) as usize] +=
            1.0;
    }
    for count in &picked[2..] {
        assert_near(*count, 300.0, 0.15);
    }
}

#[test]
fn each_distribution_obeys_pollaczek_and_khinchine() {
    let cases = [
        ("0.5", 0.0),
        ("'exp(rate=2)'", 1.0),
        ("'uniform(min=0, max=1)'", 1.0 / 3.0),
        ("'erlang(k=4, mean=0.5)'", 0.25),
        ("'hyperexp(mean=0.5, cv=1.5)'", 2.25),
        ("'hyperexp(p=0.25, mean1=1.25, mean2=0.25)'", 2.5),
        ("'normal(mean=0.5, sd=0.1)'", 0.04),
        ("'lognormal(mean=0.5, cv=0.8)'", 0.64),
        ("'gamma(mean=0.5, cv=1.2)'", 1.44),
        ("'pareto(mean=0.5, shape=5)'", 1.0 / 15.0),
    ];
    for (service, squared_cv) in cases {
        let results = long_run(&format!("arrivals = 'exp(mean=1)'\nservice = {service}"));
        assert_near(figure(&results, "s", "utilization"), 0.5, 0.01);
        assert_near(figure(&results, "s", "mean_response"), 0.5 + 0.25 * (1.0 + squared_cv), 0.025);
    }
}

#[test]
fn a_normal_time_is_drawn_again_if_negative() {
    let station =
        "arrivals = 'exp(mean=1)'\nservice = 'normal(mean=0, sd=1)'\nservers = 'infinite'";
    let half_normal = (2.0 / std::f64::consts::PI).sqrt();
    assert_near(figure(&long_run(station), "s", "mean_response"), half_normal, 0.005);
    let exact = crate::support::parsed(&format!("[station.s]\n{station}")).solve().unwrap();
    assert_near(figure(&exact, "s", "mean_response"), half_normal, 1e-12);
}

#[test]
fn a_full_station_loses_jobs_as_erlang_says() {
    let results = long_run(
        "arrivals = 'exp(rate=1)'\nservice = 'uniform(min=1, max=3)'\nservers = 2\ncapacity = 2",
    );
    assert_near(figure(&results, "s", "lost") / 4e5, 0.4, 0.01);
    assert_near(figure(&results, "s", "utilization"), 0.6, 0.01);
}

#[test]
fn routing_by_cycle_by_shortest_queue_and_with_a_delay() {
    let text = |routing| {
        format!(
            "station.door = {{ arrivals = [0, 2, 4, 6], next = ['slow', 'quick'], routing = '{routing}', delay = 0.5 }}
             station.slow.service = 10\nstation.quick.service = 1"
        )
    };
    let served = |routing| {
        schedule(&text(routing))
            .into_iter()
            .filter(|(time, _)| time.fract() > 0.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(served("cycle"), [(3.5, 2), (7.5, 4), (10.5, 1), (20.5, 3)]);
    assert_eq!(served("shortest-queue"), [(3.5, 2), (5.5, 3), (7.5, 4), (10.5, 1)]);
    let shared = network(&text("shortest-queue"));
    assert_eq!(answer(&shared, on("concurrent:batch=1", 3)), answer(&shared, Settings::new()));
}

/// Two jobs of 4 arrive at time 0, and statistics cover the time from 3 to 6.
#[test]
fn warm_up_counts_only_what_lies_after_it() {
    let cases = [
        ("servers = 1", [1.0, 1.0, 4.0 / 3.0]),
        ("capacity = 9", [1.0, 1.0, 4.0 / 3.0]),
        ("discipline = 'ps'", [0.0, 1.0, 2.0]),
        ("servers = 2", [2.0, 1.0 / 3.0, 2.0 / 3.0]),
    ];
    for (keys, expected) in cases {
        let results = network(&format!("[station.s]\njobs = 2\nservice = 4\n{keys}"))
            .run(&Settings::new().warmup(3.0).until(6.0))
            .unwrap()
            .results;
        assert_eq!(
            ["completions", "utilization", "mean_jobs"].map(|name| figure(&results, "s", name)),
            expected,
            "{keys}"
        );
    }
}
