//! How the calendar queues cut time into days.

/// The length of a day: a power of two, so that it fits in 16 bits and dividing by it is exact.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct DayWidth {
    /// The biased exponent of days per unit of time.
    exponent: u16,
}

impl DayWidth {
    pub const ONE: DayWidth = DayWidth { exponent: 1023 };
    /// All later times share this day, which leaves room to count a year past it.
    const LAST_DAY: f64 = (1u64 << 62) as f64;

    #[inline]
    pub fn day(self, time: f64) -> u64 {
        let days_per_unit = f64::from_bits(u64::from(self.exponent) << 52);
        (time * days_per_unit).min(Self::LAST_DAY) as i64 as u64
    }

    /// A width that puts `per_day` to twice as many of the earliest events in a day, unless they
    /// are simultaneous. Only the earliest count, so that a few distant events do not stretch it.
    pub fn fitting(times: &mut [f64], per_day: f64) -> Option<DayWidth> {
        let first = times.iter().copied().min_by(f64::total_cmp)?;
        [times.len() / 8, times.len() / 2, times.len() - 1].into_iter().find_map(|rank| {
            let (_, &mut time, _) = times.select_nth_unstable_by(rank, f64::total_cmp);
            let days_per_unit = rank as f64 / (time - first) / per_day;
            let finest = Self::LAST_DAY / 256.0 / time;
            (time > first && time.is_finite()).then(|| {
                let exponent = (days_per_unit.min(finest).to_bits() >> 52) as u16;
                DayWidth { exponent: exponent.clamp(1, 2046) }
            })
        })
    }

    pub fn to_bits(self) -> u16 {
        self.exponent
    }

    pub fn from_bits(exponent: u16) -> Self {
        Self { exponent }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distant_event_does_not_stretch_the_day() {
        let mut times: Vec<f64> = (0..800).map(|i| f64::from(i) * 1e-6).chain([1e300]).collect();
        let width = DayWidth::fitting(&mut times, 1.5).unwrap();
        assert!((200..=800).contains(&width.day(800e-6)));
        assert!(width.day(1e300) <= width.day(f64::INFINITY));
    }

    #[test]
    fn simultaneous_events_suggest_no_width() {
        assert_eq!(DayWidth::fitting(&mut [3.0; 20], 1.5), None);
        assert_eq!(DayWidth::fitting(&mut [], 1.5), None);
    }
}
