//! Whether the joins after a fork let its job go on exactly once.
//!
//! A join knows only the tasks that come to it. So if they can part between joins, two of those may
//! each send the job on, or none may.

use super::route::Fork;
use std::collections::{BTreeMap, BTreeSet};

/// Where one task can end.
#[derive(Clone, Default)]
pub(crate) struct Ends {
    /// The station of each join, with its quorum.
    pub joins: BTreeMap<usize, u32>,
    pub loss: Option<Loss>,
}

/// How a task can miss every join, with the station at which it does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Loss {
    Dropped(usize),
    Strays(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mishap {
    /// Each of these joins sends the job on.
    Twice([usize; 2]),
    /// No join does, because tasks are lost or else because they part.
    Never(Option<Loss>),
    /// The job goes on, but some of its tasks wait for ever at this other join.
    Stranded(usize),
    /// The tasks can part in more ways than can be tried.
    Untried,
}

/// One way for the tasks of the branches so far to end.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Outcome {
    chosen: u32,
    /// The join that has its quorum.
    joined_at: Option<usize>,
    /// The tasks at each of the others.
    waiting: BTreeMap<usize, u32>,
}

impl Ends {
    fn may_miss(&self) -> bool {
        self.loss.is_some() || self.joins.is_empty()
    }
}

/// The worst that can happen. `tasks` are those of every branch, and `steps` is the work allowed.
pub(crate) fn mishap(fork: &Fork, tasks: &[Ends], steps: &mut usize) -> Option<Mishap> {
    let never = Mishap::Never(tasks.iter().find_map(|task| task.loss));
    let joins: BTreeMap<_, _> = tasks.iter().flat_map(|task| &task.joins).collect();
    if joins.len() <= 1 {
        let quorum = joins.into_values().next().map_or(1, |quorum| *quorum);
        let lost = tasks.iter().filter(|task| task.may_miss()).count() as u32;
        return (fork.count().saturating_sub(lost) < quorum).then_some(never);
    }
    let outcomes = match outcomes(fork, tasks, steps) {
        Ok(outcomes) => outcomes,
        Err(mishap) => return Some(mishap),
    };
    if outcomes.iter().any(|outcome| outcome.joined_at.is_none()) {
        return Some(never);
    }
    let join = outcomes.iter().find_map(|outcome| outcome.waiting.keys().next())?;
    Some(Mishap::Stranded(*join))
}

fn outcomes(fork: &Fork, tasks: &[Ends], steps: &mut usize) -> Result<BTreeSet<Outcome>, Mishap> {
    let mut outcomes = BTreeSet::from([Outcome::default()]);
    let mut branches_left = fork.targets.len() as u32;
    for branch in tasks.chunks(fork.tasks as usize) {
        branches_left -= 1;
        let mut taken = BTreeSet::new();
        for outcome in &outcomes {
            spend(steps, outcome)?;
            if outcome.chosen < fork.chosen {
                taken.insert(Outcome { chosen: outcome.chosen + 1, ..outcome.clone() });
            }
        }
        for task in branch {
            taken = with_task(&taken, task, steps)?;
        }
        // What is left has passed this branch over.
        outcomes.retain(|outcome| outcome.chosen + branches_left >= fork.chosen);
        outcomes.append(&mut taken);
    }
    Ok(outcomes)
}

fn with_task(
    before: &BTreeSet<Outcome>,
    task: &Ends,
    steps: &mut usize,
) -> Result<BTreeSet<Outcome>, Mishap> {
    let mut after = BTreeSet::new();
    for outcome in before {
        if task.may_miss() {
            spend(steps, outcome)?;
            after.insert(outcome.clone());
        }
        for (&join, &quorum) in &task.joins {
            spend(steps, outcome)?;
            after.insert(outcome.with_task_at(join, quorum)?);
        }
    }
    Ok(after)
}

fn spend(steps: &mut usize, outcome: &Outcome) -> Result<(), Mishap> {
    *steps = steps.checked_sub(1 + outcome.waiting.len()).ok_or(Mishap::Untried)?;
    Ok(())
}

impl Outcome {
    fn with_task_at(&self, join: usize, quorum: u32) -> Result<Self, Mishap> {
        let mut next = self.clone();
        if self.joined_at == Some(join) {
            return Ok(next);
        }
        let come = next.waiting.remove(&join).unwrap_or(0) + 1;
        if come < quorum {
            next.waiting.insert(join, come);
        } else if let Some(first) = next.joined_at.replace(join) {
            return Err(Mishap::Twice([first, join]));
        }
        Ok(next)
    }
}
