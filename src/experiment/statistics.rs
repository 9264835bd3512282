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

pub(crate) fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let logs = Vec::from_iter(values.map(f64::ln));
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

/// The narrowest pair of order statistics that holds the true median with at least 95% confidence,
/// whatever the distribution. With fewer than six samples, that is more than their whole range can
/// do.
fn median_interval(samples: &[f64]) -> (f64, f64) {
    let sorted = sorted(samples);
    let below = Binomial::new(0.5, samples.len() as u64).expect("0.5 is a probability");
    let outside =
        (1..sorted.len() / 2).take_while(|count| below.cdf(*count as u64) <= 0.025).count();
    (sorted[outside], sorted[sorted.len() - 1 - outside])
}

/// A 95% interval for the median of samples in the order taken, if there are enough for one.
///
/// Neighbouring samples share the machine's state, so more of them say less than they seem to. The
/// interval therefore also takes in the median of each of up to six stretches of the study. Those
/// alone give 97%, if only the stretches are independent.
pub(crate) fn drifting_interval(samples: &[f64]) -> Option<(f64, f64)> {
    let count = samples.len();
    let stretches = (samples.len() / 3).min(6);
    let medians = (0..stretches).map(|stretch| {
        median(&samples[stretch * count / stretches..(stretch + 1) * count / stretches])
    });
    (count >= 6).then(|| {
        medians.fold(median_interval(samples), |(low, high), middle| {
            (low.min(middle), high.max(middle))
        })
    })
}

/// The ratio of two independent figures, each given with its interval, and the interval of that.
/// The margins of their logarithms add in quadrature.
pub(crate) fn ratio(
    [over, over_low, over_high]: [f64; 3],
    [under, under_low, under_high]: [f64; 3],
) -> [f64; 3] {
    let margin = |a: f64, b: f64| a.ln().hypot(b.ln()).exp();
    let ratio = over / under;
    [
        ratio,
        ratio / margin(over / over_low, under_high / under),
        ratio * margin(over_high / over, under / under_low),
    ]
}

/// A skewness counts once it is this many times what a normal sample's is by chance.
const CLEAR_SKEW: f64 = 2.6;

/// A running mean, variance and skewness, by Welford's method.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
    cubes: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        let deviation = value - self.mean;
        self.count += 1.0;
        let shift = deviation / self.count;
        self.mean += shift;
        let square = deviation * (value - self.mean);
        self.cubes += shift * (square * (self.count - 2.0) - 3.0 * self.squares);
        self.squares += square;
    }

    pub fn count(&self) -> u64 {
        self.count as u64
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then_some(self.mean)
    }

    /// The sample's standard deviation.
    pub fn deviation(&self) -> f64 {
        (self.squares / (self.count - 1.0)).sqrt()
    }

    fn standard_error(&self) -> f64 {
        (self.squares / (self.count - 1.0) / self.count).sqrt()
    }

    /// The sample's skewness, unless a normal sample could well have as much.
    fn clear_skewness(&self) -> Option<f64> {
        let n = self.count;
        let variance = self.squares / (n - 1.0);
        let skewness = n * self.cubes / ((n - 1.0) * (n - 2.0)) / variance.powf(1.5);
        let by_chance = (6.0 * n * (n - 1.0) / ((n - 2.0) * (n + 1.0) * (n + 3.0))).sqrt();
        (skewness.is_finite() && skewness.abs() > CLEAR_SKEW * by_chance).then_some(skewness)
    }

    /// The half-width of an interval for the mean, which for a normal sample is `reach` standard
    /// errors.
    ///
    /// For a skewed one it is the longer arm of Willink's interval (2005), to first order in the
    /// skewness. His cube root would triple the arm for one outlier, and a search for a precision
    /// would chase that.
    pub fn half_width(&self, reach: f64) -> f64 {
        let skewness = self.clear_skewness().unwrap_or(0.0).abs();
        let extra = skewness * (2.0 * reach * reach + 1.0) / (6.0 * self.count.sqrt());
        (reach + extra) * self.standard_error()
    }
}

