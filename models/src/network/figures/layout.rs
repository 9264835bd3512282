//! Where a network keeps its sums: those of its nodes, then of its accounts, then for finding
//! deadlocks.

use crate::network::description::{Network, Station};
use crate::{Id, Period, Tallies};

/// The sums kept for each station and class, and for each class in the whole system.
#[derive(Clone, Copy)]
pub(crate) enum Sum {
    Completions,
    Response,
    Busy,
    /// The time jobs spent here in the period, less the response times of those that left.
    Correction,
    Lost,
    Wait,
}

const SUMS: usize = 6;

impl Sum {
    #[inline(always)]
    pub fn of(self, node: usize) -> usize {
        node * SUMS + self as usize
    }
}

/// A count of jobs that several stations may raise and lower.
#[derive(Clone, Copy)]
pub(crate) enum Account {
    /// The jobs of a class in the whole system.
    System(u8),
    /// The jobs of a node that are blocked there.
    Blocked(usize),
    /// Those that wait outside for room there.
    Outside(usize),
    /// Those that were forked there, and are not yet joined.
    Forked(usize),
    /// The tasks of such jobs that wait there for others.
    Joining(usize),
}

/// How many each node has.
const ACCOUNTS: usize = 4;

/// An account's sums.
#[derive(Clone, Copy)]
pub(crate) enum Column {
    /// The count at the end.
    Net,
    /// The times from the warm-up to each fall, less those to each rise. With the count at the end,
    /// that gives the area under the count, wherever the run ends.
    Moment,
    Rises,
}

const COLUMNS: usize = 3;

impl Network {
    /// The node whose sums are those of a class in the whole system.
    #[inline(always)]
    pub(crate) fn system_node(&self, class: u8) -> usize {
        self.node(self.stations.len() as Id, class)
    }

    /// The same for the class whose [`Account::System`] has this index.
    pub(crate) fn node_of_system_account(&self, account: usize) -> usize {
        self.system_node(0) + (account - self.account(Account::System(0))) / COLUMNS
    }

    /// The index of an account's first sum.
    #[inline(always)]
    pub(crate) fn account(&self, account: Account) -> usize {
        let place = match account {
            Account::System(class) => usize::from(class),
            Account::Blocked(node) => self.classes() + node * ACCOUNTS,
            Account::Outside(node) => self.classes() + node * ACCOUNTS + 1,
            Account::Forked(node) => self.classes() + node * ACCOUNTS + 2,
            Account::Joining(node) => self.classes() + node * ACCOUNTS + 3,
        };
        (self.system_node(0) + self.classes()) * SUMS + COLUMNS * place
    }

    /// The index of the first of a station's sums for finding a deadlock.
    pub(crate) fn deadlock_sum(&self, station: &Station) -> usize {
        self.account(Account::Blocked(self.system_node(0))) + station.links().first_sum
    }

    /// The area under an account's count, and how much it rose.
    pub(crate) fn balance(&self, account: Account, tallies: &Tallies, period: Period) -> [f64; 2] {
        let sum = |column: Column| tallies.sum(self.account(account) + column as usize);
        [(sum(Column::Net) * period.length() + sum(Column::Moment)).max(0.0), sum(Column::Rises)]
    }
}
