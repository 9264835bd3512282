//! The rates of each case, and the three scores that they make.

use super::case::{Case, Mode};
use crate::experiment::statistics::{Moments, geometric_mean, median, students_t};

/// A value and the ends of its 95% interval. What is not known is NaN.
pub(crate) type Figure = [f64; 3];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Score {
    OneCore,
    AllCores,
    Copies,
}

impl Score {
    pub const ALL: [Self; 3] = [Self::OneCore, Self::AllCores, Self::Copies];

    /// Its key in JSON.
    pub fn key(self) -> &'static str {
        ["one_core", "all_cores", "copies"][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["one core", "all cores", "copies"][self as usize]
    }

    /// The row of a workload that counts, among these with their modes and threads. On a single
    /// core, every score is that of one core.
    pub fn pick<R>(self, rows: impl Iterator<Item = (Mode, usize, R)>) -> Option<R> {
        let wanted = [Mode::OneCore, Mode::Parallel, Mode::Copies][self as usize];
        let rows = rows.filter(|(mode, ..)| [wanted, Mode::OneCore].contains(mode));
        rows.max_by_key(|(_, threads, _)| *threads).map(|(.., row)| row)
    }
}

pub(crate) struct Row {
    pub case: Case,
    /// The workload's own, unless a run had to be cut short.
    pub until: f64,
    pub events: u64,
    pub fingerprint: u64,
    /// Events a second, round by round.
    pub samples: Vec<f64>,
}

impl Row {
    pub fn new(case: Case) -> Self {
        Self { case, until: case.workload.until, events: 0, fingerprint: 0, samples: Vec::new() }
    }

    pub fn rate(&self) -> Figure {
        match self.samples[..] {
            [] => [f64::NAN; 3],
            _ => with_interval(median(&self.samples), &self.samples),
        }
    }
}

/// The geometric mean of the rows' rates. Its interval is from that mean in each round, since the
/// rows of a round share the machine's state.
pub(super) fn score(rows: &[&Row]) -> Figure {
    let rounds = rows.iter().map(|row| row.samples.len()).min().unwrap_or(0);
    let in_round = |round: usize| geometric_mean(rows.iter().map(|row| row.samples[round]));
    let value = geometric_mean(rows.iter().map(|row| row.rate()[0]));
    with_interval(value, &Vec::from_iter((0..rounds).map(in_round)))
}

/// A machine that is shared changes its speed for minutes at a time, so more rounds do not make a
/// figure surer: the next run may be like any one of them. The interval is therefore two standard
/// deviations of the samples' logarithms, or Student's if they are so few that it is wider.
fn with_interval(value: f64, samples: &[f64]) -> Figure {
    let Some(students) = students_t(samples.len() as u64) else {
        return [value, f64::NAN, f64::NAN];
    };
    let mut logarithms = Moments::default();
    for sample in samples {
        logarithms.add(sample.ln());
    }
    let reach = (students / (samples.len() as f64).sqrt()).max(2.0);
    let margin = (reach * logarithms.deviation()).exp();
    [value, value / margin, value * margin]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::bench::SUITE;

    fn score_of(samples: [&[f64]; 2]) -> Figure {
        let case = Case { workload: &SUITE.workloads[0], mode: Mode::OneCore, threads: 1 };
        let [one, other] = samples.map(|samples| Row { samples: samples.into(), ..Row::new(case) });
        score(&[&one, &other]).map(|figure| (figure * 100.0).round() / 100.0)
    }

    #[test]
    fn a_score_is_a_geometric_mean_whose_interval_does_not_shrink_with_more_rounds() {
        assert_eq!(score_of([&[4.0; 9], &[100.0; 9]]), [20.0; 3]);
        // The rounds' means are 10, 11 and 12.1, whose logarithms deviate by 7.8%.
        for repeats in [10, 100] {
            let [value, low, high] =
                score_of([&[1.0, 1.21, 1.4641].repeat(repeats), &vec![100.0; 3 * repeats]]);
            assert!(value == 11.0 && (low - 9.4).abs() < 0.02 && (high - 12.87).abs() < 0.03);
        }
    }

    #[test]
    fn few_rounds_give_a_wide_interval_or_none() {
        // The rounds' means are 10 and 11, and Student's t is 12.7.
        assert_eq!(score_of([&[1.0, 1.21], &[100.0; 2]]), [10.51, 5.74, 19.26]);
        let [value, low, _] = score_of([&[1.0], &[100.0; 2]]);
        assert!(value == 10.0 && low.is_nan());
        assert!(score_of([&[], &[100.0]])[0].is_nan());
    }
}
