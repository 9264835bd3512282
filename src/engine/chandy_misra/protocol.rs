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

    /// Called with each of the protocol's own control messages.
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

    /// See [`Protocol::conclude`].
    fn conclude(
        &mut self,
        reduction: &Reduction,
        clocks: &mut PartitionClocks,
        runtime: &mut Runtime<C>,
    ) {
        clocks.rescue_if_stuck(reduction, runtime);
    }
}

/// A partition with its clocks, under one such protocol.
pub(in crate::engine) struct OverChannels<'a, P> {
    pub clocks: PartitionClocks<'a>,
    pub protocol: P,
}

impl<C: Control, P: ChannelProtocol<C>> Protocol<ChannelControl<C>> for OverChannels<'_, P> {
    fn cadence(&self) -> Cadence {
        if self.clocks.rescue.is_under_way() { Cadence::WhenIdle } else { Cadence::USUAL }
    }

    fn receive(
        &mut self,
        batch: Batch<ChannelControl<C>>,
        runtime: &mut Runtime<C>,
    ) -> Result<(), Halt> {
        let Self { clocks, protocol } = self;
        match batch.control {
            ChannelControl::Clock { channel, clock, attached } => {
                let had_messages = batch.messages.is_some();
                clocks.receive(channel, clock, batch.messages, runtime)?;
                protocol.hear_clock(channel, had_messages, clocks);
                if let Some(own) = attached {
                    protocol.hear(own, clocks);
                }
            }
            ChannelControl::Room { channel, messages } => clocks.make_room(channel, messages),
            ChannelControl::Own(own) => protocol.hear(own, clocks),
        }
        Ok(())
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime<C>) -> Result<bool, Halt> {
        self.protocol.step(&mut self.clocks, budget, runtime)
    }

    fn answer(&mut self, runtime: &mut Runtime<C>) -> Bounds {
        Bounds {
            flags: self.protocol.flags(),
            ..runtime.plan.bounds_of(self.clocks.id, &mut *self.clocks.partition)
        }
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime<C>) {
        self.clocks.lead.commit(reduction.bounds.gvt);
        self.protocol.conclude(reduction, &mut self.clocks, runtime);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime<C>) {
        self.clocks.partition.finish(period, &mut *runtime.worker_state);
    }
}
