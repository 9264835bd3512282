//! Medians and means, with their intervals.

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, StudentsT};

fn sorted(samples: &[f64]) -> Vec<f64> {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

pub(crate) fn median(samples: &[f64]) -> f64 {
    let sorted = sorted(samples);
    sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
}

/// The narrowest pair of order statistics that holds the true median with at least 95% confidence,
/// whatever the distribution. With fewer than six samples, that is more than their whole range can do.
pub(crate) fn median_interval(samples: &[f64]) -> (f64, f64) {
    let (sorted, below) =
        (sorted(samples), Binomial::new(0.5, samples.len() as u64).expect("0.5 is a probability"));
    let outside =
        (1..sorted.len() / 2).take_while(|count| below.cdf(*count as u64) <= 0.025).count();
    (sorted[outside], sorted[sorted.len() - 1 - outside])
}

/// A running mean and variance, by Welford's method.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        let deviation = value - self.mean;
        self.count += 1.0;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
    }

    pub fn count(&self) -> u64 {
        self.count as u64
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then_some(self.mean)
    }

    pub fn standard_error(&self) -> f64 {
        (self.squares / (self.count - 1.0) / self.count).sqrt()
    }
}

/// How many standard errors a 95% interval reaches, for the mean of `count` samples.
pub(crate) fn students_t(count: u64) -> Option<f64> {
    Some(StudentsT::new(0.0, 1.0, count as f64 - 1.0).ok()?.inverse_cdf(0.975))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn median_intervals_match_the_sign_test() {
        let upto = |count: u32| (1..=count).rev().map(f64::from).collect::<Vec<_>>();
        assert_eq!(median_interval(&upto(7)), (1.0, 7.0));
        assert_eq!(median_interval(&upto(9)), (2.0, 8.0));
        assert_eq!(median_interval(&upto(20)), (6.0, 15.0));
        assert_eq!((median(&upto(7)), median(&upto(4))), (4.0, 2.5));
    }

    #[test]
    fn the_half_width_is_students() {
        let mut moments = Moments::default();
        [1.0, 2.0, 3.0, 4.0, 5.0].into_iter().for_each(|value| moments.add(value));
        assert!((students_t(5).unwrap() * moments.standard_error() - 1.963_243).abs() < 1e-4);
        assert_eq!(students_t(1), None);
    }
}
