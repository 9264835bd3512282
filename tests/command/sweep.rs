//! `getnext sweep`.

use crate::Place;

const QUEUE: &str =
    "until = 500\nstation.'<q>' = { arrivals = 'exp(mean=2)', service = 'exp(mean=1)' }";

#[test]
fn each_row_is_the_run_with_that_setting() {
    let place = Place::new();
    let found = place.json("sweep phold --set lps=8 --until 20 --vary events=1..3,8");
    let rows = found["rows"].as_array().unwrap();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row["value"].clone())), [1, 2, 3, 8]);
    let alone = place.json("run phold --set lps=8 --until 20 --set events=8");
    assert!(found["key"] == "events" && rows[3]["fingerprint"] == alone["fingerprint"]);
}

#[test]
fn a_range_with_equal_ends_is_one_value() {
    for range in ["3..3", "3..=3", "3..3:0.5"] {
        let found = Place::new().json(&format!("sweep cycle --until 9 --vary jobs={range}"));
        assert_eq!(found["rows"].as_array().unwrap().len(), 1);
        assert_eq!(found["rows"][0]["value"], 3);
    }
}

#[test]
fn a_distributions_parameter_gives_intervals_and_the_exact_curve() {
    let place = Place::new().with("q.toml", QUEUE);
    let line =
        "sweep q.toml --vary station.<q>.arrivals.rate=0.1..0.3:0.1 --replications 4 --out out";
    let (table, _) = place.run(line, 0);
    assert!(table.contains(" ± ") && table.contains("(1.429)"), "{table}");
    assert!(
        place
            .read("out/sweep.csv")
            .lines()
            .any(|line| line.starts_with("0.2,system.mean_response,") && line.ends_with(",1.25"))
    );
    let plot = place.read("out/sweep-utilization.svg");
    assert!(plot.contains("&lt;q&gt;, exact") && !plot.contains("<q>"));
}

#[test]
fn a_value_that_overloads_loses_only_its_own_row() {
    let place = Place::new().with("q.toml", QUEUE);
    let found = place
        .json("sweep q.toml --vary station.<q>.service=uniform(min=0,max=1),3 --precision 20%");
    assert!(found["rows"][0]["half_widths"]["system"]["mean_jobs"].is_number());
    assert!(found["rows"][1]["error"].as_str().unwrap().contains("overloaded"));
}

#[test]
fn a_class_is_shown_by_its_name() {
    let text = "classes = ['x']\nstation.q = { service = 1, class.x.arrivals = 2 }";
    let place = Place::new().with("q.toml", text);
    let line = "sweep q.toml --vary station.q.servers=1,2 --show system.x.mean_";
    assert!(place.run(&format!("{line}jobs"), 0).0.contains("system.classes.x.mean_jobs"));
}

/// A refusal that came after the runs would never come.
#[test]
fn a_slip_in_a_shown_name_is_refused_before_the_runs() {
    let place = Place::new();
    for (model, slip, meant) in [
        ("central-server --vary jobs=1,2", "cpu.mean_wiat", "cpu.mean_wait"),
        ("cycle --vary servers=2,3", "s3.mean_jobs,s3.mean_wiat", "s3.mean_wait"),
        ("phold --vary lps=2,3", "event_rat.", "event_rate"),
    ] {
        let (_, said) = place.run(&format!("sweep {model} --until 1e15 --show {slip}"), 2);
        assert!(said.contains(&format!("Did you mean `{meant}`?")), "{said}");
    }
    assert!(place.files().is_empty());
}

#[test]
fn a_figure_that_only_some_rows_or_times_have_can_be_shown() {
    for (line, shown) in [
        ("cycle --vary servers=2,3,1 --until 9", "s3.mean_jobs"),
        ("epidemic --vary rows=1,2 --set statistics=true --until 30", "ill.series.values.5"),
    ] {
        let (table, _) = Place::new().run(&format!("sweep {line} --show {shown}"), 0);
        assert!(table.contains(shown), "{table}");
    }
}

#[test]
fn a_bad_sweep_is_refused_with_the_cause() {
    let cases = [
        ("", "say what to vary"),
        (" --vary jobs=1,-4", "jobs"),
        (" --vary job=1", "Did you mean `jobs`?"),
        (" --vary cpu=0.1..0.9", "Give a step"),
        (" --vary jobs=1 --show speed", "unknown figure `speed`"),
    ];
    for (more, words) in cases {
        let (_, error) = Place::new().run(&format!("sweep central-server --until 9{more}"), 2);
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_varied_end_or_warm_up_is_the_one_that_is_run() {
    let place = Place::new().with("q.toml", QUEUE);
    for (key, other) in [("until", ""), ("warmup", " --until 500")] {
        let line =
            format!("sweep q.toml --vary {key}=0,300{other}").replace("until=0", "until=200");
        for effort in ["", " --precision 50%"] {
            for row in place.json(&format!("{line}{effort}"))["rows"].as_array().unwrap() {
                assert_eq!(row[key].as_f64(), row["value"].as_f64(), "{line}{effort}");
            }
        }
        let (_, said) = place.run(&format!("{line} --{key} 400"), 2);
        assert!(said.contains(&format!("--{key} would override")), "{said}");
    }
}

#[test]
fn a_value_that_changes_nothing_gets_a_warning() {
    let line = "sweep central-server --until 20 --vary jobs=1,2";
    let said = |more: &str| Place::new().run(&format!("{line}{more}"), 0).1;
    assert!(said(" --set station.cpu.jobs=5").contains("Either `jobs` makes no difference"));
    assert_eq!(said(" --set jobs=5"), "");
}
