//! Which of the machines behind some results of `bench` is faster, in what, and by how much.

use crate::Error;
use crate::experiment::bench::{Figure, Score};
use crate::experiment::statistics::ratio;
use crate::experiment::stored::{Stored, StoredBench, StoredWorkload};
use crate::report::bench::{millions, three_digits};
use crate::text::{Table, cores, distinct};
use getnext_models::wording::printable;
use std::cmp::Reverse;

/// For each score: its name, what was timed, and the use that it stands for.
const SCORES: [[&str; 3]; 3] = [
    ["One core", "A sequential run", "sequential runs"],
    ["All cores", "One model that grows with the cores", "one large parallel run"],
    ["Copies", "A run of its own on each core", "many runs at once"],
];
/// Systems differ in the last bit of a logarithm, and so a little in the events of one seed.
const MOST_UNLIKE_EVENTS: f64 = 1.05;

/// Each file's name for its machine, or its path where those do not tell them apart.
pub(super) fn labels(files: &[Stored]) -> Vec<String> {
    let names = distinct(files.iter().map(|file| &file.bench.name).filter(|name| !name.is_empty()));
    let are_unique = names.len() == files.len();
    let label = |file: &Stored| printable(if are_unique { &file.bench.name } else { &file.path });
    files.iter().map(label).collect()
}

pub(super) fn check_suites(files: &[Stored]) -> Result<(), Error> {
    let Some(other) = files.iter().find(|file| file.bench.suite != files[0].bench.suite) else {
        return Ok(());
    };
    let what =
        |file: &Stored| format!("{} is of suite {}", printable(&file.path), file.bench.suite);
    Err(Error::input(format!(
        "{}, but {}. They did different work: run one version of `getnext bench` on both machines",
        what(&files[0]),
        what(other)
    )))
}

pub(super) fn warnings(files: &[Stored]) -> Vec<String> {
    let labels = labels(files);
    let version = |file: &Stored| printable(file.machine["version"].as_str().unwrap_or("unknown"));
    let mut warnings = Vec::new();
    for (file, label) in files.iter().zip(&labels).skip(1) {
        let first = &labels[0];
        if version(file) != version(&files[0]) {
            warnings.push(format!(
                "{first} ran version {} of getnext and {label} ran {}, so a difference may be \
                 getnext's and not the machines'.",
                version(&files[0]),
                version(file)
            ));
        }
        let is_unlike = |[one, other]: &[&StoredWorkload; 2]| {
            one.events.zip(other.events).is_some_and(|(one, other)| {
                one.max(other) as f64 > MOST_UNLIKE_EVENTS * one.min(other) as f64
            })
        };
        let unlike = shared([&files[0].bench, &file.bench]).find(is_unlike);
        warnings.extend(unlike.map(|[workload, _]| {
            format!("{first} and {label} did different work in {}.", printable(&workload.name))
        }));
    }
    for (file, label) in files.iter().zip(&labels) {
        let own = file.bench.warnings.iter();
        warnings.extend(own.map(|warning| format!("On {label}: {}", printable(warning))));
    }
    warnings
}

/// The workloads that both have.
fn shared([first, other]: [&StoredBench; 2]) -> impl Iterator<Item = [&StoredWorkload; 2]> {
    first.workloads.iter().filter_map(|ours| {
        Some([ours, other.workloads.iter().find(|theirs| theirs.name == ours.name)?])
    })
}

fn is_clearly_faster(one: Figure, other: Figure) -> bool {
    let [_, low, _] = ratio(one, other);
    low > 1.0
}

