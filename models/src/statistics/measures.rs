//! What one worker has measured, in a form that adds up.

use super::Statistic;
use super::cell::Cell;
use crate::Id;
use crate::period::is_measured;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// A value for a statistic and a label, each by its number.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    pub(crate) statistic: u32,
    pub(crate) label: Option<u32>,
    /// Never -0.0, which would make the least and the greatest depend on the order.
    pub(crate) value: f64,
    /// When a level began, or the time of any other value.
    pub(crate) since: f64,
}

/// The sums of each statistic, in the order declared.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measures(pub(super) Vec<Cells>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cells {
    pub whole: Cell,
    pub by_entity: HashMap<Id, Cell>,
    pub by_label: HashMap<u32, Cell>,
}

impl Measures {
    /// Adds a value that was measured at `time`, or a level that ended then, unless that is in the
    /// warm-up.
    pub fn add(
        &mut self,
        all: &[Statistic],
        measurement: Measurement,
        entity: Id,
        time: f64,
        warmup: f64,
    ) {
        let statistic = &all[measurement.statistic as usize];
        let span = (measurement.since.max(warmup), time);
        // A level that lasts no time was never held.
        if !is_measured(time, warmup) || statistic.is_level() && span.0 >= time {
            return;
        }
        if self.0.is_empty() {
            self.0.resize_with(all.len(), Cells::default);
        }
        let cells = &mut self.0[measurement.statistic as usize];
        cells.whole.add(statistic, measurement.value, span, warmup);
        if statistic.is_by_entity {
            cells.by_entity.entry(entity).or_default().add(
                statistic,
                measurement.value,
                span,
                warmup,
            );
        }
        if let Some(label) = measurement.label {
            cells.by_label.entry(label).or_default().add(
                statistic,
                measurement.value,
                span,
                warmup,
            );
        }
    }

    /// Adds another worker's.
    pub fn merge(&mut self, other: &Self) {
        self.0.resize_with(self.0.len().max(other.0.len()), Cells::default);
        for (ours, theirs) in self.0.iter_mut().zip(&other.0) {
            ours.whole.merge(&theirs.whole);
            for (ours, theirs) in
                [(&mut ours.by_entity, &theirs.by_entity), (&mut ours.by_label, &theirs.by_label)]
            {
                for (part, cell) in theirs {
                    ours.entry(*part).or_default().merge(cell);
                }
            }
        }
    }
}
