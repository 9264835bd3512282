//! Blocking after service: a job that finds its next station full holds its server until there is room.
//!
//! No station reads another. The holder offers the job, the other accepts when it has room and reserves
//! it, and only then is the job sent. Offers and acceptances take no time, and go before arrivals at that
//! time, as ends of service do. `admission.rs` says when there is room.

use super::admission::Admission;
use super::books::{Account, Books, Sum};
use super::model::Stations;
use super::station::{Job, Kind, Signal, State, Stay};
use crate::network::Network;
use crate::network::description::route::{EXIT, Target};
use crate::network::description::{Discipline, Station};
use crate::wording::quoted;
use crate::{Context, Id, Tallies};
use std::collections::{BTreeMap, VecDeque};

/// A station's part in blocking.
#[derive(Debug, Default)]
pub(crate) struct Links {
    /// Whether it blocks others when it is full.
    pub blocks: bool,
    /// Its room, if the jobs that find it full wait at its door and block nobody.
    pub door: Option<u64>,
    /// Whether it lets jobs in by JMT's rule.
    pub admits_on_release: bool,
    /// The stations that may block it, in order.
    pub blockers: Vec<Id>,
    /// The stations that it may block.
    pub feeders: Vec<Id>,
    /// The first of its sums for finding a deadlock: when it stuck, and then one for each blocker.
    first_sum: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Blocking {
    pub admission: Admission,
    /// The jobs that hold a server here, in order of number.
    held: BTreeMap<u64, Held>,
    /// The offers not yet accepted, each with the number of its held job.
    offers: VecDeque<(u64, Job, Target)>,
}

#[derive(Clone, Copy)]
struct Held {
    stay: Stay,
    since: f64,
    offers: usize,
}

pub(crate) fn tell(to: Id, kind: Kind, class: u8, cx: &mut Context<impl Stations>) {
    let from = Job::new(cx.id().into(), class, 0.0);
    cx.send_with_priority(to, 0.0, -1, Signal::new(kind, from));
}

impl Blocking {
    /// The jobs that are done but count as here.
    pub fn held(&self, network: &Network) -> usize {
        if network.counts_blocked_downstream { 0 } else { self.held.len() }
    }

    /// The servers that are held by jobs that count elsewhere.
    pub fn lent(&self, network: &Network) -> usize {
        self.held.len() - self.held(network)
    }

    pub fn finish(&self, is_serving: bool, books: &mut Books) {
        let station = &books.network.stations[books.station as usize];
        self.admission.finish(books);
        if !books.network.counts_blocked_downstream {
            for Held { stay, .. } in self.held.values() {
                books.add_rest(Sum::Correction, stay.job.class(), stay.arrived);
            }
        }
        let has_server =
            self.held.len() < station.servers as usize || station.discipline == Discipline::Sharing;
        let may_start = !self.admission.reserved.is_empty() && has_server;
        if let Some((_, last)) = self.held.last_key_value().filter(|_| !is_serving && !may_start) {
            let Links { blockers, first_sum, .. } = station.links();
            books.tallies.add(*first_sum, last.since);
            for (_, _, to) in &self.offers {
                books
                    .tallies
                    .count(first_sum + 1 + blockers.partition_point(|it| *it < to.station));
            }
        }
    }
}

impl Station {
    pub(crate) fn links(&self) -> &Links {
        const NONE: &Links = &Links {
            blocks: false,
            door: None,
            admits_on_release: false,
            blockers: Vec::new(),
            feeders: Vec::new(),
            first_sum: 0,
        };
        self.links.as_deref().unwrap_or(NONE)
    }

    pub(crate) fn may_be_blocked(&self) -> bool {
        !self.links().blockers.is_empty()
    }
}

impl Network {
    /// Links each station that blocks with those that send to it.
    pub(crate) fn link_blockers(&mut self) {
        let mut first_sum = self.sums();
        for from in 0..self.stations.len() {
            let targets = self.stations[from].treatments.iter().flat_map(|it| it.next.shares());
            let blocks = |to: &Id| *to != EXIT && self.stations[*to as usize].links().blocks;
            let mut blockers = Vec::from_iter(targets.map(|(to, _)| to.station).filter(blocks));
            blockers.sort_unstable();
            blockers.dedup();
            for to in &blockers {
                self.stations[*to as usize].links.get_or_insert_default().feeders.push(from as Id);
            }
            if !blockers.is_empty() {
                let links = self.stations[from].links.get_or_insert_default();
                (links.first_sum, first_sum) = (first_sum, first_sum + 1 + blockers.len());
                links.blockers = blockers;
            }
        }
    }

