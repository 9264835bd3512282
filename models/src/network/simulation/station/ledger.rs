//! A station's part in the counts that span stations, such as of the jobs in the system.

use super::Stations;
use crate::Context;
use crate::network::Network;
use crate::network::description::job::Job;
use crate::network::description::route::{EXIT, Target};
use crate::network::figures::layout::{Account, Column, Sum};
use crate::network::simulation::books::Books;
use crate::network::simulation::signal::sample;
use crate::period::is_measured;
use crate::sums::Running;

#[derive(Clone, Default)]
pub(crate) struct Ledger {
    /// In order of account.
    entries: Vec<Entry>,
    /// The changes that were known ahead of their time, and are not yet entered.
    early: Vec<Change>,
    settle_at: usize,
}

/// What this station has done to one account. See [`Column`].
#[derive(Clone, Copy, Default)]
struct Entry {
    account: usize,
    net: f64,
    moment: Running,
    rises: f64,
    /// For the account of a class in the system: its jobs that have left the network from here.
    exits: u64,
    response: Running,
}

#[derive(Clone, Copy)]
struct Change {
    account: usize,
    amount: f64,
    time: f64,
    /// If a job leaves the network, when it entered.
    entered: Option<f64>,
}

impl Ledger {
    #[inline(always)]
    fn entry(&mut self, account: usize) -> &mut Entry {
        if self.entries.first().is_some_and(|first| first.account == account) {
            return &mut self.entries[0];
        }
        self.find_or_add(account)
    }

    #[inline(never)]
    fn find_or_add(&mut self, account: usize) -> &mut Entry {
        match self.entries.binary_search_by_key(&account, |entry| entry.account) {
            Ok(place) => &mut self.entries[place],
            Err(place) => self.entries.insert_mut(place, Entry { account, ..Entry::default() }),
        }
    }

    /// Gives an account its count at time 0, which is no rise.
    pub fn open(&mut self, account: usize, amount: f64) {
        self.entry(account).net += amount;
    }

    /// If a job has left the network after the warm-up, returns its response time.
    #[inline(always)]
    fn enter(&mut self, change: Change, warmup: f64) -> Option<f64> {
        let Change { account, amount, time, entered } = change;
        let entry = self.entry(account);
        entry.net += amount;
        if !is_measured(time, warmup) {
            return None;
        }
        entry.moment.add(-amount * (time - warmup));
        if amount > 0.0 {
            entry.rises += amount;
        }
        let response = time - entered?;
        entry.exits += 1;
        entry.response.add(response);
        Some(response)
    }

    /// Changes a count at `time`, which may be still to come.
    #[inline(always)]
    pub fn change(
        &mut self,
        network: &Network,
        (account, amount): (Account, f64),
        time: f64,
        cx: &mut Context<impl Stations>,
    ) {
        let account = network.account(account);
        self.note(network, Change { account, amount, time, entered: None }, cx);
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
        let account = network.account(Account::System(job.class()));
        let entered = (to.station == EXIT).then_some(job.entered);
        self.note(network, Change { account, amount: -1.0, time, entered }, cx);
        if to.station != EXIT {
            self.change(network, (Account::System(to.class), 1.0), time, cx);
        }
    }

    #[inline(always)]
    fn note(&mut self, network: &Network, change: Change, cx: &mut Context<impl Stations>) {
        if change.time <= cx.now() {
            return self.enter_and_sample(network, change, cx);
        }
        if self.early.len() >= self.settle_at {
            self.settle(network, cx);
        }
        self.early.push(change);
    }

    #[inline(always)]
    fn enter_and_sample(
        &mut self,
        network: &Network,
        change: Change,
        cx: &mut Context<impl Stations>,
    ) {
        if let Some(response) = self.enter(change, cx.warmup()) {
            sample(network, || network.node_of_system_account(change.account), response, cx);
        }
    }

    /// Enters the early changes whose time has come.
    #[cold]
    fn settle(&mut self, network: &Network, cx: &mut Context<impl Stations>) {
        let mut early = std::mem::take(&mut self.early);
        early.retain(|change| {
            let is_due = change.time <= cx.now();
            if is_due {
                self.enter_and_sample(network, *change, cx);
            }
            !is_due
        });
        self.settle_at = 2 * early.len() + 32;
        self.early = early;
    }

    pub fn finish(&self, books: &mut Books) {
        let mut all = Self { entries: self.entries.clone(), ..Self::default() };
        for change in &self.early {
            if change.time <= books.period.until
                && let Some(response) = all.enter(*change, books.period.warmup)
            {
                books.sample(books.network.node_of_system_account(change.account), response);
            }
        }
        for entry in all.entries {
            books.tallies.add(entry.account + Column::Net as usize, entry.net);
            entry.moment.add_to(books.tallies, entry.account + Column::Moment as usize);
            books.tallies.add(entry.account + Column::Rises as usize, entry.rises);
            if entry.exits > 0 {
                let system = books.network.node_of_system_account(entry.account);
                books.tallies.add(Sum::Completions.of(system), entry.exits as f64);
                entry.response.add_to(books.tallies, Sum::Response.of(system));
            }
        }
    }
}
