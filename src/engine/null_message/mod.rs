//! The null-message protocols: a null carries a link's clock forward when no letter does.

mod demand;
mod predict;
mod regions;
#[cfg(test)]
mod tests;

pub(crate) use predict::Report;
pub(crate) use regions::Regions;

use super::chandy_misra::clocks::{Linked, Status};
use super::chandy_misra::scheme::Protocol;
use crate::Error;
use crate::kernel::Job;
use crate::runtime::protocol::{Party, Post};
use getnext_models::ProcessModel;

pub(crate) fn party<'a, M: ProcessModel>(
    linked: Linked<'a, M>,
    job: &Job,
) -> Box<dyn Party<M> + 'a> {
    match job.engine.word("nulls") {
        "timeout" => {
            let turns = job.engine.number("timeout").unwrap_or(1);
            let timeout = Timeout { turns, waited: vec![0; linked.outputs.len()] };
            Box::new((linked, timeout))
        }
        "demand" => {
            let demand = demand::Demand::new(&linked);
            Box::new((linked, demand))
        }
        "predict" => {
            let predict = predict::Predict::new(&linked);
            Box::new((linked, predict))
        }
        _ => Box::new((linked, Eager)),
    }
}

/// Misra 4.2: after each step, every link whose clock can advance gets a message, real or null.
struct Eager;

impl<M: ProcessModel> Protocol<M> for Eager {
    fn step(
        &mut self,
        linked: &mut Linked<M>,
        budget: u32,
        post: &mut Post<M>,
    ) -> Result<bool, Error> {
        // A lone process steps one event at a time, as in the paper; a group steps by bursts.
        let is_lone = linked.plan.members(linked.id).len() == 1 && !linked.outputs.is_empty();
        let status = linked.advance(if is_lone { 1 } else { budget }, post)?;
        for at in 0..linked.outputs.len() {
            if !linked.outputs[at].letters.is_empty() || linked.outputs[at].has_news(post.end) {
                linked.send(at, Vec::new(), post);
            }
        }
        Ok(status == Status::Running)
    }
}

/// Misra 4.4: a null is held back for some of the party's turns, in case a letter or a later null
/// makes it needless.
struct Timeout {
    turns: u32,
    /// For each output.
    waited: Vec<u32>,
}

impl<M: ProcessModel> Protocol<M> for Timeout {
    fn step(
        &mut self,
        linked: &mut Linked<M>,
        budget: u32,
        post: &mut Post<M>,
    ) -> Result<bool, Error> {
        let mut goes_on = linked.advance(budget, post)? == Status::Running;
        for (at, waited) in self.waited.iter_mut().enumerate() {
            *waited += u32::from(linked.outputs[at].has_news(post.end));
            if !linked.outputs[at].letters.is_empty() || *waited > self.turns {
                linked.send(at, Vec::new(), post);
                *waited = 0;
            }
            goes_on |= *waited > 0;
        }
        Ok(goes_on)
    }
}
