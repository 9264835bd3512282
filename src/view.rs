//! A model's two views, and the engines compiled for a model in one of them.

use crate::engine;
use crate::kernel::packed::PackedQueue;
use crate::kernel::sets::{Indirect, Inlined, InlinedAlone, Sets};
use crate::kernel::shared_state::SharedState;
use crate::kernel::state::{Processes, WholeState};
use crate::kernel::{ChannelReader, Halt, Pass, Totals};
use crate::runtime::Peers;
use crate::runtime::model::AnyModel;
use getnext_models::{EventModel, Model, ProcessModel};
use getnext_queues::Queue;
use getnext_queues::catalog::{Bundled, MultiQueue, QueueList, QueueVisitor, With};
use getnext_queues::catalog::{SeqBinary, SeqCalendar, SeqLadder, SeqList, SeqMerge};
use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

/// Runs a pass on a model, which must be an `Arc` of the type that it was compiled for.
pub(crate) type Runner = fn(&dyn Any, &Arc<Pass>, Peers) -> Result<Totals, Halt>;

/// A model type with the view it is run in.
pub(crate) trait View: 'static {
    type Model: Model;
    type Whole: WholeState<Model = Self::Model>;
    const HAS_PROCESSES: bool;

    fn runner<Q: Sets>() -> Runner;

    fn processes(_: &Arc<Self::Model>) -> Option<&dyn AnyModel> {
        None
    }

    fn channels(_: &Arc<Self::Model>) -> ChannelReader {
        ChannelReader::of_none()
    }
}

pub(crate) struct ProcessView<M>(PhantomData<M>);
pub(crate) struct EventView<M>(PhantomData<M>);

fn downcast<M: Model>(model: &dyn Any) -> &Arc<M> {
    model.downcast_ref().expect("runners are kept by the type of their model")
}

impl<M: ProcessModel> View for ProcessView<M> {
    type Model = M;
    type Whole = Processes<M>;
    const HAS_PROCESSES: bool = true;

    fn processes(model: &Arc<M>) -> Option<&dyn AnyModel> {
        Some(model)
    }

    fn channels(model: &Arc<M>) -> ChannelReader {
        let model = Arc::clone(model);
        ChannelReader::new(M::entities(&model), move |process| model.channels_of(process))
    }

    fn runner<Q: Sets>() -> Runner {
        |model, pass, ranks| engine::run_processes::<M, Q>(downcast(model), pass, ranks)
    }
}

impl<M: EventModel> View for EventView<M> {
    type Model = M;
    type Whole = SharedState<M>;
    const HAS_PROCESSES: bool = false;

    fn runner<Q: Sets>() -> Runner {
        |model, pass, _| engine::run_whole::<SharedState<M>, Q>(downcast(model), pass)
    }
}

/// One model type's runners.
#[derive(Clone)]
pub(crate) struct Runners {
    /// For any event set.
    general: Runner,
    /// For the sets of these names.
    compiled: Vec<(&'static str, Runner)>,
}

impl Runners {
    /// Compiled for no set, as suits a model that ends in microseconds.
    pub fn general<V: View>() -> Self {
        Self { general: V::runner::<Indirect>(), compiled: Vec::new() }
    }

    /// Compiled in full for the default set.
    pub fn new<V: View>() -> Self {
        let mut runners = Self::general::<V>();
        runners.add(SeqLadder::NAME, V::runner::<Inlined<SeqLadder>>());
        runners
    }

    /// Compiled also for each set that may give the fastest baseline, unless the build is to be
    /// quick.
    pub fn with_baselines<V: View>() -> Self {
        let mut runners = Self::new::<V>();
        if const { engine::ONLY_ENGINE.is_some() } {
            return runners;
        }
        runners.add(SeqList::NAME, V::runner::<InlinedAlone<SeqList>>());
        runners.add(SeqBinary::NAME, V::runner::<InlinedAlone<SeqBinary>>());
        runners.add(SeqCalendar::NAME, V::runner::<InlinedAlone<SeqCalendar>>());
        runners.add(SeqMerge::NAME, V::runner::<InlinedAlone<SeqMerge>>());
        runners
    }

    pub fn add(&mut self, queue: &'static str, runner: Runner) {
        self.forget(queue);
        self.compiled.push((queue, runner));
    }

    /// For when another set takes the name.
    pub fn forget(&mut self, queue: &str) {
        self.compiled.retain(|(name, _)| *name != queue);
    }

    pub fn on(&self, queue: &str) -> Runner {
        self.compiled
            .iter()
            .find(|(name, _)| *name == queue)
            .map_or(self.general, |compiled| compiled.1)
    }
}

/// It is not generic, so these are compiled here and never in a user's crate.
#[inline(never)]
pub(crate) fn bundled_queues() -> Vec<PackedQueue> {
    struct Collect(Vec<PackedQueue>);

    impl QueueVisitor for Collect {
        fn visit<Q: Queue>(&mut self) {
            self.0.push(PackedQueue::bundled::<Q>());
        }
    }

    let mut collect = Collect(Vec::new());
    With::<Bundled, MultiQueue>::each(&mut collect);
    collect.0
}
