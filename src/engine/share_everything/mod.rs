//! Jones's shared event set with a state variable for each *group* of processes (his sections 2.3
//! and 6): any worker takes any group whose next events are safe, and many groups are current at
//! once.
//!
//! The run is a series of *rounds*. In each, every group is *claimed* from the [`ready`] set and
//! *visited* by some worker, and answers with its GVT and LBTS. The answers meet in a tree, and
//! whoever brings the last one opens the next round. So a round waits for groups, never for
//! workers.
//!
//! An event is safe if it is no later than the last round's LBTS, or than the clock of each
//! [`links`] into its group. The LBTS is true because a worker posts what a group has sent before
//! it answers for it, and the answer covers that. A clock is true because it goes into the inbox
//! with the messages before it, under the sender's lock.
//!
//! A grouping may *speculate* instead. Its groups then have no links, run on to the round's aim
//! (see [`width`]), and undo what a late message shows to be wrong, as [`speculation`] does for
//! Time Warp. GVT is true because every message and anti-message is in its inbox before the next
//! answer for its sender, which covers it. No round waits for a rollback: a repair is only a round
//! whose aim is held short, because GVT has fallen behind.
//!
//! Between rounds, the [`coordinator`] may cut the [`line`] of processes anew. It first has every
//! group run up to one key, so that no process is ahead of an event that will join it. One round
//! then dissolves the old groups, and the next gathers the new ones: see [`inheritance`].

mod answer;
mod balance;
mod coordinator;
mod group;
mod grouping;
mod inheritance;
#[cfg(all(test, loom))]
mod interleavings;
mod line;
mod links;
mod load_reviewer;
mod pipeline_reviewer;
mod push_pop;
mod ready;
mod review;
mod reviewer;
mod round;
mod speculation_reviewer;
mod speculative_visit;
mod stealing;
mod visit;
mod width;
mod worker;

use super::speculation;
use crate::kernel::sets::Sets;
use crate::kernel::{
    Activity, AnyWorkerState, Halt, Pass, Scheduler, Totals, on_workers, refusals,
};
use crate::runtime::Peers;
use crate::runtime::mobile::Mobile;
use crate::runtime::model::AnyModel;
use crate::settings::{OptionReader, Spec};
use coordinator::Coordinator;
use getnext_models::ProcessModel;
use getnext_queues::sync::{Backoff, SpinLock};
use inheritance::Makers;
use std::sync::Arc;
use worker::GroupWorker;

#[cfg(feature = "cli")]
pub(crate) use line::Line;

pub(super) const SPEC: Spec = Spec {
    options: |reader| _ = Options::read(reader),
    counters: &[
        "rounds",
        "groups",
        "regroupings",
        "claims",
        "steals",
        "probes",
        "batches",
        "messages",
        "blocked_seconds",
        "speculative_rounds",
        "repairs",
        "rollbacks",
        "events_undone",
        "events_coasted",
        "anti_messages",
        "cancelbacks",
        "states_saved",
        "peak_saved_states",
        "peak_saved_bytes",
    ],
    ..Spec::new(
        "share-everything",
        "Jones with many state variables: any worker takes any safe group",
    )
};

pub(crate) struct Options {
    /// How many groups there are, unless that adapts.
    pub groups: Option<usize>,
    /// Whether they speculate, unless that adapts.
    pub speculates: Option<bool>,
}

impl Options {
    pub fn read(reader: &mut OptionReader) -> Self {
        let groups =
            reader.number_or_auto("groups", "how many groups; auto adapts them to the load");
        let about = "whether groups run events that may be undone; auto does where it pays";
        let speculates = reader.choice(
            "speculate",
            about,
            &[("auto", None), ("on", Some(true)), ("off", Some(false))],
        );
        let about = "the set of ready groups; stealing is a list for each worker";
        reader.queue("ready", about, "stealing");
        reader.schedule();
        Self { groups: groups.map(|groups| groups as usize), speculates }
    }
}

pub(super) fn run<M: ProcessModel, Q: Sets>(
    model: &Arc<M>,
    pass: &Arc<Pass>,
    _: Peers,
) -> Result<Totals, Halt> {
    let makers = Makers {
        conservative: &Mobile::<M>(Q::event_loop),
        speculative: |layout, worker| speculation::start::<M>(layout, Q::two_loops, worker),
    };
    run_any(model, pass, makers)
}

fn run_any(model: &dyn AnyModel, pass: &Arc<Pass>, makers: Makers) -> Result<Totals, Halt> {
    if pass.engine.options(Options::read).speculates == Some(true) {
        refusals::check_queue_goes_back(&pass.queue, &pass.engine)?;
    }
    let coordinator = Coordinator::new(model, pass, makers)?;
    let totals = SpinLock::new(Totals::default());
    let hand_in =
        |mut state: Box<dyn AnyWorkerState>| totals.lock().get().merge(state.take_totals());
    if let Some(seed) = pass.schedule() {
        let mut states = Vec::from_iter((0..pass.threads).map(|_| model.new_worker(pass)));
        on_workers(pass, 0, false, &|_| Ok(()), &mut || {
            interleave(&coordinator, seed, &mut states)
        })?;
        states.into_iter().for_each(hand_in);
    } else {
        let thread = |index| {
            let mut state = model.new_worker(pass);
            serve(&coordinator, index, &mut *state).map(|()| hand_in(state))
        };
        on_workers(pass, pass.threads, true, &thread, &mut || Ok(()))?;
    }
    let mut all = coordinator.into_totals();
    all.merge(std::mem::take(totals.lock().get()));
    Ok(all)
}

/// One thread's part in the run.
fn serve(
    coordinator: &Coordinator,
    index: usize,
    state: &mut dyn AnyWorkerState,
) -> Result<(), Halt> {
    coordinator.pass.await_workers_if_probed();
    state.begin();
    while let Some(grouping) = coordinator.grouping() {
        let mut worker = GroupWorker::new(index, coordinator, &grouping, state);
        let mut backoff = Backoff::default();
        loop {
            match worker.step(None)? {
                Activity::Busy => backoff = Backoff::default(),
                Activity::Idle => backoff.wait(),
                Activity::Done => break,
            }
        }
    }
    Ok(())
}

/// The run under the seeded scheduler.
fn interleave(
    coordinator: &Coordinator,
    seed: u32,
    states: &mut [Box<dyn AnyWorkerState>],
) -> Result<(), Halt> {
    let mut scheduler = Scheduler::new(seed);
    while let Some(grouping) = coordinator.grouping() {
        let workers = states.iter_mut().enumerate();
        let mut live =
            Vec::from_iter(workers.map(|(index, state)| {
                GroupWorker::new(index, coordinator, &grouping, &mut **state)
            }));
        while !live.is_empty() {
            let place = scheduler.next_worker(live.len());
            if live[place].step(Some(scheduler.budget(64)))? == Activity::Done {
                live.remove(place);
            }
        }
    }
    Ok(())
}
