//! How far a queue that started empty still is from its long-run length.
//!
//! A busy queue moves like reflected Brownian motion, whose mean approaches its limit by a known
//! curve (Abate and Whitt, 1987). The time scale of that is twice the mean wait, over the server's
//! idle share.

use super::tails::normal_tail;
use crate::Period;
use crate::network::description::INFINITE;
use crate::network::{Network, solve};
use serde_json::Value;
use std::f64::consts::TAU;

/// A station whose queue of open jobs has no bound.
pub struct Filling<'a> {
    /// Its name.
    pub station: &'a str,
    /// The share by which its mean wait over the period falls short of the long-run one. It is
    /// itself too low where it is large, since it comes from the measured wait.
    pub shortfall: f64,
}

/// The integral, from this time on, of the share by which the motion's mean is short of its limit.
fn shortfall_after(time: f64) -> f64 {
    let root = time.sqrt();
    let density = libm::exp(-time / 2.0) / TAU.sqrt();
    (1.0 - 2.0 * time - time * time) * normal_tail(root) + root * (1.0 + time) * density
}

impl Network {
    /// Each such station at which jobs waited in these results.
    #[doc(hidden)]
    pub fn fillings(&self, results: &Value, period: Period) -> Vec<Filling<'_>> {
        let Some(open) = solve::open_traffic(self) else { return Vec::new() };
        let is_paced = open.paced_stations(self);
        let is_circling = open.flow.circling(self);
        let mut fillings = Vec::new();
        for (id, station) in self.stations.iter().enumerate() {
            let figure = |key| results["stations"][&station.name][key].as_f64().unwrap_or(0.0);
            let nodes = id * self.classes()..(id + 1) * self.classes();
            // Closed jobs can keep a server busy with no long queue.
            let is_measured = open.is_unsure[nodes.clone()].contains(&true)
                && !is_circling[nodes].contains(&true);
            let load = if is_measured { figure("utilization") } else { open.loads[id] };
            let is_unbounded = station.capacity.is_none() && station.servers != INFINITE;
            let wanders = is_unbounded && !is_paced[id] && 0.0 < load && load < 1.0;
            if wanders && figure("mean_wait") > 0.0 {
                let scale = 2.0 * figure("mean_wait") / (1.0 - load);
                let [from, to] = [period.warmup / scale, period.until / scale];
                let shortfall = (shortfall_after(from) - shortfall_after(to)) / (to - from);
                fillings.push(Filling { station: &station.name, shortfall });
            }
        }
        fillings
    }
}
