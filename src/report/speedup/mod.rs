//! A speedup study as a table, JSON, CSV, plots and a page.

mod answer;
mod charts;
mod curves;
mod explain;
mod tables;

pub(crate) use explain::warnings;

use super::file::{Folder, Names};
use super::page::{self, element};
use super::{FORMAT, csv};
use crate::Error;
use crate::experiment::speedup::{Row, Study};
use crate::text::{distinct, number};
use answer::{answer, work_timed};
use curves::form;
use explain::findings;
use getnext_models::wording::printable;
use serde_json::{Value, json};

const OF_THE_FIGURES: &str = "In brackets are 95% intervals.";
const PER_EVENT: &str = "Waiting is a share of the workers' time. Counts are for each event.";
const SPREAD: &str = "A model's work is in its handler. Where only a part of the grain is, the \
    rest is in Jones's acquisition and cleanup phases, which few models fill: --serial-share 1 \
    gives the figure for the handler.";
const PREDICTED: &str = "Predictions leave out memory bandwidth, contention, events of unequal \
    cost, and lookahead that depends on the state. For speculation they are only upper bounds.";
const METHOD: &str = "Each measured figure is the median ratio of pairs of runs, against the \
    fastest sequential queue doing the same work. Every row's pairs are spread over the whole \
    study, and its distribution-free 95% interval is widened to cover drift. Every run's answer \
    was checked against the sequential one. Predicted figures replay a recorded run on more \
    processors; they are not measurements.";

pub(crate) struct Report<'a> {
    pub study: &'a Study,
    pub model: &'a str,
    pub command: &'a str,
    /// Whether it is the central server as he had it, so that his figures can stand beside ours.
    pub is_joness_model: bool,
}

