//! What sets one protocol over channels apart from another.

use super::clocks::{ChannelControl, PartitionClocks, Runtime};
use super::graph::ChannelId;
use crate::kernel::Halt;
use crate::runtime::{Batch, Bounds, Cadence, Control, Protocol, Reduction};
use getnext_models::Period;

/// `C` is the protocol's own control message.
pub(in crate::engine) trait ChannelProtocol<C: Control>: Send {
    /// Called once a batch's clock and messages have been taken in.
    fn hear_clock(&mut self, _: ChannelId, _had_messages: bool, _: &mut PartitionClocks) {}

    fn hear(&mut self, _: C, _: &mut PartitionClocks) {}

    /// See [`Protocol::step`].
    fn step(
        &mut self,
        clocks: &mut PartitionClocks,
        budget: u32,
        runtime: &mut Runtime<C>,
    ) -> Result<bool, Halt>;

    /// Flags for the answer to a reduction.
    fn flags(&mut self) -> u64 {
        0
    }

    fn conclude(
        &mut self,
        reduction: &Reduction,
        clocks: &mut PartitionClocks,
        runtime: &mut Runtime<C>,
    ) {
        clocks.rescue_if_stuck(reduction, runtime);
    }
}

impl<C: Control, P: ChannelProtocol<C>> Protocol<ChannelControl<C>> for (PartitionClocks<'_>, P) {
    fn cadence(&self) -> Cadence {
        if self.0.rescue.is_under_way() { Cadence::WhenIdle } else { Cadence::USUAL }
    }

    fn receive(
        &mut self,
        batch: Batch<ChannelControl<C>>,
        runtime: &mut Runtime<C>,
    ) -> Result<(), Halt> {
        let (clocks, protocol) = self;
        match batch.control {
            ChannelControl::Clock { channel, clock, attached } => {
                let had_messages = batch.messages.is_some();
                clocks.receive(channel, clock, batch.messages, runtime)?;
                protocol.hear_clock(channel, had_messages, clocks);
                attached.into_iter().for_each(|own| protocol.hear(own, clocks));
            }
            ChannelControl::Room { channel, messages } => clocks.make_room(channel, messages),
            ChannelControl::Own(own) => protocol.hear(own, clocks),
        }
        Ok(())
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime<C>) -> Result<bool, Halt> {
        self.1.step(&mut self.0, budget, runtime)
    }

    fn answer(&mut self, runtime: &mut Runtime<C>) -> Bounds {
        Bounds {
            flags: self.1.flags(),
            ..runtime.plan.bounds_of(self.0.id, &mut *self.0.partition)
        }
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime<C>) {
        self.0.lead.commit(reduction.bounds.gvt);
        self.1.conclude(reduction, &mut self.0, runtime);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime<C>) {
        self.0
            .partition
            .visit(&mut |members| members.finish(period, runtime.worker_state.totals()));
    }
}
