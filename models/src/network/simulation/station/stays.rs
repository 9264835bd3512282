//! A station's own sums of the stays that have ended there. Its events have one order on every
//! engine, so these need not be exact to agree.

use super::{Books, Sum};
use crate::Period;
use crate::period::is_measured;

/// One plain sum would lose its ninth digit after some 10⁸ equal terms. So the terms are added up
/// in batches of so many.
const BATCH: u64 = 1 << 16;

/// The sums of each class. Those of the first need no memory of their own.
#[derive(Clone)]
pub(super) struct Stays {
    first: ClassStays,
    others: Box<[ClassStays]>,
}

/// Each is as its [`Sum`] says, since the warm-up.
#[derive(Clone, Copy, Default)]
pub(super) struct ClassStays {
    completions: u64,
    in_batch: Times,
    before_batch: Times,
    correction: f64,
    lost: u64,
    /// Those of the lost that were whole jobs, and so are lost to the system.
    lost_whole: u64,
}

#[derive(Clone, Copy, Default)]
struct Times {
    response: f64,
    wait: f64,
    busy: f64,
}

impl Stays {
    pub fn new(classes: usize) -> Self {
        let first = ClassStays::default();
        Self { first, others: vec![first; classes - 1].into() }
    }

    #[inline(always)]
    pub fn of(&mut self, class: u8) -> &mut ClassStays {
        match class.checked_sub(1) {
            None => &mut self.first,
            Some(other) => &mut self.others[usize::from(other)],
        }
    }

    pub fn finish(&self, books: &mut Books) {
        for (class, sums) in (0..=u8::MAX).zip(std::iter::once(&self.first).chain(&self.others)) {
            books.add(Sum::Completions, class, sums.completions as f64);
            for Times { response, wait, busy } in [sums.before_batch, sums.in_batch] {
                books.add(Sum::Response, class, response);
                books.add(Sum::Wait, class, wait);
                books.add(Sum::Busy, class, busy);
            }
            books.add(Sum::Correction, class, sums.correction);
            books.add(Sum::Lost, class, sums.lost as f64);
            if sums.lost_whole > 0 {
                let system = books.network.system_node(class);
                books.tallies.add(Sum::Lost.of(system), sums.lost_whole as f64);
            }
        }
    }
}

impl ClassStays {
    /// Adds a stay, unless it ended in the warm-up. Returns whether it counts.
    #[inline(always)]
    pub fn complete(&mut self, arrived: f64, left: f64, waited: f64, warmup: f64) -> bool {
        if arrived <= warmup {
            std::hint::cold_path();
            if !is_measured(left, warmup) {
                return false;
            }
            self.correction += arrived - warmup;
        }
        self.completions += 1;
        self.in_batch.response += left - arrived;
        self.in_batch.wait += waited;
        if self.completions.is_multiple_of(BATCH) {
            self.end_batch();
        }
        true
    }

    /// The same for a stay that takes no time.
    #[inline(always)]
    pub fn pass_through(&mut self, now: f64, warmup: f64) -> bool {
        let counts = is_measured(now, warmup);
        self.completions += u64::from(counts);
        counts
    }

    #[cold]
    fn end_batch(&mut self) {
        let Times { response, wait, busy } = std::mem::take(&mut self.in_batch);
        self.before_batch.response += response;
        self.before_batch.wait += wait;
        self.before_batch.busy += busy;
    }

    pub fn lose(&mut self, is_whole: bool) {
        self.lost += 1;
        self.lost_whole += u64::from(is_whole);
    }

    /// Adds what a service took of the time after the warm-up.
    #[inline(always)]
    pub fn serve(&mut self, started: f64, ended: f64, warmup: f64) {
        self.in_batch.busy += Period::new(warmup, ended).overlap(started, ended);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_equal_terms_keep_eleven_digits() {
        let mut sums = ClassStays::default();
        for _ in 0..20_000_000 {
            sums.complete(1.0, 2.0, 0.1, 0.0);
        }
        let wait = sums.before_batch.wait + sums.in_batch.wait;
        assert!((wait / 2e6 - 1.0).abs() < 1e-11, "{wait}");
    }
}
