//! Sums that do not depend on the order of their terms.

use serde::{Deserialize, Serialize};

const UNIT: f64 = (1u64 << 63) as f64;

/// A fixed-point sum. Each term is cut to a multiple of 2^-63, and from there on nothing is rounded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Total {
    whole: i128,
    fraction: i128,
    /// A term was NaN, or too large to hold.
    spoiled: bool,
}

impl Total {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        if term.abs() < UNIT {
            // SAFETY: the term is less than 2^63 in size, and so is 2^63 times its fraction.
            let (whole, fraction) = unsafe {
                let whole: i64 = term.to_int_unchecked();
                (whole, ((term - whole as f64) * UNIT).to_int_unchecked::<i64>())
            };
            self.whole = self.whole.wrapping_add(whole.into());
            self.fraction = self.fraction.wrapping_add(fraction.into());
        } else {
            self.add_large(term);
        }
    }

    #[cold]
    fn add_large(&mut self, term: f64) {
        if term.abs() < 1e27 {
            self.whole = self.whole.wrapping_add(term as i128);
        } else {
            self.spoiled = true;
        }
    }
}

/// Numbered sums, all zero at first, to which any worker may add in any order.
///
/// Terms are kept to about 10<sup>-19</sup>. A sum with a term that is NaN, or 10<sup>27</sup> or
/// more in size, is NaN. Memory follows the stretches of indexes that are used.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tallies {
    /// Those below [`DENSE`].
    totals: Vec<Total>,
    /// The others, a [`PAGE`] at a time. A page is empty until it is used.
    pages: Vec<Vec<Total>>,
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
        if index < DENSE {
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
        self.total(index).add(term);
    }

    /// Adds 1 to sum number `index`.
    #[inline(always)]
    pub fn count(&mut self, index: usize) {
        self.total(index).whole += 1;
    }

    /// Sum number `index`.
    pub fn sum(&self, index: usize) -> f64 {
        match self.totals.get(index).or_else(|| self.pages.get(index / PAGE)?.get(index % PAGE)) {
            None => 0.0,
            Some(total) if total.spoiled => f64::NAN,
            Some(total) => total.whole as f64 + total.fraction as f64 / UNIT,
        }
    }

    #[doc(hidden)]
    pub fn merge(&mut self, other: Tallies) {
        if self.totals.is_empty() && self.pages.is_empty() {
            return *self = other;
        }
        let paged =
            other.pages.into_iter().enumerate().flat_map(|(page, it)| (page * PAGE..).zip(it));
        for (index, theirs) in other.totals.into_iter().enumerate().chain(paged) {
            let ours = self.total(index);
            ours.whole = ours.whole.wrapping_add(theirs.whole);
            ours.fraction = ours.fraction.wrapping_add(theirs.fraction);
            ours.spoiled |= theirs.spoiled;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn summed(terms: impl Iterator<Item = f64>) -> Tallies {
        let mut tallies = Tallies::default();
        terms.for_each(|term| tallies.add(2, term));
        tallies
    }

    proptest! {
        #[test]
        fn order_and_grouping_change_no_bit(
            terms in prop::collection::vec((-1.0..1.0f64, -12..24), 2..60),
            cut in 0..60usize,
        ) {
            let terms: Vec<f64> = terms.iter().map(|(it, power)| it * 10f64.powi(*power)).collect();
            let (left, right) = terms.split_at(cut % terms.len());
            let mut merged = summed(right.iter().rev().copied());
            merged.merge(summed(left.iter().copied()));
            prop_assert_eq!(merged.sum(2).to_bits(), summed(terms.into_iter()).sum(2).to_bits());
        }
    }

    #[test]
    fn memory_follows_the_sums_that_are_used() {
        let (mut one, mut other) = (Tallies::default(), Tallies::default());
        [3, 5_000_000, 5_000_001].into_iter().for_each(|index| one.add(index, 1.5));
        [DENSE - 1, DENSE, 5_000_001].into_iter().for_each(|index| other.count(index));
        one.merge(other);
        let sums = [3, DENSE - 1, DENSE, 4_000_000, 5_000_000, 5_000_001].map(|it| one.sum(it));
        assert_eq!(sums, [1.5, 1.0, 1.0, 0.0, 1.5, 2.5]);
        assert_eq!(one.pages.iter().map(Vec::len).sum::<usize>(), 2 * PAGE);
    }

    #[test]
    fn small_terms_survive_large_ones_and_bad_ones_show() {
        assert_eq!(summed([1e20, 0.25, -1e20].into_iter()).sum(2), 0.25);
        assert!(summed([1.0, f64::NAN].into_iter()).sum(2).is_nan());
        assert!(summed([f64::INFINITY].into_iter()).sum(2).is_nan());
    }
}
