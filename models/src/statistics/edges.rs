//! Which interval of a series a time is in, and which bin of a histogram a value is in.
//!
//! Decimals fall where they do by hand: 0.3 is on the third edge of 0.1, though 3 × 0.1 rounds to
//! more.

use super::Bins;
use crate::wording::as_typed;

/// A number within this share of an edge is on it. That covers the drift of adding up 100,000
/// tenths.
const SLACK: f64 = 1e-11;

impl Bins {
    fn edge(&self, bin: i32) -> f64 {
        self.from + (self.to - self.from) * f64::from(bin) / f64::from(self.count)
    }

    /// How far rounding may have parted an edge from a value that is on it.
    fn slack(&self, edge: f64) -> f64 {
        let of_edge = 2.0 * f64::EPSILON * self.from.abs().max(self.to.abs());
        // Bins that are narrow for their distance from 0 must keep their width.
        let width = (self.to - self.from) / f64::from(self.count);
        of_edge + (SLACK * edge.abs()).min(1e-6 * width)
    }

    /// An edge as a person would write it.
    pub fn shown_edge(&self, bin: i32) -> f64 {
        let edge = self.edge(bin);
        let is_near = |tidy: &f64| (tidy - edge).abs() <= self.slack(edge);
        [0.0, as_typed(edge)].into_iter().find(is_near).unwrap_or(edge)
    }

    /// -1 is below the first bin, and their count is above the last.
    pub fn of(&self, value: f64) -> i32 {
        let last = self.count as i32;
        let guess = ((value - self.from) / (self.to - self.from) * f64::from(last)) as i32;
        let guess = guess.clamp(0, last);
        for bin in ((guess - 1).max(0)..=(guess + 1).min(last)).rev() {
            let edge = self.edge(bin);
            if edge - self.slack(edge) <= value {
                return bin;
            }
        }
        -1
    }
}

/// The intervals of a series, which are numbered from time 0.
#[derive(Clone, Copy)]
pub(super) struct Intervals {
    pub length: f64,
}

impl Intervals {
    pub fn start(self, interval: u32) -> f64 {
        f64::from(interval) * self.length
    }

    /// The interval that starts at this time, if one does.
    pub fn starting_at(self, time: f64) -> Option<u32> {
        let nearest = (time / self.length).round() as u32;
        let is_on_edge = (time - self.start(nearest)).abs() <= SLACK * time;
        is_on_edge.then_some(nearest)
    }

    /// The time, moved onto an edge if only rounding has parted them.
    pub fn snap(self, time: f64) -> f64 {
        self.starting_at(time).map_or(time, |interval| self.start(interval))
    }

    /// The interval that the time just after this one is in.
    pub fn after(self, time: f64) -> u32 {
        self.starting_at(time).unwrap_or((time / self.length) as u32)
    }

    /// The interval in which a measurement counts. One on an edge goes to the later interval,
    /// unless the warm-up ends on an edge. That moment is the warm-up's, so each interval then has
    /// its end too.
    pub fn counting(self, time: f64, warmup: f64) -> u32 {
        match (self.starting_at(time), self.starting_at(warmup)) {
            (Some(later), Some(first)) if first > 0 && later > first => later - 1,
            _ => self.after(time),
        }
    }
}
