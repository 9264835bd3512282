//! Finds stations that block each other for ever, from what each reported as the run ended.

use crate::Tallies;
use crate::network::description::{Network, Station};
use crate::wording::quoted;
use std::collections::BTreeMap;

impl Network {
    /// A cycle of stations that can do nothing but wait for each other.
    pub(crate) fn deadlock(&self, tallies: &Tallies) -> Option<String> {
        let awaited = |station: &Station| {
            let sums = station.links().blockers.iter().zip(self.deadlock_sum(station) + 1..);
            Vec::from_iter(
                sums.filter(|(_, sum)| tallies.sum(*sum) > 0.0).map(|(to, _)| *to as usize),
            )
        };
        let waits = self.stations.iter().map(awaited).enumerate();
        let mut stuck = BTreeMap::from_iter(waits.filter(|(_, awaited)| !awaited.is_empty()));
        let mut doubted = Vec::from_iter(stuck.keys().copied());
        while let Some(at) = doubted.pop() {
            if stuck
                .get(&at)
                .is_some_and(|all| all.iter().any(|awaited| !stuck.contains_key(awaited)))
            {
                stuck.remove(&at);
                doubted.extend(
                    self.stations[at].links().feeders.iter().map(|feeder| *feeder as usize),
                );
            }
        }
        let mut path = Vec::new();
        let mut at = *stuck.keys().next()?;
        while let Some(awaited) = stuck.remove(&at) {
            path.push(std::mem::replace(&mut at, awaited[0]));
        }
        let cycle = Vec::from_iter(
            path.into_iter()
                .skip_while(|earlier| *earlier != at)
                .map(|member| &self.stations[member]),
        );
        let since =
            cycle.iter().map(|member| tallies.sum(self.deadlock_sum(member))).fold(0.0, f64::max);
        let names = Vec::from_iter(
            cycle.iter().take(20).chain(&cycle[..1]).map(|member| quoted(&member.name)),
        );
        Some(format!(
            "deadlock since time {since}: {}. Each is full, and its jobs wait for room in the \
             next. Give one of them more capacity, or when_full = \"drop\"",
            names.join(" → ")
        ))
    }
}
