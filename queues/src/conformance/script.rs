//! Random operation sequences, and their shrinking.
//!
//! A step names no particular event: it is read against whatever the set holds when its turn comes,
//! and skipped if it makes no sense then. Any part of a script is therefore a script.

use crate::Key;
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    /// Whether the step adds to the set or takes from it.
    pub grows: bool,
    /// Chooses among the operations of that kind, and among the events they could apply to.
    pub choice: u32,
    pub delay: f64,
}

impl Move {
    /// The last event popped or, now and then, an earlier one, as after a rollback.
    pub fn parent<'a>(&self, popped: &'a [Key]) -> &'a Key {
        let back = if self.choice.is_multiple_of(16) { self.choice as usize / 16 % 64 } else { 0 };
        &popped[popped.len().saturating_sub(1 + back)]
    }
}

/// A mix of delays that has broken priority queues before.
#[derive(Clone, Copy)]
pub(super) struct Delays(u32);

impl Delays {
    pub const KINDS: u32 = 8;

    pub fn kind(kind: u32) -> Self {
        Self(kind % Self::KINDS)
    }

    pub fn describe(self) -> &'static str {
        match self.0 {
            0 => "exponential delays",
            1 => "small whole delays, and so many equal keys",
            2 => "delays of 0, and so equal keys",
            3 => "a few times of 1e300 and beyond",
            4 => "delays whose scale jumps by a million",
            5 => "heavy-tailed delays",
            6 => "two clusters of delays",
            _ => "times of 1e-300 and less",
        }
    }

    /// `progress` runs from 0 to 1 over the script.
    pub fn draw(self, rng: &mut Pcg64Mcg, progress: f64) -> f64 {
        let smooth = -(1.0 - rng.random::<f64>()).ln();
        match self.0 {
            0 => smooth,
            1 => f64::from(rng.random_range(0..4)),
            2 => 0.0,
            3 if rng.random_ratio(1, 40) => [1e300, f64::INFINITY][rng.random_range(0..2)],
            4 => smooth * [1.0, 1e6, 1e-6][(progress * 2.99) as usize],
            5 => smooth.powi(12),
            6 if rng.random_ratio(1, 10) => 1000.0 + smooth,
            7 => smooth * 1e-310,
            _ => smooth / 100.0,
        }
    }
}

/// Grows the set, holds it steady, shrinks it, and grows it again, to cross resize thresholds.
pub(super) fn generate(rng: &mut Pcg64Mcg, delays: Delays, len: usize) -> Vec<Move> {
    let step = |index: usize| {
        let progress = index as f64 / len as f64;
        let growth = [0.9, 0.7, 0.4, 0.1, 0.7][(progress * 5.0) as usize];
        let grows = rng.random_bool(growth);
        Move { grows, choice: rng.random(), delay: delays.draw(rng, progress) }
    };
    (0..len).map(step).collect()
}

/// `len` pushes, after which the player empties the set.
pub(super) fn filling(rng: &mut Pcg64Mcg, len: usize) -> Vec<Move> {
    (0..len).map(|_| Move { grows: true, choice: 1, delay: rng.random() }).collect()
}

/// Drops ever smaller runs of steps, then rounds the delays, for as long as the script still fails.
pub(super) fn shrink(mut steps: Vec<Move>, mut fails: impl FnMut(&[Move]) -> bool) -> Vec<Move> {
    let mut run = steps.len().div_ceil(2);
    while run > 0 {
        let before = steps.len();
        let mut start = 0;
        while start < steps.len() {
            let shorter = [&steps[..start], &steps[(start + run).min(steps.len())..]].concat();
            if fails(&shorter) { steps = shorter } else { start += run }
        }
        if run > 1 || steps.len() == before {
            run /= 2;
        }
    }
    for index in 0..steps.len() {
        let original = steps[index].delay;
        let simpler = [1.0, original.round()].into_iter().find(|&delay| {
            steps[index].delay = delay;
            fails(&steps)
        });
        steps[index].delay = simpler.unwrap_or(original);
    }
    steps
}
