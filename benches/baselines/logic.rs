//! The circuit of `logic` in the loop that a user would write: one entry for each transition.

use getnext_models::bundled::netlist::{Netlist, Part};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A gate, and the level that its output takes.
type Transition = (u32, bool);

/// The transitions that are to come.
pub trait Agenda: Default {
    fn add(&mut self, time: u32, transition: Transition);

    /// Moves those of this instant into `due`, which is empty.
    fn take(&mut self, time: u32, due: &mut Vec<Transition>);
}

#[derive(Default)]
pub struct Heap(BinaryHeap<Reverse<(u32, Transition)>>);

impl Agenda for Heap {
    fn add(&mut self, time: u32, transition: Transition) {
        self.0.push(Reverse((time, transition)));
    }

    fn take(&mut self, time: u32, due: &mut Vec<Transition>) {
        while let Some(&Reverse((next, transition))) = self.0.peek()
            && next == time
        {
            due.push(transition);
            self.0.pop();
        }
    }
}

/// A timing wheel, with a slot more than the longest delay.
#[derive(Default)]
pub struct Wheel([Vec<Transition>; 4]);

impl Agenda for Wheel {
    fn add(&mut self, time: u32, transition: Transition) {
        self.0[time as usize % 4].push(transition);
    }

    fn take(&mut self, time: u32, due: &mut Vec<Transition>) {
        std::mem::swap(&mut self.0[time as usize % 4], due);
    }
}

#[derive(Clone, Default)]
struct Gate {
    inputs: u8,
    output: bool,
    is_touched: bool,
}

/// Gives each pair of operands to a circuit of one multiplier. Returns the products, and the number
/// of transitions.
pub fn multiply<A: Agenda>(netlist: &Netlist, operands: &[[u64; 2]]) -> (Vec<u128>, u64) {
    let mut gates = vec![Gate::default(); netlist.parts.len()];
    let mut agenda = A::default();
    let mut due = Vec::new();
    let mut touched = Vec::new();
    let mut product = 0;
    let mut products = Vec::new();
    let mut transitions = 0;
    let period = netlist.period();
    for (tick, [left, right]) in (0..).zip(operands) {
        let both = u128::from(*right) << netlist.bits | u128::from(*left);
        for (bit, buffer) in netlist.fan_out[0].iter().enumerate() {
            gates[buffer.part as usize].inputs = (both >> bit & 1) as u8;
            touched.push(buffer.part);
        }
        for time in tick * period + 1..=(tick + 1) * period {
            agenda.take(time, &mut due);
            for (from, level) in due.drain(..) {
                for pin in &netlist.fan_out[from as usize] {
                    if netlist.parts[pin.part as usize] == Part::Register {
                        if u32::from(pin.number) < 2 * netlist.bits {
                            product ^= 1 << pin.number;
                        }
                        continue;
                    }
                    let gate = &mut gates[pin.part as usize];
                    gate.inputs = gate.inputs & !(1 << pin.number) | u8::from(level) << pin.number;
                    if !std::mem::replace(&mut gate.is_touched, true) {
                        touched.push(pin.part);
                    }
                }
            }
            for id in touched.drain(..) {
                let gate = &mut gates[id as usize];
                let part = netlist.parts[id as usize];
                let level = part.output(gate.inputs);
                gate.is_touched = false;
                if level != gate.output {
                    gate.output = level;
                    transitions += 1;
                    agenda.add(time + part.delay(), (id, level));
                }
            }
        }
        products.push(product);
    }
    (products, transitions)
}
