//! `run`, `solve` and `list`.

use crate::{Place, assert_keys};
use serde_json::Value;

#[test]
fn the_json_has_its_promised_keys() {
    let place = Place::new();
    let run = place.json("run central-server --until 100 --engine time-warp --threads 2");
    assert_keys(
        &run,
        "format model engine queue threads seed until events fingerprint wall_seconds \
         events_per_second",
    );
    assert_keys(
        &run["counters"],
        "rollbacks events_undone anti_messages lazy_hits gvt_rounds efficiency peak_saved_states",
    );
    assert_keys(
        &run["results"]["stations"]["cpu"],
        "completions lost throughput utilization mean_jobs mean_response classes",
    );
    assert_eq!(run["fingerprint"], place.json("run central-server --until 100")["fingerprint"]);
    let solved =
        &place.json("solve cycle --set servers=4 --set jobs=6")["results"]["stations"]["s1"];
    assert!(
        (solved["mean_jobs"].as_f64().unwrap() - 1.5).abs() < 1e-12
            && solved.get("completions").is_none()
    );
    let list = place.json("list");
    assert_eq!(
        ["engines", "queues", "models"].map(|kind| list[kind].as_array().unwrap().len()),
        [9, 14, 15]
    );
    assert_eq!(
        list["queues"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|queue| queue["concurrent"] == true)
            .count(),
        6
    );
}

#[test]
fn the_exact_answer_stands_beside_the_simulated_one() {
    assert!(Place::new().run("run central-server", 0).0.contains("(0.9524)"));
}

#[test]
fn more_than_one_thread_means_auto() {
    assert!(Place::new().run("run phold --until 20 --threads 2", 0).0.contains("auto chose"));
}

#[test]
fn replications_are_the_same_on_any_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        Place::new().json(&format!("run cycle --until 100 --replications 7 --threads {threads}"))
    });
    for key in ["events", "fingerprint", "results", "half_widths"] {
        assert_eq!(one[key], three[key]);
    }
    assert!(one["half_widths"]["stations"]["s1"]["mean_jobs"].as_f64().unwrap() > 0.0);
}

/// Each of the 400 stations is a queue of its own, so each interval is one trial.
#[test]
fn intervals_cover_the_exact_value_about_95_times_in_100() {
    let station =
        |at| format!("station.s{at} = {{ arrivals = 'exp(rate=1)', service = 'exp(rate=2)' }}\n");
    let place = Place::new().with("net.toml", &(0..400).map(station).collect::<String>());
    let run = place.json("run net.toml --until 550 --warmup 50 --replications 8");
    let covers = |at: &u32| {
        let [mean, reach] = ["results", "half_widths"]
            .map(|key| run[key]["stations"][format!("s{at}")]["mean_jobs"].as_f64().unwrap());
        (mean - 1.0).abs() <= reach
    };
    let covered = (0..400).filter(covers).count();
    assert!((366..=392).contains(&covered), "{covered} of 400");
}

#[test]
fn a_stations_name_stays_text() {
    let place = Place::new()
        .with("net.toml", r#"station."=SUM(A1),\"x\"\u001b[2J" = { arrivals = [1], service = 2 }"#);
    let (table, _) = place.run("run net.toml --records out.csv", 0);
    assert!(!table.contains('\x1b') && table.contains(r"\u{1b}[2J"));
    assert_eq!(
        place.read("out.csv"),
        "time,station,job,class,response\n3,\"'=SUM(A1),\"\"x\"\"\\u{1b}[2J\",1,,2\n"
    );
}

#[test]
fn memory_does_not_grow_with_the_length_of_a_run() {
    // Keeping even 16 bytes of each of these 3 million events would pass the limit.
    for engine in ["concurrent", "null-message", "time-warp"] {
        let run = Place::new().json(&format!(
            "run tandems --until 150000 --engine {engine} --threads 2 --no-pin --max-memory 45MiB"
        ));
        assert!(run["events"].as_u64().unwrap() > 2_900_000);
    }
}

#[test]
fn a_queue_without_bound_is_warned_of_and_ends_at_the_memory_limit() {
    let place = Place::new()
        .with("net.toml", "station.slow = { arrivals = 1, service = 1000 }")
        .with("old.csv", "kept");
    let (_, said) = place.run("run net.toml --until 1e15 --max-memory 60MiB --records old.csv", 1);
    assert!(said.contains("`slow` is overloaded") && said.contains("limit of 60 MiB"), "{said}");
    assert_eq!((place.files().len(), place.read("old.csv").as_str()), (2, "kept"));
}

/// Starts a long run with SIGHUP ignored, as `nohup` would, and sends it these signals, each once
/// it has written more records.
#[cfg(unix)]
fn signalled(place: &Place, signals: &[i32]) -> std::process::Output {
    use std::os::unix::process::CommandExt;
    use std::process::Stdio;
    let mut command = place.command(
        "run cycle --until 1e12 --engine window --threads 2 --no-pin --records out.csv --json",
    );
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::signal(libc::SIGHUP, libc::SIG_IGN);
            Ok(())
        })
    };
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let written = || -> u64 {
        let size = |name: &String| {
            place.0.path().join(name).metadata().map_or(0, |metadata| metadata.len())
        };
        place.files().iter().map(size).sum()
    };
    for signal in signals {
        let before = written();
        while written() < before + 500_000 {
            assert_eq!(child.try_wait().unwrap(), None, "it ended before signal {signal}");
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        // SAFETY: it takes no pointer.
        unsafe { libc::kill(child.id() as i32, *signal) };
    }
    child.wait_with_output().unwrap()
}

