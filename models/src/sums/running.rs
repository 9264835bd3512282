//! A sum whose terms always come in one order, such as those of one entity's events.

use super::Tallies;

/// Kahan's compensated sum, for where other sums will cancel all but its last digits.
#[derive(Clone, Copy, Default)]
pub(crate) struct Running {
    sum: f64,
    /// What rounding has added to it.
    excess: f64,
}

impl Running {
    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        let corrected = term - self.excess;
        let sum = self.sum + corrected;
        self.excess = (sum - self.sum) - corrected;
        self.sum = sum;
    }

    /// Adds it to the sum of this number. The parts go in apart, so that neither is rounded.
    pub fn add_to(&self, tallies: &mut Tallies, index: usize) {
        tallies.add(index, self.sum);
        tallies.add(index, -self.excess);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_left_when_two_long_sums_cancel_is_right() {
        let [mut arrivals, mut departures] = [Running::default(); 2];
        for job in 0..3_000_000 {
            let arrived = f64::from(job) * 0.1;
            arrivals.add(-arrived);
            departures.add(arrived + 0.0625);
        }
        let mut tallies = Tallies::default();
        arrivals.add_to(&mut tallies, 0);
        departures.add_to(&mut tallies, 0);
        assert!((tallies.sum(0) / 187_500.0 - 1.0).abs() < 1e-11, "{}", tallies.sum(0));
    }
}
