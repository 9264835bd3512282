//! Counts that one worker keeps as whole numbers, with no note for each.
//!
//! Nothing can be taken out of them, so an event that may be undone runs without them, and so does
//! a pass that must say what each event did.

use super::{Kind, Measurement, Measures, Statistic};

/// They are searched in turn, which beats hashing only if they are few. Any others get notes.
const MOST: usize = 8;

/// The default keeps none.
#[derive(Default)]
pub struct Counts(Vec<Count>);

struct Count {
    name: Box<str>,
    statistic: u32,
    count: u64,
}

impl Counts {
    /// For those statistics that need only a total.
    pub fn new(all: &[Statistic]) -> Self {
        let plain = all.iter().zip(0..).filter(|(statistic, _)| {
            statistic.kind == Kind::Count && statistic.interval.is_none() && !statistic.is_by_entity
        });
        let count = |(statistic, number): (&Statistic, u32)| Count {
            name: statistic.name().into(),
            statistic: number,
            count: 0,
        };
        Self(plain.take(MOST).map(count).collect())
    }

    /// Inlined in a handler, the comparison with a literal name is a few instructions.
    #[inline(always)]
    pub(crate) fn named(&mut self, name: &str) -> Option<&mut u64> {
        for count in &mut self.0 {
            if *count.name == *name {
                return Some(&mut count.count);
            }
        }
        None
    }

    /// Adds them to a worker's sums, and starts them again from 0.
    pub fn move_to(&mut self, measures: &mut Measures, all: &[Statistic]) {
        for Count { statistic, count, .. } in &mut self.0 {
            let value = std::mem::take(count) as f64;
            let total = Measurement { statistic: *statistic, label: None, value, since: 0.0 };
            measures.add(all, total, 0, 0.0, 0.0);
        }
    }
}
