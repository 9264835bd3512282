//! The queues in order of their speed over the replays of the whole suite.

use super::{Report, Row};
use crate::experiment::statistics::geometric_mean;
use crate::report::plot::{self, Entrant};
use crate::text::{Table, number, threads};
use getnext_models::wording::printable;
use serde::Serialize;

/// What was asked of a study of the suite.
pub(crate) struct Suite {
    pub number: u32,
    pub workloads: Vec<String>,
    /// The user's own queues.
    pub added: Vec<&'static str>,
}

/// For one count of threads.
#[derive(Serialize)]
pub(super) struct Ranking<'a> {
    pub threads: usize,
    #[serde(rename = "suite")]
    suite_number: u32,
    /// The fastest is first.
    places: Vec<Place>,
    /// The queues that lack a figure on some workload.
    unranked: Vec<&'static str>,
    #[serde(skip)]
    suite: &'a Suite,
    #[serde(skip)]
    rows: Vec<&'a Row>,
}

#[derive(Serialize)]
struct Place {
    queue: &'static str,
    /// These two are geometric means over the workloads.
    million_ops_per_second: f64,
    share_of_fastest: f64,
    /// On each workload.
    #[serde(skip)]
    shares: Vec<f64>,
}

/// There are none unless the study is of the suite.
pub(super) fn rankings(report: &Report) -> Vec<Ranking<'_>> {
    let Some(suite) = &report.suite else { return Vec::new() };
    let groups = report.grouped(|case| case.threads).into_iter();
    groups.map(|rows| Ranking::new(rows, &report.queues(), suite)).collect()
}

impl<'a> Ranking<'a> {
    fn new(rows: Vec<&'a Row>, queues: &[&'static str], suite: &'a Suite) -> Self {
        let threads = rows[0].case.threads;
        let mut ranking = Self {
            threads,
            suite_number: suite.number,
            places: Vec::new(),
            unranked: Vec::new(),
            suite,
            rows,
        };
        for queue in queues {
            match ranking.place(queue) {
                Some(place) => ranking.places.push(place),
                None => ranking.unranked.push(queue),
            }
        }
        ranking.places.sort_by(|a, b| b.share_of_fastest.total_cmp(&a.share_of_fastest));
        ranking
    }

    /// Each queue's figure on this workload.
    fn speeds_on(&self, workload: &str) -> impl Iterator<Item = (&'static str, f64)> {
        let rows = self.rows.iter().filter(move |row| row.case.increment == workload);
        rows.map(|row| (row.case.queue, row.million_ops_per_second))
    }

    fn speed(&self, queue: &str, workload: &str) -> Option<f64> {
        self.speeds_on(workload).find(|(name, _)| *name == queue).map(|(_, speed)| speed)
    }

    fn place(&self, queue: &'static str) -> Option<Place> {
        let mut speeds = Vec::new();
        let mut shares = Vec::new();
        for workload in &self.suite.workloads {
            let speed = self.speed(queue, workload)?;
            let fastest = self.speeds_on(workload).map(|(_, other)| other).fold(speed, f64::max);
            speeds.push(speed);
            shares.push(speed / fastest);
        }
        Some(Place {
            queue,
            million_ops_per_second: geometric_mean(speeds.into_iter()),
            share_of_fastest: geometric_mean(shares.iter().copied()),
            shares,
        })
    }

    fn title(&self) -> String {
        format!("replays of suite {}, on {}", self.suite_number, threads(self.threads))
    }

    pub fn text(&self) -> String {
        let heading = ["", "mean"].map(String::from).into_iter();
        let mut table = Table::new(heading.chain(self.suite.workloads.iter().cloned()), 1);
        let ranked =
            self.places.iter().map(|place| (place.queue, Some(place.million_ops_per_second)));
        for (queue, mean) in ranked.chain(self.unranked.iter().map(|queue| (*queue, None))) {
            let speeds = self.suite.workloads.iter().map(|workload| self.speed(queue, workload));
            let cells =
                [mean].into_iter().chain(speeds).map(|speed| speed.map_or("–".into(), number));
            table.add([queue.to_owned()].into_iter().chain(cells));
        }
        let mut text = format!(
            "\nMillion operations a second, with their geometric mean: {}\n{}\n",
            self.title(),
            table.folded()
        );
        if !self.unranked.is_empty() {
            let names = printable(&self.unranked.join(", "));
            text += &format!("Not ranked, for want of a figure on every workload: {names}.\n");
        }
        for (rank, place) in (1..).zip(&self.places) {
            if self.suite.added.contains(&place.queue) {
                text += &self.verdict(rank, place);
            }
        }
        text
    }

    /// Against the best of the others.
    fn verdict(&self, rank: usize, place: &Place) -> String {
        let rival = self.places.iter().find(|other| other.queue != place.queue);
        let against = rival.map_or(String::new(), |rival| {
            let ratio = place.million_ops_per_second / rival.million_ops_per_second;
            format!(", at {ratio:.2} times the speed of {}", printable(rival.queue))
        });
        format!("{} ranks {rank} of {}{against}.\n", printable(place.queue), self.places.len())
    }

    /// None if no queue is ranked.
    pub fn svg(&self) -> Option<String> {
        let entrants = Vec::from_iter(self.places.iter().map(|place| Entrant {
            name: place.queue.into(),
            score: place.share_of_fastest,
            figures: place.shares.clone(),
            stands_out: self.suite.added.contains(&place.queue),
        }));
        let title = format!("Event sets on the {}", self.title());
        let measure = "speed, as a share of the fastest on the workload";
        let workloads = &self.suite.workloads;
        (!entrants.is_empty())
            .then(|| plot::ranking(&title, measure, "geometric mean", workloads, &entrants))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::hold::{Pattern, Timing};
    use crate::report::hold::Case;

    #[test]
    fn the_geometric_mean_ranks_only_queues_with_every_figure() {
        let row = |(queue, workload, speed): (_, &str, f64)| {
            let case = Case { queue, size: 1, threads: 1, increment: workload.into() };
            let timing = Timing {
                fill_nanos: 0.0,
                nanos: 2e3 / speed,
                samples: Vec::new(),
                rank_error: None,
            };
            Row::new(case, timing, &Pattern::Hold, false)
        };
        // The plain mean would put `uneven` first.
        let figures = [
            ("uneven", "a", 100.0),
            ("uneven", "b", 1.0),
            ("<mine>", "a", 25.0),
            ("<mine>", "b", 16.0),
            ("partial", "b", 64.0),
        ];
        let rows = figures.map(row);
        let suite =
            Suite { number: 1, workloads: vec!["a".into(), "b".into()], added: vec!["<mine>"] };
        let ranking = Ranking::new(Vec::from_iter(&rows), &["uneven", "<mine>", "partial"], &suite);
        assert_eq!(ranking.unranked, ["partial"]);
        assert_eq!(ranking.places[0].shares, [0.25, 0.25]);
        assert!(
            ranking.text().ends_with("<mine> ranks 1 of 2, at 2.00 times the speed of uneven.\n")
        );
        assert!(ranking.svg().unwrap().contains("&lt;mine&gt;"));
    }
}
