//! Where to cut the line into groups.
//!
//! A round ends with its last group, so no group should be a large part of a worker's share. But
//! each busy group costs a smaller event set and more messages. So groups are split only where that
//! would save more waiting than it costs, and are never more than the work of a round can pay for.

use crate::runtime::partitioning::makespan;
use getnext_models::sorting;
use std::ops::Range;

/// About what doubling the busy groups adds to each worker's round, in nanoseconds.
const GROUP_COST: f64 = 10_000.0;
/// The work in a round below which a worker is better left out.
const LEAST_SHARE: f64 = 2_500.0;
/// How many groups there may be for each that the work would keep busy.
const SPARE_GROUPS: f64 = 8.0;
/// Going away from a busy group, each is at most this many times as long as the last.
const GRADING: f64 = 1.1;

/// A group's places on the line.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stretch {
    pub places: Range<usize>,
    /// The nanoseconds that it takes in a round, when it is busy.
    pub load: f64,
}

/// What the recent rounds were like.
pub(super) struct RecentRounds {
    pub workers: usize,
    /// The nanoseconds of work in one.
    pub work: f64,
    /// The simulated time that one covers, or 0 if the lookahead does not limit that.
    pub advance: f64,
    /// The nanoseconds of one that workers spent outside bursts. No groups could save more.
    pub idle: f64,
    /// The nanoseconds of one that each cut costs, in messages and in the events that they undo.
    pub cut_cost: f64,
}

impl RecentRounds {
    /// How many groups the work would pay for, if no round covered more than `slack`.
    fn affordable(&self, slack: f64) -> usize {
        if self.workers == 1 {
            return 1;
        }
        let work = if slack < self.advance { self.work * slack / self.advance } else { self.work };
        let one_each = ((work / LEAST_SHARE) as usize).clamp(1, self.workers);
        one_each.max((work / GROUP_COST).min(SPARE_GROUPS * work / self.ideal_load()) as usize)
    }

    /// Whether rounds would stay long enough for one more than so many groups, after such a cut.
    fn bears(&self, slack: f64, groups: usize) -> bool {
        self.affordable(slack) >= (groups + 1).min(self.affordable(f64::INFINITY) * 7 / 8).max(2)
    }

    fn share(&self) -> f64 {
        self.work / self.workers as f64
    }

    /// The load at which the cost of the groups equals the wait for the last, about half of one.
    fn ideal_load(&self) -> f64 {
        (2.0 * (GROUP_COST + self.cut_cost) * self.share()).sqrt().min(self.share())
    }

    /// The nanoseconds that workers would wait in a round, if each took the heaviest group left.
    fn waiting(&self, groups: &[Stretch]) -> f64 {
        let workers = self.workers as f64;
        let last = makespan(groups.iter().map(|group| group.load), self.workers);
        // Loads vary from round to round, so groups that are handed out never fit as well as
        // planned.
        let typical =
            groups.iter().map(|group| group.load * group.load).sum::<f64>() / self.work.max(1.0);
        let misfit =
            if groups.len() > self.workers { 0.3 * (workers - 1.0) * typical } else { 0.0 };
        misfit.max(last * workers - self.work)
    }
}

