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

    /// The numbers of a statistic and of a label, or why there are none.
    #[inline]
    pub(crate) fn find(
        &self,
        name: &str,
        label: Option<&str>,
    ) -> Result<(u32, Option<u32>), String> {
        let names = || self.all.iter().map(Statistic::name);
        let statistic =
            *self.numbers.get(name).ok_or_else(|| unknown("statistic", name, names()))?;
        let Statistic { labels, label_numbers, .. } = &self.all[statistic as usize];
        let number = |label| {
            let number = label_numbers.get(label).copied();
            number.ok_or_else(|| unknown("label", label, labels.iter().map(String::as_str)))
        };
        Ok((statistic, label.map(number).transpose()?))
    }
}
