//! Finds a statistic by the name that a handler gives.

use super::Statistic;
use crate::wording::unknown;
use foldhash::HashMap;
use std::sync::Arc;

/// A model's statistics. Copies share them.
#[derive(Clone, Default)]
pub struct Declared {
    /// In the order declared.
    pub all: Arc<[Statistic]>,
    numbers: Arc<HashMap<String, u32>>,
}

impl Declared {
    /// No two may have one name.
    pub fn new(all: Vec<Statistic>) -> Self {
        let numbers = all.iter().map(|statistic| statistic.name.clone()).zip(0..).collect();
        Self { all: all.into(), numbers: Arc::new(numbers) }
    }

    /// The numbers of a statistic and of a label.
    #[inline(always)]
    pub(crate) fn find(&self, name: &str, label: Option<&str>) -> Option<(u32, Option<u32>)> {
        let statistic = *self.numbers.get(name)?;
        let Some(label) = label else { return Some((statistic, None)) };
        Some((statistic, Some(*self.all[statistic as usize].label_numbers.get(label)?)))
    }

    /// Which of the two [`Declared::find`] did not know, and what might have been meant.
    #[cold]
    pub(crate) fn unknown(&self, name: &str, label: Option<&str>) -> String {
        match (self.numbers.get(name), label) {
            (Some(statistic), Some(label)) => {
                let labels = &self.all[*statistic as usize].labels;
                unknown("label", label, labels.iter().map(String::as_str))
            }
            _ => unknown("statistic", name, self.all.iter().map(Statistic::name)),
        }
    }
}
