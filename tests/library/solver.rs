//! The exact solution, against formulas and against simulation.

use crate::support::{assert_near, bundled, figure, network, parsed};
use getnext::{Settings, Stream};

#[test]
fn the_central_server_is_balanced() {
    let simulation = bundled("central-server", &[]);
    let exact = simulation.exact().unwrap();
    let run = simulation.run(&Settings::new().until(3e5)).unwrap().results;
    for station in ["cpu", "disk1", "disk2"] {
        assert_near(figure(&exact, station, "utilization"), 40.0 / 42.0, 1e-12);
        assert_near(figure(&exact, station, "mean_jobs"), 40.0 / 3.0, 1e-12);
        assert_near(figure(&run, station, "utilization"), 40.0 / 42.0, 0.01);
        assert_near(figure(&run, station, "mean_jobs"), 40.0 / 3.0, 0.06);
    }
    let completions: f64 = ["cpu", "fork", "disk1", "disk2", "merge"]
        .map(|station| figure(&exact, station, "throughput") * 1e4)
        .iter()
        .sum();
    assert_eq!(completions.round(), 105_820.0);
}

#[test]
fn several_servers_obey_erlangs_delay_formula() {
    let exact =
        parsed("station.s = { arrivals = 'exp(rate=2)', service = 'exp(mean=1)', servers = 3 }")
            .solve()
            .unwrap();
    assert_near(figure(&exact, "s", "mean_jobs"), 2.0 + 8.0 / 9.0, 1e-12);
    assert_near(figure(&exact, "s", "utilization"), 2.0 / 3.0, 1e-12);
}

/// Two stations make a birth-and-death chain, which can be summed directly.
#[test]
fn ten_thousand_jobs_at_several_servers() {
    let exact = parsed(
        "station.a = { jobs = 10000, service = 'exp(mean=40)', servers = 40, next = 'b' }
         station.b = { service = 'exp(mean=7.001)', servers = 7, next = 'a' }",
    );
    let mut weights = vec![1.0];
    for at_a in 1..=10_000u32 {
        let up = f64::from((10_001 - at_a).min(7)) / 7.001;
        let down = f64::from(at_a.min(40)) / 40.0;
        weights.push(weights[weights.len() - 1] * up / down);
    }
    let mean = weights.iter().zip(0..).map(|(weight, jobs)| weight * f64::from(jobs)).sum::<f64>()
        / weights.iter().sum::<f64>();
    let exact = exact.solve().unwrap();
    assert_near(figure(&exact, "a", "mean_jobs"), mean, 1e-9);
    assert_near(figure(&exact, "b", "mean_jobs"), 10_000.0 - mean, 1e-9);
}

/// Four stations, with an open class, a closed one, and a closed pair that turn into each other.
fn random_product_form(seed: u64) -> String {
    let random = &mut Stream::new(seed, 0);
    let mut text = String::from("classes = ['open', 'own', 'x', 'y']\n");
    for at in 0..4 {
        let discipline = ["fcfs", "lifo", "random", "ps", "ps"][random.below(5) as usize];
        let servers = ["1", "1", "2", "3", "'infinite'"][random.below(5) as usize];
        let mut mean = || 0.2 + random.uniform();
        text += &format!(
            "[station.s{at}]\ndiscipline = '{discipline}'\nservers = {servers}\ndelay = \
             {}\nservice = 'exp(mean={})'\n",
            mean() - 0.2,
            mean()
        );
        if discipline == "ps" {
            text += &format!("class.own.service = 'erlang(k=3, mean={})'\n", mean());
        }
        let onward = (at + 1) % 4;
        let other = random.below(4);
        text += &format!(
            "next = ['s{onward}', 's{other}']\nclass.open.next = ['s{onward}', \
             'exit']\nclass.x.next = ['s{onward}:y', 's{other}']\nclass.y.next = 's{onward}:x'\n"
        );
        if at == 0 {
            text += &format!(
                "class.own.jobs = {}\nclass.x.jobs = {}\nclass.open.arrivals = 'exp(rate=0.3)'\n",
                random.below(4),
                1 + random.below(3)
            );
        }
    }
    text
}

#[test]
fn random_product_form_networks_agree_with_simulation() {
    for seed in 0..6 {
        let text = random_product_form(seed);
        let exact = parsed(&text).solve().unwrap();
        let run = network(&text).run(&Settings::new().until(1e5).warmup(100.0)).unwrap().results;
        for (station, class) in ["s0", "s1", "s2", "s3"]
            .into_iter()
            .flat_map(|station| ["open", "own", "x", "y"].map(|class| (station, class)))
        {
            for name in ["throughput", "utilization", "mean_jobs"] {
                let [exact, run] = [&exact, &run].map(|figures| {
                    figures["stations"][station]["classes"][class][name].as_f64().unwrap()
                });
                assert!(
                    (run - exact).abs() < 0.05 * exact + 0.004,
                    "{name} of {class} at {station}: {run} for {exact} in\n{text}"
                );
            }
        }
    }
}

