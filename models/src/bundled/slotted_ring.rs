//! Cheung's slotted ring: terminals send commands round a ring to a host, which answers each with
//! several packets.
//!
//! Time is in ticks, one for each hop. A slot passes a node every `spacing` ticks, and only a full
//! slot is an event. A packet already on the ring keeps its slot, so a node waits for one that
//! passes empty; the destination empties it, and may fill it again at once. The last hop is padded
//! so that the ring holds a whole number of slots.

use crate::{Channels, Codec, Configurable, Context, Field, Id, InputError, Model, Observed};
use crate::{Parameter, Period, ProcessModel, Tallies, Values};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::VecDeque;

const HOST: Id = 0;
/// At one tick, passing packets go first, then new packets are queued, and then the slot is tried.
const PASSING: i8 = -1;
const TRYING: i8 = 1;

const SLOT_TICKS: usize = 0;
/// Each of these is followed by the same sum for urgent terminals.
const ANSWERED: usize = 1;
const ROUND_TRIPS: usize = 3;

pub struct SlottedRing {
    nodes: u32,
    spacing: u32,
    terminals: u32,
    urgent_terminals: u32,
    think: f64,
    variation: f64,
    processing: f64,
    packets: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Packet {
    /// When the terminal issued the command that this is, or answers.
    issued: f64,
    node: Id,
    urgent: bool,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Kind {
    Command,
    Response,
    LastResponse,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Signal {
    /// A full slot arrives.
    Slot(Packet),
    /// A terminal has finished thinking, or the host has finished processing.
    Ready(Packet),
    /// A slot is passing: fill it if it is empty.
    Try,
}

pub enum Note {
    /// A packet left the ring after this many ticks on it.
    Carried(f64),
    Answered {
        issued: f64,
        urgent: bool,
    },
}

#[derive(Clone)]
pub struct Node {
    /// Urgent packets first. A `Try` is pending whenever any wait.
    waiting: [VecDeque<Packet>; 2],
    last_full: f64,
}

impl Configurable for SlottedRing {
    const NAME: &'static str = "slotted-ring";
    const ABOUT: &'static str = "Cheung's ring network: terminals, a host and contention for slots";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("nodes", 64, "nodes, the host's included").range(2.0, 1e6),
        Parameter::count("spacing", 4, "ticks between slots; a hop takes one").range(1.0, 1e6),
        Parameter::count("terminals", 4, "terminals on each other node").range(1.0, 1e4),
        Parameter::count("urgent", 1, "how many of those have priority").range(0.0, 1e4),
        Parameter::real("think", 8000.0, "mean ticks from a response to the next command"),
        Parameter::real("variation", 1.0, "exponential share of that time").range(0.0, 1.0),
        Parameter::count("processing", 20, "ticks the host takes per command").range(0.0, 1e9),
        Parameter::count("packets", 4, "packets in a response").range(1.0, 1e4),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        Ok(Self {
            nodes: values.count("nodes"),
            spacing: values.count("spacing"),
            terminals: values.count("terminals"),
            urgent_terminals: values.count("urgent"),
            think: values.real("think"),
            variation: values.real("variation"),
            processing: values.real("processing"),
            packets: values.count("packets"),
        })
    }
}

impl SlottedRing {
    /// Ticks for one turn of the ring.
    fn circuit(&self) -> u32 {
        self.nodes.next_multiple_of(self.spacing)
    }

    fn think(&self, urgent: bool, cx: &mut Context<Self>) {
        let share = 1.0 - self.variation + cx.exponential(self.variation);
        let issued = cx.now() + (self.think * share).round();
        let command = Packet { issued, node: cx.id(), urgent, kind: Kind::Command };
        cx.schedule_at(issued, 0, Signal::Ready(command));
    }

    fn forward(&self, node: &mut Node, packet: Packet, cx: &mut Context<Self>) {
        node.last_full = cx.now();
        let (next, ticks) = match cx.id() + 1 {
            next if next < self.nodes => (next, 1),
            _ => (HOST, self.circuit() - cx.id()),
        };
        cx.send_with_priority(next, ticks.into(), PASSING, Signal::Slot(packet));
    }

    fn receive(&self, packet: Packet, cx: &mut Context<Self>) {
        let Packet { issued, node, urgent, kind } = packet;
        let ticks = if kind == Kind::Command { self.circuit() - node } else { node };
        cx.observe(Note::Carried(ticks.into()));
        match kind {
            Kind::Command => drop(cx.schedule(self.processing, Signal::Ready(packet))),
            Kind::Response => {}
            Kind::LastResponse => {
                cx.observe(Note::Answered { issued, urgent });
                self.think(urgent, cx);
            }
        }
    }

    fn enqueue(&self, node: &mut Node, command: Packet, cx: &mut Context<Self>) {
        if node.waiting.iter().all(VecDeque::is_empty) {
            let wait = (f64::from(cx.id()) - cx.now()).rem_euclid(self.spacing.into());
            cx.schedule_at(cx.now() + wait, TRYING, Signal::Try);
        }
        let line = &mut node.waiting[usize::from(!command.urgent)];
        if cx.id() == HOST {
            line.extend((1..self.packets).map(|_| Packet { kind: Kind::Response, ..command }));
            line.push_back(Packet { kind: Kind::LastResponse, ..command });
        } else {
            line.push_back(command);
        }
    }
}

impl Model for SlottedRing {
    type Event = Signal;
    type Observation = Note;

    fn describe(&self, event: &Signal) -> Option<String> {
        Some(format!("{event:?}"))
    }

    fn entities(&self) -> u32 {
        self.nodes
    }

    fn name(&self, node: Id) -> String {
        format!("node {node}")
    }

    fn until(&self) -> f64 {
        200_000.0
    }

    fn tally(&self, seen: &Observed<Note>, period: Period, tallies: &mut Tallies) {
        match seen.what {
            Note::Carried(ticks) => {
                tallies.add(SLOT_TICKS, period.overlap(seen.time - ticks, seen.time));
            }
            Note::Answered { issued, urgent } => {
                tallies.count(ANSWERED + usize::from(urgent));
                tallies.add(ROUND_TRIPS + usize::from(urgent), seen.time - issued);
            }
        }
    }

    fn results(&self, tallies: &Tallies, period: Period) -> Value {
        let both = |index| tallies.sum(index) + tallies.sum(index + 1);
        let slots = f64::from(self.circuit() / self.spacing);
        json!({
            "commands": both(ANSWERED) as u64,
            "mean_round_trip": both(ROUND_TRIPS) / both(ANSWERED),
            "mean_round_trip_urgent": tallies.sum(ROUND_TRIPS + 1) / tallies.sum(ANSWERED + 1),
            "mean_round_trip_normal": tallies.sum(ROUND_TRIPS) / tallies.sum(ANSWERED),
            "ring_utilization": tallies.sum(SLOT_TICKS) / (slots * period.length()),
        })
    }

    fn columns(&self) -> &[&str] {
        &["time", "node", "urgent", "round_trip"]
    }

    fn record(&self, seen: &Observed<Note>) -> Option<Vec<Field>> {
        let Note::Answered { issued, urgent } = seen.what else { return None };
        let node = u64::from(seen.entity);
        let urgent = u64::from(urgent);
        Some(vec![seen.time.into(), node.into(), urgent.into(), (seen.time - issued).into()])
    }
}

impl ProcessModel for SlottedRing {
    type State = Node;

    fn start(&self, cx: &mut Context<Self>) -> Node {
        if cx.id() != HOST {
            for terminal in 0..self.terminals {
                self.think(terminal < self.urgent_terminals, cx);
            }
        }
        Node { waiting: Default::default(), last_full: -1.0 }
    }

    fn handle(&self, node: &mut Node, signal: Signal, cx: &mut Context<Self>) {
        match signal {
            Signal::Slot(packet) => {
                let destination = if packet.kind == Kind::Command { HOST } else { packet.node };
                if destination == cx.id() {
                    self.receive(packet, cx);
                } else {
                    self.forward(node, packet, cx);
                }
            }
            Signal::Ready(command) => self.enqueue(node, command, cx),
            Signal::Try => {
                if node.last_full != cx.now()
                    && let Some(packet) = node.waiting.iter_mut().find_map(VecDeque::pop_front)
                {
                    self.forward(node, packet, cx);
                }
                if node.waiting.iter().any(|line| !line.is_empty()) {
                    cx.schedule_at(cx.now() + f64::from(self.spacing), TRYING, Signal::Try);
                }
            }
        }
    }

    fn channels(&self, node: Id) -> Channels {
        Channels::to([(node + 1) % self.nodes]).lookahead(1.0)
    }

    fn are_identical(one: &Signal, other: &Signal) -> bool {
        one == other
    }

    fn codec() -> Option<Codec<Signal>> {
        Some(Codec::serde())
    }
}
