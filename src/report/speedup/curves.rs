//! A study's rows, gathered into the curves that plots draw and findings speak of.

use crate::experiment::speedup::{Row, Study};
use crate::text::distinct;
use getnext_models::sorting;

/// One engine on one queue and form of the model, with the grain in one place.
pub(super) struct Curve<'a> {
    pub name: String,
    /// The same with the authors of its method.
    pub full_name: String,
    /// Only those with a figure.
    pub rows: Vec<&'a Row>,
}

/// The settings of the model that this row has and the study's first has not.
pub(super) fn form(study: &Study, row: &Row) -> String {
    let own = row.set.iter().filter(|(key, value)| study.rows[0].set.get(*key) != Some(value));
    own.map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ")
}

/// Where the grain is, in words.
pub(super) fn placing(handler_share: Option<f64>) -> String {
    match handler_share {
        None | Some(1.0) => "all in handler".into(),
        Some(share) => format!("{:.0}% in handler", 100.0 * share),
    }
}

/// The part of a row's grain that is in the handler, as a percentage, unless all of it is.
pub(super) fn part_in_handler(row: &Row) -> Option<String> {
    let share = row.handler_share.filter(|share| *share < 1.0)?;
    Some(format!("{:.0}%", 100.0 * share))
}

/// A row's engine, with its queue and its form of the model if those are not the usual.
fn contender(study: &Study, row: &Row) -> String {
    let mut name = row.engine.clone();
    if row.queue != "seq-ladder" {
        name += &format!(" on {}", row.queue);
    }
    let form = form(study, row);
    if !form.is_empty() {
        name += &format!(" with {form}");
    }
    name
}

/// The same with its authors, where users know it by them.
pub(super) fn method(study: &Study, row: &Row) -> String {
    let name = contender(study, row);
    match row.engine.split(':').next() {
        Some("concurrent") if row.engine.split(':').any(|option| option == "batch=1") => {
            format!("Jones's original method ({name})")
        }
        Some("concurrent") => format!("Jones's method in batches ({name})"),
        Some("null-message" | "deadlock-recovery") => format!("Chandy–Misra ({name})"),
        _ => name,
    }
}

/// The fastest first, by their best measured rows on the most threads.
pub(super) fn leading_curves(study: &Study) -> Vec<Curve<'_>> {
    let best = |curve: &Curve| {
        let wide = curve.rows.iter().filter(|row| !row.predicted && row.threads == study.widest());
        wide.map(|row| row.speedup).fold(0.0, f64::max)
    };
    let mut curves = curves(study);
    curves.retain(|curve| !curve.rows.is_empty());
    sorting::sort_by(&mut curves, |a, b| best(b).total_cmp(&best(a)));
    curves
}

/// Those with all the grain in the handler come first.
pub(super) fn curves(study: &Study) -> Vec<Curve<'_>> {
    let mut curves = Vec::new();
    let names = study.rows.iter().map(|row| (contender(study, row), method(study, row)));
    for (name, full_name) in distinct(names) {
        let rows =
            study.rows.iter().filter(|row| row.reason.is_none() && contender(study, row) == name);
        let rows: Vec<&Row> = rows.collect();
        let mut shares = distinct(rows.iter().filter_map(|row| row.handler_share));
        let is_placed = shares.iter().any(|share| *share < 1.0);
        shares.extend(shares.is_empty().then_some(1.0));
        for share in shares {
            let mut rows = rows.clone();
            rows.retain(|row| row.handler_share.is_none_or(|own| own == share));
            sorting::sort_by_key(&mut rows, |row| (row.grain_ns, row.threads));
            let place =
                if is_placed { format!(", {}", placing(Some(share))) } else { String::new() };
            let [name, full_name] = [&name, &full_name].map(|name| format!("{name}{place}"));
            curves.push((share, Curve { name, full_name, rows }));
        }
    }
    sorting::sort_by(&mut curves, |a, b| b.0.total_cmp(&a.0));
    curves.into_iter().map(|(_, curve)| curve).collect()
}
