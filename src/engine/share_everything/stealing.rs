//! The default ready set: each worker has a list of the groups that it ran last. It claims those
//! first, then steals from the nearest worker that has any left, and keeps what it took.
//!
//! A tree of marks over the lists says which are used up, so a thief finds a victim, or learns that
//! there is none, in a number of probes that grows as the logarithm of the workers.

use super::ready::{Claimer, ReadySet, Weighed};
use crate::kernel::Totals;
use crate::runtime::PartitionId;
use crossbeam_utils::CachePadded;
use getnext_queues::sync::SpinLock;
use getnext_queues::sync::atomic::{AtomicU64, Ordering};

const FAN_OUT: usize = 4;
/// A worker with no groups lets so many tries pass, or it would race their owners in every round.
const PATIENCE: u32 = if cfg!(loom) { 1 } else { 48 };

#[derive(Default)]
struct OwnGroups {
    /// The round that `ready` is for. Whoever first comes in a later one turns the list over.
    round: u64,
    /// The heaviest last.
    ready: Vec<Weighed>,
    /// For the round after.
    kept: Vec<Weighed>,
}

pub(super) struct Stealing {
    lists: Vec<CachePadded<SpinLock<OwnGroups>>>,
    /// For each list, and then for each subtree of them, the last round in which it was used up.
    /// A mark publishes nothing, and one that is read late only costs a probe, so none is ordered.
    marks: Vec<Vec<CachePadded<AtomicU64>>>,
}

impl Stealing {
    /// Each worker starts with a stretch of neighbouring groups, of about equal load.
    pub fn new(workers: usize, groups: &[Weighed]) -> Self {
        let mut lists = Vec::from_iter((0..workers).map(|_| OwnGroups::default()));
        let total = groups.iter().map(|group| group.load + 1.0).sum::<f64>();
        let mut before = 0.0;
        for group in groups {
            let middle = before + (group.load + 1.0) / 2.0;
            lists[((middle / total * workers as f64) as usize).min(workers - 1)].kept.push(*group);
            before += group.load + 1.0;
        }
        let widths = std::iter::successors(Some(workers), |width| {
            (*width > 1).then(|| width.div_ceil(FAN_OUT))
        });
        Self {
            lists: lists.into_iter().map(|list| SpinLock::new(list).into()).collect(),
            marks: widths.map(|width| (0..width).map(|_| Default::default()).collect()).collect(),
        }
    }

    fn is_used_up(&self, level: usize, place: usize, round: u64) -> bool {
        self.marks[level][place].load(Ordering::Relaxed) >= round
    }

    fn mark(&self, level: usize, place: usize, round: u64) {
        self.marks[level][place].fetch_max(round, Ordering::Relaxed);
    }

    /// A group from one worker's list, and whether there are more.
    fn take(&self, worker: usize, search: &Search) -> Option<(PartitionId, bool)> {
        let mut list = self.lists[worker].lock();
        let OwnGroups { round, ready, kept } = list.get();
        if *round > search.round {
            return None;
        } else if *round < search.round {
            *round = search.round;
            std::mem::swap(ready, kept);
            ready.sort_unstable_by(|a, b| a.load.total_cmp(&b.load));
        }
        let free = ready.iter().rposition(|ready| (search.is_free)(ready.group));
        let taken = free.map(|place| ready.remove(place).group);
        if ready.is_empty() {
            self.mark(0, worker, search.round);
        }
        Some((taken?, !ready.is_empty()))
    }

    /// A group from any list in a subtree.
    fn steal(&self, level: usize, place: usize, search: &mut Search) -> Option<PartitionId> {
        search.probes += 1;
        if self.is_used_up(level, place, search.round) {
            return None;
        } else if level == 0 {
            return Some(self.take(place, search)?.0);
        }
        let children = FAN_OUT * place..(FAN_OUT * (place + 1)).min(self.marks[level - 1].len());
        // Each thief starts on its own side, so it takes from a neighbour, and thieves spread out.
        let first = search.thief / FAN_OUT.pow(level as u32 - 1);
        for turn in 0..children.len() {
            let child = children.start + (first % FAN_OUT + turn) % children.len();
            if let Some(group) = self.steal(level - 1, child, search) {
                return Some(group);
            }
        }
        if children.into_iter().all(|child| self.is_used_up(level - 1, child, search.round)) {
            self.mark(level, place, search.round);
        }
        None
    }
}

