//! A study's rows, gathered into the curves that plots draw and findings speak of.

use crate::experiment::speedup::{Row, Study};
use crate::text::distinct;
use getnext_models::sorting;

/// One engine on one queue and form of the model, with the grain in one place.
pub(super) struct Curve<'a> {
    pub name: String,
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

pub(super) fn contender(study: &Study, row: &Row) -> String {
    match form(study, row).as_str() {
        "" => format!("{} on {}", row.engine, row.queue),
        form => format!("{} on {} with {form}", row.engine, row.queue),
    }
}

/// Those with all the grain in the handler come first.
pub(super) fn curves(study: &Study) -> Vec<Curve<'_>> {
    let mut curves = Vec::new();
    for name in distinct(study.rows.iter().map(|row| contender(study, row))) {
        let rows =
            study.rows.iter().filter(|row| row.reason.is_none() && contender(study, row) == name);
        let rows: Vec<&Row> = rows.collect();
        let mut shares = distinct(rows.iter().filter_map(|row| row.handler_share));
        shares.extend(shares.is_empty().then_some(1.0));
        for share in shares {
            let mut rows = rows.clone();
            rows.retain(|row| row.handler_share.is_none_or(|own| own == share));
            sorting::sort_by_key(&mut rows, |row| (row.grain_ns, row.threads));
            let name = if share == 1.0 {
                name.clone()
            } else {
                format!("{name}, {}", placing(Some(share)))
            };
            curves.push((share, Curve { name, rows }));
        }
    }
    sorting::sort_by(&mut curves, |a, b| b.0.total_cmp(&a.0));
    curves.into_iter().map(|(_, curve)| curve).collect()
}
