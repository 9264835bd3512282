//! A study's plots.

use super::Report;
use super::curves::{Curve, form, leading_curves, method, part_in_handler, placing};
use crate::experiment::speedup::Row;
use crate::report::plot::{self, Axis, Chart, PALETTE, Series, Stroke};
use crate::text::{self, distinct, threads};
use crate::timeline::Phase;

/// The most curves in the plot that leads the page.
const MOST_IN_THE_LEAD: usize = 4;
/// Jones's algorithm as he published it, and the one that he set it against.
const RIVALS: [&str; 2] = ["concurrent:batch=1", "null-message"];
/// Jones's text gives 2.3 on three and four processors, and 2.8 against his own code on one.
const PUBLISHED: [(f64, f64); 3] = [(1.0, 2.3 / 2.8), (3.0, 2.3), (4.0, 2.3)];
const OF_PUBLISHED: &str = " In 1989 Jones measured 2.3 on 3 and 4 processors, or 2.8 against his \
    own code on one. His first point is derived from those: 2.3 / 2.8 = 0.82.";

/// The curve's figures, at the places that `x` gives.
fn points(curve: &Curve, x: &dyn Fn(&Row) -> Option<f64>) -> Vec<(f64, [f64; 3])> {
    let point = |row: &&Row| {
        Some((x(row)?, [row.speedup, row.low.min(row.speedup), row.high.max(row.speedup)]))
    };
    curve.rows.iter().filter_map(point).collect()
}

fn highest(series: &[Series]) -> f64 {
    let points = series.iter().flat_map(|line| &line.points);
    points.fold(1.0, |most, (_, [speedup, ..])| speedup.max(most))
}

impl<'a> Report<'a> {
    /// Each has a colour of its own, which is the same in every plot. The fastest are drawn.
    fn styled_curves(&self) -> Vec<(usize, Curve<'a>)> {
        leading_curves(self.study).into_iter().take(PALETTE.len()).enumerate().collect()
    }

    /// A series for each curve's measured rows, and another for its predicted ones.
    fn series(curves: &[(usize, Curve)], x: &dyn Fn(&Row) -> Option<f64>) -> Vec<Series> {
        let mut all = Vec::<Series>::new();
        for (style, curve) in curves {
            let measured = points(curve, &|row| x(row).filter(|_| !row.predicted));
            let predicted = points(curve, &|row| x(row).filter(|_| row.predicted));
            let is_bound = curve.rows.iter().any(|row| row.upper_bound && x(row).is_some());
            let mark = if is_bound { "predicted, at most" } else { "predicted" };
            let name = if measured.is_empty() {
                format!("{} ({mark})", curve.name)
            } else {
                format!("the same, {mark}")
            };
            for (name, stroke, points) in [
                (curve.name.clone(), Stroke::Measured(*style), measured),
                (name, Stroke::Predicted(*style), predicted),
            ] {
                // With no grain, curves that differ in where it is are one.
                if !points.is_empty() && all.iter().all(|other| other.points != points) {
                    all.push(Series { name, stroke, points });
                }
            }
        }
        all
    }

    /// The one plot that sums the study up, with its caption.
    pub(super) fn lead(&self) -> (Chart, String) {
        let counts = |grain| {
            let rows =
                self.study.rows.iter().filter(|row| row.grain_ns == grain && row.reason.is_none());
            distinct(rows.map(|row| row.threads)).len()
        };
        let grains = self.grains();
        let most = grains.iter().map(|grain| counts(*grain)).max().unwrap_or(0);
        let mut curves = self.styled_curves();
        let mut caption =
            "Speedup over the fastest sequential run of the same work. Bars are 95% intervals."
                .to_owned();
        if self.study.rows.iter().any(|row| row.predicted) {
            caption += " Dashed lines with hollow points are predictions.";
        }
        if self.is_joness_model {
            let mut rivals = leading_curves(self.study);
            // The answer names the fastest with all the work in the handler, so that is drawn too.
            let is_in_handler =
                |curve: &Curve| curve.rows.iter().all(|row| part_in_handler(row).is_none());
            let winner =
                rivals.iter().find(|curve| is_in_handler(curve)).map(|curve| curve.name.clone());
            rivals.retain(|curve| {
                RIVALS.contains(&curve.rows[0].engine.as_str())
                    || Some(&curve.name) == winner.as_ref()
            });
            if !rivals.is_empty() {
                let grain = grains[grains.len() - 1];
                let credited = rivals
                    .into_iter()
                    .map(|curve| Curve { name: curve.full_name.clone(), ..curve });
                let rivals = Vec::from_iter(credited.take(MOST_IN_THE_LEAD + 1).enumerate());
                return (self.by_threads(&rivals, grain, true), caption + OF_PUBLISHED);
            }
        }
        curves.truncate(MOST_IN_THE_LEAD);
        match grains.iter().find(|grain| counts(**grain) == most) {
            Some(grain) if most > 2 || grains.len() == 1 => {
                (self.by_threads(&curves, *grain, false), caption)
            }
            _ => (self.by_grain(&curves), caption),
        }
    }

