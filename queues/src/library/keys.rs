//! The keys that a library is given for events' times.

/// The bits of a double's fraction that a float lacks.
const BITS_BEYOND_FLOAT: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;

/// Times sort as their bits do, so all is done in integers, with no branch.
#[derive(Clone, Copy)]
pub struct Keys {
    /// The bits of the times that keys tell apart. They stop short of the extremes, which queues
    /// use as sentinels.
    earliest: u64,
    latest: u64,
    /// What turns a double's bits into a float's.
    shift: u32,
    bias: u64,
}

impl Keys {
    pub(super) const WIDE: Self =
        Self { earliest: 1e-307f64.to_bits(), latest: 1e308f64.to_bits(), shift: 0, bias: 0 };

    pub(super) const NARROW: Self = Self {
        earliest: 1e-37f64.to_bits(),
        latest: 1e38f64.to_bits(),
        shift: BITS_BEYOND_FLOAT,
        bias: (1f64.to_bits() >> BITS_BEYOND_FLOAT) - 1f32.to_bits() as u64,
    };

    /// The bits of the time nearest to this one that a key can stand for.
    #[inline(always)]
    pub fn within_range(&self, time: f64) -> u64 {
        time.to_bits().max(self.earliest).min(self.latest)
    }

    /// The key for the bits of a time that is within range.
    #[inline(always)]
    pub fn of_bits(&self, bits: u64) -> u64 {
        (bits >> self.shift).wrapping_sub(self.bias)
    }

    /// A later time never has an earlier key.
    #[inline(always)]
    pub fn of(&self, time: f64) -> u64 {
        self.of_bits(self.within_range(time))
    }

    /// The earliest time that has this key.
    pub fn time(&self, key: u64) -> f64 {
        f64::from_bits((key + self.bias) << self.shift)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_ascending_normal_numbers_of_the_promised_width() {
        let times = [0.0, 1e-310, 1e-40, 0.1, 0.1 + 1e-12, 1.0, 1e39, 1e300, f64::INFINITY];
        for keys in [Keys::WIDE, Keys::NARROW] {
            assert!(times.map(|time| keys.of(time)).is_sorted());
        }
        for time in times {
            let wide = Keys::WIDE.of(time);
            assert!(f64::from_bits(wide).is_normal() && Keys::WIDE.time(wide).to_bits() == wide);
            let narrow = Keys::NARROW.of(time);
            let float = f32::from_bits(narrow as u32);
            assert!(narrow < 1 << 31 && float.is_normal());
            assert_eq!(Keys::NARROW.time(narrow), f64::from(float));
        }
        assert_eq!(Keys::WIDE.of(1.5), 1.5f64.to_bits());
        assert_eq!(Keys::NARROW.of(1.5), 1.5f32.to_bits().into());
    }
}
