//! One sum: fixed point for the terms that it holds exactly, which are the usual ones, and a slower
//! exact sum for the rest.

use super::Exact;
use serde::{Deserialize, Serialize};

const UNIT: f64 = (1u64 << 63) as f64;
/// A term that is smaller, but not zero, may have bits below 2^-63.
const SMALL: f64 = 1.0 / 2048.0;
const LARGE: f64 = 1e27;
/// The fixed-point value stands if it is this near the truth, so that stored results keep their
/// last bits.
const NEAR: f64 = 1e-12;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Total {
    whole: i128,
    /// In units of 2^-63.
    fraction: i128,
    rest: Option<Box<Rest>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Rest {
    finite: Exact,
    /// The sum of the terms that are not, which no order changes.
    unbounded: f64,
}

impl Total {
    /// Returns false if the term is not finite.
    #[inline(always)]
    pub fn add(&mut self, term: f64) -> bool {
        let size = term.to_bits() << 1;
        if size >= UNIT.to_bits() << 1 || size.wrapping_sub(1) < SMALL.to_bits() << 1 {
            return self.add_unusual(term);
        }
        // SAFETY: the term is less than 2^63 in size, and so is 2^63 times its fraction.
        let (whole, fraction) = unsafe {
            let whole: i64 = term.to_int_unchecked();
            (whole, ((term - whole as f64) * UNIT).to_int_unchecked::<i64>())
        };
        self.whole = self.whole.wrapping_add(whole.into());
        self.fraction = self.fraction.wrapping_add(fraction.into());
        true
    }

    #[cold]
    fn add_unusual(&mut self, term: f64) -> bool {
        if term.abs() <= SMALL {
            let fraction = (term * UNIT) as i64;
            self.fraction += i128::from(fraction);
            if let left = term - fraction as f64 / UNIT
                && left != 0.0
            {
                self.rest.get_or_insert_default().finite.add(left);
            }
        } else if term.abs() < LARGE {
            self.whole = self.whole.wrapping_add(term as i128);
        } else if term.is_finite() {
            self.rest.get_or_insert_default().finite.add(term);
        } else {
            self.rest.get_or_insert_default().unbounded += term;
        }
        term.is_finite()
    }

    #[inline(always)]
    pub fn count(&mut self) {
        self.whole += 1;
    }

    pub fn merge(&mut self, other: &Self) {
        self.whole = self.whole.wrapping_add(other.whole);
        self.fraction = self.fraction.wrapping_add(other.fraction);
        if let Some(theirs) = &other.rest {
            let ours = self.rest.get_or_insert_default();
            ours.finite.merge(&theirs.finite);
            ours.unbounded += theirs.unbounded;
        }
    }

    pub fn value(&self) -> f64 {
        let fixed = self.whole as f64 + self.fraction as f64 / UNIT;
        let mut exact = match &self.rest {
            None if self.whole.signum() * self.fraction.signum() >= 0 => return fixed,
            None => Exact::default(),
            Some(rest) if rest.unbounded.is_nan() => return f64::NAN,
            Some(rest) if rest.unbounded != 0.0 => return rest.unbounded,
            Some(rest) => rest.finite.clone(),
        };
        exact.add_scaled(self.whole, 0);
        exact.add_scaled(self.fraction, -63);
        let exact = exact.value();
        if (fixed - exact).abs() <= NEAR * fixed.abs() { fixed } else { exact }
    }
}
