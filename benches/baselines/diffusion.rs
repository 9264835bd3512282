//! The next-subvolume method in the loop that a user would write, with the defaults of `diffusion`.

use getnext::Stream;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const WIDTH: usize = 128;
const SUBVOLUMES: usize = WIDTH * WIDTH;
const BINDING: f64 = 0.02;
const PARTING: f64 = 0.1;

/// When each subvolume is next due. All start at infinity.
pub trait Agenda {
    fn new() -> Self;
    fn set(&mut self, subvolume: usize, time: f64);

    /// The earliest time, and whose it is. That subvolume is then set again.
    fn next(&mut self) -> (f64, usize);
}

/// The standard heap, in which an entry that has been replaced is skipped when it comes up.
pub struct Heap {
    entries: BinaryHeap<Reverse<(u64, u32)>>,
    times: Vec<f64>,
}

impl Agenda for Heap {
    fn new() -> Self {
        Self { entries: BinaryHeap::new(), times: vec![f64::INFINITY; SUBVOLUMES] }
    }

    fn set(&mut self, subvolume: usize, time: f64) {
        self.times[subvolume] = time;
        self.entries.push(Reverse((time.to_bits(), subvolume as u32)));
    }

    fn next(&mut self) -> (f64, usize) {
        loop {
            let Reverse((bits, subvolume)) = self.entries.pop().expect("each has an entry");
            if self.times[subvolume as usize].to_bits() == bits {
                return (f64::from_bits(bits), subvolume as usize);
            }
        }
    }
}

/// The method's own structure: a binary heap that knows each subvolume's place in it.
pub struct IndexedHeap {
    entries: Vec<(f64, usize)>,
    places: Vec<usize>,
}

impl IndexedHeap {
    fn put(&mut self, place: usize, entry: (f64, usize)) {
        self.entries[place] = entry;
        self.places[entry.1] = place;
    }
}

impl Agenda for IndexedHeap {
    fn new() -> Self {
        let entries = (0..SUBVOLUMES).map(|subvolume| (f64::INFINITY, subvolume)).collect();
        Self { entries, places: (0..SUBVOLUMES).collect() }
    }

    fn set(&mut self, subvolume: usize, time: f64) {
        let mut place = self.places[subvolume];
        while place > 0 && time < self.entries[(place - 1) / 2].0 {
            self.put(place, self.entries[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        while 2 * place + 1 < SUBVOLUMES {
            let left = 2 * place + 1;
            let right = (left + 1).min(SUBVOLUMES - 1);
            let child = if self.entries[right].0 < self.entries[left].0 { right } else { left };
            if time <= self.entries[child].0 {
                break;
            }
            self.put(place, self.entries[child]);
            place = child;
        }
        self.put(place, (time, subvolume));
    }

    fn next(&mut self) -> (f64, usize) {
        self.entries[0]
    }
}

/// Those of a jump by A, B and C, and then of binding and of parting.
fn rates(counts: [u32; 3]) -> [f64; 5] {
    let [a, b, c] = counts.map(f64::from);
    [a, b, c, BINDING * a * b, PARTING * c]
}

/// Returns the events, with a jump as two, and the bindings.
pub fn react<A: Agenda>(until: f64) -> [u64; 2] {
    let mut random = Stream::new(1, 0);
    let mut counts = vec![[10, 10, 0]; SUBVOLUMES];
    let mut agenda = A::new();
    let wait = |counts: [u32; 3], random: &mut Stream| {
        random.exponential(1.0 / rates(counts).iter().sum::<f64>())
    };
    for (subvolume, counts) in counts.iter().enumerate() {
        agenda.set(subvolume, wait(*counts, &mut random));
    }
    let mut events = 0;
    let mut bindings = 0;
    loop {
        let (now, here) = agenda.next();
        if now > until {
            return [events, bindings];
        }
        events += 1;
        let rates = rates(counts[here]);
        let mut left = random.uniform() * rates.iter().sum::<f64>();
        let chosen = rates.iter().position(|rate| {
            left -= rate;
            left < 0.0
        });
        let [a, b, c] = counts[here];
        match chosen {
            Some(3) => {
                counts[here] = [a - 1, b - 1, c + 1];
                bindings += 1;
            }
            Some(4) => counts[here] = [a + 1, b + 1, c - 1],
            Some(species) => {
                let step = [1, SUBVOLUMES - 1, WIDTH, SUBVOLUMES - WIDTH][random.below(4) as usize];
                let there = (here + step) % SUBVOLUMES;
                counts[here][species] -= 1;
                counts[there][species] += 1;
                agenda.set(there, now + wait(counts[there], &mut random));
                events += 1;
            }
            // Rounding left the draw beyond the last rate.
            None => {}
        }
        agenda.set(here, now + wait(counts[here], &mut random));
    }
}
