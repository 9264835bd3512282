//! Array multipliers, gate by gate: the circuit that `logic` simulates.

use crate::Id;

/// Outputs of this many bits fit in a `u128`.
pub const MOST_BITS: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// Gives a multiplier its operands at each tick of the clock, and takes its product.
    Register,
    /// Repeats one bit of an operand.
    Buffer,
    And,
    Or,
    Xor,
}

impl Part {
    pub fn delay(self) -> u32 {
        match self {
            Self::Register | Self::Buffer | Self::Or => 1,
            Self::And => 2,
            Self::Xor => 3,
        }
    }

    /// A gate's output, given its two inputs as the lowest bits.
    pub fn output(self, inputs: u8) -> bool {
        match self {
            Self::And => inputs == 0b11,
            Self::Xor => inputs == 0b01 || inputs == 0b10,
            Self::Or | Self::Buffer | Self::Register => inputs != 0,
        }
    }
}

/// An input of a part.
#[derive(Clone, Copy)]
pub struct Pin {
    pub part: Id,
    pub number: u8,
}

/// Multipliers in a ring. Each has a register, whose pins are the `2 * bits` of its own product and
/// then the middle `bits` of the product before it. Its outputs are the bits of the two operands.
pub struct Netlist {
    pub bits: u32,
    pub parts: Vec<Part>,
    /// The pins that each part drives.
    pub fan_out: Vec<Vec<Pin>>,
    /// How long after a tick each part's output is sure to be still.
    settled: Vec<u32>,
}

impl Netlist {
    /// `bits` is from 2 to [`MOST_BITS`].
    pub fn new(bits: u32, multipliers: u32) -> Self {
        let mut netlist =
            Self { bits, parts: Vec::new(), fan_out: Vec::new(), settled: Vec::new() };
        for multiplier in 0..multipliers {
            let register = netlist.add(Part::Register, &[]);
            let product = netlist.add_multiplier(register);
            let next = (multiplier + 1) % multipliers * Self::parts_in_multiplier(bits);
            let middle = &product[bits as usize / 2..][..bits as usize];
            for (place, gate) in product.iter().chain(middle).enumerate() {
                let part = if place < product.len() { register } else { next };
                netlist.fan_out[*gate as usize].push(Pin { part, number: place as u8 });
            }
        }
        netlist
    }

    /// The register, the buffers, the partial products, and the adders, of which `bits` are halves.
    pub fn parts_in_multiplier(bits: u32) -> u32 {
        1 + 2 * bits + bits * bits + 5 * bits * (bits - 1) - 3 * bits
    }

    /// The time from one tick to the next, in which every gate settles.
    pub fn period(&self) -> u32 {
        self.settled.iter().max().map_or(1, |latest| latest + 1)
    }

    fn add(&mut self, part: Part, inputs: &[Id]) -> Id {
        let id = self.parts.len() as Id;
        let mut inputs_settled = 0;
        for (number, input) in (0..).zip(inputs) {
            self.fan_out[*input as usize].push(Pin { part: id, number });
            inputs_settled = inputs_settled.max(self.settled[*input as usize]);
        }
        self.parts.push(part);
        self.fan_out.push(Vec::new());
        self.settled.push(inputs_settled + part.delay());
        id
    }

    /// Returns the gates that give the product, lowest bit first.
    fn add_multiplier(&mut self, register: Id) -> Vec<Id> {
        let buffers =
            Vec::from_iter((0..2 * self.bits).map(|_| self.add(Part::Buffer, &[register])));
        let (left, right) = buffers.split_at(self.bits as usize);
        let mut product = Vec::new();
        for (row, right_bit) in right.iter().enumerate() {
            let so_far = product.split_off(row);
            let mut carry = None;
            for (column, left_bit) in left.iter().enumerate() {
                let term = self.add(Part::And, &[*left_bit, *right_bit]);
                let (sum, carry_out) = self.add_adder(term, so_far.get(column).copied(), carry);
                product.push(sum);
                carry = carry_out;
            }
            product.extend(carry);
        }
        product
    }

    /// Adds up to three bits. Returns the sum, and the carry if there can be one.
    fn add_adder(&mut self, one: Id, two: Option<Id>, three: Option<Id>) -> (Id, Option<Id>) {
        let mut sum = one;
        let mut carry = None;
        for addend in two.into_iter().chain(three) {
            let both = self.add(Part::And, &[sum, addend]);
            sum = self.add(Part::Xor, &[sum, addend]);
            carry = Some(carry.map_or(both, |earlier| self.add(Part::Or, &[earlier, both])));
        }
        (sum, carry)
    }
}
