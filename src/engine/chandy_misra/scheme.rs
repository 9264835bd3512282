//! What sets one protocol over links apart from another.

use super::clocks::Linked;
use crate::Error;
use crate::runtime::batch::{Census, Note, Packet};
use crate::runtime::partition;
use crate::runtime::protocol::{Party, Post, Survey};
use getnext_models::{Period, ProcessModel};

pub(crate) trait Protocol<M: ProcessModel>: Send {
    /// Called once the packet's letters and clock have been taken in.
    fn hear(&mut self, _note: Note, _had_letters: bool, _: &mut Linked<M>) {}

    /// See [`Party::step`].
    fn step(
        &mut self,
        linked: &mut Linked<M>,
        budget: u32,
        post: &mut Post<M>,
    ) -> Result<bool, Error>;

    /// Flags for the host's answer to a survey.
    fn flags(&mut self) -> u64 {
        0
    }

    fn conclude(&mut self, survey: &Survey, linked: &mut Linked<M>, post: &mut Post<M>) {
        linked.rescue_if_stuck(survey, post);
    }
}

impl<M: ProcessModel, P: Protocol<M>> Party<M> for (Linked<'_, M>, P) {
    fn receive(&mut self, packet: Packet<M>, post: &mut Post<M>) -> Result<(), Error> {
        let has_letters = !packet.letters.is_empty();
        self.0.receive(packet, post).map(|note| self.1.hear(note, has_letters, &mut self.0))
    }

    fn step(&mut self, budget: u32, post: &mut Post<M>) -> Result<bool, Error> {
        self.1.step(&mut self.0, budget, post)
    }

    fn answer(&mut self, post: &mut Post<M>) -> Census {
        Census { flags: self.1.flags(), ..partition::census(&mut *self.0.core, self.0.id, post) }
    }

    fn conclude(&mut self, survey: &Survey, post: &mut Post<M>) {
        self.0.lead.commit(survey.census.least);
        self.1.conclude(survey, &mut self.0, post);
    }

    fn finish(&mut self, period: Period, post: &mut Post<M>) {
        self.0.core.visit(&mut |part| part.finish(period, &mut post.bench));
    }
}
