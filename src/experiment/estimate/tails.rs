//! Amends an estimate for what a network's distributions say and its replications cannot show.

use super::Estimate;
use crate::Network;
use serde_json::Value;

/// A bias of less than this share of a half-width costs under half a point of its 95%.
const LEAST_BIAS: f64 = 0.1;

/// Adds to each half-width the distance from its mean to the `raised` one. A null there is
/// infinite.
fn widen(half_widths: &mut Value, means: &Value, raised: &Value) {
    if let Value::Object(members) = half_widths {
        for (key, member) in members {
            widen(member, &means[key], &raised[key]);
        }
        return;
    }
    let (Some(half_width), Some(mean)) = (half_widths.as_f64(), means.as_f64()) else { return };
    let bias = raised.as_f64().map_or(f64::INFINITY, |raised| (raised - mean).abs());
    // No service can change what only rounding varies, such as the jobs in a closed network.
    let varies = half_width > 1e-9 * mean;
    if varies && bias > LEAST_BIAS * half_width {
        *half_widths = (half_width + bias).into();
    }
}

impl Estimate {
    pub(super) fn allow_for_tails(&mut self, network: &Network) {
        if self.replications < 2 {
            return;
        }
        // The model itself warns of this, since a single run is misled too.
        self.is_doubtful |= network.has_infinite_wait();
        for warning in network.infinite_variances() {
            self.doubt(warning);
        }
        let means = &self.outcome.results;
        let length = self.outcome.until - self.warmup;
        if let Some((raised, warning)) = network.with_unseen(means, self.replications, length) {
            widen(&mut self.half_widths, means, &raised);
            if let Some(warning) = warning {
                self.doubt(warning);
            }
        }
    }
}
