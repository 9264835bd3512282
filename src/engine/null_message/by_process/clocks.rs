//! One partition's channel clocks, and which of its processes they have made ready.

use super::wiring::{Inlet, Wiring};
use crate::runtime::PartitionId;
use crate::runtime::lookahead::{self, Prospect};
use crate::runtime::plan::Plan;
use getnext_models::internals::DeclaredChannels;
use getnext_models::{Id, Outlook};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::collections::VecDeque;
use std::ops::Range;

/// A process leads GVT by at most two blocks of events: a bound on the messages and records held.
const ALL_BLOCKS: usize = 1 << 15;
const LEAST_BLOCK: usize = 512;

/// The clocks that have moved, of channels into one partition.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Moved(pub SmallVec<[(Inlet, Key); 2]>);

/// What is known of a process without its model.
pub(super) struct Member {
    pub has_outlook: bool,
    is_in_order: bool,
    clocks: Range<usize>,
    outputs: Range<usize>,
    is_ready: bool,
    is_paused: bool,
    /// Flow control: the events left in its block, and the keys that ended its last two.
    room: u32,
    ends: [Key; 2],
}

/// A channel, as its sender knows it.
pub(super) struct Outlet {
    to: Id,
    lookahead: f64,
    pub partition: PartitionId,
    pub input: Inlet,
    /// Every later message on it is after this key.
    pub promise: Key,
    /// The latest message on it.
    pub last: Key,
    /// Whether it is among the `moved`.
    is_listed: bool,
}

pub(super) struct ProcessClocks {
    pub id: PartitionId,
    pub members: Vec<Member>,
    /// By sender, and then by receiver.
    outputs: Vec<Outlet>,
    clocks: Vec<Key>,
    from_outside: Vec<usize>,
    /// No message will come at or before this key, whatever the clocks say.
    floor: Key,
    gvt: Key,
    ready: VecDeque<u32>,
    /// The processes that wait for flow control.
    paused: Vec<u32>,
    /// The outputs to other partitions that have news.
    moved: Vec<usize>,
}

impl ProcessClocks {
    pub fn new(
        id: PartitionId,
        plan: &Plan,
        channels: &[DeclaredChannels],
        wiring: &Wiring,
    ) -> Self {
        let mut members = Vec::new();
        let mut outputs = Vec::new();
        let mut from_outside = Vec::new();
        let partition_of = |process: &Id| plan.addresses.of(*process).partition;
        for from in plan.members(id) {
            let DeclaredChannels { has_outlook, is_in_order, .. } = channels[from as usize];
            let senders = &wiring.senders[from as usize];
            let first = wiring.first_clock[from as usize] as usize;
            let outside = (first..).zip(senders).filter(|(_, sender)| partition_of(sender) != id);
            from_outside.extend(outside.map(|(clock, _)| clock));
            let first_output = outputs.len();
            outputs.extend(channels[from as usize].listed().iter().map(|to| Outlet {
                to: *to,
                lookahead: channels[from as usize].delay_to(*to),
                partition: partition_of(to),
                input: wiring.input(plan, from, *to),
                promise: Key::MIN,
                last: Key::MIN,
                is_listed: false,
            }));
            members.push(Member {
                has_outlook,
                is_in_order,
                clocks: first..first + senders.len(),
                outputs: first_output..outputs.len(),
                is_ready: true,
                is_paused: false,
                room: 0,
                ends: [Key::MIN; 2],
            });
        }
        Self {
            id,
            clocks: vec![Key::MIN; members.last().map_or(0, |last| last.clocks.end)],
            ready: (0..members.len() as u32).collect(),
            floor: Key::MIN,
            gvt: Key::MIN,
            paused: Vec::new(),
            moved: Vec::new(),
            members,
            outputs,
            from_outside,
        }
    }

    pub fn processes(&self) -> usize {
        self.members.len()
    }

    pub fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// A process whose clock has moved.
    #[inline]
    pub fn next_ready(&mut self) -> Option<u32> {
        let slot = self.ready.pop_front()?;
        self.members[slot as usize].is_ready = false;
        Some(slot)
    }

