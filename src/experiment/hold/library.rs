//! Trials of a library's queue. Where they can, they give it an event's time as both key and value,
//! and keep nothing outside, so that only the library is timed.

use super::alone::{self, Loops, Seen};
use super::recording::Recording;
use super::source::{Source, Ties};
use super::{Pattern, Timing, Trial, push_pop};
use getnext_queues::library::{Flags, Handle, Instance, Keys};
use getnext_queues::loaded::{Loaded, SharedInstance, Table, Way};
use getnext_queues::push_pop::{Access, AnySet};
use getnext_queues::{Event, Key};
use std::ops::Range;

/// Whether events' numbers can make its keys differ. A float has no room for them.
pub(crate) fn takes_bare_events(flags: Flags) -> bool {
    !(flags.has_unique_keys && flags.has_32_bit_keys)
}

pub(crate) fn time(trial: &Trial) -> Option<Timing> {
    let library = trial.purpose.library.expect("the trial is of a library");
    let flags = library.flags;
    let time_alone = |coding, script: &Script| {
        let new_set = || {
            let handle = Instance::new(library, 1).attach(0);
            Box::new(BareLoops { handle, coding, script, last: 0, balance: 0 }) as _
        };
        alone::time(trial, &new_set, false)
    };
    match &trial.pattern {
        Pattern::PushPop => {
            let coding = Coding::numbered(flags, trial.size);
            let bare = || {
                let instance = SharedInstance::new(library, trial.threads);
                Box::new(BareSet { instance, coding, size: trial.size }) as _
            };
            let table = || Box::new(Table::new(library, trial.threads, trial.size as usize)) as _;
            push_pop::time(trial, [&bare, &table], flags.is_relaxed)
        }
        Pattern::Replay(recording) if trial.threads == 1 => {
            time_alone(Coding::plain(flags), &Script::of(recording, flags.keys()))
        }
        _ if trial.threads > 1 || !takes_bare_events(flags) => super::time::<Loaded>(trial),
        _ if flags.has_unique_keys => {
            time_alone(Coding::numbered(flags, trial.size), &Script::default())
        }
        _ => time_alone(Coding::plain(flags), &Script::default()),
    }
}

/// How an event becomes a key and a value. The value is its time, whose last bits may give way to
/// the number of its first ancestor.
#[derive(Clone, Copy)]
struct Coding {
    keys: Keys,
    number_mask: u64,
    /// The same if the key must have the number too, and otherwise 0.
    key_mask: u64,
}

impl Coding {
    fn plain(flags: Flags) -> Self {
        Self::numbered(flags, 1)
    }

    fn numbered(flags: Flags, size: u64) -> Self {
        let number_mask = size.next_power_of_two() - 1;
        let key_mask = if flags.has_unique_keys { number_mask } else { 0 };
        Self { keys: flags.keys(), number_mask, key_mask }
    }

    /// Returns the value.
    #[inline(always)]
    fn push(&self, handle: &mut Handle, time: f64, number: u64) -> u64 {
        let bits = self.keys.within_range(time);
        let numbered = |mask: u64| bits & !mask | number & mask;
        let value = numbered(self.number_mask);
        handle.push(self.keys.of_bits(numbered(self.key_mask)), value);
        value
    }

    /// The time and the number.
    #[inline(always)]
    fn decode(&self, value: u64) -> (f64, u64) {
        (f64::from_bits(value & !self.number_mask), value & self.number_mask)
    }
}

/// A recording in times that a library can put in the run's order. Each of those that would tie is
/// moved on to the next key that is free.
#[derive(Default)]
struct Script {
    pushes: Vec<f64>,
    pops: Vec<f64>,
}

