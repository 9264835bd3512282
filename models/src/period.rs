//! The time that statistics cover.

/// The stretch of simulated time that statistics cover. What happens at its end counts. What
/// happens at its start belongs to the warm-up, unless there is none.
///
/// ```
/// use getnext::Period;
///
/// let period = Period::new(100.0, 1000.0);
/// assert_eq!(period.length(), 900.0);
/// // Half of this service falls in the warm-up.
/// assert_eq!(period.overlap(90.0, 110.0), 10.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// Its start.
    pub warmup: f64,
    /// Its end. An interrupted run ends earlier than [`Model::tally`](crate::Model::tally) was
    /// told.
    pub until: f64,
}

impl Period {
    /// The period from `warmup` to `until`.
    pub fn new(warmup: f64, until: f64) -> Self {
        Self { warmup, until }
    }

    /// Its length.
    pub fn length(&self) -> f64 {
        self.overlap(self.warmup, self.until)
    }

    /// Whether what happens at this time is past the warm-up.
    #[inline(always)]
    pub(crate) fn has_begun(&self, time: f64) -> bool {
        is_measured(time, self.warmup)
    }

    /// How much of the time between `from` and `to` is past the warm-up.
    #[inline]
    pub fn overlap(&self, from: f64, to: f64) -> f64 {
        let length = to - if from > self.warmup { from } else { self.warmup };
        if length > 0.0 { length } else { 0.0 }
    }
}

/// The warm-up's last moment is left out, or a period of ten services could count eleven
/// completions.
#[inline(always)]
pub(crate) fn is_measured(time: f64, warmup: f64) -> bool {
    time > warmup || warmup == 0.0
}
