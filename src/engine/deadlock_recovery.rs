//! Deadlock detection and recovery (Misra 4.6). No nulls are sent: parties run until all are blocked,
//! a circulating token finds that out, and it restarts them at the least key any could send. That is
//! the least next event, or later by its lookahead.

use super::chandy_misra::clocks::{Linked, Status};
use super::chandy_misra::scheme::Protocol;
use crate::Error;
use crate::kernel::{Counter, Job};
use crate::runtime::batch::{Note, PartyId};
use crate::runtime::partition;
use crate::runtime::plan::Plan;
use crate::runtime::protocol::{Party, Post, Survey};
use getnext_models::ProcessModel;
use getnext_queues::Key;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct Token {
    /// The parties to visit, round and round, and the place of its holder among them.
    tour: Vec<PartyId>,
    place: usize,
    /// Visits in a row that are evidence of a deadlock.
    visits: usize,
    /// The key of the last restart.
    restarted: Key,
    method: Method,
}

#[derive(Serialize, Deserialize)]
enum Method {
    /// The tour takes every link, and so pushes before it any letter in flight. A whole tour of parties
    /// that did nothing between visits is a deadlock.
    Marker { horizon: Key },
    /// The tour takes each party once. When every link has delivered as many packets as were sent on
    /// it, the parties were seen in a consistent state, and all were blocked.
    Counts { in_flight: Vec<i64>, unbalanced: usize, horizons: Vec<Key> },
}

struct Recovery {
    token: Option<Box<Token>>,
    /// Whether it has simulated or received anything since the token's last visit.
    stirred: bool,
    /// Packets received and sent since then, on each link.
    received: Vec<i64>,
    sent: Vec<i64>,
}

pub(crate) fn party<'a, M: ProcessModel>(
    linked: Linked<'a, M>,
    job: &Job,
) -> Box<dyn Party<M> + 'a> {
    let holds_token = linked.id == 0 && !linked.links().all.is_empty();
    let token = holds_token
        .then(|| Box::new(Token::new(linked.plan, job.engine.word("detect") == "counts")));
    let (received, sent) = (vec![0; linked.inputs.len()], vec![0; linked.outputs.len()]);
    Box::new((linked, Recovery { token, stirred: true, received, sent }))
}

impl Token {
    fn new(plan: &Plan, by_counts: bool) -> Self {
        let (parties, links) = (0..plan.parties() as PartyId, &plan.links);
        let (mut tour, method): (Vec<_>, _) = if by_counts {
            let (in_flight, horizons) = (vec![0; links.all.len()], vec![Key::MIN; parties.len()]);
            (parties.collect(), Method::Counts { in_flight, unbalanced: 0, horizons })
        } else {
            let out_and_back =
                |from| links.outputs(from).flat_map(move |link| [from, links[link].to]);
            let visits = parties.flat_map(|from| [from].into_iter().chain(out_and_back(from)));
            (visits.collect(), Method::Marker { horizon: Key::MAX })
        };
        tour.dedup();
        tour.pop_if(|last| *last == 0);
        Self { tour, place: 0, visits: 0, restarted: Key::MIN, method }
    }
}

impl Recovery {
    /// The token visits this party, which is blocked. Returns the key to restart at, on a deadlock.
    fn visit<M: ProcessModel>(
        &mut self,
        token: &mut Token,
        linked: &Linked<M>,
        own: Key,
    ) -> Option<Key> {
        token.visits += 1;
        let found = match &mut token.method {
            Method::Marker { horizon } => {
                if std::mem::take(&mut self.stirred) {
                    (token.visits, *horizon) = (1, Key::MAX);
                }
                *horizon = own.min(*horizon);
                (token.visits > token.tour.len()).then(|| std::mem::replace(horizon, Key::MAX))
            }
            Method::Counts { in_flight, unbalanced, horizons } => {
                let received = linked
                    .inputs
                    .iter()
                    .zip(&mut self.received)
                    .map(|(it, count)| (it.link, -std::mem::take(count)));
                let sent =
                    linked.links().outputs(linked.id).zip(self.sent.iter_mut().map(std::mem::take));
                for (link, change) in received.chain(sent) {
                    let count = &mut in_flight[link as usize];
                    *unbalanced =
                        *unbalanced + usize::from(*count + change != 0) - usize::from(*count != 0);
                    *count += change;
                }
                horizons[linked.id as usize] = own;
                let is_deadlock = token.visits >= token.tour.len() && *unbalanced == 0;
                is_deadlock.then(|| horizons.iter().copied().fold(Key::MAX, Key::min))
            }
        }?;
        token.visits = 0;
        // The same key again means that the last restart is still on its way.
        (found > token.restarted).then(|| {
            token.restarted = found;
            found
        })
    }
}

impl<M: ProcessModel> Protocol<M> for Recovery {
    fn hear(&mut self, note: Note, _: bool, linked: &mut Linked<M>) {
        match note {
            Note::Promise { link, .. } => {
                self.stirred = true;
                self.received[linked.links()[link].input] += 1;
            }
            Note::Token(token) => self.token = Some(token),
            Note::Restart(horizon) => linked.raise(horizon),
            _ => {}
        }
    }

    fn step(
        &mut self,
        linked: &mut Linked<M>,
        budget: u32,
        post: &mut Post<M>,
    ) -> Result<bool, Error> {
        let before = post.steps;
        let status = linked.advance(budget, post)?;
        self.stirred |= post.steps > before;
        for (at, sent) in self.sent.iter_mut().enumerate() {
            if !linked.outputs[at].letters.is_empty() {
                *sent += 1;
                linked.send(at, Vec::new(), post);
            }
        }
        let Some(mut token) = self.token.take_if(|_| status != Status::Running) else {
            return Ok(status == Status::Running);
        };
        let own = partition::census(&mut *linked.core, linked.id, post).horizon;
        if let Some(horizon) = self.visit(&mut token, linked, own) {
            post.count(Counter::Deadlocks, 1);
            for to in 0..linked.plan.parties() as PartyId {
                post.send(linked.id, to, Vec::new(), Note::Restart(horizon));
            }
        }
        token.place = (token.place + 1) % token.tour.len();
        post.count(Counter::Markers, 1);
        post.send(linked.id, token.tour[token.place], Vec::new(), Note::Token(token));
        Ok(false)
    }

    fn conclude(&mut self, _: &Survey, _: &mut Linked<M>, _: &mut Post<M>) {}
}
