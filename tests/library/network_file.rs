//! Files as people save and type them, and what is said of those that are wrong.

use crate::support::answer;
use getnext::{Network, Registry, Settings};

const CLEAN: &str = r#"# Café
until = 200

[station."café"]
service = "exp(mean=0.5)"
discipline = "shortest-first"
jobs = 40
next = { disk = 0.25, "café" = 0.75 }

[station.disk]
service = "erlang(k=2, mean=1)"
next = "café"
"#;

fn answer_of(bytes: &[u8], settings: &[(&str, &str)]) -> crate::support::Answer {
    answer(
        &Registry::new().network(Network::parse("net.toml", bytes, settings).unwrap()),
        Settings::new(),
    )
}

#[test]
fn every_way_of_saving_or_typing_it_gives_the_same_answer() {
    let marked = format!("\u{FEFF}{CLEAN}");
    let typed = |from, to| {
        assert!(CLEAN.contains(from));
        CLEAN.replace(from, to).into_bytes()
    };
    let variants = [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CLEAN.chars().map(|letter| letter as u8).collect(),
        typed("\n", "\r\n"),
        typed("shortest-first", " Shortest First"),
        typed("exp(mean=0.5)", "EXP ( Mean = .5 ) "),
        typed("exp(mean=0.5)", "Exponential(rate=2)"),
        typed("k=2, mean=1", "mean=1,k=2.0"),
        typed("40", "40.0"),
        typed("0.25, \"café\" = 0.75", "0.2496, \"café\" = 0.7488"),
    ];
    let expected = answer_of(CLEAN.as_bytes(), &[]);
    for (number, bytes) in variants.iter().enumerate() {
        assert!(answer_of(bytes, &[]) == expected, "variant {number}");
    }
}

#[test]
fn a_setting_is_an_edit_of_the_file() {
    let edited = CLEAN.replace("40", "7").replace("erlang(k=2, mean=1)", "exp(mean=2)");
    let settings = [("station.café.jobs", "7"), ("station.disk.service", "exp(mean=2)")];
    assert!(answer_of(CLEAN.as_bytes(), &settings) == answer_of(edited.as_bytes(), &[]));
    let refusal = Network::parse("net.toml", CLEAN.as_bytes(), &[("station.dsk.jobs", "1")])
        .unwrap_err()
        .to_string();
    assert!(
        refusal.contains("--set `station.dsk.jobs=1`") && refusal.contains("Did you mean `disk`?"),
        "{refusal}"
    );
}

#[test]
fn a_wrong_file_gets_its_line_its_cause_and_a_fix() {
    let cases = [
        ("jobs", "jbos", 7, "Did you mean `jobs`?"),
        ("disk = 0.25", "disc = 0.25", 8, "Did you mean `disk`?"),
        ("0.75", "0.7", 8, "add up to 0.95"),
        ("mean=0.5", "2", 5, "exp(mean=…) or exp(rate=…)"),
        ("mean=0.5", "mean=0,5", 5, "with a point"),
        ("0.25", "0,25", 8, "with a point"),
        ("mean=0.5", "mean=-1", 5, "from 0"),
        ("mean=0.5", "mean=nan", 5, "from 0"),
        ("\"exp(mean=0.5)\"", "nan", 5, "not NaN"),
        ("\"exp(mean=0.5)\"", "exp(mean=0.5)", 5, "in quotes"),
        ("exp(", "exq(", 5, "Did you mean `exp`?"),
        ("shortest-first", "shortest-frist", 6, "Did you mean `shortest-first`?"),
        ("shortest-first", "round-robin", 6, "quantum"),
        ("40", "-3", 7, "whole number"),
        ("40", "2.5", 7, "whole number"),
        ("40", "1e9", 7, "100000000"),
        ("40", "0", 4, "no jobs"),
        ("until = 200", "format = 2", 2, "only format"),
        ("next = \"café\"", "until = 5", 12, "top of the file"),
        ("next = \"café\"", "next = \"café:batch\"", 12, "unknown class"),
        (
            "service = \"erlang(k=2, mean=1)\"\nnext = \"café\"",
            "next = \"disk\"",
            10,
            "takes no time",
        ),
    ];
    for (from, to, line, words) in cases {
        let message = Network::parse("net.toml", CLEAN.replace(from, to).as_bytes(), &[])
            .unwrap_err()
            .to_string();
        assert!(
            message.starts_with(&format!("net.toml:{line}: ")) && message.contains(words),
            "{to}: {message}"
        );
    }
}