impl Script {
    fn of(recording: &Recording, keys: Keys) -> Self {
        let mut order = Vec::from_iter(recording.pushes.iter().map(|event| event.key).zip(0..));
        order.sort_unstable();
        let mut script = Self { pushes: vec![0.0; order.len()], pops: vec![0.0; recording.pops()] };
        let last = keys.of(f64::INFINITY);
        let mut key = 0;
        for (rank, (whole_key, push)) in order.iter().enumerate() {
            let room_for_the_rest = last - (order.len() - rank) as u64;
            key = keys.of(whole_key.time()).max(key + 1).min(room_for_the_rest);
            script.pushes[*push] = keys.time(key);
            if let Some(pop) = script.pops.get_mut(recording.pushes[*push].payload as usize) {
                *pop = keys.time(key);
            }
        }
        script
    }
}

struct BareLoops<'a> {
    handle: Handle,
    coding: Coding,
    script: &'a Script,
    /// The key of the last event's time.
    last: u64,
    /// The sum of the values pushed, less those popped.
    balance: u64,
}

impl BareLoops<'_> {
    #[inline(always)]
    fn push(&mut self, time: f64, number: u64) {
        self.balance = self.balance.wrapping_add(self.coding.push(&mut self.handle, time, number));
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<(f64, u64)> {
        let value = self.handle.pop()?;
        self.balance = self.balance.wrapping_sub(value);
        Some(self.coding.decode(value))
    }

    /// Pops up to `most` events, and calls `each` after each.
    #[inline(always)]
    fn pop_in_order(
        &mut self,
        most: u64,
        seen: &mut Seen,
        mut each: impl FnMut(&mut Self, f64, u64),
    ) {
        let mut count = 0;
        let mut is_in_order = true;
        while count < most
            && let Some((time, number)) = self.pop()
        {
            let key = self.coding.keys.of_bits(time.to_bits());
            is_in_order &= std::mem::replace(&mut self.last, key) <= key;
            count += 1;
            each(self, time, number);
        }
        seen.add(count, is_in_order);
    }
}

impl Loops for BareLoops<'_> {
    fn fill(&mut self, source: &mut Source, ties: Ties) {
        self.last = 0;
        for number in ties {
            self.push(1.0 + source.delay(), number);
        }
    }

    fn hold(&mut self, source: &mut Source, holds: u64, seen: &mut Seen) {
        self.pop_in_order(holds, seen, |set, time, number| set.push(time + source.delay(), number));
    }

    fn remove(&mut self, most: usize, seen: &mut Seen) {
        self.pop_in_order(most as u64, seen, |_, _, _| ());
    }

    fn push_recorded(&mut self, _: &Recording, pushes: Range<usize>) {
        for time in &self.script.pushes[pushes] {
            self.push(*time, 0);
        }
    }

    fn replay(&mut self, recording: &Recording, pops: Range<usize>) -> bool {
        for pop in pops {
            if self.pop().is_none_or(|(time, _)| time != self.script.pops[pop]) {
                return false;
            }
            self.push_recorded(recording, recording.range_after(pop));
        }
        true
    }

    fn has_given_back_all(&self) -> bool {
        self.balance == 0
    }
}

/// A push-pop set that gives back only an event's time, a little early, and its ancestor's number.
struct BareSet {
    instance: SharedInstance,
    coding: Coding,
    size: u64,
}

/// Aligned, so that what two threads keep never shares a cache line.
#[repr(align(128))]
struct BareAccess<'a> {
    way: Way<'a>,
    coding: Coding,
    size: u64,
}

impl AnySet<u64> for BareSet {
    fn access(&self, thread: usize) -> Box<dyn Access<u64> + '_> {
        Box::new(BareAccess {
            way: self.instance.attach(thread),
            coding: self.coding,
            size: self.size,
        })
    }
}

impl Access<u64> for BareAccess<'_> {
    /// A payload is its parent's plus the size.
    fn push(&mut self, Event { key, payload }: Event<u64>) {
        self.way.call(|handle| self.coding.push(handle, key.time(), payload - self.size));
    }

    fn pop(&mut self) -> Option<Event<u64>> {
        let (time, number) = self.coding.decode(self.way.call(Handle::pop)?);
        Some(Event { key: Key::start_of(time), payload: number })
    }
}