/// Other groups for the next rounds, and the nanoseconds that they should save in each.
pub(super) fn review(
    groups: &[Stretch],
    rounds: &RecentRounds,
    slack: &[f64],
    may_split: bool,
) -> Option<(Vec<Stretch>, f64)> {
    let upkeep = |groups: &[Stretch]| {
        let busy = groups.iter().map(|group| (group.load / GROUP_COST).min(1.0)).sum::<f64>();
        let workers = rounds.workers as f64;
        workers * GROUP_COST * (busy / workers).max(1.0).log2() + busy * rounds.cut_cost
    };
    let fewer = merge(groups.to_vec(), rounds, slack);
    if fewer.len() < groups.len().min(2 * rounds.workers) {
        let saving = GROUP_COST * (groups.len() - fewer.len()) as f64;
        return Some((fewer, saving));
    }
    let finer = may_split.then(|| grade(&split(&fewer, rounds, slack), rounds, slack));
    let saving = |new: Vec<Stretch>| {
        let less_waiting = (rounds.waiting(groups) - rounds.waiting(&new)).min(rounds.idle);
        let saving = less_waiting + upkeep(groups) - upkeep(&new);
        (new, saving)
    };
    let choices = [one_each(groups, rounds), fewer].into_iter().chain(finer).map(saving);
    choices.filter(|(_, saving)| *saving > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// One group for each worker, with loads as equal as the present cuts allow.
fn one_each(groups: &[Stretch], rounds: &RecentRounds) -> Vec<Stretch> {
    let mut before = 0.0;
    let share = rounds.share();
    let workers = Vec::from_iter(groups.iter().map(|group| {
        before += group.load;
        (((before - group.load / 2.0) / share) as usize).min(rounds.workers - 1)
    }));
    join(groups, |right| workers[right - 1] == workers[right])
}

/// The place with the most slack within `leeway` of `wanted`, and the nearest of those.
fn best_cut(wanted: usize, leeway: usize, slack: &[f64]) -> usize {
    // Slack is never negative, so its bits sort as it does, and far faster.
    let bits = |place: usize| slack[place].to_bits();
    let most = slack[wanted - leeway..=wanted + leeway].iter().map(|slack| slack.to_bits()).max();
    let mut outwards = (0..=leeway).flat_map(|apart| [wanted + apart, wanted - apart]);
    outwards.find(|place| Some(bits(*place)) == most).unwrap_or(wanted)
}

/// The parts between `cuts`, which are in order, with the load shared by length.
fn cut_at(whole: &Stretch, cuts: impl Iterator<Item = usize>) -> Vec<Stretch> {
    let Range { start, end } = whole.places;
    let ends = Vec::from_iter([start].into_iter().chain(cuts).chain([end]));
    let density = whole.load / (end - start) as f64;
    let part = |ends: &[usize]| Stretch {
        places: ends[0]..ends[1],
        load: density * (ends[1] - ends[0]) as f64,
    };
    ends.windows(2).map(part).collect()
}

/// Cuts a stretch into `parts` of about equal length.
pub(super) fn divide(whole: &Stretch, parts: usize, slack: &[f64]) -> Vec<Stretch> {
    let start = whole.places.start;
    let length = whole.places.len();
    let parts = parts.clamp(1, length);
    let leeway = (length / parts - 1) / 2;
    cut_at(whole, (1..parts).map(|part| best_cut(start + part * length / parts, leeway, slack)))
}

/// The same for the whole line, whose load is not known.
pub(super) fn divide_line(parts: usize, slack: &[f64]) -> Vec<Stretch> {
    divide(&Stretch { places: 0..slack.len(), load: 0.0 }, parts, slack)
}

/// The groups, with the heavy ones divided.
fn split(groups: &[Stretch], rounds: &RecentRounds, slack: &[f64]) -> Vec<Stretch> {
    let split = |group: &Stretch| {
        let halves = divide(group, 2, slack);
        let most = halves.get(1).map_or(1, |half| rounds.affordable(slack[half.places.start]));
        // Its load is seldom spread evenly, so it gets more parts than an even one would need.
        let wanted = if group.load > rounds.ideal_load() {
            1.6 * group.load / rounds.ideal_load()
        } else {
            1.0
        };
        let parts = divide(group, most.min(wanted as usize), slack);
        join(&parts, |right| !rounds.bears(slack[parts[right].places.start], groups.len()))
    };
    groups.iter().flat_map(split).collect()
}

/// Cuts the long groups near busy ones, so that a load that moves finds them ready.
fn grade(groups: &[Stretch], rounds: &RecentRounds, slack: &[f64]) -> Vec<Stretch> {
    // For each group, the longest that a part at its near end should be.
    let lengths = |groups: &mut dyn Iterator<Item = &Stretch>| {
        let mut next = f64::INFINITY;
        Vec::from_iter(groups.map(|group| {
            let wanted = next;
            let length = group.places.len() as f64;
            let is_busy = group.load > rounds.ideal_load() / 2.0;
            next = if is_busy { length } else { wanted + (GRADING - 1.0) * length };
            if is_busy { f64::INFINITY } else { wanted }
        }))
    };
    let lefts = lengths(&mut groups.iter());
    let rights = lengths(&mut groups.iter().rev());
    let grade = |((group, mut left), mut right): ((&Stretch, f64), f64)| {
        let mut rest = group.places.clone();
        let mut cuts = Vec::new();
        while rest.len() as f64 >= 2.0 * left.min(right) {
            let length = left.min(right) as usize;
            if left <= right {
                rest.start = best_cut(rest.start + length, (length - 1) / 2, slack);
                left *= GRADING;
                cuts.push(rest.start);
            } else {
                rest.end = best_cut(rest.end - length, (length - 1) / 2, slack);
                right *= GRADING;
                cuts.push(rest.end);
            }
        }
        cuts.sort_unstable();
        cut_at(group, cuts.into_iter().filter(|cut| rounds.bears(slack[*cut], groups.len())))
    };
    groups.iter().zip(lefts).zip(rights.into_iter().rev()).flat_map(grade).collect()
}

/// Joins the lightest neighbours until the work pays for the groups.
fn merge(mut groups: Vec<Stretch>, rounds: &RecentRounds, slack: &[f64]) -> Vec<Stretch> {
    let most = rounds.affordable(f64::INFINITY);
    let cuts = Vec::from_iter(groups[1..].iter().map(|group| slack[group.places.start]));
    let tight = 4.0 * cuts.iter().copied().fold(f64::INFINITY, f64::min);
    // Rounds this short may be the fault of the tightest cuts, so those go first, and alone.
    if most < groups.len().min(2 * rounds.workers) && cuts.iter().any(|cut| *cut > tight) {
        return join(&groups, |right| cuts[right - 1] <= tight);
    }
    // Going a little below the limit leaves room for the next splits.
    let goal = if groups.len() > most { most - most / 4 } else { most };
    while groups.len() > goal {
        let mut rights = Vec::from_iter(1..groups.len());
        let load = |right: &usize| groups[*right - 1].load + groups[*right].load;
        sorting::sort_by(&mut rights, |a, b| load(a).total_cmp(&load(b)));
        let mut goes = vec![false; groups.len() + 1];
        for right in &rights[..(groups.len() - goal).min(rights.len().div_ceil(3))] {
            goes[*right] = !(goes[right - 1] || goes[right + 1]);
        }
        groups = join(&groups, |right| goes[right]);
    }
    groups
}

/// Joins to its left neighbour each group whose number passes the test.
pub(super) fn join(groups: &[Stretch], mut goes: impl FnMut(usize) -> bool) -> Vec<Stretch> {
    let mut joined = Vec::<Stretch>::new();
    for (number, group) in groups.iter().enumerate() {
        match joined.last_mut() {
            Some(left) if goes(number) => {
                left.places.end = group.places.end;
                left.load += group.load;
            }
            _ => joined.push(group.clone()),
        }
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recent(loads: &[f64], workers: usize) -> RecentRounds {
        let work = loads.iter().sum();
        RecentRounds { workers, work, advance: 1.0, idle: f64::INFINITY, cut_cost: 0.0 }
    }

    /// The groups after a few reviews, if each place has this load in a round.
    fn settled(loads: &[f64], slack: &[f64], workers: usize, parts: usize) -> Vec<Stretch> {
        let mut groups = divide_line(parts, slack);
        let weigh = |groups: &mut Vec<Stretch>| {
            for group in groups.iter_mut() {
                group.load = loads[group.places.clone()].iter().sum();
            }
        };
        for _ in 0..4 {
            weigh(&mut groups);
            let rounds = recent(loads, workers);
            groups = review(&groups, &rounds, slack, true).map_or(groups, |redrawn| redrawn.0);
            assert!(groups.windows(2).all(|pair| pair[0].places.end == pair[1].places.start));
            assert!(groups.iter().all(|group| !group.places.is_empty()));
        }
        weigh(&mut groups);
        groups
    }

    #[test]
    fn a_hot_band_is_shared_out_wherever_it_is() {
        for band in [0, 7, 19] {
            let loads = Vec::from_iter(
                (0..1000).map(|process| if process / 50 == band { 20_000.0 } else { 1.0 }),
            );
            let groups = settled(&loads, &[1.0; 1000], 4, 4);
            let rounds = recent(&loads, 4);
            assert!(rounds.waiting(&groups) < 0.25 * rounds.work, "{groups:?}");
        }
    }

    #[test]
    fn groups_are_as_many_as_the_work_pays_for() {
        let count = |load, workers| settled(&[load; 4096], &[1.0; 4096], workers, 64).len();
        assert_eq!([count(0.1, 2), count(2.0, 2), count(1e4, 1)], [1, 2, 1]);
        assert_eq!(count(17.0, 2), 2);
        assert!((128..=4096).contains(&count(1e4, 128)));
    }

    #[test]
    fn uneven_groups_stay_if_no_worker_waits_or_if_cuts_are_dear() {
        let loads = [1.2e6, 0.8e6];
        let groups = [0..500, 500..1000].into_iter().zip(loads);
        let groups = Vec::from_iter(groups.map(|(places, load)| Stretch { places, load }));
        let is_split = |rounds| review(&groups, &rounds, &[1.0; 1000], true).is_some();
        assert!(is_split(recent(&loads, 2)));
        assert!(!is_split(RecentRounds { idle: 5e4, ..recent(&loads, 2) }));
        assert!(!is_split(RecentRounds { cut_cost: 1e5, ..recent(&loads, 2) }));
    }

    #[test]
    fn a_group_that_is_busy_in_waves_is_split() {
        let groups =
            [(0..500, 3e5), (500..1000, 1e5)].map(|(places, load)| Stretch { places, load });
        let rounds = RecentRounds { idle: 2e5, ..recent(&[2e5], 2) };
        let (finer, _) = review(&groups, &rounds, &[1.0; 1000], true).unwrap();
        assert!(finer.len() > 4);
    }

    #[test]
    fn cuts_keep_to_the_long_links() {
        let slack = Vec::from_iter((0..400).map(|place| if place % 40 == 0 { 1.0 } else { 1e-6 }));
        let groups = settled(&[1000.0; 400], &slack, 2, 1);
        assert!(
            groups.len() >= 2 && groups.iter().all(|group| group.places.start % 40 == 0),
            "{groups:?}"
        );
    }
}
