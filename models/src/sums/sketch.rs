//! Quantiles from counts in buckets of equal relative width, which add in any order.

use super::Total;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// A value is rounded to seven bits after its first, and so by at most one part in 256.
const DROPPED_BITS: u32 = 45;

/// The weight of each rounded value.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sketch(HashMap<i32, Total>);

impl Sketch {
    #[inline]
    pub fn add(&mut self, value: f64, weight: f64) {
        let size = ((value.abs().to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS) as i32;
        self.0.entry(if value < 0.0 { -size } else { size }).or_default().add(weight);
    }

    pub fn merge(&mut self, other: &Self) {
        for (bucket, weight) in &other.0 {
            self.0.entry(*bucket).or_default().merge(weight);
        }
    }

    /// The least rounded value that has this share of the weight at or below it. NaN if there is
    /// none.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut buckets = Vec::from_iter(self.0.iter().map(|(bucket, sum)| (*bucket, sum.value())));
        buckets.sort_unstable_by_key(|(bucket, _)| *bucket);
        let total: f64 = buckets.iter().map(|(_, weight)| weight).sum();
        let mut below = 0.0;
        let found = buckets.iter().find(|(_, weight)| {
            below += weight;
            below > 0.0 && below / total >= share
        });
        found.map_or(f64::NAN, |(bucket, _)| {
            f64::from_bits(u64::from(bucket.unsigned_abs()) << DROPPED_BITS)
                .copysign((*bucket).into())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_that_falls_on_a_rank_gives_that_rank() {
        let mut sketch = Sketch::default();
        for value in 1..=100 {
            sketch.add(value.into(), 1.0);
        }
        assert_eq!([0.07, 0.55].map(|share| sketch.quantile(share)), [7.0, 55.0]);
    }

    #[test]
    fn a_quantile_is_within_one_part_in_256_of_the_samples_own() {
        let mut random = crate::Stream::new(1, 0);
        let mut sketch = Sketch::default();
        let mut values = Vec::from_iter((0..1000).map(|_| random.exponential(1.0).powi(9) - 0.5));
        for value in &values {
            sketch.add(*value, 1.0);
        }
        values.sort_by(f64::total_cmp);
        for (value, rank) in values.iter().zip(0..) {
            let found = sketch.quantile((f64::from(rank) + 0.5) / 1000.0);
            assert!((found / value - 1.0).abs() <= 1.0 / 256.0, "{found} for {value}");
        }
    }
}