    /// The first station that blocks another.
    #[doc(hidden)]
    pub fn station_blocking_others(&self) -> Option<&str> {
        self.stations.iter().find(|it| !it.links().feeders.is_empty()).map(|it| it.name.as_str())
    }

    /// Sends on what a stay has become, or offers it. The stay lasts until every offer is accepted.
    pub(crate) fn hold(
        &self,
        state: &mut State,
        stay: Stay,
        parts: &[(Job, Target)],
        cx: &mut Context<impl Stations>,
    ) {
        let (station, now) = (&self.stations[cx.id() as usize], cx.now());
        let number = state.blocking().held.last_key_value().map_or(0, |(last, _)| last + 1);
        let mut offers = 0;
        let mut keeps_room = false;
        for &(job, to) in parts {
            let may_block = station.links().blockers.binary_search(&to.station).is_ok();
            // A job that comes straight back keeps its room.
            let comes_back = to.station == cx.id() && parts.len() == 1;
            if may_block && !comes_back {
                state.blocking().offers.push_back((number, job, to));
                tell(to.station, Kind::Offer, to.class, cx);
                offers += 1;
            } else {
                keeps_room |= may_block;
                state.blocking().admission.reserved.extend(may_block.then_some([now; 2]));
                self.send_on(station, state, (job, to), now, cx);
            }
        }
        if offers == 0 || self.counts_blocked_downstream {
            stay.observe(cx);
        }
        if keeps_room {
            return state.free_server(station, cx);
        } else if offers == 0 {
            return self.release_server(state, cx);
        }
        state.blocking().held.insert(number, Held { stay, since: now, offers });
        let account = Account::Blocked(self.node(cx.id(), stay.job.class()));
        state.ledger().change(self, (account, 1.0), now, cx);
    }

    pub(crate) fn hear_acceptance(
        &self,
        state: &mut State,
        by: Id,
        cx: &mut Context<impl Stations>,
    ) {
        let (station, now) = (&self.stations[cx.id() as usize], cx.now());
        let Blocking { offers, held, .. } = state.blocking();
        let first = offers.iter().position(|(_, _, to)| to.station == by);
        let (number, job, to) =
            first.and_then(|it| offers.remove(it)).expect("it was offered a job");
        held.entry(number).and_modify(|it| it.offers -= 1);
        let freed =
            held.get(&number).is_some_and(|it| it.offers == 0).then(|| held.remove(&number));
        self.send_on(station, state, (job, to), now, cx);
        if let Some(Held { stay, .. }) = freed.flatten() {
            if !self.counts_blocked_downstream {
                stay.observe(cx);
            }
            let account = Account::Blocked(self.node(cx.id(), stay.job.class()));
            state.ledger().change(self, (account, -1.0), now, cx);
            self.release_server(state, cx);
        }
    }

    /// A cycle of stations that can do nothing but wait for each other.
    pub(crate) fn deadlock(&self, tallies: &Tallies) -> Option<String> {
        let awaited = |station: &Station| {
            let Links { blockers, first_sum, .. } = station.links();
            let sums = blockers.iter().zip(first_sum + 1..);
            Vec::from_iter(
                sums.filter(|(_, sum)| tallies.sum(*sum) > 0.0).map(|(to, _)| *to as usize),
            )
        };
        let waits = self.stations.iter().map(awaited).enumerate();
        let mut stuck = BTreeMap::from_iter(waits.filter(|(_, awaited)| !awaited.is_empty()));
        let mut doubted = Vec::from_iter(stuck.keys().copied());
        while let Some(at) = doubted.pop() {
            if stuck.get(&at).is_some_and(|all| all.iter().any(|it| !stuck.contains_key(it))) {
                stuck.remove(&at);
                doubted.extend(self.stations[at].links().feeders.iter().map(|it| *it as usize));
            }
        }
        let (mut path, mut at) = (Vec::new(), *stuck.keys().next()?);
        while let Some(awaited) = stuck.remove(&at) {
            path.push(std::mem::replace(&mut at, awaited[0]));
        }
        let cycle = Vec::from_iter(
            path.into_iter().skip_while(|it| *it != at).map(|it| &self.stations[it]),
        );
        let since = cycle.iter().map(|it| tallies.sum(it.links().first_sum)).fold(0.0, f64::max);
        let names =
            Vec::from_iter(cycle.iter().take(20).chain(&cycle[..1]).map(|it| quoted(&it.name)));
        Some(format!(
            "deadlock since time {since}: {}. Each is full, and its jobs wait for room in the next. Give one of them more capacity, or when_full = \"drop\"",
            names.join(" → ")
        ))
    }
}
