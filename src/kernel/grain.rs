//! Calibrated busy work, standing in for a model whose events cost more.

use crate::Settings;
use std::sync::OnceLock;
use std::time::Instant;

/// One worker's busy work, in rounds for each event.
pub(crate) struct Grain {
    pub acquire: u64,
    pub state: u64,
    pub cleanup: u64,
    /// Each round needs the one before, even across calls, so the processor cannot overlap them.
    carry: u64,
}

/// Rounds per nanosecond, measured once.
fn calibrate() -> f64 {
    const ROUNDS: u64 = 100_000;
    static RATE: OnceLock<f64> = OnceLock::new();
    *RATE.get_or_init(|| {
        let mut grain = Grain { acquire: 0, state: 0, cleanup: 0, carry: 1 };
        let rate = |_| {
            let start = Instant::now();
            grain.work(ROUNDS);
            ROUNDS as f64 / start.elapsed().as_nanos().max(1) as f64
        };
        (0..30).map(rate).fold(0.0, f64::max)
    })
}

/// Calibrating takes time, so whoever times a run calls this before the clock starts.
pub(crate) fn prepare_grain(settings: &Settings) {
    if !settings.grain.is_zero() {
        calibrate();
    }
}

impl Grain {
    pub fn new(settings: &Settings) -> Self {
        let nanos = settings.grain.as_nanos() as f64;
        let rounds = if nanos == 0.0 { 0 } else { (nanos * calibrate()).round() as u64 };
        let state = (rounds as f64 * settings.serial_share).round() as u64;
        let acquire = (rounds - state) / 2;
        Self { acquire, state, cleanup: rounds - state - acquire, carry: 1 }
    }

    /// All the work of so many events.
    #[inline]
    pub fn work_for(&mut self, events: u64) {
        self.work(events * (self.acquire + self.state + self.cleanup));
    }

    #[inline]
    pub fn work(&mut self, rounds: u64) {
        if rounds > 0 {
            self.carry = churn(self.carry, rounds);
        }
    }
}

#[inline(never)]
fn churn(start: u64, rounds: u64) -> u64 {
    let round = |word: u64, _| (word ^ word.rotate_left(31)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    std::hint::black_box((0..rounds).fold(start | 1, round))
}
