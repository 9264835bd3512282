//! Time Warp. A partition runs its events as they come, and rolls a process back when an earlier
//! one turns up. Each reduction gives GVT (see `runtime/reduction.rs`): nothing before it can be
//! undone, so it is committed.
//!
//! The log, the rollbacks and the bounds on them are those of [`speculation`]. GVT passes no event
//! that could yet be undone, since whatever would undo it is a pending event, or a message or
//! anti-message in flight, and a reduction covers all of those.

mod options;
mod protocol;

use super::speculation::{self, StartPartition};
use crate::kernel::sets::Sets;
use crate::kernel::{Halt, Pass, Totals};
use crate::runtime::model::AnyModel;
use crate::runtime::partitioning::Coupling;
use crate::runtime::plan::Plan;
use crate::runtime::transport::{self, Helpers};
use crate::runtime::{self, Peers};
use crate::settings::{EventOrder, Spec};
use getnext_models::ProcessModel;
use protocol::TimeWarp;

use std::sync::Arc;

pub(super) const SPEC: Spec = Spec {
    options: |reader| _ = options::read(reader),
    counters: &[
        "rollbacks",
        "events_undone",
        "events_coasted",
        "anti_messages",
        "lazy_hits",
        "cancelbacks",
        "gvt_rounds",
        "states_saved",
        "peak_saved_states",
        "peak_saved_bytes",
        "efficiency",
        "messages",
        "blocked_seconds",
    ],
    runs_on_ranks: true,
    order: EventOrder::Speculative,
    ..Spec::new("time-warp", "Jefferson: run ahead, and roll back when wrong")
};

pub(super) fn run<M: ProcessModel, Q: Sets>(
    model: &Arc<M>,
    pass: &Arc<Pass>,
    ranks: Peers,
) -> Result<Totals, Halt> {
    run_any(model, pass, ranks, |layout, worker| {
        speculation::start::<M>(layout, Q::two_loops, worker)
    })
}

fn run_any(
    model: &dyn AnyModel,
    pass: &Arc<Pass>,
    ranks: Peers,
    start: StartPartition,
) -> Result<Totals, Halt> {
    let manner = pass.engine.options(options::read);
    let plan = Plan::new(model, pass, &transport::crew(pass, &ranks), Coupling::Neighbours)?;
    let mut totals = runtime::run(pass, &plan, ranks, Helpers::NONE, &|id, runtime| {
        Ok(Box::new(TimeWarp::start(id, manner, start, runtime)?))
    })?;
    let undone = totals.counter("events_undone");
    totals.add("efficiency".into(), 1.0 - undone / (totals.events as f64 + undone).max(1.0));
    Ok(totals)
}