/// The first machine, and another.
struct Pair<'a> {
    labels: [&'a str; 2],
    benches: [&'a StoredBench; 2],
}

impl Pair<'_> {
    fn workloads(&self) -> String {
        let mut table = Table::new(["workload"].into_iter().chain(Score::ALL.map(Score::name)), 1);
        for [first, other] in shared(self.benches) {
            let cell = |score: usize| {
                let [times, low, high] = ratio(other.rates[score], first.rates[score]);
                let times = three_digits(times);
                if low > 1.0 || high < 1.0 { format!("{times}×") } else { format!("({times}×)") }
            };
            let note = if first.is_scored { "" } else { " (too small to score)" };
            table.add([first.name.clone() + note, cell(0), cell(1), cell(2)]);
        }
        let [first, other] = self.labels;
        format!("How fast {other} is, if {first} is 1× (in brackets: no clear difference)\n{table}")
    }

    /// It speaks of the faster machine, or of the second if neither is.
    fn finding(&self, score: usize) -> String {
        let [name, timed, _] = SCORES[score];
        let figures = self.benches.map(|bench| bench.scores[score]);
        let side = usize::from(!is_clearly_faster(figures[0], figures[1]));
        let label = self.labels[side];
        let [ours, theirs] = [figures[side], figures[1 - side]];
        let [lead, low, high] = ratio(ours, theirs).map(three_digits);
        let finding = if is_clearly_faster(ours, theirs) {
            format!("{label} is {lead}× as fast (95% interval {low}–{high})")
        } else if ratio(ours, theirs)[1].is_nan() {
            format!("{label} was {lead}× as fast, in too few rounds to be sure")
        } else {
            format!("no clear difference; {label} is from {low} to {high}× as fast")
        };
        let is_loss = |both: &[&StoredWorkload; 2]| {
            both[0].is_scored
                && is_clearly_faster(both[1 - side].rates[score], both[side].rates[score])
        };
        let losses = shared(self.benches).filter(is_loss).map(|[lost, _]| printable(&lost.name));
        let losses = Vec::from_iter(losses.filter(|_| is_clearly_faster(ours, theirs))).join(", ");
        let except = if losses.is_empty() { losses } else { format!(", but slower on {losses}") };
        let [ours, theirs] = [ours, theirs].map(|[rate, ..]| millions(rate));
        format!("{name}: {finding}{except}\n  {timed}: {ours} against {theirs} million events/s\n")
    }
}

/// Which of all the machines to choose for each use: those that no other clearly beats.
fn verdict(files: &[Stored], labels: &[String]) -> String {
    let leaders = [0, 1, 2].map(|score| {
        let figure = |file: &Stored| file.bench.scores[score];
        let is_beaten =
            |file| files.iter().any(|other| is_clearly_faster(figure(other), figure(file)));
        let unbeaten = files.iter().zip(labels).filter(|(file, _)| !is_beaten(file));
        Vec::from_iter(unbeaten.map(|(_, label)| label.as_str()))
    });
    let mut choices = distinct(leaders.iter());
    // What can be told goes last.
    getnext_models::sorting::sort_by_key(&mut choices, |choice| Reverse(choice.len()));
    let sentence = |choice: &&Vec<&str>| {
        let uses = SCORES.iter().zip(&leaders).filter(|(_, leaders)| leaders == choice);
        let uses = Vec::from_iter(uses.map(|([.., purpose], _)| *purpose));
        let uses = if uses.len() == SCORES.len() { "any use".into() } else { uses.join(" or ") };
        if choice.len() == files.len() {
            format!("For {uses}, no machine is clearly faster.\n")
        } else {
            format!("For {uses}, choose {}.\n", choice.join(" or "))
        }
    };
    choices.iter().map(sentence).collect()
}

/// `written` is a line on the files, which goes before the answer.
pub(super) fn text(files: &[Stored], written: &str) -> String {
    let labels = labels(files);
    let mut text = String::new();
    for (Stored { machine, bench, .. }, label) in files.iter().zip(&labels) {
        let cpu = printable(machine["cpu"].as_str().unwrap_or("unknown processor"));
        let count = machine["cores"].as_u64().unwrap_or(1) as usize;
        let threads = bench.workloads.iter().map(|workload| workload.threads).max();
        let fewer = threads.filter(|threads| *threads < count);
        let used = fewer.map_or(String::new(), |threads| format!(", of which it used {threads}"));
        text += &format!("{label}: {cpu}, {}{used}\n", cores(count));
    }
    text += written;
    for (file, label) in files.iter().zip(&labels).skip(1) {
        // Two machines fill a screen, and have no line to spare.
        if files.len() > 2 {
            text += "\n";
        }
        let pair = Pair { labels: [&labels[0], label], benches: [&files[0].bench, &file.bench] };
        let findings = [0, 1, 2].map(|score| pair.finding(score)).concat();
        text += &format!("{}\n{findings}", pair.workloads());
    }
    text + &verdict(files, &labels)
}
