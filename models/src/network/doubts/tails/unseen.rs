//! How much of a mean lies in services too rare for the runs to have drawn.
//!
//! Replications cannot show that part, so their mean is usually low by about as much, and their
//! variance gives no sign of it. The distribution does.

use super::powers::Powers;
use super::tail::Tail;
use crate::network::Network;
use crate::wording::quoted;
use serde_json::Value;

/// If more of a mean than this is unseen, what was seen says too little of it.
const MOST_UNSEEN: f64 = 1.0 / 3.0;

/// Time that jobs would add to their waits and responses, in each unit of time. It adds up over
/// classes and stations.
#[derive(Clone, Copy, Default)]
struct Unseen {
    wait: f64,
    response: f64,
}

impl Unseen {
    fn add(&mut self, other: Self) {
        self.wait += other.wait;
        self.response += other.response;
    }

    /// An infinite figure becomes null.
    fn raise(self, figures: &mut Value) {
        let throughput = number(figures, "throughput");
        let rises = [
            ("mean_jobs", self.response),
            ("mean_response", self.response / throughput),
            ("mean_wait", self.wait / throughput),
        ];
        for (key, rise) in rises {
            if rise > 0.0 {
                figures[key] = (number(figures, key) + rise).into();
            }
        }
    }
}

fn number(figures: &Value, key: &str) -> f64 {
    figures[key].as_f64().unwrap_or(0.0)
}

impl Network {
    /// The mean results of so many runs, with what they are unlikely to have seen added to them,
    /// and a warning if that is much. None if no service has a long tail.
    #[doc(hidden)]
    pub fn with_unseen(
        &self,
        means: &Value,
        runs: usize,
        length: f64,
    ) -> Option<(Value, Option<String>)> {
        self.nodes().find_map(|(_, treatment)| Tail::of(&treatment.service))?;
        let powers = Powers::of(self);
        let mut raised = means.clone();
        let mut warning = None;
        let mut by_class = vec![Unseen::default(); self.classes()];
        for (id, station) in self.stations.iter().enumerate() {
            let mut at_station = Vec::new();
            for (class, in_system) in by_class.iter_mut().enumerate() {
                let node = id * self.classes() + class;
                let (share, power) = self.unseen_share(&powers, node, means, runs);
                let unseen = self.unseen_at(node, means, share, power);
                in_system.add(unseen);
                at_station.push(unseen);
                if share > MOST_UNSEEN && share.is_finite() && warning.is_none() {
                    warning = Some(too_few_services(&station.name, share));
                }
            }
            self.raise_by_class(&at_station, &mut raised["stations"][&station.name]);
        }
        self.raise_by_class(&by_class, &mut raised["system"]);
        if let Some(study) = self.study() {
            // A measure of the means is not quite the mean of the measures, so only its rise is
            // taken.
            let mut plain = means.clone();
            study.add_measures(&mut plain, length);
            study.add_measures(&mut raised, length);
            for measure in self.measures() {
                let value =
                    |all: &Value| all["measures"][&measure.name].as_f64().unwrap_or(f64::NAN);
                let rise = value(&raised) - value(&plain);
                raised["measures"][&measure.name] = (value(means) + rise).into();
            }
        }
        Some((raised, warning))
    }

    fn raise_by_class(&self, each: &[Unseen], figures: &mut Value) {
        let mut all = Unseen::default();
        for unseen in each {
            all.add(*unseen);
        }
        all.raise(figures);
        for (name, unseen) in self.class_names.iter().zip(each) {
            unseen.raise(&mut figures["classes"][name]);
        }
    }

    fn figures_at<'a>(&self, node: usize, results: &'a Value) -> &'a Value {
        let station = &results["stations"][&self.stations[node / self.classes()].name];
        let class = self.class_names.get(node % self.classes());
        class.map_or(station, |class| &station["classes"][class])
    }

    /// The unseen share of a node's mean, and the greatest power of a service that it rests on.
    fn unseen_share(&self, powers: &Powers, node: usize, means: &Value, runs: usize) -> (f64, f64) {
        let treatments = &self.stations[node / self.classes()].treatments;
        let causes = || powers.beside(node).zip(treatments);
        let each_power = causes().filter_map(|(served, _)| powers.between(served, node));
        let power = each_power.fold(1.0, f64::max);
        let mut whole = 0.0;
        let mut unseen = 0.0;
        for (served, treatment) in causes() {
            // Jobs that pass only once have no part in the long run of a queue.
            if powers.between(served, node) != Some(power) {
                continue;
            }
            let draws = number(self.figures_at(served, means), "completions") * runs as f64;
            match Tail::of(&treatment.service) {
                Some(Tail::Pareto { shape, .. }) if shape <= power => {
                    return (f64::INFINITY, power);
                }
                Some(tail) => {
                    let part = draws * tail.moment(power);
                    whole += part;
                    unseen += part * tail.unseen_share(power, draws.max(1.0));
                }
                None => whole += draws * libm::pow(treatment.service.mean(), power),
            }
        }
        (if unseen > 0.0 { unseen / whole } else { 0.0 }, power)
    }

    fn unseen_at(&self, node: usize, means: &Value, share: f64, power: f64) -> Unseen {
        if share.is_infinite() {
            return Unseen { wait: share, response: share };
        }
        let figures = self.figures_at(node, means);
        let unseen = |key| share * number(figures, "throughput") * number(figures, key);
        let wait = unseen("mean_wait");
        // A higher power counts only in the wait, and then the service itself is well known.
        Unseen { wait, response: if power > 1.0 { wait } else { unseen("mean_response") } }
    }
}

fn too_few_services(station: &str, share: f64) -> String {
    format!(
        "the intervals of station {} may be too narrow: about {:.0}% of its long-run wait or \
         response is due to services so long and rare that these runs would not draw one. Run for \
         longer, or ask for a finer --precision",
        quoted(station),
        100.0 * share
    )
}
