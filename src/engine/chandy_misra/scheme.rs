//! What sets one protocol over channels apart from another.

use super::clocks::Clocks;
use crate::Error;
use crate::runtime::batch::{Batch, Bounds, Control};
use crate::runtime::partition;
use crate::runtime::protocol::{Protocol, Reduction, Runtime};
use getnext_models::{Period, ProcessModel};

pub(crate) trait ChannelProtocol<M: ProcessModel>: Send {
    /// Called once the batch's messages and clock have been taken in.
    fn hear(&mut self, _control: Control, _had_messages: bool, _: &mut Clocks<M>) {}

    /// See [`Protocol::step`].
    fn step(
        &mut self,
        clocks: &mut Clocks<M>,
        budget: u32,
        runtime: &mut Runtime<M>,
    ) -> Result<bool, Error>;

    /// Flags for the worker's answer to a reduction.
    fn flags(&mut self) -> u64 {
        0
    }

    fn conclude(
        &mut self,
        reduction: &Reduction,
        clocks: &mut Clocks<M>,
        runtime: &mut Runtime<M>,
    ) {
        clocks.rescue_if_stuck(reduction, runtime);
    }
}

impl<M: ProcessModel, P: ChannelProtocol<M>> Protocol<M> for (Clocks<'_, M>, P) {
    fn receive(&mut self, batch: Batch<M>, runtime: &mut Runtime<M>) -> Result<(), Error> {
        let has_messages = !batch.messages.is_empty();
        self.0
            .receive(batch, runtime)
            .map(|control| self.1.hear(control, has_messages, &mut self.0))
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime<M>) -> Result<bool, Error> {
        self.1.step(&mut self.0, budget, runtime)
    }

    fn answer(&mut self, runtime: &mut Runtime<M>) -> Bounds {
        Bounds {
            flags: self.1.flags(),
            ..partition::bounds(&mut *self.0.local, self.0.id, runtime)
        }
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime<M>) {
        self.0.lead.commit(reduction.bounds.least);
        self.1.conclude(reduction, &mut self.0, runtime);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime<M>) {
        self.0.local.visit(&mut |state| state.finish(period, &mut runtime.worker));
    }
}