impl Report<'_> {
    pub const FILES: Names = &["speedup.html", "speedup.json", "speedup.csv", "speedup-*.svg"];

    fn grains(&self) -> Vec<u64> {
        let mut grains = distinct(self.study.rows.iter().map(|row| row.grain_ns));
        grains.sort_unstable();
        grains
    }

    fn notes(&self) -> impl Iterator<Item = &'static str> {
        let is_spread =
            self.study.rows.iter().any(|row| row.handler_share.is_some_and(|share| share < 1.0));
        let predicts = self.study.rows.iter().any(|row| row.predicted);
        [PER_EVENT]
            .into_iter()
            .chain(is_spread.then_some(SPREAD))
            .chain(predicts.then_some(PREDICTED))
    }

    fn facts(&self) -> [(&'static str, String); 3] {
        let other = |row: &Row| {
            let form = Some(form(self.study, row)).filter(|form| !form.is_empty())?;
            Some(format!("; with {form}, sequential in that form on {}", row.baseline_queue))
        };
        let others = distinct(self.study.rows.iter().filter_map(other)).concat();
        let proviso = if others.is_empty() { "" } else { " on the model as given" };
        [
            ("Machine", self.study.platform.summary()),
            ("Baseline", format!("sequential on {}{others}", self.study.baseline)),
            (
                "Critical path",
                format!(
                    "only concurrent and hybrid, which overlap parts of events, can pass \
                     {}×{proviso}",
                    number(self.study.parallelism)
                ),
            ),
        ]
    }

    /// What a form of the model means, if a row has one. It starts with a space.
    fn gloss(&self) -> &'static str {
        match self.study.rows.iter().any(|row| !form(self.study, row).is_empty()) {
            true => {
                " With departures=ahead, a job is sent on as soon as its departure is known. That \
                 form has its own sequential baseline."
            }
            false => "",
        }
    }

    /// What stands under the short table.
    fn footnote(&self) -> String {
        format!("{OF_THE_FIGURES} {}", work_timed(self.study).unwrap_or_default())
    }

    /// One screen.
    pub fn text(&self) -> String {
        let mut text = String::new();
        text.extend(answer(self.study).iter().map(|line| format!("{}\n", printable(line))));
        if self.study.measured().next().is_some() {
            text +=
                &format!("\n{}{}{}\n", tables::short(self.study), self.footnote(), self.gloss());
        }
        text
    }

    /// The rest: the machine, every row, and what they show.
    pub fn details(&self) -> String {
        let mut text = self.facts().map(|(name, fact)| format!("{name}: {fact}\n")).concat();
        text += &format!("\n{}", tables::full(self.study));
        text.extend(self.notes().map(|note| format!("{note}\n")));
        for (heading, lines) in findings(self.study) {
            text += &format!("\n{heading}\n");
            text.extend(lines.iter().map(|line| format!("  {}\n", printable(line))));
        }
        text
    }

    pub fn json(&self) -> Value {
        json!({
            "format": FORMAT,
            "model": self.model,
            "command": self.command,
            "digests": self.study.digests,
            "machine": self.study.platform,
            "baseline": { "engine": "sequential", "queue": self.study.baseline },
            "critical_path_bound": self.study.parallelism,
            "interrupted": self.study.interrupted,
            "answer": answer(self.study),
            "warnings": warnings(self.study),
            "rows": self.study.rows,
        })
    }

    fn csv(&self) -> String {
        let fields = |row: &Row| {
            let set: Vec<_> = row.set.iter().map(|(key, value)| format!("{key}={value}")).collect();
            vec![
                row.engine.as_str().into(),
                row.queue.as_str().into(),
                (row.threads as u64).into(),
                row.grain_ns.into(),
                csv::known(row.speedup),
                csv::known(row.low),
                csv::known(row.high),
                row.predicted.to_string().into(),
                csv::joined(&row.samples),
                row.serial_share.into(),
                set.join(" ").into(),
                row.events.into(),
                row.reason.clone().unwrap_or_default().into(),
            ]
        };
        let columns = "engine queue threads grain_ns speedup low high predicted samples \
                       serial_share set events reason";
        csv::to_string(&Vec::from_iter(columns.split(' ')), self.study.rows.iter().map(fields))
    }

    pub fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        let by_threads =
            |grain: u64| (format!("speedup-{grain}ns.svg"), self.against_threads(grain).svg());
        let mut plots: Vec<_> = self.grains().into_iter().map(by_threads).collect();
        plots.extend(
            (plots.len() > 1).then(|| ("speedup-grain.svg".into(), self.against_grain().svg())),
        );
        plots.push(("speedup-time.svg".into(), self.time_spent()));
        let (lead, caption) = self.lead();
        let lead = lead.svg();
        let mut body = String::from("<div class=\"answer\">\n");
        body.extend(answer(self.study).iter().map(|line| element("p", line)));
        body += &format!(
            "</div>\n<figure>\n{lead}{}</figure>\n",
            element("figcaption", &(caption + self.gloss()))
        );
        body.extend([page::table(&tables::short(self.study)), element("p", &self.footnote())]);
        let facts = self.facts();
        let facts: Vec<_> = [("Command", self.command)]
            .into_iter()
            .chain(facts.iter().map(|(name, fact)| (*name, fact.as_str())))
            .collect();
        body.extend([element("h2", "The machine and the run"), page::facts(&facts)]);
        body.extend(warnings(self.study).iter().map(|warning| element("aside", warning)));
        for (heading, lines) in findings(self.study) {
            body += &element("h2", &heading);
            body.extend(lines.iter().map(|line| element("p", line)));
        }
        body += &element("h2", "More plots");
        body.extend(plots.iter().map(|(_, svg)| svg.as_str()).filter(|svg| *svg != lead));
        body.extend([element("h2", "Every row"), page::table(&tables::full(self.study))]);
        body.extend(self.notes().map(|note| element("p", note)));
        body.extend([element("h2", "Method"), element("p", METHOD)]);
        folder.write("speedup.html", &page::page(&format!("Speedup of {}", self.model), &body))?;
        folder.write("speedup.json", &format!("{:#}\n", self.json()))?;
        folder.write("speedup.csv", &self.csv())?;
        folder.write("speedup-answer.svg", &lead)?;
        plots.iter().try_for_each(|(name, svg)| folder.write(name, svg))
    }
}
