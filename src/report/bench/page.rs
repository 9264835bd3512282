//! A benchmark's page, and its plots.

use super::Report;
use crate::experiment::bench::{Benchmark, Mode, Row, Score, Workload};
use crate::experiment::statistics::ratio;
use crate::report::page::{self, element};
use crate::report::plot::{self, Axis, Chart, Series, Stroke};
use getnext_models::sorting;

const CURVES: &str = "Each model grows with the cores, so a perfect machine and engine would \
    follow the dashed line. Under 1, all those cores simulate fewer events a second than one does.";
const UNSCORED: &str = "* Jones's central server has a fixed size, so it is not in the scores. \
    The first row runs it by his method, and the second by Chandy and Misra's.";
const HANDOFF: &str = "The time that a cache line takes to pass from one core to another. Each \
    batch of messages between two workers costs at least that.";
const METHOD: &str = "The work of every run is the same on every machine, and its time includes \
    setting up. A rate is the median over the rounds. A score is the geometric mean of the rates \
    of the workloads that grow, and its interval is two standard deviations of the rounds' scores. \
    Every run gave the same events, fingerprint and results as a check did: a sequential run, or \
    beyond four threads a run on one thread fewer. Scores of different suites cannot be compared.";

fn curve(benchmark: &Benchmark, workload: &Workload, style: usize) -> Series {
    let alone = benchmark.row(workload, Score::OneCore).rate();
    let point = |row: &Row| {
        let [gain, low, high] = ratio(row.rate(), alone);
        (row.case.threads as f64, [gain, low.min(gain), high.max(gain)])
    };
    let parallel = benchmark.rows_of(workload).filter(|row| row.case.mode == Mode::Parallel);
    let mut points = vec![(1.0, [1.0; 3])];
    points.extend(parallel.filter(|row| !row.samples.is_empty()).map(point));
    sorting::sort_by(&mut points, |a, b| a.0.total_cmp(&b.0));
    Series { name: workload.name.into(), stroke: Stroke::Measured(style), points }
}

/// None on one core.
pub(super) fn curves(benchmark: &Benchmark) -> Option<String> {
    let plan = &benchmark.plan;
    let most = *plan.thread_counts.last()? as f64;
    let scored = plan.suite.workloads.iter().filter(|workload| workload.grows());
    let mut series =
        Vec::from_iter(scored.zip(0..).map(|(workload, style)| curve(benchmark, workload, style)));
    let counts = || [1].into_iter().chain(plan.thread_counts.clone()).map(|count| count as f64);
    series.push(Series::guide("perfect", 6, counts().map(|count| (count, count))));
    let gains = series.iter().flat_map(|line| &line.points).map(|(_, [gain, ..])| *gain);
    let label = "times the speed of one core";
    let is_log = most > 8.0;
    let y = if is_log {
        Axis::decades(label, gains)
    } else {
        Axis::from_zero(label, 1.1 * gains.fold(most, f64::max))
    };
    let x = Axis::at("cores", is_log, counts().map(|count| (count, count.to_string())));
    Some(Chart { title: "One simulation on more cores".into(), x, y, series }.svg())
}

/// None if no handoff was measured.
pub(super) fn handoff_map(benchmark: &Benchmark) -> Option<String> {
    let map = &benchmark.handoffs;
    let names = Vec::from_iter(map.ids().iter().map(usize::to_string));
    let title = "Handoff from core to core, in nanoseconds";
    (!map.by_distance().is_empty()).then(|| plot::grid(title, &names, &map.nanos()))
}

pub(super) fn page(report: &Report, curves: Option<&str>, handoff_map: Option<&str>) -> String {
    let Benchmark { plan, platform, .. } = report.benchmark;
    let machine = format!("{}, {}. Higher is faster.", platform.cpu, platform.cores_in_words());
    let mut body = element("p", &machine) + &page::table(&report.scores());
    body.extend(report.warnings().iter().map(|warning| element("aside", warning)));
    if let Some(curves) = curves {
        body.extend([curves.into(), element("p", CURVES)]);
    }
    body += &element("h2", "Workloads");
    body += &element("p", &format!("Millions of events a second: {}.", report.effort()));
    body.extend([page::table(&report.workloads()), element("p", UNSCORED)]);
    if let Some((map, handoffs)) = handoff_map.zip(report.handoffs()) {
        body += &element("h2", "Handoff");
        body += &element("p", &format!("{HANDOFF} It took {}.", handoffs.join(", ")));
        body += map;
    }
    body.extend([element("h2", "Method"), element("p", METHOD)]);
    body += &page::facts(&[
        ("Machine", &platform.summary()),
        ("Command", report.command),
        ("Version", platform.version),
    ]);
    page::page(&format!("{}: getnext suite {}", report.name, plan.suite.number), &body)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::bench::tests::small;
    use crate::experiment::handoff::tests::server_map;
    use crate::machine::topology::Placement;

    #[test]
    fn the_page_opens_with_the_scores_and_the_curves_and_a_name_stays_text() {
        let mut benchmark = small(3);
        benchmark.handoffs = server_map(Placement::Compact);
        let report = Report { benchmark: &benchmark, name: "<b>", command: "--name <b>" };
        let [curves, map] = [curves, handoff_map].map(|plot| plot(&benchmark));
        let html = page(&report, curves.as_deref(), map.as_deref());
        let parts = ["&lt;b&gt;: getnext", "all cores", "perfect", "Workloads", "240 ns across"];
        assert!(parts.map(|part| html.find(part).unwrap()).is_sorted() && !html.contains("<b>"));
    }

    #[test]
    fn a_curve_is_the_gain_over_one_core_and_one_core_has_none() {
        let mut benchmark = small(3);
        for row in &mut benchmark.rows {
            row.samples.fill(10.0 + row.case.threads as f64 * 10.0);
        }
        let points = curve(&benchmark, &benchmark.plan.suite.workloads[0], 0).points;
        let gains = Vec::from_iter(points.iter().map(|(cores, [gain, ..])| (*cores, *gain)));
        assert_eq!(gains, [(1.0, 1.0), (2.0, 1.5), (3.0, 2.0)]);
        assert_eq!([curves, handoff_map].map(|plot| plot(&small(1))), [None, None]);
    }
}