    pub fn against_threads(&self, grain_ns: u64) -> Chart {
        self.by_threads(&self.styled_curves(), grain_ns, false)
    }

    pub(super) fn against_grain(&self) -> Chart {
        self.by_grain(&self.styled_curves())
    }

    fn by_threads(&self, curves: &[(usize, Curve)], grain_ns: u64, has_published: bool) -> Chart {
        let mut series =
            Self::series(curves, &|row| (row.grain_ns == grain_ns).then_some(row.threads as f64));
        let mut counts = Vec::from_iter(self.study.rows.iter().map(|row| row.threads));
        if has_published {
            let points = PUBLISHED.map(|(processors, speedup)| (processors, [speedup; 3])).into();
            series.push(Series {
                name: "Jones's measurements of 1989".into(),
                stroke: Stroke::Published,
                points,
            });
            counts.extend(1..=4);
        }
        counts.sort_unstable();
        counts.dedup();
        let first = counts[0] as f64;
        let last = counts[counts.len() - 1] as f64;
        let highest = highest(&series);
        let top = (1.1 * highest).max(last.min(2.0 * highest));
        let steps =
            (0..=64).map(|step| first * (last.min(top) / first).powf(f64::from(step) / 64.0));
        series.push(Series::guide(
            "ideal",
            9,
            steps.filter(|step| *step <= top).map(|step| (step, step)),
        ));
        series.push(Series::guide("sequential", 4, [(first, 1.0), (last, 1.0)]));
        if self.study.parallelism < top && !has_published {
            series.push(Series::guide(
                if self.study.rows.iter().all(|row| form(self.study, row).is_empty()) {
                    "critical path (bound for whole events)"
                } else {
                    "critical path of the model as given"
                },
                22,
                [first, last].map(|end| (end, self.study.parallelism)),
            ));
        }
        let added = if grain_ns == 0 { "no work".into() } else { text::grain(grain_ns) };
        Chart {
            title: format!("{}: speedup with {added} added to each event", self.model),
            x: Axis::at(
                &format!("threads ({} cores)", self.study.platform.cores),
                last > 8.0,
                counts.iter().map(|count| (*count as f64, count.to_string())),
            ),
            y: Axis::from_zero("speedup over sequential", top),
            series,
        }
    }

    fn by_grain(&self, curves: &[(usize, Curve)]) -> Chart {
        let grains = self.grains();
        let width = self.study.widest();
        let place = |row: &Row| {
            let place = grains.iter().position(|grain| *grain == row.grain_ns)?;
            (row.threads == width && !row.predicted).then_some(place as f64)
        };
        let mut series = Self::series(curves, &place);
        let top = highest(&series);
        series.push(Series::guide("sequential", 4, [(0.0, 1.0), (grains.len() as f64 - 1.0, 1.0)]));
        Chart {
            title: format!("{}: speedup on {}", self.model, threads(width)),
            x: Axis::at(
                "work added to each event",
                false,
                grains.iter().zip(0..).map(|(grain, place)| (place.into(), text::grain(*grain))),
            ),
            y: Axis::from_zero("speedup over sequential", 1.05 * top),
            series,
        }
    }

    pub(super) fn time_spent(&self) -> String {
        let rows = self.study.measured().filter(|row| row.threads == self.study.widest());
        let bar = |row: &Row| {
            (
                format!(
                    "{}, grain {}{}",
                    method(self.study, row),
                    row.grain(),
                    row.handler_share
                        .map_or(String::new(), |share| format!(", {}", placing(Some(share))))
                ),
                Phase::NAMES.map(|name| row.phases.get(name).copied().unwrap_or(0.0)).into(),
            )
        };
        let title =
            format!("{}: where the time went on {}", self.model, threads(self.study.widest()));
        plot::shares(&title, &Phase::NAMES, &rows.map(bar).collect::<Vec<_>>())
    }
}
