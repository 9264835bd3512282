//! A network's stations in one shared state: the event view, where routing can see queues.

use super::routing::Place;
use super::signal::Signal;
use super::station::State;
use crate::network::Network;
use crate::network::description::Station;
use crate::network::description::route::{Shortest, Target};
use crate::{Context, EventModel, Id, Period, ProcessModel, Stream, Tallies};

/// A network in the event view, which routing to the shortest queue needs.
pub struct SharedNetwork(pub Network);

pub struct Shared {
    states: Vec<State>,
    /// For each station, the jobs that have been routed to it and are not there yet.
    coming: Vec<u64>,
}

struct Among<'a> {
    network: &'a Network,
    shared: &'a mut Shared,
    here: usize,
}

impl Place for Among<'_> {
    fn here(&mut self) -> &mut State {
        &mut self.shared.states[self.here]
    }

    fn expect_at(&mut self, station: Id) {
        self.shared.coming[station as usize] += 1;
    }

    fn has_come(&mut self) {
        self.shared.coming[self.here] -= 1;
    }

    fn shortest(&mut self, rule: &Shortest, now: f64, random: &mut Stream) -> Target {
        let length = |target: &Target| {
            let at = target.station as usize;
            let Shared { states, coming } = &*self.shared;
            let station = &self.network.stations[at];
            let here = states[at].occupants(self.network) - states[at].ending(station, now);
            let here =
                here + if rule.counts_servers { states[at].servers_lent(self.network) } else { 0 };
            let jobs = (here as u64 + coming[at]) as f64;
            let servers = f64::from(station.servers);
            let ahead = (jobs + 1.0 - servers).max(0.0) / servers;
            // The bits of a float that is not negative sort as it does.
            if rule.counts_servers { [ahead, jobs / servers] } else { [jobs, 0.0] }
                .map(f64::to_bits)
        };
        let least = rule.targets.iter().map(length).min();
        let tied = || rule.targets.iter().filter(|target| Some(length(target)) == least);
        let place = if rule.ties_at_random { random.below(tied().count() as u32) } else { 0 };
        *tied().nth(place as usize).expect("a list of targets is never empty")
    }
}

impl SharedNetwork {
    fn among<'a>(&'a self, shared: &'a mut Shared, here: Id) -> Among<'a> {
        Among { network: &self.0, shared, here: here as usize }
    }
}

impl EventModel for SharedNetwork {
    type State = Shared;

    fn state(&self) -> Shared {
        let initial =
            |at: &Station| at.treatments.iter().map(|treatment| u64::from(treatment.jobs)).sum();
        Shared {
            states: self.0.stations.iter().map(State::new).collect(),
            coming: self.0.stations.iter().map(initial).collect(),
        }
    }

    fn start(&self, shared: &mut Shared, cx: &mut Context<Self>) {
        self.0.open(&mut self.among(shared, cx.id()), cx);
    }

    fn handle(&self, shared: &mut Shared, signal: Signal, cx: &mut Context<Self>) {
        self.0.step(&mut self.among(shared, cx.id()), signal, cx);
    }

    fn finish(&self, shared: &Shared, period: Period, tallies: &mut Tallies) {
        for (at, state) in (0..).zip(&shared.states) {
            self.0.finish(at, state, period, tallies);
        }
    }
}
