//! What each observation adds to a network's sums.

use super::signal::{Seen, Visit};
use crate::network::Network;
use crate::network::figures::layout::{Account, Column, Sum};
use crate::{Id, Period, Tallies};

/// One station's way into the sums.
pub(crate) struct Books<'a> {
    pub network: &'a Network,
    pub station: Id,
    pub period: Period,
    pub tallies: &'a mut Tallies,
}

impl Books<'_> {
    pub fn add(&mut self, sum: Sum, class: u8, amount: f64) {
        self.tallies.add(sum.of(self.network.node(self.station, class)), amount);
    }

    /// Adds the time from `since` to the end of the run.
    pub fn add_rest(&mut self, sum: Sum, class: u8, since: f64) {
        self.add(sum, class, self.period.overlap(since, self.period.until));
    }

    /// Enters what was observed at `now`. A `sign` of -1 takes it out again.
    #[inline(always)]
    pub fn enter(&mut self, visit: &Visit, now: f64, sign: f64) {
        let node = self.network.node(self.station, visit.job().class());
        match (visit.seen(), visit.stay(now)) {
            (Seen::Served { started, .. }, Some(stay @ (_, left))) => {
                self.stay(node, stay, sign);
                self.tallies.add(Sum::Busy.of(node), sign * self.period.overlap(started, left));
            }
            (Seen::Departed { waited, .. }, Some(stay)) => {
                self.stay(node, stay, sign);
                self.tallies.add(Sum::Wait.of(node), waited);
            }
            _ => {
                // A copy, so that these books can stay in registers.
                let &mut Books { network, station, period, .. } = self;
                Books { network, station, period, tallies: self.tallies }
                    .enter_passage(visit, now, sign)
            }
        }
    }

    #[inline(always)]
    fn stay(&mut self, node: usize, (arrived, left): (f64, f64), sign: f64) {
        self.complete(node, left - arrived, sign);
        if arrived < self.period.warmup {
            self.tallies.add(Sum::Correction.of(node), sign * (arrived - self.period.warmup));
        }
    }

    #[inline(always)]
    fn complete(&mut self, node: usize, response: f64, sign: f64) {
        if sign == 1.0 {
            self.tallies.count(Sum::Completions.of(node));
        } else {
            self.tallies.add(Sum::Completions.of(node), sign);
        }
        self.tallies.add(Sum::Response.of(node), sign * response);
        if self.network.keeps_percentiles {
            self.tallies.sample(node, response, sign);
        }
    }

    #[inline(never)]
    fn enter_passage(&mut self, visit: &Visit, now: f64, sign: f64) {
        let network = self.network;
        let job = visit.job();
        let system = network.system_node(job.class());
        match visit.seen() {
            Seen::Cycled { entered } => self.tallies.sample(system, now - entered, sign),
            Seen::Left { entered, time } => {
                self.complete(system, time - entered, sign);
                self.shift(network.account(Account::System(job.class())), -1.0, time, sign);
            }
            Seen::Moved { amount, time } => self.shift(job.number() as usize, amount, time, sign),
            _ => {
                self.add(Sum::Lost, job.class(), sign);
                if network.lineage.is_whole(job) {
                    self.tallies.add(Sum::Lost.of(system), sign);
                }
            }
        }
    }

    #[inline(never)]
    fn shift(&mut self, account: usize, amount: f64, time: f64, sign: f64) {
        let moment = -amount * (time - self.period.warmup);
        self.tallies.add(account + Column::Moment as usize, sign * moment);
        if amount > 0.0 {
            self.tallies.add(account + Column::Rises as usize, sign * amount);
        }
    }

    /// For what was observed at `observed` but happens at `time`: counts it only if `time` is in
    /// the period. Returns how many times that has entered it: 1, 0 or -1.
    pub fn amend(&mut self, visit: &Visit, observed: f64, time: f64) -> f64 {
        let counts = self.period.has_begun(time) && time <= self.period.until;
        let sign = f64::from(counts) - f64::from(self.period.has_begun(observed));
        if sign != 0.0 {
            self.enter(visit, observed, sign);
        }
        sign
    }
}
