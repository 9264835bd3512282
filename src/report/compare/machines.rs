//! Which of the machines behind some results of `bench` is faster, in what, and by how much.

use crate::Error;
use crate::experiment::bench::{Figure, Score};
use crate::experiment::statistics::ratio;
use crate::experiment::stored::{Stored, StoredBench, StoredWorkload};
use crate::report::bench::{millions, three_digits};
use crate::text::{Table, cores, distinct};
use getnext_models::wording::printable;

/// What each score stands for.
const USES: [&str; 3] =
    ["One simulation on one core", "One simulation on all cores", "A simulation on each core"];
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

/// Which of the two is clearly faster, given the ratio of the second to the first.
fn winner([_, low, high]: Figure) -> Option<usize> {
    match (low > 1.0, high < 1.0) {
        (true, _) => Some(1),
        (_, true) => Some(0),
        _ => None,
    }
}

/// The first machine, and another.
struct Pair<'a> {
    labels: [&'a str; 2],
    benches: [&'a StoredBench; 2],
}

impl Pair<'_> {
    fn ratios(&self) -> [Figure; 3] {
        [0, 1, 2].map(|score| ratio(self.benches[1].scores[score], self.benches[0].scores[score]))
    }

    fn workloads(&self) -> String {
        let mut table = Table::new(["workload"].into_iter().chain(Score::ALL.map(Score::name)), 1);
        for [first, other] in shared(self.benches) {
            let cell = |score: usize| {
                let ratio = ratio(other.rates[score], first.rates[score]);
                format!(
                    "{}{}",
                    if winner(ratio).is_some() { "" } else { "~" },
                    three_digits(ratio[0])
                )
            };
            let name = first.name.clone() + if first.is_scored { "" } else { " (not scored)" };
            table.add([name, cell(0), cell(1), cell(2)]);
        }
        let [first, other] = self.labels;
        format!("Speed of {other} over {first}; ~ is no clear difference\n{table}")
    }

    /// The scored workloads on which this side is clearly ahead, the furthest first.
    fn leads(&self, side: usize, score: usize) -> Vec<&str> {
        let mut leads = Vec::new();
        for both in shared(self.benches).filter(|[first, _]| first.is_scored) {
            let lead = ratio(both[side].rates[score], both[1 - side].rates[score]);
            if winner(lead) == Some(1) {
                leads.push((lead[0], both[0].name.as_str()));
            }
        }
        getnext_models::sorting::sort_by(&mut leads, |a, b| b.0.total_cmp(&a.0));
        leads.into_iter().map(|(_, name)| name).collect()
    }

    fn finding(&self, score: usize) -> String {
        let clear_side = winner(self.ratios()[score]);
        let side = clear_side.unwrap_or(1);
        let [ahead, behind] = [side, 1 - side].map(|side| self.benches[side].scores[score]);
        let [lead, low, high] = ratio(ahead, behind).map(three_digits);
        let interval = if ratio(ahead, behind)[1].is_nan() {
            "too few rounds for an interval".into()
        } else {
            format!("{low}–{high}")
        };
        let [ahead, behind] = [ahead, behind].map(|[rate, ..]| millions(rate));
        let rates = format!("{ahead} against {behind} million events/s");
        let opening =
            format!("{}: {} is {lead}× as fast ({interval})", USES[score], self.labels[side]);
        if clear_side.is_none() {
            return format!("{opening}\n  {rates}, which is no clear difference\n");
        }
        let most = self.leads(side, score).first().map(|name| format!(", most on {name}"));
        let losses = self.leads(1 - side, score).join(", ");
        let except = if losses.is_empty() { losses } else { format!("; but slower on {losses}") };
        let details = printable(&(rates + &most.unwrap_or_default() + &except));
        format!("{opening}\n  {details}\n")
    }

    fn verdict(&self) -> String {
        let winners = self.ratios().map(winner);
        let wins_at = |side: usize| {
            let won = USES.iter().zip(winners).filter(|(_, winner)| *winner == Some(side));
            Vec::from_iter(won.map(|(purpose, _)| purpose.to_lowercase()))
        };
        let [first, other] = self.labels;
        match [wins_at(0), wins_at(1)].map(|purposes| purposes.join(" or ")) {
            [ours, theirs] if ours.is_empty() && theirs.is_empty() => {
                format!("Neither {first} nor {other} is clearly faster.\n")
            }
            [_, theirs] if theirs.is_empty() => format!("{first} is faster than {other}.\n"),
            [ours, _] if ours.is_empty() => format!("{other} is faster than {first}.\n"),
            [ours, theirs] => format!("Choose {first} for {ours},\nand {other} for {theirs}.\n"),
        }
    }
}

/// `written` is a line on the files, which goes before the answer.
pub(super) fn text(files: &[Stored], written: &str) -> String {
    let labels = labels(files);
    let mut text = String::new();
    for (Stored { machine, .. }, label) in files.iter().zip(&labels) {
        let cpu = printable(machine["cpu"].as_str().unwrap_or("unknown processor"));
        let cores = cores(machine["cores"].as_u64().unwrap_or(1) as usize);
        text += &format!("{label}: {cpu}, {cores}\n");
    }
    text += written;
    for (file, label) in files.iter().zip(&labels).skip(1) {
        let pair = Pair { labels: [&labels[0], label], benches: [&files[0].bench, &file.bench] };
        let findings = [0, 1, 2].map(|score| pair.finding(score)).concat();
        text += &format!("\n{}\n{findings}{}", pair.workloads(), pair.verdict());
    }
    text
}
