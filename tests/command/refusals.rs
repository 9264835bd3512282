//! Bad input gets exit code 2, the cause, and the choices.

use crate::Place;

#[test]
fn wrong_names_and_values() {
    let cases = [
        ("run centrl-server", "Did you mean `central-server`?"),
        ("run missing.toml", "cannot read missing.toml"),
        ("run cycle --engine warp", "time-warp"),
        ("run cycle --engine concurrent:btch=1", "batch"),
        ("run cycle --engine concurrent:batch=0", "from 1"),
        ("run cycle --engine null-message:nulls=never", "eager, timeout, demand, predict"),
        ("run cycle --engine concurrent:release=late", "needs `batch=1`"),
        ("run cycle --engine null-message:timeout=9", "needs `nulls=timeout`"),
        ("run net", "Did you mean `net.toml`?"),
        ("run cycle --engine hybrid:clusters=3 --threads 2", "as many threads"),
        ("run cycle --queue ladder", "seq-ladder"),
        ("run cycle --threads 0", "from 1 to 1024"),
        ("run cycle --threads 5000", "from 1 to 1024"),
        ("run cycle --cores 60000", "may not use core 60000"),
        ("run cycle --cores 3-1", "such as 0-3,8"),
        ("run cycle --grain 5", "1us"),
        ("run cycle --until -1", "from 0"),
        ("run cycle --until nan", "from 0"),
        ("run cycle --until 5 --warmup 9", "before until"),
        ("run cycle --serial-share 2", "from 0 to 1"),
        ("run cycle --set servers", "KEY=VALUE"),
        ("run cycle --records no/such/folder.csv", "does not exist"),
        ("run phold --set lp=3", "Did you mean `lps`?"),
        ("run phold --set remote=2", "from 0 to 1"),
        ("run phold --records out.csv", "keeps no records"),
        ("run phold --set lookahead=0 --engine null-message", "process 0 → process 1 → process 0"),
        ("run fan-out --engine time-warp", "sequential, concurrent"),
        ("run net.toml --records net.toml", "would be lost"),
        ("run net.toml --set station.a.jobs=-1", "whole number"),
        ("solve phold", "not a queueing network"),
        ("solve net.toml", "not in product form"),
        ("speedup fan-out --engine window", "sequential, concurrent"),
        ("speedup cycle --out net.toml", "cannot write"),
        ("hold --increment normal", "heavy-tailed"),
        ("hold --increment net.toml", "no delays"),
        ("speedup cycle --precision 5", "such as 5%"),
        ("compare net.toml net.toml", "net.toml: this is not the JSON"),
        ("compare . .", "is a folder"),
        ("compare run.json run.json", "not the results of"),
        ("compare later.json later.json", "later version"),
        ("compare hold.json speedup.json", "of one kind"),
        ("compare hold.json torn.json", "torn.json: its rows are damaged: missing field"),
        ("check lst", "Did you mean `list`?"),
        ("reproduce jones", "jones-speedup"),
    ];
    let place = Place::new()
        .with("net.toml", "station.a = { arrivals = 2, service = 1 }")
        .with("run.json", r#"{"format": 1}"#)
        .with("later.json", r#"{"format": 99}"#)
        .with("hold.json", r#"{"format": 1, "pattern": "hold", "rows": []}"#)
        .with("torn.json", r#"{"format": 1, "pattern": "hold", "rows": [{}]}"#)
        .with("speedup.json", r#"{"format": 1, "baseline": {}, "rows": []}"#);
    let files = place.files();
    for (line, words) in cases {
        let (out, err) = place.run(&format!("{line} --json"), 2);
        assert!(out.is_empty() && err.contains(words), "{line}: {err}");
    }
    assert_eq!(place.files(), files);
}

#[test]
fn a_file_beyond_the_limit_is_refused_unread() {
    let place = Place::new();
    std::fs::File::create(place.0.path().join("huge.toml")).unwrap().set_len(1 << 30).unwrap();
    assert!(place.run("run huge.toml", 2).1.contains("256 MiB"));
}

#[cfg(not(feature = "mpi"))]
#[test]
fn mpi_without_the_feature_says_how_to_get_it() {
    assert!(Place::new().run("run phold --mpi", 2).1.contains("--features mpi"));
}
