//! A network as a model: each station is a process, and a job is a message sent when its service
//! ends, or ahead of that.

use super::books::Books;
use super::shared::SharedNetwork;
use super::signal::{Kind, Observation, Seen, Signal};
use super::station::State;
use crate::network::description::route::EXIT;

use crate::network::figures::report;
use crate::network::{Network, solve};
use crate::wording::quoted;
use crate::{
    Channels, Codec, Context, Field, Id, Model, Observed, Outlook, Period, ProcessModel, Tallies,
};
use serde_json::Value;

/// Implements `Model` for a type that holds a network.
macro_rules! model_of_network {
    ($model:ty, |$this:ident| $network:expr) => {
        impl Model for $model {
            type Event = Signal;
            type Observation = Observation;

            fn entities(&$this) -> u32 {
                $network.stations.len() as u32
            }

            fn name(&$this, station: Id) -> String {
                format!("station {}", quoted(&$network.stations[station as usize].name))
            }

            fn until(&$this) -> f64 {
                $network.until
            }

            fn warmup(&$this) -> f64 {
                $network.warmup
            }

            fn tally(&$this, seen: &Observed<Observation>, _: Period, tallies: &mut Tallies) {
                if let Seen::Response { node, time } = seen.what.0 {
                    tallies.sample(node, time);
                }
            }

            fn results(&$this, tallies: &Tallies, period: Period) -> Value {
                report::measured(&$network, tallies, period)
            }

            fn exact(&$this) -> Option<Value> {
                solve::if_quick(&$network)
            }

            fn warnings(&$this) -> Vec<String> {
                let overloads = solve::overloads(&$network);
                [$network.slips.clone(), overloads, $network.infinite_waits()].concat()
            }

            fn describe(&$this, signal: &Signal) -> Option<String> {
                Some(describe(&$network, *signal))
            }

            fn columns(&$this) -> &[&str] {
                &["time", "station", "job", "class", "response"]
            }

            fn record(&$this, seen: &Observed<Observation>) -> Option<Vec<Field>> {
                record(&$network, seen)
            }
        }
    };
}

model_of_network!(Network, |self| *self);
model_of_network!(SharedNetwork, |self| self.0);

fn describe(network: &Network, signal: Signal) -> String {
    let class = network.class_names.get(usize::from(signal.job().class()));
    let class = class.map_or(String::new(), |name| format!(" of class {name}"));
    match signal.kind() {
        Kind::Arrival | Kind::Initial => {
            format!("job {}{class} arrives", network.lineage.number(signal.job()))
        }
        Kind::Outside => format!("a job{class} arrives from outside"),
        Kind::Done => "a service ends".into(),
        Kind::Offer => format!("{} offers a job{class}", network.name(signal.job().number() as Id)),
        Kind::Accept => format!("{} has room", network.name(signal.job().number() as Id)),
    }
}

fn record(network: &Network, seen: &Observed<Observation>) -> Option<Vec<Field>> {
    let Seen::Stay { job, arrived, left } = seen.what.0 else { return None };
    let station = network.stations[seen.entity as usize].name.as_str();
    let class = network.class_names.get(usize::from(job.class())).map_or("", String::as_str);
    let response = left - arrived;
    Some(vec![
        left.into(),
        station.into(),
        network.lineage.number(job).into(),
        class.into(),
        response.into(),
    ])
}

impl ProcessModel for Network {
    type State = State;

    fn start(&self, cx: &mut Context<Self>) -> State {
        let mut state = State::new(&self.stations[cx.id() as usize]);
        self.open(&mut state, cx);
        state
    }

    #[inline(always)]
    fn handle(&self, state: &mut State, signal: Signal, cx: &mut Context<Self>) {
        self.step(state, signal, cx);
    }

    fn channels(&self, station: Id) -> Channels {
        let station = &self.stations[station as usize];
        let targets = station.treatments.iter().flat_map(|treatment| treatment.next.shares());
        let receivers = targets.map(|(to, _)| to.station).filter(|to| *to != EXIT);
        let feeders = station.links().feeders.iter().copied();
        let is_linked = station.links.is_some();
        let lookahead = if is_linked { 0.0 } else { station.grid.at_least(station.delay) };
        let mut channels = Channels::to(receivers.chain(feeders)).lookahead(lookahead);
        channels.0.is_trusted = true;
        if station.sends_ahead && station.servers == 1 {
            channels = channels.in_order();
        }
        if State::has_outlook(station) && !is_linked { channels.with_outlook() } else { channels }
    }

    #[inline]
    fn outlook(&self, station: Id, state: &State) -> Outlook {
        state.outlook(&self.stations[station as usize])
    }

    fn finish(&self, station: Id, state: &State, period: Period, tallies: &mut Tallies) {
        state.finish(&mut Books { network: self, station, period, tallies });
    }

    fn are_identical(one: &Signal, other: &Signal) -> bool {
        one == other
    }

    fn codec() -> Option<Codec<Signal>> {
        Some(Codec::serde())
    }
}
