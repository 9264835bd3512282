//! Results as tables, JSON, CSV, plots and pages.

pub(crate) mod bench;
pub(crate) mod compare;
pub(crate) mod csv;
pub(crate) mod estimate;
pub(crate) mod file;
pub(crate) mod hold;
mod page;
pub(crate) mod plot;
pub(crate) mod results;
pub(crate) mod speedup;
pub(crate) mod statistics;
pub(crate) mod sweep;
pub(crate) mod trace;
pub(crate) mod verify;

/// The version of every JSON document.
pub(crate) const FORMAT: u32 = 1;

/// A value with the ends of its interval. What is NaN is null.
fn figure_json([value, low, high]: &[f64; 3]) -> serde_json::Value {
    serde_json::json!({ "value": value, "low": low, "high": high })
}
