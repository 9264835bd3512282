//! A party with a clock on each link: what Chandy and Misra's protocols share.
//!
//! The party simulates up to the least of its input clocks. Every packet of letters carries the
//! link's new clock. The protocols differ in what they do when no letter goes, and in how they get
//! out of a deadlock.
//!
//! A link's buffer holds the letters whose time the sender has passed but the receiver has not. So a
//! full buffer means that the receiver has an earlier event than the sender, and full buffers alone
//! can never form a cycle.

use super::graph::{Link, Links};
use crate::Error;
use crate::engine::null_message::Report;
use crate::kernel::{Counter, Job};
use crate::runtime::batch::{LinkId, Note, Packet, PartyId};
use crate::runtime::flow_control::Lead;
use crate::runtime::partition::{self, Core};
use crate::runtime::plan::Plan;
use crate::runtime::protocol::{Post, Survey};
use getnext_models::ProcessModel;
use getnext_models::kernel::Mail;
use getnext_queues::Key;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

pub(crate) struct Input {
    pub link: LinkId,
    pub lane: u32,
    pub clock: Key,
    /// The step before which its last null arrived, if its last packet was one.
    null_before: Option<u64>,
    /// With a bounded buffer: letters not yet simulated, and simulated ones not yet reported.
    buffered: BinaryHeap<Reverse<Key>>,
    freed: usize,
}

pub(crate) struct Output<'a, M: ProcessModel> {
    pub link: &'a Link,
    /// What the party can promise now, and what it last did.
    pub promise: Key,
    pub told: Key,
    pub letters: Vec<Mail<M>>,
    /// With a bounded buffer: letters not known to have been simulated, in order.
    unsimulated: VecDeque<Key>,
}

/// Why a step ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Status {
    /// It has more events that are safe.
    Running,
    /// Its next event waits for an input clock.
    Blocked,
    /// It waits for room in a buffer, or for the others to catch up.
    Paused,
    /// It has no event to simulate.
    Empty,
}

pub(crate) struct Linked<'a, M: ProcessModel> {
    pub id: PartyId,
    pub core: Box<dyn Core<M> + 'a>,
    pub plan: &'a Plan,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output<'a, M>>,
    /// The least pending key after the last step.
    pub head: Key,
    buffer: Option<usize>,
    pub lead: Lead,
    steps: u64,
}

impl<'a, M: ProcessModel> Linked<'a, M> {
    pub fn new(id: PartyId, core: Box<dyn Core<M> + 'a>, plan: &'a Plan, job: &Job) -> Self {
        let links = &plan.links;
        let input = |link: &LinkId| Input {
            link: *link,
            lane: links[*link].lane,
            clock: Key::MIN,
            null_before: None,
            buffered: BinaryHeap::new(),
            freed: 0,
        };
        let output = |link| Output {
            link: &links[link],
            promise: Key::MIN,
            told: Key::MIN,
            letters: Vec::new(),
            unsimulated: VecDeque::new(),
        };
        Self {
            id,
            core,
            plan,
            inputs: links.inputs[id as usize].iter().map(input).collect(),
            outputs: links.outputs(id).map(output).collect(),
            head: Key::MIN,
            buffer: job.engine.number("buffer").map(|it| it as usize),
            lead: Lead::default(),
            steps: 0,
        }
    }

