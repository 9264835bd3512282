//! A model's own numbered sums.

use super::{Sketch, Total};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Numbered sums, all zero at first, to which any worker may add in any order.
///
/// A sum of any finite terms is right to 12 digits. Memory follows the stretches of indexes that
/// are used.
///
/// ```
/// use getnext::Tallies;
///
/// const JOBS: usize = 0;
/// const WAITED: usize = 1;
///
/// let mut tallies = Tallies::default();
/// for wait in [1.0, 2.0, 6.0] {
///     tallies.count(JOBS);
///     tallies.add(WAITED, wait);
/// }
/// assert_eq!(tallies.sum(WAITED) / tallies.sum(JOBS), 3.0);
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tallies {
    /// Those below [`DENSE`].
    totals: Vec<Total>,
    /// The others, a [`PAGE`] at a time. A page is empty until it is used.
    pages: Vec<Vec<Total>>,
    sketches: BTreeMap<usize, Sketch>,
    /// A term was NaN or infinite.
    is_spoiled: bool,
    /// If this is set, terms are only listed, each with its index.
    listed: Option<Vec<(usize, Total)>>,
}

const DENSE: usize = 2048;
const PAGE: usize = 256;

impl Tallies {
    #[inline(always)]
    fn total(&mut self, index: usize) -> &mut Total {
        if index < self.totals.len() {
            return &mut self.totals[index];
        }
        self.far_total(index)
    }

    #[inline(never)]
    fn far_total(&mut self, index: usize) -> &mut Total {
        if let Some(listed) = &mut self.listed {
            return &mut listed.push_mut((index, Total::default())).1;
        } else if index < DENSE {
            self.totals.resize(index + 1, Total::default());
            return &mut self.totals[index];
        }
        if index / PAGE >= self.pages.len() {
            self.pages.resize(index / PAGE + 1, Vec::new());
        }
        let page = &mut self.pages[index / PAGE];
        if page.is_empty() {
            page.resize(PAGE, Total::default());
        }
        &mut page[index % PAGE]
    }

    /// Adds `term` to sum number `index`.
    #[inline(always)]
    pub fn add(&mut self, index: usize, term: f64) {
        if !self.total(index).add(term) {
            self.is_spoiled = true;
        }
    }

    /// Adds 1 to sum number `index`.
    #[inline(always)]
    pub fn count(&mut self, index: usize) {
        self.total(index).count();
    }

    /// Sum number `index`.
    pub fn sum(&self, index: usize) -> f64 {
        let total =
            self.totals.get(index).or_else(|| self.pages.get(index / PAGE)?.get(index % PAGE));
        total.map_or(0.0, Total::value)
    }

    /// Adds a value to sample number `index`.
    #[inline(never)]
    pub(crate) fn sample(&mut self, index: usize, value: f64) {
        self.sketches.entry(index).or_default().add(value, 1.0);
    }

    /// The quantiles of these samples together.
    pub(crate) fn quantiles<const N: usize>(
        &self,
        indexes: std::ops::Range<usize>,
        shares: [f64; N],
    ) -> [f64; N] {
        let mut all = Sketch::default();
        for (_, sketch) in self.sketches.range(indexes) {
            all.merge(sketch);
        }
        shares.map(|share| all.quantile(share))
    }

    /// Whether a term has been NaN or infinite since the last call.
    #[inline]
    pub(crate) fn take_spoiled(&mut self) -> bool {
        std::mem::take(&mut self.is_spoiled)
    }

    /// The terms that `tally` adds, each with its index.
    pub(crate) fn terms_of(tally: &dyn Fn(&mut Self)) -> Vec<(usize, f64)> {
        let mut tallies = Self { listed: Some(Vec::new()), ..Self::default() };
        tally(&mut tallies);
        tallies.listed.iter().flatten().map(|(index, term)| (*index, term.value())).collect()
    }

    pub(crate) fn merge(&mut self, other: Tallies) {
        if self.totals.is_empty() && self.pages.is_empty() && self.sketches.is_empty() {
            return *self = other;
        }
        for (at, sketch) in &other.sketches {
            self.sketches.entry(*at).or_default().merge(sketch);
        }
        let paged =
            other.pages.into_iter().enumerate().flat_map(|(page, sums)| (page * PAGE..).zip(sums));
        for (index, theirs) in other.totals.into_iter().enumerate().chain(paged) {
            self.total(index).merge(&theirs);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn summed(terms: impl Iterator<Item = f64>) -> Tallies {
        let mut tallies = Tallies::default();
        for term in terms {
            tallies.add(2, term);
        }
        tallies
    }

    proptest! {
        #[test]
        fn order_and_grouping_change_no_bit(
            terms in prop::collection::vec((-1.0..1.0f64, -40..40), 2..60),
            cut in 0..60usize,
        ) {
            let terms: Vec<f64> =
                terms.iter().map(|(term, power)| term * 10f64.powi(*power)).collect();
            let (left, right) = terms.split_at(cut % terms.len());
            let mut merged = summed(right.iter().rev().copied());
            merged.merge(summed(left.iter().copied()));
            prop_assert_eq!(merged.sum(2).to_bits(), summed(terms.into_iter()).sum(2).to_bits());
        }
    }

    #[test]
    fn memory_follows_the_sums_that_are_used() {
        let mut one = Tallies::default();
        let mut other = Tallies::default();
        for index in [3, 5_000_000, 5_000_001] {
            one.add(index, 1.5);
        }
        for index in [DENSE - 1, DENSE, 5_000_001] {
            other.count(index);
        }
        one.merge(other);
        let sums =
            [3, DENSE - 1, DENSE, 4_000_000, 5_000_000, 5_000_001].map(|index| one.sum(index));
        assert_eq!(sums, [1.5, 1.0, 1.0, 0.0, 1.5, 2.5]);
        assert_eq!(one.pages.iter().map(Vec::len).sum::<usize>(), 2 * PAGE);
    }

    #[test]
    fn small_terms_survive_large_ones_and_bad_ones_show() {
        assert_eq!(summed([1e20, 0.25, -1e20].into_iter()).sum(2), 0.25);
        assert!(summed([1.0, f64::NAN].into_iter()).sum(2).is_nan());
        assert_eq!(summed([f64::INFINITY, 1.0].into_iter()).sum(2), f64::INFINITY);
        assert_eq!(summed([1e300, 1e-300, -1e300].into_iter()).sum(2), 1e-300);
        assert_eq!(summed([5.0, -4.5, -0.5, 2f64.powi(-60)].into_iter()).sum(2), 2f64.powi(-60));
    }

    #[test]
    fn sums_of_squares_are_right_at_every_scale() {
        let squares = |scale: f64| {
            let mut random = crate::Stream::new(1, 0);
            summed((0..2000).map(|_| random.exponential(scale).powi(2))).sum(2) / (scale * scale)
        };
        for power in -150..=150 {
            assert!((squares(10f64.powi(power)) / squares(1.0) - 1.0).abs() < 2e-12, "{power}");
        }
    }
}
