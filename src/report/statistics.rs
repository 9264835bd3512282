//! A model's named statistics as a table and as plots.

use super::file::{Folder, plain_name};
use super::plot::{Axis, Chart, Series, Stroke};
use super::results::{Figures, MOST_MEMBERS};
use crate::text::{Table, distinct};
use crate::{Error, Simulation};

type Points = Vec<(f64, [f64; 3])>;

const COLUMNS: [&str; 7] = ["count", "rate", "total", "mean", "deviation", "min", "max"];
/// A plot tells this many lines apart.
const MOST_LINES: usize = 14;

/// The parts of a statistic by label and by entity, with their names. Entities go only if they are
/// few.
fn parts<'a>(
    statistic: Figures<'a>,
    simulation: &Simulation,
    most: usize,
) -> Vec<(String, Figures<'a>)> {
    let labels = statistic.at("by_label").entries().map(|(label, part)| (label.to_owned(), part));
    let entities =
        statistic.at("by_entity").items().zip(0..).map(|(part, id)| (simulation.name_of(id), part));
    let are_few = statistic.at("by_entity").items().nth(most).is_none();
    labels.take(most).chain(entities.take_while(|_| are_few)).collect()
}

/// The model's other results, and then a table of its statistics.
pub(crate) fn beside_the_rest(results: Figures, simulation: &Simulation) -> String {
    let statistics = simulation.statistics();
    let names = Vec::from_iter(statistics.iter().map(|statistic| statistic.name()));
    let mut text = results.text_without(&names);
    if names.is_empty() {
        return text;
    }
    let all = || names.iter().map(|name| results.at(*name));
    let columns = Vec::from_iter(
        COLUMNS.into_iter().filter(|key| all().any(|figures| figures.value.get(key).is_some())),
    );
    let mut shares = distinct(
        all().flat_map(|figures| figures.at("quantiles").entries().map(|(share, _)| share)),
    );
    shares.sort_unstable();
    let heading = ["statistic"].iter().chain(&columns).map(|column| column.to_string());
    let mut table = Table::new(heading.chain(shares.iter().map(|share| format!("q {share}"))), 1);
    let mut has_more = false;
    for (name, whole) in names.iter().zip(all()) {
        let parts = parts(whole, simulation, MOST_MEMBERS);
        let shown = whole.at("by_label").entries().count() + whole.at("by_entity").items().count();
        has_more |= parts.len() < shown
            || ["series", "histogram"].iter().any(|key| whole.value.get(key).is_some());
        let parts = parts.into_iter().map(|(name, part)| (format!("  {name}"), part));
        for (name, figures) in [(name.to_string(), whole)].into_iter().chain(parts) {
            let cell = |of: Figures, key: &str| {
                of.value.get(key).map_or(String::new(), |_| of.at(key).cell())
            };
            let quantiles = shares.iter().map(|share| cell(figures.at("quantiles"), share));
            table.add(
                [name]
                    .into_iter()
                    .chain(columns.iter().map(|key| cell(figures, key)))
                    .chain(quantiles),
            );
        }
    }
    text += &format!("{}{table}", if text.is_empty() { "" } else { "\n" });
    if has_more {
        text += "Series, histograms and long lists are in --json, and --out DIR plots them.\n";
    }
    text
}

/// A figure with the ends of its interval, if it is a number.
pub(super) fn point(figures: Figures) -> Option<[f64; 3]> {
    let value = figures.value.as_f64()?;
    let half_width = figures.half_width.as_f64().unwrap_or(0.0);
    Some([value, value - half_width, value + half_width])
}

fn numbers(list: Figures) -> Vec<f64> {
    list.items().map(|item| item.value.as_f64().unwrap_or(f64::NAN)).collect()
}

fn curve<'a>(places: Vec<f64>, figures: impl Iterator<Item = Figures<'a>>) -> Points {
    places.into_iter().zip(figures).filter_map(|(x, figure)| Some((x, point(figure)?))).collect()
}

fn chart(
    title: String,
    [x, y]: [&str; 2],
    lines: Vec<(String, Points)>,
    stroke: fn(usize) -> Stroke,
) -> Option<Chart> {
    let points = || lines.iter().flat_map(|(_, points)| points);
    points().next()?;
    let x = Axis::spanning(x, points().map(|(x, _)| *x));
    let y = Axis::spanning(y, points().flat_map(|(_, point)| *point).chain([0.0]));
    let series = lines.into_iter().zip(0..).map(|((name, points), style)| Series {
        name,
        stroke: stroke(style),
        points,
    });
    Some(Chart { title, x, y, series: series.collect() })
}

/// A histogram's parts are outlines, since bars would hide one another.
fn bars(style: usize) -> Stroke {
    if style == 0 { Stroke::Bars(style) } else { Stroke::Steps(style) }
}

pub(crate) fn write_plots(
    results: Figures,
    simulation: &Simulation,
    folder: &mut Folder,
) -> Result<(), Error> {
    for (statistic, number) in simulation.statistics().iter().zip(1..) {
        let name = statistic.name();
        let whole = results.at(statistic.name());
        let mut lines = parts(whole, simulation, MOST_LINES - 1);
        lines.insert(0, ("all".into(), whole));
        let each = |line: fn(Figures) -> _| {
            lines.iter().map(|(name, figures)| (name.clone(), line(*figures))).collect()
        };
        let series = each(|figures| {
            curve(
                numbers(figures.at("series").at("times")),
                figures.at("series").at("values").items(),
            )
        });
        let histogram = each(|figures| {
            let edges = numbers(figures.at("histogram").at("edges"));
            let corners = edges.windows(2).flatten().copied();
            let shares = figures.at("histogram").at("shares").items();
            curve(corners.collect(), shares.flat_map(|share| [share; 2]))
        });
        let main = if whole.value.get("mean").is_some() { "mean" } else { "count" };
        let over_time = if whole.value.get("total").is_some() { "total" } else { main };
        let entities = || whole.at("by_entity").items().map(|entity| entity.at(main));
        let by_entity = vec![(
            main.into(),
            curve((0..entities().count()).map(|id| id as f64).collect(), entities()),
        )];
        for (kind, chart) in [
            (
                "series",
                chart(format!("{name} over time"), ["time", over_time], series, Stroke::Measured),
            ),
            (
                "histogram",
                chart(format!("histogram of {name}"), [name, "share in the bin"], histogram, bars),
            ),
            (
                "by-entity",
                chart(format!("{name} by entity"), ["entity", main], by_entity, Stroke::Measured),
            ),
        ] {
            // Two names may differ only in letters that a file's name leaves out.
            let stem = if plain_name(name) == name {
                name.into()
            } else {
                format!("{number}-{}", plain_name(name))
            };
            chart
                .into_iter()
                .try_for_each(|chart| folder.write(&format!("{stem}-{kind}.svg"), &chart.svg()))?;
        }
    }
    Ok(())
}
