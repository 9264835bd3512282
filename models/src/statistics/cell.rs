//! The sums of one statistic: for the whole model, one entity or one label.

use super::edges::Intervals;
use super::{Kind, Statistic};
use crate::sums::{Exact, Sketch, Total};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// A value weighs 1, and a level the time for which it was held.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cell {
    pub weight: Exact,
    pub values: Exact,
    pub squares: Exact,
    pub range: Option<(f64, f64)>,
    pub sketch: Sketch,
    /// By bin: -1 is below the first, and their count is above the last.
    pub histogram: HashMap<i32, Total>,
    pub series: HashMap<u32, Interval>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Interval {
    pub count: u64,
    pub values: Exact,
    /// The change, from the last interval, in the levels that are held all through one.
    pub step: Exact,
}

impl Cell {
    fn widen(&mut self, (low, high): (f64, f64)) {
        let (least, most) = self.range.unwrap_or((low, high));
        self.range = Some((least.min(low), most.max(high)));
    }

    /// Adds a value at a time, or a level that was held for a while.
    pub fn add(&mut self, statistic: &Statistic, value: f64, (from, to): (f64, f64), warmup: f64) {
        let weight = if statistic.is_level() { to - from } else { 1.0 };
        if statistic.is_level() {
            self.values.add_product(value, weight);
            let product = (value * weight).clamp(f64::MIN, f64::MAX);
            self.squares.add_product(product, value);
            // What rounding took from that product, or a steady level would seem to vary.
            self.squares
                .add_product(value.mul_add(weight, -product).clamp(f64::MIN, f64::MAX), value);
        } else {
            self.values.add(value);
        }
        if statistic.kind != Kind::Count {
            self.weight.add(weight);
            self.widen((value, value));
        }
        if statistic.kind == Kind::Values {
            self.squares.add_product(value, value);
        }
        if !statistic.quantiles.is_empty() {
            self.sketch.add(value, weight);
        }
        if let Some(bins) = statistic.histogram {
            self.histogram.entry(bins.of(value)).or_default().add(weight);
        }
        match statistic.interval.map(|length| Intervals { length }) {
            Some(intervals) if statistic.is_level() => self.hold(value, (from, to), intervals),
            Some(intervals) => {
                let interval = self.series.entry(intervals.counting(to, warmup)).or_default();
                interval.count += 1;
                interval.values.add(value);
            }
            None => {}
        }
    }

    fn hold(&mut self, level: f64, (from, to): (f64, f64), intervals: Intervals) {
        let [from, to] = [from, to].map(|time| intervals.snap(time));
        let [first, last] = [from, to].map(|time| intervals.after(time));
        let mut add = |at: u32, time: f64, step: f64| {
            let interval = self.series.entry(at).or_default();
            interval.values.add_product(level, time);
            interval.step.add(step);
        };
        if first == last {
            return add(first, to - from, 0.0);
        }
        add(first, intervals.start(first + 1) - from, 0.0);
        add(first + 1, 0.0, level);
        add(last, to - intervals.start(last), -level);
    }

    pub fn merge(&mut self, other: &Self) {
        self.weight.merge(&other.weight);
        self.values.merge(&other.values);
        self.squares.merge(&other.squares);
        if let Some(range) = other.range {
            self.widen(range);
        }
        self.sketch.merge(&other.sketch);
        for (bin, weight) in &other.histogram {
            self.histogram.entry(*bin).or_default().merge(weight);
        }
        for (at, theirs) in &other.series {
            let ours = self.series.entry(*at).or_default();
            ours.count += theirs.count;
            ours.values.merge(&theirs.values);
            ours.step.merge(&theirs.step);
        }
    }
}
