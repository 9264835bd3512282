//! What the intervals of replications claim, and the warnings where they cannot be believed.

use crate::Place;
use serde_json::Value;

/// The warnings of a run, one to a line.
fn warnings(found: &Value) -> String {
    let all = found["warnings"].as_array().unwrap();
    all.iter().map(|warning| format!("{}\n", warning.as_str().unwrap())).collect()
}

#[test]
fn a_series_over_replications_that_stop_apart_says_whose_means_it_has() {
    let line = "run epidemic --set columns=2 --set rows=30 --set statistics=on --replications 8";
    let stopping = warnings(&Place::new().json(&format!("{line} --set stop=29 --until 500")));
    assert!(stopping.contains("only the replications that were still running"), "{stopping}");
    assert_eq!(warnings(&Place::new().json(&format!("{line} --until 20"))), "");
}

fn place(text: &str) -> Place {
    Place::new().with("net.toml", text)
}

/// One station with Poisson arrivals at 0.3 and a Pareto service of mean 1.
fn pareto(shape: f64, more: &str) -> String {
    format!(
        "[station.q]\narrivals = 'exp(rate=0.3)'\nservice = 'pareto(mean=1, shape={shape})'\n{more}"
    )
}

#[test]
fn an_infinite_mean_is_never_precise_and_every_run_says_so() {
    for shape in [1.1, 2.0] {
        let place = place(&pareto(shape, ""));
        let found = place.json("run net.toml --precision 20% --seed 3 --max-events 1e5");
        assert_eq!(found["precision_reached"], false);
        let half_widths = &found["half_widths"]["system"];
        assert!(half_widths["mean_wait"].is_null() && half_widths["throughput"].is_number());
        for line in
            ["run net.toml", "run net.toml --replications 3", "run net.toml --precision 90%"]
        {
            let said = place.run(line, 0).1;
            assert!(said.contains("mean wait for station `q` is infinite"), "{line}: {said}");
        }
    }
}

#[test]
fn the_moments_that_an_interval_needs_depend_on_the_station() {
    const INFINITE: &str = "is infinite";
    const NO_VARIANCE: &str = "have a variance only if";
    let closed = |shape: f64| {
        format!("station.q = {{ jobs = 3, service = 'pareto(mean=1, shape={shape})', next = 'q' }}")
    };
    let gaps = |shape: f64| {
        format!("station.q = {{ arrivals = 'pareto(mean=3, shape={shape})', service = 1 }}")
    };
    let blocked = |room: &str| {
        format!(
            "station.a = {{ arrivals = 'exp(rate=0.3)', service = 0.1, next = 'q' {room} }}
             [station.q]
             service = 'pareto(mean=1, shape=1.9)'
             capacity = 2
             when_full = 'block'"
        )
    };
    let mixed = |discipline: &str| {
        format!(
            "classes = ['open', 'closed']
             [station.q]
             discipline = '{discipline}'
             class.open = {{ arrivals = 'exp(rate=0.3)', service = 1 }}
             class.closed = {{ jobs = 1, service = 'pareto(mean=1, shape=3)', next = 'q' }}"
        )
    };
    let unvisited = "station.a = { arrivals = 2, service = 1 }
                     station.q = { service = 'pareto(mean=1, shape=1.5)' }";
    let cases = [
        (pareto(2.0, "discipline = 'lifo'"), Some(INFINITE)),
        (pareto(2.5, ""), Some(NO_VARIANCE)),
        (pareto(4.0, ""), Some(NO_VARIANCE)),
        (pareto(4.5, ""), None),
        (pareto(1.5, "servers = 2"), Some(INFINITE)),
        (pareto(1.9, "servers = 2"), Some(NO_VARIANCE)),
        (pareto(2.6, "servers = 2"), None),
        (pareto(1.9, "servers = 2").replace("0.3", "1.3"), Some(INFINITE)),
        (pareto(1.9, "discipline = 'ps'"), Some(NO_VARIANCE)),
        (pareto(2.5, "discipline = 'ps'"), None),
        (pareto(2.5, "servers = 'infinite'"), None),
        (pareto(1.9, "capacity = 5"), Some(NO_VARIANCE)),
        (pareto(2.5, "capacity = 5"), None),
        (closed(1.9), Some(NO_VARIANCE)),
        (closed(2.5), None),
        (gaps(1.9), Some(NO_VARIANCE)),
        (gaps(2.5), None),
        (blocked(""), Some(INFINITE)),
        (blocked(", capacity = 4"), Some(NO_VARIANCE)),
        (mixed("priority"), Some(NO_VARIANCE)),
        (mixed("priority-resume"), None),
        (unvisited.into(), None),
    ];
    for (text, expected) in cases {
        let said = warnings(&place(&text).json("run net.toml --replications 4 --until 2000"));
        let found = Vec::from_iter(
            [INFINITE, NO_VARIANCE].into_iter().filter(|warning| said.contains(warning)),
        );
        assert_eq!(found, Vec::from_iter(expected), "{text}\n{said}");
    }
}

