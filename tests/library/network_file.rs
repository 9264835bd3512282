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
        typed("0.25", ".25"),
        typed("0.25", "1/4"),
        typed("0.25", "'1 / 4'"),
        typed("0.25, \"café\" = 0.75", "25%, \"café\" = \"75 %\""),
        typed("mean=0.5", "mean=1/2"),
        typed("shortest-first", "SJF"),
        typed("next = \"café", "next = \"cafe\u{301}"),
        format!("Try this:\n```toml\n{CLEAN}```\nIt's short.").into_bytes(),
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
        ("\"exp(mean=0.5)\"", "5ms", 5, "Times have no unit"),
        ("mean=0.5", "mean=5 ms", 5, "Times have no unit"),
        ("exp(mean=0.5)", "poisson(2)", 5, "write exp(rate=…)"),
        ("exp(mean=0.5)", "weibull(2)", 5, "or a plain number"),
        ("station.disk]", "station.disk.one]", 10, "[station.\"disk.one\"]"),
        ("disk = 0.25", "disk.1 = 0.25", 8, "put the name in quotes"),
        ("disk = 0.25", "disk 1 = 0.25", 8, "in quotes"),
        ("until", "duration", 2, "is `until`"),
        ("next = {", "routing = {", 8, "go in `next`"),
        ("jobs = 40", "classes.a = { jobs = 1 }", 7, "class.NAME"),
        ("\"exp(mean=0.5)\"", "[1,500, 2,000]", 5, "zero"),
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

#[test]
fn other_words_for_one_thing() {
    let with = |keys: &str| {
        let text =
            format!("until = 99\n[station.a]\narrivals = 0.25\n{keys}\n[station.b]\n[station.c]");
        answer_of(text.as_bytes(), &[])
    };
    let pairs = [
        ("service = 'const(0.5)'", "service = 0.5"),
        ("service = 'Deterministic(value=1/2)'", "service = 0.5"),
        ("service = [\n.5,\n1/4\n]", "service = [0.5, 0.25]"),
        ("service = 1\ndiscipline = 'SIRO'", "service = 1\ndiscipline = 'random'"),
        ("service = 1\ndiscipline = 'IS'", "service = 1\nservers = 'infinite'"),
        ("next = { b = 0.33, c = 0.33, exit = 0.33 }", "next = ['b', 'c', 'exit']"),
    ];
    for (typed, plain) in pairs {
        assert!(with(typed) == with(plain), "{typed}");
    }
}

#[test]
fn a_file_in_another_code_page_is_told_so() {
    let error = Network::parse("net", b"[station.\x93\x64\x98\x62]\njobs = 1", &[]).unwrap_err();
    assert!(error.to_string().contains("save the file as UTF-8"), "{error}");
}

#[test]
fn a_slip_is_warned_of_and_a_sound_file_is_not() {
    let warnings = |text: &str| crate::support::network(text).warnings();
    assert_eq!(warnings(CLEAN), [""; 0]);
    for name in Registry::new().models() {
        assert_eq!(crate::support::bundled(name, &[]).warnings(), [""; 0], "{name}");
    }
    let next = "next = \"café\"";
    let service = "service = \"erlang(k=2, mean=1)\"";
    let cases = [
        (next, "", "has no `next`"),
        (next, "next = { 'café' = 0.9, exit = 0.1 }", "leave, so the network drains"),
        (next, "next = 'café'\ncapacity = 3", "drops jobs of a closed loop"),
        (next, "next = 'café'\ncapacity = 40\nservers = 50", "room for 40 jobs"),
        (next, "next = 'café'\nwhen_full = 'block'", "is never full"),
        (next, "next = 'café'\njoin = true", "no task reaches"),
        (next, "next = 'café'\ntasks = 2", "is no fork"),
        (next, "routing = 'cycle'", "has `routing` but no `next`"),
        (next, "next = 'exit'\ndelay = 1", "in no figure"),
        (next, "next = { 'café' = 0.999 }", "add up to 0.999"),
        (next, "next = ['café', 'disk']", "routing = \"fork\""),
        (next, "next = ['café', 'disk']\nrouting = 'shortest-queue'\nservers = 2", "shortest-wait"),
        (service, "servers = 3", "has no `service`"),
    ];
    for (from, to, words) in cases {
        let found = warnings(&CLEAN.replace(from, to));
        assert!(
            found
                .iter()
                .any(|warning| warning.starts_with("station `disk`") && warning.contains(words)),
            "{to}: {found:?}"
        );
    }
}

#[test]
fn a_setting_that_every_class_overrides_is_warned_of() {
    let text = "classes = ['a', 'b']\nstation.q = { service = 1, class.a = { jobs = 1, service = \
                2 }, next = 'q' }";
    let warnings = |set: &[_]| {
        Registry::new()
            .network(Network::parse("net.toml", text.as_bytes(), set).unwrap())
            .warnings()
    };
    let slower = ("station.q.service", "3");
    assert!(warnings(&[slower])[0].contains("such as `class.a.service`"));
    assert_eq!([warnings(&[]), warnings(&[slower, ("station.q.class.b.jobs", "1")])], [[""; 0]; 2]);
}
