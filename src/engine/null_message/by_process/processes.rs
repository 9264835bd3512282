//! A partition's processes, each with its own pending events. Only this knows the model's types.

use super::clocks::ProcessClocks;
use super::inputs::{Inputs, Set};
use crate::kernel::sets::NewLoop;
use crate::kernel::state::Process;
use crate::kernel::{AnyWorkerState, Halt, WorkerState};
use crate::runtime::PartitionId;

use crate::runtime::messages::{Messages, Outbox, Sorter};
use crate::runtime::partition::PartitionState;
use crate::runtime::plan::Plan;
use getnext_models::internals::{EventContext, Fault};
use getnext_models::{Period, ProcessModel};
use getnext_queues::Key;
use std::sync::Arc;

/// What one step did.
pub(super) struct Ran {
    pub steps: u32,
    /// How many times a process was looked at.
    pub turns: usize,
    pub furthest: Key,
}

pub(super) trait AnyProcesses: Send {
    fn add(&mut self, messages: &mut Messages);

    /// The least key that is pending or unsent.
    fn head(&self) -> Key;

    /// Gives the ready processes turns, for about `budget` events that are no later than `bound`.
    fn run(
        &mut self,
        clocks: &mut ProcessClocks,
        bound: Key,
        budget: u32,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Ran, Halt>;

    fn sort_sent(&mut self, sorter: &mut Sorter);

    fn finish(&self, period: Period, worker: &mut dyn AnyWorkerState);
}

pub(in crate::engine::null_message) struct StartProcesses(Box<StartFn>);

type StartFn = dyn Fn(
        PartitionId,
        &Plan,
        &mut ProcessClocks,
        &mut dyn AnyWorkerState,
    ) -> Result<Box<dyn AnyProcesses>, Halt>
    + Sync;

impl StartProcesses {
    pub(super) fn partition(
        &self,
        id: PartitionId,
        plan: &Plan,
        clocks: &mut ProcessClocks,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Box<dyn AnyProcesses>, Halt> {
        self.0(id, plan, clocks, worker)
    }
}

pub(in crate::engine::null_message) fn starter<M: ProcessModel>(
    new_loop: NewLoop<PartitionState<M>>,
) -> StartProcesses {
    StartProcesses(Box::new(move |id, plan, clocks, worker| {
        let worker = worker.of::<M>();
        let members = plan.members(id);
        let pass = Arc::clone(&worker.books.pass);
        let mut all = SeparateProcesses {
            processes: Vec::with_capacity(members.len()),
            inputs: members.clone().map(|_| Inputs::new()).collect(),
            outbox: Vec::new(),
            new_set: Box::new(move || new_loop(&pass)),
        };
        for (slot, member) in (0..).zip(members) {
            all.processes.push(Process::start(member, worker)?);
            all.route(slot, clocks, &mut worker.context);
            worker.check()?;
        }
        Ok(Box::new(all))
    }))
}

struct SeparateProcesses<M: ProcessModel> {
    processes: Vec<Process<M::State>>,
    inputs: Vec<Inputs<M>>,
    outbox: Outbox<M::Event>,
    new_set: Box<dyn Fn() -> Set<M> + Send>,
}

impl<M: ProcessModel> SeparateProcesses<M> {
    /// Puts the children of the event in hand on their channels.
    #[inline(always)]
    fn route(&mut self, slot: u32, clocks: &mut ProcessClocks, context: &mut EventContext<M>) {
        let here = clocks.id;
        while let Some(mut child) = context.take_child() {
            let to = child.payload.to();
            if to == context.receiver {
                self.inputs[slot as usize].push(child, &self.new_set);
                continue;
            }
            let Some(output) = clocks.output(slot, to) else {
                return context.fail(Fault::NoChannel { to });
            };
            if child.key <= output.promise {
                return context.fail(Fault::Outlook { to });
            }
            output.last = output.last.max(child.key);
            child.payload.redirect(output.input.slot);
            if output.partition == here {
                self.inputs[output.input.slot as usize].push(child, &self.new_set);
            } else {
                self.outbox.push((output.partition, child));
            }
        }
    }

    /// One process's turn: at most `most` events up to `bound`, and then its promises. Returns how
    /// many.
    #[inline(always)]
    fn turn(
        &mut self,
        slot: u32,
        clocks: &mut ProcessClocks,
        bound: Key,
        most: u32,
        worker: &mut WorkerState<M>,
    ) -> u32 {
        let WorkerState { model, context, books } = worker;
        let model = &**model;
        let clock = clocks.clock(slot);
        let limit = clock.min(bound);
        let room = clocks.room(slot);
        let mut steps = 0;
        // A process that fails may be half updated, so it gets its outlook back only if it does
        // not.
        let has_outlook = std::mem::take(&mut clocks.members[slot as usize].has_outlook);
        while steps < most.min(room)
            && context.halt.is_none()
            && let Some(message) = self.inputs[slot as usize].pop_through(&limit)
        {
            self.processes[slot as usize].handle(model, message, context);
            self.route(slot, clocks, context);
            steps += 1;
        }
        if steps > 0 {
            clocks.ran(slot, steps, context.now);
        }
        let has_outlook = has_outlook && context.halt.is_none();
        clocks.members[slot as usize].has_outlook = has_outlook;
        let head = self.inputs[slot as usize].head();
        let Process { header, state } = &self.processes[slot as usize];
        let outlook = has_outlook.then(|| model.outlook(header.id(), state));
        clocks.update_promises(slot, head, clock, outlook, books.pass.end());
        // An event that is safe but has not run waits for another turn, or for flow control.
        if head < Key::MAX && head <= clock {
            if head <= bound && room > 0 { clocks.wake(slot) } else { clocks.pause(slot) }
        }
        steps
    }
}

impl<M: ProcessModel> AnyProcesses for SeparateProcesses<M> {
    fn add(&mut self, messages: &mut Messages) {
        for message in messages.list().drain(..) {
            self.inputs[message.payload.to() as usize].push(message, &self.new_set);
        }
    }

    fn head(&self) -> Key {
        let unsent = self.outbox.iter().map(|(_, message)| message.key);
        self.inputs.iter().map(Inputs::head).chain(unsent).fold(Key::MAX, Key::min)
    }

    fn run(
        &mut self,
        clocks: &mut ProcessClocks,
        bound: Key,
        budget: u32,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Ran, Halt> {
        let worker = worker.of::<M>();
        let mut ran = Ran { steps: 0, turns: 0, furthest: Key::MIN };
        let before = worker.context.events;
        // No process takes the whole step, so that what it sends on gets out in the same one.
        let most = budget.div_ceil(2);
        while ran.steps < budget
            && ran.turns < 8 + 4 * budget as usize
            && worker.context.halt.is_none()
            && let Some(slot) = clocks.next_ready()
        {
            let steps = self.turn(slot, clocks, bound, most, worker);
            if steps > 0 {
                ran.furthest = ran.furthest.max(worker.context.now);
            }
            ran.steps += steps;
            ran.turns += 1;
        }
        worker.check()?;
        worker.books.grain.work_for(worker.context.events - before);
        Ok(ran)
    }

    fn sort_sent(&mut self, sorter: &mut Sorter) {
        sorter.sort(&mut self.outbox, &[]);
    }

    fn finish(&self, period: Period, worker: &mut dyn AnyWorkerState) {
        let WorkerState { model, books, .. } = worker.of::<M>();
        for process in &self.processes {
            process.finish(&**model, period, &mut books.totals);
        }
    }
}
