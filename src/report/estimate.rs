//! An estimate's JSON, and the measures of a JMT file.

use super::results::Figures;
use crate::experiment::estimate::Estimate;
use crate::text::Table;
use getnext_models::network::study::Measure;
use serde_json::{Map, Value, json};

/// The half-widths, with those of the measures at the levels that their file gives.
pub(crate) fn half_widths_as_asked(estimate: &Estimate, measures: &[Measure]) -> Value {
    let mut half_widths = estimate.half_widths.clone();
    for measure in measures {
        if let Some(half_width) = half_widths["measures"][&measure.name].as_f64() {
            half_widths["measures"][&measure.name] =
                json!(half_width * estimate.widening(measure.confidence));
        }
    }
    half_widths
}

pub(crate) fn measures_json(measures: &[Measure], results: &Value, half_widths: &Value) -> Value {
    let entry = |measure: &Measure| {
        let value = &results["measures"][&measure.name];
        let half_width = &half_widths["measures"][&measure.name];
        json!({
            "name": measure.name,
            "value": value,
            "half_width": half_width,
            "confidence": measure.confidence,
        })
    };
    measures.iter().map(entry).collect()
}

pub(super) fn level(confidence: f64) -> String {
    format!("{}%", (confidence * 1e4).round() / 100.0)
}

pub(crate) fn measures_text(measures: &[Measure], figures: Figures) -> String {
    let has_intervals = !figures.half_width.is_null();
    let mut table = Table::new(["measure", "value", if has_intervals { "level" } else { "" }], 1);
    for measure in measures {
        let level = Some(level(measure.confidence)).filter(|_| has_intervals);
        table.add([
            measure.name.clone(),
            figures.at("measures").at(measure.name.as_str()).cell(),
            level.unwrap_or_default(),
        ]);
    }
    if measures.is_empty() { String::new() } else { format!("\n{table}") }
}

/// What a run and a row of a sweep both say.
pub(crate) fn json(estimate: &Estimate, measures: &[Measure]) -> Map<String, Value> {
    let Estimate { outcome, warmup, replications, half_widths, stops, is_precise, .. } = estimate;
    let as_asked = || half_widths_as_asked(estimate, measures);
    let is_replicated = *replications != 1 || !half_widths.is_null();
    let entries = [
        ("until", Some(json!(outcome.until))),
        ("warmup", Some(json!(warmup))),
        ("interrupted", Some(json!(outcome.interrupted))),
        ("stopped", Some(json!(outcome.stopped))),
        ("stops", stops.map(|(count, mean)| json!({ "count": count, "mean_time": mean }))),
        ("events", Some(json!(outcome.events))),
        ("fingerprint", Some(json!(format!("{:016x}", outcome.fingerprint)))),
        ("replications", is_replicated.then(|| json!(replications))),
        ("precision_reached", is_precise.map(Value::from)),
        ("results", Some(outcome.results.clone())),
        ("half_widths", is_replicated.then(|| half_widths.clone())),
        (
            "measures",
            (!measures.is_empty()).then(|| measures_json(measures, &outcome.results, &as_asked())),
        ),
    ];
    entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}
