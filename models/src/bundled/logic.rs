//! A logic circuit, gate by gate, with whole delays.
//!
//! Each tick of the clock sends a wave through it. Thousands of events fall at one instant, and
//! each is a few instructions.

use super::netlist::{MOST_BITS, Netlist, Part};
use crate::{Channels, Codec, Configurable, Context, Field, Id, InputError, Model, Observed};
use crate::{Parameter, ProcessModel, Statistic, Values};
use serde::{Deserialize, Serialize};

const MOST_PARTS: u64 = 1 << 28;
/// The priority that puts a gate's evaluation after all of an instant's inputs.
const AFTER_INPUTS: i8 = 1;

pub struct Logic {
    netlist: Netlist,
    period: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Signal {
    Input { pin: u8, level: bool },
    Evaluate,
    Tick,
}

#[derive(Clone)]
pub enum PartState {
    Gate(Gate),
    Register(Box<Register>),
}

#[derive(Clone, Default)]
pub struct Gate {
    inputs: u8,
    output: bool,
    will_evaluate: bool,
}

#[derive(Clone, Default)]
pub struct Register {
    held: Multiplication,
    /// What the multiplier before it gives.
    passed_on: u64,
}

#[derive(Clone, Copy, Default)]
pub struct Multiplication {
    left: u64,
    right: u64,
    product: u128,
}

impl Configurable for Logic {
    const NAME: &'static str = "logic";
    const ABOUT: &'static str = "multipliers, gate by gate: tiny events, thousands at one instant";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("multipliers", 1, "multipliers, each feeding the next").range(1.0, 1e7),
        Parameter::count("bits", 64, "bits in an operand; there are six gates for each pair")
            .range(2.0, MOST_BITS as f64),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        let multipliers = values.count("multipliers");
        let bits = values.count("bits");
        let parts = u64::from(multipliers) * u64::from(Netlist::parts_in_multiplier(bits));
        if parts > MOST_PARTS {
            return Err(InputError::new(format!(
                "`multipliers` and `bits` make {parts} gates, and the limit is {MOST_PARTS}"
            )));
        }
        let netlist = Netlist::new(bits, multipliers);
        Ok(Self { period: netlist.period().into(), netlist })
    }
}

impl Logic {
    fn handle_at_gate(&self, gate: &mut Gate, signal: Signal, cx: &mut Context<Self>) {
        if let Signal::Input { pin, level } = signal {
            gate.inputs = gate.inputs & !(1 << pin) | u8::from(level) << pin;
            if !gate.will_evaluate {
                gate.will_evaluate = true;
                cx.schedule_at(cx.now(), AFTER_INPUTS, Signal::Evaluate);
            }
            return;
        }
        gate.will_evaluate = false;
        let part = self.netlist.parts[cx.id() as usize];
        let level = part.output(gate.inputs);
        if level != gate.output {
            gate.output = level;
            cx.count("transitions");
            for pin in &self.netlist.fan_out[cx.id() as usize] {
                cx.send(pin.part, part.delay().into(), Signal::Input { pin: pin.number, level });
            }
        }
    }

    fn handle_at_register(&self, register: &mut Register, signal: Signal, cx: &mut Context<Self>) {
        // A pin gets an event only when its level changes.
        match signal {
            Signal::Input { pin, .. } => match u32::from(pin).checked_sub(2 * self.netlist.bits) {
                None => register.held.product ^= 1 << pin,
                Some(bit) => register.passed_on ^= 1 << bit,
            },
            _ => {
                cx.count("products");
                cx.observe(register.held);
                self.load_operands(register, cx);
            }
        }
    }

    fn load_operands(&self, register: &mut Register, cx: &mut Context<Self>) {
        let bits = self.netlist.bits;
        let both = |held: &Multiplication| u128::from(held.right) << bits | u128::from(held.left);
        let before = both(&register.held);
        register.held.left = cx.random().word() >> (64 - bits);
        register.held.right = cx.random().word() >> (64 - bits) ^ register.passed_on;
        let after = both(&register.held);
        for (bit, pin) in self.netlist.fan_out[cx.id() as usize].iter().enumerate() {
            if (before ^ after) >> bit & 1 == 1 {
                let signal = Signal::Input { pin: pin.number, level: after >> bit & 1 == 1 };
                cx.send(pin.part, Part::Register.delay().into(), signal);
            }
        }
        cx.schedule(self.period, Signal::Tick);
    }
}

impl Model for Logic {
    type Event = Signal;
    type Observation = Multiplication;

    fn entities(&self) -> u32 {
        self.netlist.parts.len() as u32
    }

    fn name(&self, part: Id) -> String {
        format!("{:?} {part}", self.netlist.parts[part as usize]).to_lowercase()
    }

    fn describe(&self, signal: &Signal) -> Option<String> {
        Some(format!("{signal:?}"))
    }

    fn until(&self) -> f64 {
        4.0 * self.period
    }

    fn statistics(&self) -> Vec<Statistic> {
        vec![Statistic::count("transitions"), Statistic::count("products")]
    }

    fn columns(&self) -> &[&str] {
        &["time", "multiplier", "left", "right", "product"]
    }

    fn record(&self, seen: &Observed<Multiplication>) -> Option<Vec<Field>> {
        let multiplier = seen.entity / Netlist::parts_in_multiplier(self.netlist.bits);
        let Multiplication { left, right, product } = seen.what;
        // As text, since it may be too long for a whole number.
        let product = product.to_string();
        Some(vec![seen.time.into(), multiplier.into(), left.into(), right.into(), product.into()])
    }
}

impl ProcessModel for Logic {
    type State = PartState;

    fn start(&self, cx: &mut Context<Self>) -> PartState {
        if self.netlist.parts[cx.id() as usize] != Part::Register {
            return PartState::Gate(Gate::default());
        }
        let mut register = Box::default();
        self.load_operands(&mut register, cx);
        PartState::Register(register)
    }

    #[inline]
    fn handle(&self, state: &mut PartState, signal: Signal, cx: &mut Context<Self>) {
        match state {
            PartState::Gate(gate) => self.handle_at_gate(gate, signal, cx),
            PartState::Register(register) => self.handle_at_register(register, signal, cx),
        }
    }

    fn channels(&self, part: Id) -> Channels {
        let receivers = self.netlist.fan_out[part as usize].iter().map(|pin| pin.part);
        Channels::to(receivers).lookahead(self.netlist.parts[part as usize].delay().into())
    }

    fn are_identical(one: &Signal, other: &Signal) -> bool {
        one == other
    }

    fn codec() -> Option<Codec<Signal>> {
        Some(Codec::serde())
    }
}
