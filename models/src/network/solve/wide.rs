//! Numbers of zero or more, with a float's precision and an exponent that cannot overflow.

use std::ops::{Add, Mul};

/// `fraction` times 2 to the `exponent`, with the fraction zero or from 1 to 2.
#[derive(Clone, Copy)]
pub(super) struct Wide {
    fraction: f64,
    exponent: i64,
}

fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-1023, 1024) + 1023) as u64) << 52)
}

impl Wide {
    pub const ZERO: Wide = Wide { fraction: 0.0, exponent: i64::MIN / 4 };
    pub const ONE: Wide = Wide { fraction: 1.0, exponent: 0 };

    fn normalised(fraction: f64, exponent: i64) -> Self {
        if fraction < f64::MIN_POSITIVE {
            return Self::ZERO;
        }
        let excess = (fraction.to_bits() >> 52) as i64 - 1023;
        Self { fraction: fraction * power_of_two(-excess), exponent: exponent + excess }
    }

    pub fn over(self, divisor: Wide) -> f64 {
        self.fraction / divisor.fraction * power_of_two(self.exponent - divisor.exponent)
    }
}

impl Mul<f64> for Wide {
    type Output = Wide;

    fn mul(self, factor: f64) -> Wide {
        Self::normalised(self.fraction * factor, self.exponent)
    }
}

impl Add for Wide {
    type Output = Wide;

    fn add(self, other: Wide) -> Wide {
        let exponent = self.exponent.max(other.exponent);
        let unit = Wide { fraction: 1.0, exponent };
        Self::normalised(self.over(unit) + other.over(unit), exponent)
    }
}
