//! Sums of floats, and of their products, with no rounding at all.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};
use serde::{Deserialize, Serialize};

/// Every product of two floats is a whole number of units, of 2 to the minus this.
const SCALE: i32 = 2176;
/// A piece of 64 bits, shifted by less than this, leaves room for 2^47 terms.
const DIGIT_BITS: usize = 16;

/// The bits of a piece, other than the highest.
const LOW: i128 = (1 << 60) - 1;

/// Only the digits from the lowest to the highest that has been used are kept. Nothing is carried
/// until the end.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Exact {
    /// The place of the first digit.
    lowest: usize,
    digits: Box<[i128]>,
}

/// A finite float as a whole number and a power of two.
#[inline]
fn parts(value: f64) -> (i64, i32) {
    let biased = (value.to_bits() >> 52 & 0x7FF) as i32;
    let fraction = value.to_bits() % (1 << 52);
    let whole = fraction.cast_signed() | i64::from(biased > 0) << 52;
    (if value < 0.0 { -whole } else { whole }, biased.max(1) - 1075)
}

impl Exact {
    #[inline]
    fn add_digit(&mut self, place: usize, amount: i128) {
        match self.digits.get_mut(place.wrapping_sub(self.lowest)) {
            Some(digit) => *digit += amount,
            None => self.add_new_digit(place, amount),
        }
    }

    #[cold]
    fn add_new_digit(&mut self, place: usize, amount: i128) {
        if self.digits.is_empty() {
            self.lowest = place;
        }
        let lowest = self.lowest.min(place);
        let end = (self.lowest + self.digits.len()).max(place + 1);
        let mut digits = vec![0; end - lowest];
        digits[self.lowest - lowest..][..self.digits.len()].copy_from_slice(&self.digits);
        digits[place - lowest] = amount;
        *self = Self { lowest, digits: digits.into() };
    }

    #[inline]
    fn add_piece(&mut self, piece: i64, power: i32) {
        if piece != 0 {
            let bit = (power + SCALE) as usize;
            self.add_digit(bit / DIGIT_BITS, i128::from(piece) << (bit % DIGIT_BITS));
        }
    }

    /// Adds `whole` times 2 to the `power`.
    #[inline]
    pub fn add_scaled(&mut self, whole: i128, power: i32) {
        self.add_piece((whole & LOW) as i64, power);
        self.add_piece((whole >> 60 & LOW) as i64, power + 60);
        self.add_piece((whole >> 120) as i64, power + 120);
    }

    /// The term must be finite, here and in a product.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let (whole, power) = parts(term);
        self.add_piece(whole, power);
    }

    #[inline]
    pub fn add_product(&mut self, one: f64, other: f64) {
        let (one, power) = parts(one);
        let (other, other_power) = parts(other);
        // It has at most 106 bits, so two pieces hold it.
        let product = i128::from(one) * i128::from(other);
        self.add_piece((product & LOW) as i64, power + other_power);
        self.add_piece((product >> 60) as i64, power + other_power + 60);
    }

    pub fn merge(&mut self, other: &Self) {
        for (place, amount) in (other.lowest..).zip(&other.digits) {
            self.add_digit(place, *amount);
        }
    }

    fn units(&self) -> BigInt {
        let digits = (self.lowest..).zip(&self.digits);
        digits.map(|(place, digit)| BigInt::from(*digit) << (place * DIGIT_BITS)).sum()
    }

    pub fn value(&self) -> f64 {
        let (whole, power) = quotient(self.units(), BigInt::from(1) << SCALE);
        scaled(whole, power)
    }

    /// NaN if `under` is zero.
    pub fn over(&self, under: &Self) -> f64 {
        let (whole, power) = quotient(self.units(), under.units());
        scaled(whole, power)
    }

    /// The standard deviation, from the sums of weights, of values and of squares. The variance is
    /// over the weight less `used`.
    pub fn deviation([weight, values, squares]: [&Self; 3], used: u32) -> f64 {
        let weight = weight.units();
        let values = values.units();
        let spread = (&weight * squares.units() - &values * &values).max(BigInt::zero());
        let (whole, power) = quotient(spread, &weight * (&weight - (BigInt::from(used) << SCALE)));
        scaled(scaled(whole, power.rem_euclid(2)).sqrt(), power.div_euclid(2))
    }
}

/// As a float and a power of two, so that it cannot overflow.
fn quotient(over: BigInt, under: BigInt) -> (f64, i32) {
    if under.is_zero() {
        return (f64::NAN, 0);
    }
    let power = over.bits() as i32 - under.bits() as i32 - 128;
    let whole = if power < 0 { (over << -power) / under } else { over / (under << power) };
    (whole.to_f64().unwrap_or(f64::NAN), power)
}

fn scaled(mut value: f64, mut power: i32) -> f64 {
    while power != 0 {
        let step = power.clamp(-1000, 1000);
        value *= f64::from_bits(((1023 + step) as u64) << 52);
        power -= step;
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_float_comes_back_from_under_any_other() {
        let floats = [0.0, 5e-324, -1e-310, 1e-30, -0.1, 3.0, 1e300, f64::MAX];
        for (one, other) in floats.iter().flat_map(|one| floats.map(|other| (*one, other))) {
            let mut sum = Exact::default();
            for term in [other, one, -other] {
                sum.add(term);
            }
            assert_eq!(sum.value(), one);
        }
    }

    #[test]
    fn a_deviation_survives_a_large_mean_and_any_scale() {
        for (mean, step) in
            [(1e9, 1.0), (0.0, 2f64.powi(-900)), (-3.0 * 2f64.powi(900), 2f64.powi(900))]
        {
            let [mut count, mut values, mut squares] = <[Exact; 3]>::default();
            for value in [mean - step, mean, mean + step] {
                count.add(1.0);
                values.add(value);
                squares.add_product(value, value);
            }
            assert_eq!(values.over(&count), mean);
            assert_eq!(Exact::deviation([&count, &values, &squares], 1), step);
        }
    }
}
