//! Blocking after service: a job that finds its next station full holds its server until there is
//! room.
//!
//! No station reads another. The holder offers the job, the other accepts when it has room and
//! reserves it, and only then is the job sent. Offers and acceptances take no time, and go before
//! arrivals at that time, as ends of service do. `admission.rs` says when there is room.

use super::signal::{Kind, Stations, tell};
use super::station::blocking::{Blocking, HeldJob};
use super::station::{State, Stay};
use crate::network::description::Network;
use crate::network::description::job::Job;
use crate::network::description::route::Target;
use crate::network::figures::layout::Account;
use crate::{Context, Id};

impl Network {
    /// Sends on what a stay has become, or offers it. The stay lasts until every offer is accepted.
    pub(crate) fn hold(
        &self,
        state: &mut State,
        stay: Stay,
        parts: &[(Job, Target)],
        cx: &mut Context<impl Stations>,
    ) {
        let station = &self.stations[cx.id() as usize];
        let now = cx.now();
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
            state.depart(self, stay, cx);
        }
        if keeps_room {
            return state.free_server(station, cx);
        } else if offers == 0 {
            return self.release_server(state, cx);
        }
        state.blocking().held.insert(number, HeldJob { stay, since: now, offers });
        let account = Account::Blocked(self.node(cx.id(), stay.job.class()));
        state.ledger().change(self, (account, 1.0), now, cx);
    }

    pub(crate) fn hear_acceptance(
        &self,
        state: &mut State,
        by: Id,
        cx: &mut Context<impl Stations>,
    ) {
        let station = &self.stations[cx.id() as usize];
        let now = cx.now();
        let Blocking { offers, held, .. } = state.blocking();
        let first = offers.iter().position(|(_, _, to)| to.station == by);
        let (number, job, to) =
            first.and_then(|place| offers.remove(place)).expect("it was offered a job");
        held.entry(number).and_modify(|held| held.offers -= 1);
        let freed =
            held.get(&number).is_some_and(|held| held.offers == 0).then(|| held.remove(&number));
        self.send_on(station, state, (job, to), now, cx);
        if let Some(HeldJob { stay, .. }) = freed.flatten() {
            if !self.counts_blocked_downstream {
                state.depart(self, stay, cx);
            }
            let account = Account::Blocked(self.node(cx.id(), stay.job.class()));
            state.ledger().change(self, (account, -1.0), now, cx);
            self.release_server(state, cx);
        }
    }
}
