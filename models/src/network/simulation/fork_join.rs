//! A fork makes tasks of a job, and a join makes the job of them again.

use super::signal::Stations;
use super::station::State;
use crate::Context;
use crate::network::Network;

use crate::network::description::job::Job;

use crate::network::description::route::{Fork, Target};
use crate::network::figures::layout::Account;

impl Network {
    /// The tasks of a job, with where each goes. If no join lies ahead, they are jobs in their own
    /// right.
    pub(crate) fn fork(
        &self,
        fork: &Fork,
        state: &mut State,
        job: Job,
        cx: &mut Context<impl Stations>,
    ) -> Vec<(Job, Target)> {
        let node = self.node(cx.id(), job.class());
        let all = fork.targets.len() as u32;
        let mut branches = Vec::from_iter(0..all);
        for place in (0..fork.chosen).filter(|_| fork.chosen < all) {
            branches.swap(place as usize, (place + cx.random().below(all - place)) as usize);
        }
        let change = match self.lineage.child(job, node, 0) {
            Some(_) => (Account::Forked(node), 1.0),
            None if self.lineage.is_whole(job) => {
                (Account::System(job.class()), f64::from(fork.count() - 1))
            }
            None => (Account::Forked(node), 0.0),
        };
        state.ledger().change(self, change, cx.now(), cx);
        let numbers = branches[..fork.chosen as usize]
            .iter()
            .flat_map(|branch| branch * fork.tasks..(branch + 1) * fork.tasks);
        let task = |number| {
            let task = self.lineage.child(job, node, number).unwrap_or(job);
            (task, fork.targets[(number / fork.tasks) as usize])
        };
        numbers.map(task).collect()
    }

    /// What goes on into the station, if anything: the job that this task completes, or whatever is
    /// not joined here.
    pub(crate) fn join(
        &self,
        state: &mut State,
        job: Job,
        cx: &mut Context<impl Stations>,
    ) -> Option<Job> {
        let Some(task) = self.lineage.task(job) else { return Some(job) };
        let class = task.fork % self.classes();
        let now = cx.now();
        let Some(quorum) = self.stations[cx.id() as usize].treatments[class].quorum else {
            return Some(job);
        };
        let family = self.lineage.family(job, task);
        let quorum = quorum.min(task.count);
        let come = *state.meetings().entry(family).and_modify(|count| *count += 1).or_insert(1);
        if let Some(stale) = self.lineage.stale_family(family, task).filter(|_| come == 1) {
            state.meetings().remove(&stale);
        }
        if come == task.count {
            state.meetings().remove(&family);
        }
        let ledger = state.ledger();
        let waiting = Account::Joining(self.node(cx.id(), class as u8));
        ledger.change(self, (waiting, 1.0), now, cx);
        if come > quorum {
            ledger.change(self, (waiting, -1.0), now, cx);
        } else if come == quorum {
            ledger.change(self, (waiting, -f64::from(quorum)), now, cx);
            ledger.change(self, (Account::Forked(task.fork), -1.0), now, cx);
        }
        (come == quorum).then(|| self.lineage.parent(job, task, class as u8))
    }
}
