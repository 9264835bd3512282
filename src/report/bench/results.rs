//! A benchmark's results for a terminal, and as JSON and CSV.

use super::{case_json, heading, millions, three_digits, warnings};
use crate::experiment::bench::{Benchmark, Mode, Row, Score};
use crate::machine::topology::Distance;
use crate::report::{FORMAT, csv, figure_json};
use crate::text::{Table, cores, threads};
use serde_json::{Map, Value, json};

pub(crate) struct Report<'a> {
    pub benchmark: &'a Benchmark,
    pub name: &'a str,
    pub command: &'a str,
}

impl Report<'_> {
    pub(super) fn warnings(&self) -> Vec<String> {
        let Benchmark { plan, platform, .. } = self.benchmark;
        [warnings::before(plan, platform), warnings::after(self.benchmark)].concat()
    }

    /// Each workload's rates, with their gains over one core.
    pub(super) fn workloads(&self) -> Table {
        let most = self.benchmark.plan.most_threads();
        let copies = format!("{most} copies");
        let heading = ["workload", "engine", "1 core", &cores(most), "gain", &copies, "gain"];
        let mut table = Table::new(heading, 2);
        for workload in self.benchmark.plan.suite.workloads {
            let [alone, together, copies] =
                Score::ALL.map(|score| self.benchmark.row(workload, score));
            let mut engine = together.case.engine().split(':').next().unwrap_or("").to_owned();
            if together.case.threads < most {
                engine += &format!(" on {}", together.case.threads);
            }
            let mark = if workload.grows() { "" } else { "*" };
            let mut cells =
                vec![format!("{}{mark}", workload.name), engine, millions(alone.rate()[0])];
            for row in [together, copies] {
                let gain = row.rate()[0] / alone.rate()[0];
                cells.push(millions(row.rate()[0]));
                cells.push(if gain.is_nan() { String::new() } else { three_digits(gain) + "×" });
            }
            table.add(cells);
        }
        if most == 1 {
            for row in table.rows.iter_mut().chain([&mut table.heading]) {
                row.truncate(3);
            }
        }
        table
    }

    pub(super) fn scores(&self) -> Table {
        let most = self.benchmark.plan.most_threads();
        let mut table = Table::new(["score", "", "million events/s", "95% interval"], 2);
        let meanings = [
            "one simulation on 1 core".to_owned(),
            format!("one simulation on {}", cores(most)),
            format!("one on each of {}", cores(most)),
        ];
        for (score, meaning) in Score::ALL.into_iter().zip(meanings) {
            let [value, low, high] = self.benchmark.score(score);
            let interval = if low.is_nan() {
                "–".into()
            } else {
                format!("{}–{}", millions(low), millions(high))
            };
            table.add([score.name().to_owned(), meaning, millions(value), interval]);
        }
        table
    }

    pub(super) fn effort(&self) -> String {
        let rounds = self.benchmark.rounds();
        let seconds = self.benchmark.seconds;
        format!("medians of {rounds} rounds, in {seconds:.0} s, with every answer checked")
    }

    /// None on one core, or where threads are not pinned.
    pub(super) fn handoffs(&self) -> Option<Vec<String>> {
        let by_distance = self.benchmark.handoffs.by_distance();
        let words =
            |(distance, ns): &(Distance, f64)| format!("{ns:.0} ns {}", distance.in_words());
        (!by_distance.is_empty()).then(|| by_distance.iter().map(words).collect())
    }

    /// `written` is a line on the files, which goes before the scores.
    pub fn text(&self, written: &str) -> String {
        let Benchmark { plan, platform, .. } = self.benchmark;
        let mut heading = heading(plan.suite.number, self.name, platform);
        if let Some(handoffs) = self.handoffs() {
            let lines = Vec::from_iter(handoffs.chunks(3).map(|line| line.join(", ")));
            heading += &format!("Handoff: {}\n", lines.join(",\n         "));
        }
        format!(
            "{heading}{written}\nMillion events/s: {}\n{}\
             * Jones's central server has a fixed size, so it is not in the scores.\n\n{}",
            self.effort(),
            self.workloads(),
            self.scores()
        )
    }

    fn measured(&self) -> impl Iterator<Item = &Row> {
        self.benchmark.rows.iter().filter(|row| !row.samples.is_empty())
    }

    pub fn json(&self) -> Value {
        let score =
            |score: Score| (score.key().to_owned(), figure_json(&self.benchmark.score(score)));
        let handoffs = &self.benchmark.handoffs;
        let handoff = |(distance, ns)| json!({ "between": distance, "ns": ns });
        json!({
            "format": FORMAT,
            "suite": self.benchmark.plan.suite.number,
            "name": self.name,
            "command": self.command,
            "machine": self.benchmark.platform,
            "warnings": self.warnings(),
            "interrupted": self.benchmark.interrupted,
            "rounds": self.benchmark.rounds(),
            "seconds": self.benchmark.seconds,
            "scores": Map::from_iter(Score::ALL.map(score)),
            "rows": Value::from_iter(self.measured().map(row_json)),
            "handoffs": Value::from_iter(handoffs.by_distance().into_iter().map(handoff)),
            "handoff_map": { "cores": handoffs.ids(), "ns": handoffs.nanos() },
        })
    }

    pub(super) fn csv(&self) -> String {
        let fields = |row: &Row| {
            let mut fields = vec![
                self.name.into(),
                row.case.workload.name.into(),
                json!(row.case.mode).as_str().unwrap_or_default().into(),
                (row.case.threads as u64).into(),
                row.case.engine().into(),
                row.events.into(),
            ];
            fields.extend(row.rate().map(csv::known));
            fields.push(csv::joined(&row.samples));
            fields
        };
        let columns = "name workload mode threads engine events events_per_second low high samples";
        csv::to_string(&Vec::from_iter(columns.split(' ')), self.measured().map(fields))
    }
}

fn row_json(row: &Row) -> Value {
    let [rate, low, high] = row.rate();
    let checked_against = match row.case.checking_threads() {
        _ if row.case.mode == Mode::OneCore => "its own first run".to_owned(),
        1 => "sequential".to_owned(),
        fewer => format!("{} on {}", row.case.engine(), threads(fewer)),
    };
    let mut json = case_json(&row.case);
    json["until"] = row.until.into();
    json["events"] = row.events.into();
    json["fingerprint"] = format!("{:016x}", row.fingerprint).into();
    json["checked_against"] = checked_against.into();
    json["events_per_second"] = rate.into();
    json["low"] = low.into();
    json["high"] = high.into();
    json["samples"] = row.samples.clone().into();
    json
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::bench::tests::small;

    #[test]
    fn the_scores_come_last_and_a_name_stays_text() {
        let mut benchmark = small(6);
        for row in &mut benchmark.rows {
            row.samples.fill(2e6 * row.case.threads as f64);
        }
        let report = Report { benchmark: &benchmark, name: "=1\n+1", command: "" };
        let text = report.text("");
        let words = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ");
        let lines = Vec::from_iter(text.lines().map(words));
        assert!(lines[0].starts_with(r"Suite 0 on =1\n+1: "), "{text}");
        assert!(lines.contains(&"pcs time-warp 2.00 12.0 6.00× 12.0 6.00×".into()), "{text}");
        assert!(
            lines.iter().any(|line| line.starts_with("central-server* concurrent on 4 2.00 8.00"))
        );
        assert_eq!(lines.last().unwrap(), "copies one on each of 6 cores 12.0 12.0–12.0");
        assert!(report.csv().lines().nth(1).unwrap().starts_with(r"'=1\n+1,pcs,one_core,1,"));
    }
}