#[cfg(unix)]
#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let output =
        signalled(&Place::new(), &[libc::SIGHUP, libc::SIGHUP, libc::SIGHUP, libc::SIGTERM]);
    assert!(output.status.code() == Some(130) && !output.stdout.is_empty());
}

#[cfg(unix)]
#[test]
fn ctrl_c_reports_the_results_so_far_and_leaves_whole_records() {
    let place = Place::new();
    let output = signalled(&place, &[libc::SIGINT]);
    assert_eq!((output.status.code(), place.files()), (Some(130), vec!["out.csv".to_owned()]));
    let cut: Value = serde_json::from_slice(&output.stdout).unwrap();
    let whole = place.json(&format!("run cycle --until {} --records whole.csv", cut["until"]));
    assert_eq!((&cut["results"], &cut["interrupted"]), (&whole["results"], &Value::Bool(true)));
    assert!(place.read("out.csv") == place.read("whole.csv"));
}

#[test]
fn a_partition_comes_from_a_file() {
    let place =
        Place::new().with("one", "3\n3\n3\n3\n3\n").with("short", "0 1").with("bad", "0\nx");
    let line = "run central-server --until 50 --engine window --threads 2 --partition";
    assert_eq!(place.json(&format!("{line} one"))["counters"]["messages"], 0);
    for (file, words) in [("short", "2 entries"), ("bad", "line 2"), ("missing", "cannot read")] {
        assert!(place.run(&format!("{line} {file}"), 2).1.contains(words), "{file}");
    }
}

#[test]
fn statistics_are_in_the_table_the_json_and_the_plots_with_their_intervals() {
    let place = Place::new();
    let model = "run epidemic --until 20 --set columns=3 --set rows=10 --set statistics=on";
    let (text, _) = place.run(&format!("{model} --replications 3 --out plots"), 0);
    assert!(text.lines().any(|line| line.starts_with("illness") && line.contains('±')), "{text}");
    assert!(text.lines().count() < 20, "{text}");
    let run: serde_json::Value = serde_json::from_str(&place.read("plots/run.json")).unwrap();
    assert!(run["half_widths"]["ill"]["series"]["values"][1].as_f64().unwrap() > 0.0);
    for plot in ["cases-series", "cases-by-entity", "illness-histogram", "ill-series"] {
        assert!(place.read(&format!("plots/{plot}.svg")).contains("<polyline"));
    }
}

#[test]
fn the_log_is_every_event_in_order() {
    let place = Place::new();
    let run = place.json("run assembly-line --log log.csv --engine window --threads 2");
    let log = place.read("log.csv");
    assert_eq!(log.lines().count() as u64, run["events"].as_u64().unwrap() + 1);
    assert!(
        log.starts_with(
            "time,receiver,name,sender,payload\n5,0,station `a`,0,a job arrives from outside\n"
        ),
        "{log}"
    );
}

#[test]
fn a_file_keeps_its_name_when_a_later_release_bundles_a_model_of_it() {
    let network = "station.desk = { arrivals = 1, service = 0.5 }";
    let place = Place::new().with("pcs", network).with("phold", network);
    assert!(place.json("run pcs --until 1")["results"]["stations"]["desk"].is_object());
    assert!(place.json("run phold --until 1")["results"]["event_rate"].is_number());
    assert!(Place::new().json("run pcs --until 1")["results"]["busy"].is_object());
}