#[test]
fn what_cannot_be_solved_is_told_why() {
    let open = |keys| format!("[station.s]\narrivals = 'exp(mean=2)'\n{keys}");
    let many = (0..8).map(|at| {
        format!("station.s{at} = {{ jobs = 100, service = 'exp(mean=1)', next = 's{at}' }}\n")
    });
    let cases = [
        (open("service = 1"), "not exponential"),
        (open("service = 'exp(mean=1)'\ncapacity = 3"), "loses jobs"),
        (open("service = 'exp(mean=1)'\ndiscipline = 'srpt'"), "by their service times"),
        (open("service = 'exp(mean=3)'"), "station `s` is overloaded (utilization 1.500)"),
        (open("service = 'exp(mean=1)'\nnext = 's'"), "never leave"),
        (
            "station.s = { arrivals = 2, service = 'exp(mean=1)' }".into(),
            "gaps are not exponential",
        ),
        (many.collect(), "too large"),
    ];
    for (text, words) in cases {
        let message = parsed(&text).solve().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(network(&open("service = 3")).warnings()[0].contains("`s` is overloaded"));
    assert!(network(&open("service = 3\ncapacity = 5")).warnings().is_empty());
    let behind = network(&open("service = 8\nnext = 't'\n[station.t]\nservice = 9")).warnings();
    assert!(behind[0].contains("`s` is overloaded") && behind[1].contains("`t` would be"));
}

#[test]
fn a_load_of_one_is_no_overload_where_nothing_is_left_to_chance() {
    let paced = [
        "station.q = { arrivals = 1, service = 1 }",
        "station.q = { arrivals = 0.1, service = 0.3, servers = 3, jobs = 2 }",
        "station.q = { arrivals = '1/3', service = [0.5, '1/6'], discipline = 'ps' }",
        "station.q = { arrivals = 'uniform(min=1, max=1)', service = 'gamma(mean=1, cv=0)' }",
        "station.a = { arrivals = 0.7, service = 0.7, next = ['q', 'r'], routing = 'cycle' }
         station.q = { service = 1.4 }
         station.r = { service = 'exp(mean=1)' }",
        "station.a = { arrivals = 1, service = 'uniform(min=0, max=1)', next = 'q' }
         station.q = { service = 1, next = { b = 0.5, exit = 0.5 } }
         station.b = { service = 1 }",
        "classes = ['x', 'y']
         station.q = { service = 1, class.x.arrivals = 3, class.y.arrivals = 1.5 }",
    ];
    for text in paced {
        let simulation = network(text);
        assert_eq!(simulation.warnings(), [""; 0], "{text}");
        let outcome = simulation.run(&Settings::new().warmup(900.0).until(3000.0)).unwrap();
        assert_eq!(outcome.warnings, [""; 0], "{text}");
        assert_near(figure(&outcome.results, "q", "utilization"), 1.0, 1e-3);
        assert!(figure(&outcome.results, "q", "mean_jobs") <= 5.0, "{text}");
    }
}

#[test]
fn a_load_of_one_is_an_overload_wherever_chance_reaches() {
    let unstable = [
        "station.q = { arrivals = 1, service = 1.000000001 }",
        "station.q = { arrivals = 'exp(mean=1)', service = 1 }",
        "station.q = { arrivals = 1, service = 'uniform(min=0.9, max=1.1)' }",
        "station.q = { arrivals = 2, service = 1, next = { q = 0.5, exit = 0.5 } }",
        "station.a = { arrivals = 0.5, next = { q = 0.5, exit = 0.5 } }
         station.q = { service = 1 }",
        "station.a = { arrivals = 1, service = 'exp(mean=0.5)', next = 'b' }
         station.b = { service = 0.1, next = 'q' }
         station.q = { service = 1 }",
        "station.q = { arrivals = 1, service = 1, next = 'b' }
         station.b = { service = 'exp(mean=0.5)', capacity = 1, when_full = 'block' }",
        "classes = ['x', 'y']
         station.q = { service = 1, class.x.arrivals = 1, class.y = { jobs = 1, next = 'q' } }",
    ];
    for text in unstable {
        let warnings = network(text).warnings();
        assert!(warnings.concat().contains("`q` is overloaded"), "{text}: {warnings:?}");
    }
}
