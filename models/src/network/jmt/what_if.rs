//! A what-if analysis, as settings of the network file.

use super::distribution::Time;
use super::jsim::Jsim;
use super::xml::{Element, Read};
use crate::network::study::WhatIf;
use crate::wording::{as_typed, quoted};
use std::collections::BTreeMap;

const MOST_STEPS: f64 = 1000.0;

impl Jsim<'_> {
    pub(super) fn what_if(&self, analysis: Element) -> Read<WhatIf> {
        let fields = || analysis.children("field");
        let field =
            |name| fields().find(|field| field.get("name") == name).map(|field| field.get("value"));
        let needed =
            |name| field(name).ok_or_else(|| analysis.fault(format!("the what-if lacks `{name}`")));
        let kind = analysis.kind().trim_end_matches("ParametricAnalysis");
        if !["ArrivalRate", "ServiceTimes", "NumberOfCustomer"].contains(&kind) {
            return analysis
                .unsupported(format!("a what-if of {}", quoted(field("Type").unwrap_or(kind))));
        }
        let is_single = field("Is single class") == Some("true");
        let class = is_single.then(|| self.class(needed("Class")?, analysis)).transpose()?;
        let is_varied = |place: &(usize, usize)| class.is_none_or(|class| class == place.1);
        let to = analysis.parse(needed("To")?)?;
        let steps = analysis.parse(needed("Steps")?)?;
        if !(1.0..=MOST_STEPS).contains(&steps) {
            return Err(analysis.fault(format!("a what-if may have from 1 to {MOST_STEPS} steps")));
        }
        let values = |now: f64| {
            let from = field("From").map_or(Ok(now), |text| analysis.parse(text))?;
            let value = |step: u32| from + (to - from) * f64::from(step) / (steps - 1.0).max(1.0);
            Read::Ok(Vec::from_iter((0..steps as u32).map(|step| as_typed(value(step)))))
        };
        let whose = class.map_or("all classes", |class| self.class_name(class));
        let nothing = || analysis.fault("the what-if finds nothing to vary");
        if kind == "NumberOfCustomer" {
            let mut varied = BTreeMap::new();
            let mut others = 0.0;
            for (place, jobs) in self.jobs.iter().filter(|(place, _)| self.is_closed(place.1)) {
                if is_varied(place) {
                    varied.insert(*place, *jobs);
                } else if field("From").is_none() {
                    // The versions of JMT that write no `From` count every class's customers.
                    others += jobs;
                }
            }
            let now: f64 = varied.values().sum();
            if now == 0.0 && class.is_none_or(|class| !self.is_closed(class)) {
                return Err(nothing());
            }
            let step = |total: f64| {
                let own = total.floor() - others;
                let wanted = |own_class: usize, jobs: f64| {
                    if class == Some(own_class) { own } else { jobs * own / now }
                };
                Ok((total.floor(), self.populations(&varied, class, wanted, analysis)?))
            };
            let key = if others > 0.0 { "customers, with more of" } else { "customers of" };
            let steps = values(now + others)?.into_iter().map(step).collect::<Read<_>>()?;
            return Ok(WhatIf { key: format!("{key} {whose}"), steps });
        }
        let is_rate = kind == "ArrivalRate";
        let station = (!is_rate).then(|| self.node(needed("Station")?, analysis)).transpose()?;
        let (all, key) =
            if is_rate { (&self.arrivals, "arrivals") } else { (&self.services, "service") };
        let times: Vec<(_, &Time)> = all
            .iter()
            .filter(|(place, _)| is_varied(place) && station.is_none_or(|at| at == place.0))
            .collect();
        let mean = times.first().ok_or_else(nothing)?.1.mean;
        let now = if !is_single {
            100.0
        } else if is_rate {
            1.0 / mean
        } else {
            mean
        };
        let step = |value: f64| {
            let factor = if is_rate { now / value } else { value / now };
            let settings = times.iter().map(|((node, class), time)| {
                Ok((self.draft.path(*node, *class, key, analysis)?, time.stretched(factor)))
            });
            Ok((value, settings.collect::<Read<_>>()?))
        };
        let what = station.map_or("arrival rate".into(), |station| {
            format!("service time at {}", self.draft.stations[station].name)
        });
        let key = format!("{what} of {whose}{}", if is_single { "" } else { ", in %" });
        Ok(WhatIf { key, steps: values(now)?.into_iter().map(step).collect::<Read<_>>()? })
    }

    /// Settings that move these jobs to their reference stations, where each class gets as many as
    /// `wanted` gives for those that it had. `class` is set even if it had none.
    fn populations(
        &self,
        jobs: &BTreeMap<(usize, usize), f64>,
        class: Option<usize>,
        wanted: impl Fn(usize, f64) -> f64,
        analysis: Element,
    ) -> Read<Vec<(String, String)>> {
        let mut totals = BTreeMap::from_iter(class.map(|class| (class, 0.0)));
        for ((_, class), jobs) in jobs {
            *totals.entry(*class).or_default() += jobs;
        }
        let mut placed = BTreeMap::from_iter(jobs.keys().map(|place| (*place, 0.0)));
        for (class, jobs) in totals {
            placed.insert((self.reference(class)?, class), wanted(class, jobs));
        }
        let setting = |((node, class), jobs): (_, f64)| {
            Ok((self.draft.path(node, class, "jobs", analysis)?, jobs.round().to_string()))
        };
        placed.into_iter().map(setting).collect()
    }
}
