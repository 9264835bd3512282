//! The engines compiled for one model and one event set, and the choice among them.

use super::passing::{self, OptimisticState, PartitionState, Ranks};
use super::{Scheme, concurrent, hybrid, sequential};
use crate::kernel::critical_path;
use crate::kernel::event_loop::EventLoop;
use crate::kernel::state::{ModelState, Payload, Processes, SharedState, WholeState};
use crate::kernel::{Job, Totals};
use crate::{Error, ErrorKind};
use getnext_models::{EventModel, Model, ProcessModel};
use getnext_queues::Queue;
use std::any::Any;
use std::marker::PhantomData;

/// Runs a job on a model, which must be of the type the kernel was compiled for.
pub(crate) type Kernel = fn(&dyn Any, &Job, Option<&mut dyn Ranks>) -> Result<Totals, Error>;

/// A model type with the view it is run in.
pub(crate) trait View: 'static {
    type Model: Model;
    const HAS_PROCESSES: bool;

    fn kernel<Q: Queue>() -> Kernel;

    /// See [`critical_path::parallelism`].
    fn parallelism(model: &Self::Model, job: &Job, most_events: u64) -> Result<f64, Error>;
}

pub(crate) struct ProcessView<M>(PhantomData<M>);
pub(crate) struct EventView<M>(PhantomData<M>);

pub(crate) type NewLoop<W> = fn() -> Box<dyn EventLoop<W>>;

fn event_loop<W: ModelState, Q: Queue>() -> Box<dyn EventLoop<W>> {
    Box::new(Q::Sequential::<Payload<W>>::default())
}

fn on_whole<W: WholeState, Q: Queue>(model: &W::Model, job: &Job) -> Result<Totals, Error> {
    match job.engine.scheme() {
        Scheme::Sequential => sequential::run(model, job, &mut *event_loop::<W, Q>()),
        Scheme::Concurrent => concurrent::run::<W, Q::Concurrent<_>>(model, job),
        _ => Err(Error::new(
            ErrorKind::Unsupported,
            format!(
                "{} needs a model of separate processes, and this one's events share one state. Use sequential, concurrent or auto",
                job.engine.name()
            ),
        )),
    }
}

fn downcast<M: Model>(model: &dyn Any) -> &M {
    model.downcast_ref().expect("kernels are kept by the type of their model")
}

impl<M: ProcessModel> View for ProcessView<M> {
    type Model = M;
    const HAS_PROCESSES: bool = true;

    fn kernel<Q: Queue>() -> Kernel {
        |model, job, ranks| {
            let model = downcast::<M>(model);
            match job.engine.scheme() {
                Scheme::Sequential | Scheme::Concurrent | Scheme::Auto => {
                    on_whole::<Processes<M>, Q>(model, job)
                }
                Scheme::Hybrid => hybrid::run::<M, Q::Concurrent<_>>(model, job),
                Scheme::TimeWarp => {
                    passing::run_optimistic(model, job, ranks, event_loop::<OptimisticState<M>, Q>)
                }
                Scheme::NullMessage | Scheme::DeadlockRecovery | Scheme::Window => {
                    passing::run_conservative(model, job, ranks, event_loop::<PartitionState<M>, Q>)
                }
            }
        }
    }

    fn parallelism(model: &M, job: &Job, most_events: u64) -> Result<f64, Error> {
        critical_path::parallelism::<Processes<M>>(model, job, most_events)
    }
}

impl<M: EventModel> View for EventView<M> {
    type Model = M;
    const HAS_PROCESSES: bool = false;

    fn kernel<Q: Queue>() -> Kernel {
        |model, job, _| on_whole::<SharedState<M>, Q>(downcast::<M>(model), job)
    }

    fn parallelism(model: &M, job: &Job, most_events: u64) -> Result<f64, Error> {
        critical_path::parallelism::<SharedState<M>>(model, job, most_events)
    }
}