    /// The key up to which a process can get no more messages.
    #[inline]
    pub fn clock(&self, slot: u32) -> Key {
        let clocks = &self.clocks[self.members[slot as usize].clocks.clone()];
        clocks.iter().copied().fold(Key::MAX, Key::min).max(self.floor)
    }

    #[inline]
    pub fn wake(&mut self, slot: u32) {
        if !std::mem::replace(&mut self.members[slot as usize].is_ready, true) {
            self.ready.push_back(slot);
        }
    }

    pub fn pause(&mut self, slot: u32) {
        if !std::mem::replace(&mut self.members[slot as usize].is_paused, true) {
            self.paused.push(slot);
        }
    }

    /// How many events a process may run. It starts a new block only once GVT has passed the one
    /// before last, so the process that holds GVT always can.
    #[inline]
    pub fn room(&mut self, slot: u32) -> u32 {
        let count = self.members.len();
        let member = &mut self.members[slot as usize];
        if member.room == 0 && member.ends[0] <= self.gvt {
            member.room = (ALL_BLOCKS / count).max(LEAST_BLOCK) as u32;
        }
        member.room
    }

    /// Hears that a process has run some events, the last at `key`.
    #[inline]
    pub fn ran(&mut self, slot: u32, events: u32, key: Key) {
        let member = &mut self.members[slot as usize];
        member.room -= events;
        if member.room == 0 {
            member.ends = [member.ends[1], key];
        }
    }

    pub fn resume(&mut self, gvt: Key) {
        self.gvt = gvt;
        while let Some(slot) = self.paused.pop() {
            self.members[slot as usize].is_paused = false;
            self.wake(slot);
        }
    }

    #[inline]
    pub fn set(&mut self, input: Inlet, clock: Key) {
        self.clocks[input.clock as usize] = clock;
        self.wake(input.slot);
    }

    /// No message will come at or before `key`.
    pub fn raise(&mut self, key: Key) {
        if key > self.floor {
            self.floor = key;
            for slot in 0..self.members.len() as u32 {
                self.wake(slot);
            }
        }
    }

    pub fn least_from_outside(&self) -> Key {
        self.from_outside.iter().map(|clock| self.clocks[*clock]).fold(Key::MAX, Key::min)
    }

    #[inline(always)]
    pub fn output(&mut self, slot: u32, to: Id) -> Option<&mut Outlet> {
        let outputs = &mut self.outputs[self.members[slot as usize].outputs.clone()];
        outputs.binary_search_by_key(&to, |output| output.to).ok().map(|place| &mut outputs[place])
    }

    /// Moves each of a process's channels to its [promise](lookahead::promise). Past `end` nobody
    /// needs to know.
    #[inline]
    pub fn update_promises(
        &mut self,
        slot: u32,
        head: Key,
        clock: Key,
        outlook: Option<Outlook>,
        end: Key,
    ) {
        let Member { is_in_order, ref outputs, .. } = self.members[slot as usize];
        for place in outputs.clone() {
            let output = &mut self.outputs[place];
            let last_sent = if is_in_order { output.last } else { Key::MIN };
            let prospect = Prospect { lookahead: output.lookahead, outlook, last_sent };
            let promise = lookahead::promise(head, clock, prospect);
            if promise <= output.promise || output.promise >= end {
                continue;
            }
            output.promise = promise;
            if output.partition == self.id {
                let input = output.input;
                let clock = output.promise;
                self.set(input, clock);
            } else if !std::mem::replace(&mut output.is_listed, true) {
                self.moved.push(place);
            }
        }
    }

    /// A partition that has yet to hear of some clocks, with those clocks.
    pub fn take_moved(&mut self) -> Option<(PartitionId, Moved)> {
        let to = self.outputs[*self.moved.last()?].partition;
        let mut moved = Moved::default();
        self.moved.retain(|place| {
            let output = &mut self.outputs[*place];
            if output.partition == to {
                output.is_listed = false;
                moved.0.push((output.input, output.promise));
            }
            output.is_listed
        });
        Some((to, moved))
    }
}
