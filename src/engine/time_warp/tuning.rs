//! Fits a partition's optimism and checkpoint interval to how often it is wrong.

/// Optimism shrinks while more than this share of the events run is undone.
const TOLERATED_WASTE: f64 = 0.06;
const LEAST_LEAD: f64 = 16.0;
const LONGEST_INTERVAL: f64 = 64.0;

pub(super) struct Tuning {
    /// How many events the partition may run beyond GVT.
    lead: f64,
    most_lead: f64,
    /// Since the last review.
    pub was_held_back: bool,
    pub steps: usize,
    pub undone: usize,
    pub rollbacks: usize,
    rollbacks_per_event: f64,
}

impl Tuning {
    pub fn new(most_lead: u32) -> Self {
        let most_lead = f64::from(most_lead);
        Self {
            lead: most_lead.min(256.0),
            most_lead,
            was_held_back: false,
            steps: 0,
            undone: 0,
            rollbacks: 0,
            rollbacks_per_event: 0.01,
        }
    }

    pub fn lead(&self) -> u32 {
        self.lead as u32
    }

    /// Reviews the lead, if there is enough to go on. Returns whether there was.
    pub fn review(&mut self) -> bool {
        let steps = self.steps as f64;
        if steps < (2.0 * self.lead).max(256.0) {
            return false;
        }
        if self.undone as f64 > TOLERATED_WASTE * steps {
            self.lead = (self.lead * 0.8).max(LEAST_LEAD);
        } else if self.was_held_back {
            self.lead = (self.lead * 1.2).min(self.most_lead);
        }
        self.rollbacks_per_event +=
            (self.rollbacks as f64 / steps - self.rollbacks_per_event) / 4.0;
        (self.was_held_back, self.steps, self.undone, self.rollbacks) = (false, 0, 0, 0);
        true
    }

    /// The interval n that minimises save/n + rollbacks × event × n/2, given the ratio save/event.
    pub fn checkpoint(&self, cost_ratio: f64) -> u32 {
        (2.0 * cost_ratio / self.rollbacks_per_event).sqrt().clamp(1.0, LONGEST_INTERVAL).round()
            as u32
    }
}