/// How many standard errors a 95% interval reaches, for the mean of `count` samples.
pub(crate) fn students_t(count: u64) -> Option<f64> {
    students_t_at(count, 0.95)
}

pub(crate) fn students_t_at(count: u64, confidence: f64) -> Option<f64> {
    Some(StudentsT::new(0.0, 1.0, count as f64 - 1.0).ok()?.inverse_cdf((1.0 + confidence) / 2.0))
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

    /// The share of pairs of made-up studies whose intervals are disjoint. Samples are 1.2 or 1.7,
    /// with noise, by a state that changes `flips` times in a study on average.
    fn disjoint(count: usize, flips: f64, interval: fn(&[f64]) -> (f64, f64)) -> f64 {
        let random = &mut getnext_models::Stream::new(1, 0);
        let mut study = || {
            let mut is_fast = random.below(2) == 0;
            let mut sample = |_| {
                is_fast ^= random.uniform() < flips / count as f64;
                (if is_fast { 1.7 } else { 1.2 }) + 0.1 * random.uniform()
            };
            interval(&(0..count).map(&mut sample).collect::<Vec<_>>())
        };
        let apart = (0..1000).map(|_| (study(), study())).filter(|(a, b)| a.1 < b.0 || b.1 < a.0);
        apart.count() as f64 / 1000.0
    }

    #[test]
    fn intervals_cover_a_machine_that_drifts() {
        let drifting = |samples: &[f64]| drifting_interval(samples).unwrap();
        assert!(disjoint(60, 6.0, median_interval) > 0.15);
        assert!(disjoint(60, 6.0, drifting) < 0.03 && disjoint(9, 4.0, drifting) < 0.03);
        assert_eq!(drifting_interval(&[1.0; 5]), None);
    }

    #[test]
    fn a_ratio_carries_the_uncertainty_of_both_sides() {
        assert_eq!(ratio([4.0, 2.0, 8.0], [2.0; 3]).map(f64::round), [2.0, 1.0, 4.0]);
        let [_, low, high] = ratio([1.0, 0.97, 1.03], [1.0, 0.96, 1.04]);
        assert!((low - 0.952).abs() < 1e-3 && (high - 1.052).abs() < 1e-3);
    }

    #[test]
    fn the_half_width_is_students() {
        let mut moments = Moments::default();
        for value in [1.0, 2.0, 3.0, 4.0, 5.0] {
            moments.add(value);
        }
        assert!((moments.half_width(students_t(5).unwrap()) - 1.963_243).abs() < 1e-4);
        assert_eq!(students_t(1), None);
    }

    #[test]
    fn a_skewed_sample_has_a_longer_arm_whichever_way_it_leans() {
        // One in twenty has a skewness of √20 and a standard error of 1/20 of itself.
        for outlier in [20.0, -20.0] {
            let mut moments = Moments::default();
            for place in 0..20 {
                moments.add(if place == 7 { 5.0 + outlier } else { 5.0 });
            }
            assert!((moments.half_width(2.0) - (2.0 + 9.0 / 6.0)).abs() < 1e-12);
        }
    }

    #[test]
    fn allowing_for_skew_holds_the_mean_of_a_lognormal_more_often() {
        use getnext_models::rand_distr::{Distribution, LogNormal};
        let random = &mut getnext_models::Stream::new(1, 0);
        let lognormal = LogNormal::from_mean_cv(1.0, 2.0).unwrap();
        let reach = students_t(100).unwrap();
        let mut plain_misses = 0;
        let mut misses = 0;
        for _ in 0..2000 {
            let mut moments = Moments::default();
            for _ in 0..100 {
                moments.add(lognormal.sample(random));
            }
            let error = (moments.mean - 1.0).abs();
            plain_misses += u32::from(error > reach * moments.standard_error());
            misses += u32::from(error > moments.half_width(reach));
        }
        assert!(plain_misses > 200 && misses < 160, "{plain_misses} and {misses} of 2000");
    }
}