#[test]
fn each_row_of_a_sweep_has_its_own_doubts() {
    let line = "sweep net.toml --vary station.q.service.shape=2,3,6 --precision 30% --out out";
    let place = place(&pareto(6.0, ""));
    let (out, said) = place.run(&format!("{line} --json"), 0);
    let found: Value = serde_json::from_str(&out).unwrap();
    assert_eq!([0, 1, 2].map(|row| &found["rows"][row]["precision_reached"]), [false, false, true]);
    assert!(said.contains("at 2, the long-run mean wait") && said.contains("at 3, the intervals"));
    assert!(!said.contains("at 6"), "{said}");
}

#[test]
fn a_branch_too_rare_to_have_been_drawn_is_warned_of() {
    let place = place(
        "[station.q]
         arrivals = 'exp(rate=0.3)'
         service = 'hyperexp(p=1e-8, mean1=1e5, mean2=1)'",
    );
    let found = place.json("run net.toml --precision 10% --max-events 3e5");
    assert_eq!(found["precision_reached"], false);
    assert!(warnings(&found).contains("about 99% of its long-run wait"), "{}", warnings(&found));
}

#[test]
fn a_long_tail_widens_no_figure_that_it_cannot_touch() {
    let text = |service: &str| {
        format!(
            "classes = ['long', 'other']
             station.a.class.other = {{ arrivals = 'exp(rate=0.5)', service = 'exp(mean=1)' }}
             station.b.class.long = {{ jobs = 2, service = '{service}', next = 'b' }}"
        )
    };
    let [long, short] = ["lognormal(mean=1, cv=4)", "exp(mean=1)"].map(|service| {
        let found = place(&text(service)).json("run net.toml --replications 5 --until 500");
        found["half_widths"].clone()
    });
    assert_eq!(long["stations"]["a"], short["stations"]["a"]);
    assert_eq!(long["system"]["classes"]["other"], short["system"]["classes"]["other"]);
    assert_eq!(long["system"]["classes"]["long"]["mean_jobs"], 0.0);
}

const TOO_SHORT: &str = "too short for the network to settle";

#[test]
fn a_busy_queue_that_has_not_filled_is_not_precise() {
    let place =
        place("station.q = { arrivals = 'exp(rate=0.97)', service = 'uniform(min=0, max=2)' }");
    for seed in 1..=3 {
        let found = place.json(&format!("run net.toml --until 300 --precision 20% --seed {seed}"));
        assert!(warnings(&found).contains(TOO_SHORT), "{}", warnings(&found));
        assert_eq!(found["precision_reached"], false);
    }
    let line = "sweep net.toml --vary station.q.arrivals.rate=0.3,0.97 --until 300 --out out";
    let said = place.run(&format!("{line} --replications 10"), 0).1;
    assert!(said.contains("at 0.97, a run until 300") && !said.contains("at 0.3"), "{said}");
}

#[test]
fn a_start_that_shows_in_the_means_is_warned_of_until_a_warm_up_hides_it() {
    let networks = [
        "station.a = { jobs = 100, service = 'exp(mean=1)', next = 'b' }
         station.b = { service = 'exp(mean=2)', next = 'a' }",
        "station.q = { arrivals = 'exp(rate=1.5)', service = 'exp(mean=1)', capacity = 100 }",
        "station.q = { arrivals = 'exp(rate=1)', service = 'exp(mean=100)', servers = 'infinite' }",
        "station.q = { jobs = 100, arrivals = 2, service = 1 }",
    ];
    for text in networks {
        let said = |period: &str| {
            warnings(&place(text).json(&format!("run net.toml --replications 10 {period}")))
        };
        assert!(said("--until 500").contains(TOO_SHORT), "{text}");
        assert_eq!(said("--warmup 1000 --until 1500"), "", "{text}");
    }
}

#[test]
fn a_network_that_settles_at_once_or_runs_out_of_jobs_is_not_warned_of() {
    let light = place("station.q = { arrivals = 'exp(rate=0.5)', service = 'exp(mean=1)' }");
    for seed in 1..=10 {
        let line = format!("run net.toml --replications 10 --until 1000 --seed {seed}");
        assert_eq!(warnings(&light.json(&line)), "");
    }
    let batch = place("station.q = { arrivals = [1, 1, 1, 2], service = 'exp(mean=1)' }");
    assert_eq!(warnings(&batch.json("run net.toml --replications 30 --until 50")), "");
}