    pub fn links(&self) -> &'a Links {
        &self.plan.links
    }

    /// No letter will come at or before this key.
    pub fn clock(&self) -> Key {
        self.inputs.iter().fold(Key::MAX, |least, input| least.min(input.clock))
    }

    /// Takes in a promise with its letters, or a report of room. Returns the note.
    pub fn receive(&mut self, packet: Packet<M>, post: &mut Post<M>) -> Result<Note, Error> {
        match packet.note {
            Note::Promise { link, clock, .. } => {
                let input = &mut self.inputs[self.plan.links[link].input];
                // A null that is overtaken before the party acts on it was never needed.
                post.count(
                    Counter::Annihilated,
                    usize::from(input.null_before == Some(self.steps)),
                );
                input.null_before = packet.letters.is_empty().then_some(self.steps);
                input.clock = input.clock.max(clock);
                if self.buffer.is_some() {
                    input.buffered.extend(packet.letters.iter().map(|mail| Reverse(mail.key)));
                }
                partition::accept(&mut *self.core, self.id, packet.letters, post)?;
            }
            Note::Room { link, letters } => {
                drop(self.outputs[self.plan.links.output(link)].unsimulated.drain(..letters))
            }
            _ => {}
        }
        Ok(packet.note)
    }

    /// Simulates what is safe, sorts the new letters by link, and brings the promises up to date.
    pub fn advance(&mut self, budget: u32, post: &mut Post<M>) -> Result<Status, Error> {
        self.steps += 1;
        let (clock, (room, bound)) = (self.clock(), self.room(post.frontier));
        let steps =
            self.core.run(clock.min(bound).min(post.end), budget.min(room), &mut post.bench)?;
        post.steps += steps;
        self.head = self.core.head();
        // A burst's events are before `head` now, but a letter may yet come between.
        self.lead.advance(self.head.min(clock), steps);
        self.sort_letters(clock, post)?;
        let (room, bound) = self.room(post.frontier);
        let status = match self.head {
            head if head > post.end => Status::Empty,
            head if head > bound || room == 0 => Status::Paused,
            head if head > clock => Status::Blocked,
            _ => Status::Running,
        };
        self.report_room(status, post);
        Ok(status)
    }

    /// How many events flow control allows, and up to what key.
    fn room(&self, frontier: Key) -> (u32, Key) {
        let lead = self.lead.share(self.plan.parties());
        let Some(buffer) = self.buffer else { return (lead, frontier) };
        let buffers = || self.outputs.iter().map(|output| &output.unsimulated);
        let fullest = buffers().map(VecDeque::len).max();
        let free = fullest.map_or(u32::MAX, |held| buffer.saturating_sub(held).max(1) as u32);
        let bound = buffers().filter_map(|keys| keys.get(buffer - 1)).fold(&frontier, Ord::min);
        (lead.min(free), *bound)
    }

    fn sort_letters(&mut self, clock: Key, post: &mut Post<M>) -> Result<(), Error> {
        let Self { id, core, plan, inputs, outputs, head, .. } = self;
        let (model, mut outcome) = (post.bench.model, Ok(()));
        core.visit(&mut |part| {
            for (to, mail) in part.outbox.drain(..) {
                let place = (to, plan.links.lane(mail.key.sender()));
                match outputs
                    .binary_search_by_key(&place, |it| (it.link.to, it.link.lane))
                    .map(|at| &mut outputs[at])
                {
                    Ok(output) if mail.key > output.promise => {
                        if output.letters.is_empty() {
                            output.letters = post.envelope();
                        }
                        output.letters.push(mail);
                    }
                    Ok(_) => {
                        outcome = Err(partition::broken_promise(
                            model,
                            plan,
                            to,
                            &mail,
                            "earlier than its outlook and channels allowed",
                        ))
                    }
                    Err(_) => {
                        outcome = Err(partition::broken_promise(
                            model,
                            plan,
                            to,
                            &mail,
                            "without a channel to it",
                        ))
                    }
                }
            }
            let outlook = |slot| part.outlook(model, slot);
            let mut fed = None;
            for output in outputs.iter_mut() {
                let promise = match output.link.lane {
                    0 => output.link.border.promise(*head, clock, outlook),
                    lane => {
                        let fed = fed.get_or_insert_with(|| {
                            plan.links.feeders[*id as usize].promise(*head, clock, outlook)
                        });
                        let lower = inputs.iter().filter(|input| input.lane < lane);
                        lower.fold(*head.min(fed), |least, input| least.min(input.clock))
                    }
                };
                output.promise = output.promise.max(promise);
            }
        });
        if self.buffer.is_some() {
            for Output { letters, unsimulated, .. } in &mut self.outputs {
                letters.iter().for_each(|mail| {
                    unsimulated.insert(unsimulated.partition_point(|key| *key < mail.key), mail.key)
                });
            }
        }
        outcome
    }

    /// Tells senders of the room in their buffers: by halves while running, and all of it otherwise.
    fn report_room(&mut self, status: Status, post: &mut Post<M>) {
        let Some(buffer) = self.buffer else { return };
        for input in &mut self.inputs {
            while input.buffered.peek().is_some_and(|Reverse(key)| *key < self.head) {
                input.buffered.pop();
                input.freed += 1;
            }
            if input.freed > if status == Status::Running { buffer / 2 } else { 0 } {
                let note =
                    Note::Room { link: input.link, letters: std::mem::take(&mut input.freed) };
                post.send(self.id, self.plan.links[input.link].from, Vec::new(), note);
            }
        }
    }

    /// Sends an output's letters with its promise: a null, if it has none.
    pub fn send(&mut self, output: usize, reports: Vec<Arc<Report>>, post: &mut Post<M>) {
        let link = self.plan.links.outputs(self.id).start + output as LinkId;
        let output = &mut self.outputs[output];
        output.told = output.promise;
        post.count(Counter::Nulls, usize::from(output.letters.is_empty()));
        let note = Note::Promise { link, clock: output.promise, reports };
        post.send(self.id, output.link.to, std::mem::take(&mut output.letters), note);
    }

    /// Every letter still to come is after `horizon`.
    pub fn raise(&mut self, horizon: Key) {
        self.inputs.iter_mut().for_each(|input| input.clock = input.clock.max(horizon));
    }

    /// Nulls get nowhere if a lookahead is lost in rounding, or is tiny beside the gap to the next
    /// event. Then the survey's horizon takes the clocks there.
    pub fn rescue_if_stuck(&mut self, survey: &Survey, post: &mut Post<M>) {
        if survey.still >= 4 || survey.eventless % 256 == 255 {
            post.count(Counter::Rescues, usize::from(self.id == 0));
            self.raise(survey.census.horizon);
        }
    }
}

impl<M: ProcessModel> Output<'_, M> {
    /// Whether a null would tell the receiver anything it could use.
    pub fn has_news(&self, end: Key) -> bool {
        self.promise > self.told && self.told < end
    }
}