struct Search<'a> {
    thief: usize,
    round: u64,
    is_free: &'a dyn Fn(PartitionId) -> bool,
    probes: usize,
}

impl ReadySet for Stealing {
    fn claimer(&self, worker: usize) -> Box<dyn Claimer + '_> {
        Box::new(Thief { set: self, worker, has_own: false, turned_over: 0, patience: 0 })
    }
}

struct Thief<'a> {
    set: &'a Stealing,
    worker: usize,
    has_own: bool,
    /// The last round in which it went to its own list.
    turned_over: u64,
    patience: u32,
}

impl Claimer for Thief<'_> {
    fn claim(
        &mut self,
        round: u64,
        is_free: &dyn Fn(PartitionId) -> bool,
        totals: &mut Totals,
    ) -> Option<PartitionId> {
        let search = &mut Search { thief: self.worker, round, is_free, probes: 0 };
        // Its own list must have been turned over before anything is put back in it.
        if std::mem::take(&mut self.has_own) || self.turned_over < round {
            self.turned_over = round;
            if let Some((group, has_more)) = self.set.take(self.worker, search) {
                self.has_own = has_more;
                self.patience = 0;
                return Some(group);
            }
            self.patience = PATIENCE;
        }
        if self.patience > 0 {
            self.patience -= 1;
            return None;
        }
        let root = self.set.marks.len() - 1;
        if self.set.is_used_up(root, 0, round) {
            return None;
        }
        let stolen = self.set.steal(root, 0, search);
        totals.count("probes", search.probes);
        totals.count("steals", usize::from(stolen.is_some()));
        stolen
    }

    fn has_more(&self) -> bool {
        self.has_own
    }

    fn put_back(&mut self, _: u64, groups: &[Weighed]) {
        self.set.lists[self.worker].lock().get().kept.extend(groups);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn even(groups: u32) -> Vec<Weighed> {
        (0..groups).map(|group| Weighed { group, load: 100.0 }).collect()
    }

    /// The workers claim in turn until none can. Returns what each got.
    fn round(
        claimers: &mut [Box<dyn Claimer + '_>],
        round: u64,
        totals: &mut Totals,
    ) -> Vec<Vec<u32>> {
        let mut claims = vec![Vec::new(); claimers.len()];
        let mut goes_on = true;
        while std::mem::take(&mut goes_on) {
            for (claimer, claims) in claimers.iter_mut().zip(&mut claims) {
                if let Some(group) = claimer.claim(round, &|_| true, totals) {
                    claimer.put_back(round, &[Weighed { group, load: 100.0 }]);
                    claims.push(group);
                    goes_on = true;
                }
            }
        }
        for claims in &mut claims {
            claims.sort_unstable();
        }
        claims
    }

    #[test]
    fn groups_stay_with_their_workers_under_an_even_load() {
        let set = Stealing::new(128, &even(512));
        let totals = &mut Totals::default();
        let mut claimers = Vec::from_iter((0..128).map(|worker| set.claimer(worker)));
        let stretches =
            Vec::from_iter((0..128).map(|worker| Vec::from_iter(4 * worker..4 * worker + 4)));
        assert!((1..4).all(|number| round(&mut claimers, number, totals) == stretches));
        assert_eq!(totals.counter("steals"), 0.0);
        assert!(totals.counter("probes") <= 3.0 * 2.0 * 128.0);
    }

    #[test]
    fn an_absent_worker_loses_its_groups_and_a_late_one_gets_none() {
        let set = Stealing::new(37, &even(100));
        let totals = &mut Totals::default();
        let mut present = [set.claimer(20)];
        for number in 1..4 {
            assert_eq!(round(&mut present, number, totals), [Vec::from_iter(0..100)]);
            assert_eq!(set.claimer(3).claim(number - 1, &|_| true, totals), None);
        }
    }
}
