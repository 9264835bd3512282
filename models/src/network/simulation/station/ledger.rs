//! A station's part in the counts that span stations, such as of the jobs in the system.

use super::Stations;
use crate::Context;
use crate::network::Network;
use crate::network::description::job::Job;
use crate::network::description::route::{EXIT, Target};
use crate::network::figures::layout::{Account, Column};
use crate::network::simulation::books::Books;
use crate::network::simulation::signal::{Seen, Visit};
use crate::period::is_measured;

#[derive(Clone, Default)]
pub(crate) struct Ledger {
    /// For each account, in order, how much this station has raised it. Observations cannot say,
    /// since those of the warm-up are dropped.
    net: Vec<(usize, f64)>,
    /// What was observed ahead of its time, among others yet to be dropped.
    early: Vec<Early>,
    drop_at: usize,
}

#[derive(Clone, Copy)]
struct Early {
    visit: Visit,
    observed: f64,
    time: f64,
    account: usize,
    amount: f64,
}

impl Ledger {
    /// Changes a count with no observation, which is right only at time 0.
    pub fn open(&mut self, account: usize, amount: f64) {
        match self.net.binary_search_by_key(&account, |entry| entry.0) {
            Ok(place) => self.net[place].1 += amount,
            Err(place) => self.net.insert(place, (account, amount)),
        }
    }

    pub fn change(
        &mut self,
        network: &Network,
        (account, amount): (Account, f64),
        time: f64,
        cx: &mut Context<impl Stations>,
    ) {
        let account = network.account(account);
        let visit = Visit::new(Job::new(account as u64, 0, 0.0), Seen::Moved { amount, time });
        self.note(Early { visit, observed: cx.now(), time, account, amount }, cx);
    }

    /// A job leaves the network, or changes its class, at `time`.
    #[inline(never)]
    pub fn cross(
        &mut self,
        network: &Network,
        (job, to): (Job, Target),
        time: f64,
        cx: &mut Context<impl Stations>,
    ) {
        let from = Account::System(job.class());
        if to.station == EXIT {
            let visit = Visit::new(job, Seen::Left { entered: job.entered, time });
            let account = network.account(from);
            self.note(Early { visit, observed: cx.now(), time, account, amount: -1.0 }, cx);
        } else {
            self.change(network, (from, -1.0), time, cx);
            self.change(network, (Account::System(to.class), 1.0), time, cx);
        }
    }

    fn note(&mut self, departure: Early, cx: &mut Context<impl Stations>) {
        self.open(departure.account, departure.amount);
        cx.observe(departure.visit);
        if departure.time > departure.observed {
            if self.early.len() >= self.drop_at {
                let now = cx.now();
                let warmup = cx.warmup();
                self.early.retain(|early| {
                    let spans_warmup = !is_measured(early.observed, warmup) && early.time > warmup;
                    early.time > now || spans_warmup
                });
                self.drop_at = 2 * self.early.len() + 32;
            }
            self.early.push(departure);
        }
    }

    pub fn finish(&self, books: &mut Books) {
        let until = books.period.until;
        let undone = self
            .early
            .iter()
            .filter(|departure| departure.time > until)
            .map(|departure| (departure.account, -departure.amount));
        for (account, amount) in self.net.iter().copied().chain(undone) {
            books.tallies.add(account + Column::Net as usize, amount);
        }
        for departure in &self.early {
            books.amend(&departure.visit, departure.observed, departure.time);
        }
    }
}
