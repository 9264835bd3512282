//! Fits a partition's optimism and checkpoint interval to how often it is wrong.

/// Optimism shrinks while more than this share of the events run is undone.
const TOLERATED_WASTE: f64 = 0.06;
const THRASHING: f64 = 0.3;
/// The same for the share of its time that goes to restoring dear processes, beyond so many
/// nanoseconds.
const TOLERATED_RESTORING: f64 = 0.15;
const CREDIT: f64 = 200_000.0;
const LEAST_LEAD: f64 = 16.0;
const LONGEST_INTERVAL: f64 = 64.0;

pub(super) struct Tuning {
    /// How many events the partition may run beyond GVT.
    lead: f64,
    most_lead: f64,
    tolerated_waste: f64,
    /// Since the last review.
    pub was_held_back: bool,
    pub steps: usize,
    pub undone: usize,
    pub rollbacks: usize,
    /// Where processes are dear to save: the nanoseconds spent running forward, and restoring them.
    pub running: f64,
    restoring: f64,
    pub rollbacks_per_event: f64,
    nanos_per_event: Option<f64>,
    /// Nanoseconds of restoring beyond what is tolerated, which running forward pays off.
    debt: f64,
}

impl Tuning {
    /// A partition that its engine throttles starts with all its lead, and loses it only if it is
    /// thrashing.
    pub fn new(most_lead: u32, is_throttled: bool) -> Self {
        let most_lead = f64::from(most_lead);
        Self {
            lead: if is_throttled { most_lead } else { most_lead.min(256.0) },
            tolerated_waste: if is_throttled { THRASHING } else { TOLERATED_WASTE },
            most_lead,
            was_held_back: false,
            steps: 0,
            undone: 0,
            rollbacks: 0,
            running: 0.0,
            restoring: 0.0,
            rollbacks_per_event: 0.01,
            nanos_per_event: None,
            debt: 0.0,
        }
    }

    pub fn lead(&self) -> u32 {
        if self.is_wary() { 0 } else { self.lead as u32 }
    }

    /// Hears how long some rollbacks took. If they have been too dear, it gives up most of its lead
    /// at once, since without lookahead a wary partition runs one event for each GVT.
    pub fn restored(&mut self, nanos: f64) {
        self.restoring += nanos;
        if self.is_wary() && self.lead > LEAST_LEAD {
            self.lead = (self.lead / 4.0).max(LEAST_LEAD);
            self.debt = 0.0;
            self.restoring = TOLERATED_RESTORING * self.running;
        }
    }

    /// Whether rollbacks have been so dear that the partition should not speculate for a while.
    pub fn is_wary(&self) -> bool {
        self.debt + self.restoring - TOLERATED_RESTORING * self.running > CREDIT
    }

    /// What an event costs, without its rollbacks, if that has been timed.
    pub fn nanos_per_event(&self) -> Option<f64> {
        self.nanos_per_event
    }

    /// Reviews the lead, if there is enough to go on. Returns whether there was.
    pub fn review(&mut self) -> bool {
        let steps = self.steps as f64;
        if steps < (2.0 * self.lead).max(256.0) {
            return false;
        }
        let running = std::mem::take(&mut self.running);
        let restoring = std::mem::take(&mut self.restoring);
        self.debt = (self.debt + restoring - TOLERATED_RESTORING * running).max(0.0);
        if running > restoring {
            let latest = (running - restoring) / steps;
            self.nanos_per_event =
                Some(self.nanos_per_event.map_or(latest, |earlier| latest.min(1.25 * earlier)));
        }
        if self.undone as f64 > self.tolerated_waste * steps
            || restoring > TOLERATED_RESTORING * running
        {
            self.lead = (self.lead * 0.8).max(LEAST_LEAD);
        } else if self.was_held_back {
            self.lead = (self.lead * 1.2).min(self.most_lead);
        }
        self.rollbacks_per_event +=
            (self.rollbacks as f64 / steps - self.rollbacks_per_event) / 4.0;
        self.was_held_back = false;
        self.steps = 0;
        self.undone = 0;
        self.rollbacks = 0;
        true
    }

    /// The interval n that minimises save/n + rollbacks × event × n/2, given the ratio save/event.
    pub fn checkpoint(&self, cost_ratio: f64) -> u32 {
        (2.0 * cost_ratio / self.rollbacks_per_event).sqrt().clamp(1.0, LONGEST_INTERVAL).round()
            as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dear_rollbacks_cut_the_lead_before_they_end_speculation() {
        let mut tuning = Tuning::new(8192, false);
        let leads = [(); 4].map(|()| {
            tuning.restored(2.0 * CREDIT);
            tuning.lead()
        });
        assert_eq!(leads, [64, 16, 0, 0]);
    }
}
