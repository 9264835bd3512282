//! The null-message protocols: a null carries a channel's clock forward when no message does.

mod demand;
mod predict;
mod regions;
#[cfg(test)]
mod tests;

pub(crate) use predict::Report;
pub(crate) use regions::Regions;

use super::chandy_misra::clocks::{Clocks, Status};
use super::chandy_misra::scheme::ChannelProtocol;
use crate::Error;
use crate::kernel::Job;
use crate::runtime::protocol::{Protocol, Runtime};
use getnext_models::ProcessModel;

pub(crate) fn partition<'a, M: ProcessModel>(
    clocks: Clocks<'a, M>,
    job: &Job,
) -> Box<dyn Protocol<M> + 'a> {
    match job.engine.word("nulls") {
        "timeout" => {
            let turns = job.engine.number("timeout").unwrap_or(1);
            let timeout = Timeout { turns, waited: vec![0; clocks.outputs.len()] };
            Box::new((clocks, timeout))
        }
        "demand" => {
            let demand = demand::Demand::new(&clocks);
            Box::new((clocks, demand))
        }
        "predict" => {
            let predict = predict::Predict::new(&clocks);
            Box::new((clocks, predict))
        }
        _ => Box::new((clocks, Eager)),
    }
}

/// Misra 4.2: after each step, every channel whose clock can advance gets a message, real or null.
struct Eager;

impl<M: ProcessModel> ChannelProtocol<M> for Eager {
    fn step(
        &mut self,
        clocks: &mut Clocks<M>,
        budget: u32,
        runtime: &mut Runtime<M>,
    ) -> Result<bool, Error> {
        // A lone process steps one event at a time, as in the paper; a group steps by bursts.
        let is_lone = clocks.plan.members(clocks.id).len() == 1 && !clocks.outputs.is_empty();
        let status = clocks.advance(if is_lone { 1 } else { budget }, runtime)?;
        for at in 0..clocks.outputs.len() {
            if !clocks.outputs[at].messages.is_empty() || clocks.outputs[at].has_news(runtime.end) {
                clocks.send(at, Vec::new(), runtime);
            }
        }
        Ok(status == Status::Running)
    }
}

/// Misra 4.4: a null is held back for some of the partition's turns, in case a message or a later null
/// makes it needless.
struct Timeout {
    turns: u32,
    /// For each output.
    waited: Vec<u32>,
}

impl<M: ProcessModel> ChannelProtocol<M> for Timeout {
    fn step(
        &mut self,
        clocks: &mut Clocks<M>,
        budget: u32,
        runtime: &mut Runtime<M>,
    ) -> Result<bool, Error> {
        let mut goes_on = clocks.advance(budget, runtime)? == Status::Running;
        for (at, waited) in self.waited.iter_mut().enumerate() {
            *waited += u32::from(clocks.outputs[at].has_news(runtime.end));
            if !clocks.outputs[at].messages.is_empty() || *waited > self.turns {
                clocks.send(at, Vec::new(), runtime);
                *waited = 0;
            }
            goes_on |= *waited > 0;
        }
        Ok(goes_on)
    }
}
