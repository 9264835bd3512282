//! Checks the order of a set's events without a copy of their keys.
//!
//! Each answer of the set is a claim that it holds nothing before some key: a *bound*. Only events
//! that are pushed later may then come out below it, so it is enough to count those.

use getnext_queues::Key;

pub(super) struct Order {
    highest: Key,
    /// Bounds, descending from `highest`, each with the events pushed below it but not below the
    /// next. It is empty while there are none, which is the usual case.
    lower: Vec<(Key, usize)>,
}

fn just_after(key: &Key) -> Key {
    key.with_count(|count| count.saturating_add(1))
}

impl Order {
    pub const NEW: Self = Self { highest: Key::MIN, lower: Vec::new() };

    #[inline(always)]
    pub fn is_behind(&self, key: &Key) -> bool {
        *key < self.highest
    }

    #[inline(never)]
    pub fn pushed_behind(&mut self, key: Key) {
        if self.lower.is_empty() {
            self.lower.push((self.highest, 0));
        }
        let above = self.lower.partition_point(|(bound, _)| key < *bound);
        self.lower[above - 1].1 += 1;
    }

    /// Whether the set can have this as its least event, which it then gives up if it `is_popped`.
    #[inline(always)]
    pub fn admits(&mut self, key: &Key, is_popped: bool) -> bool {
        let bound = if is_popped { just_after(key) } else { *key };
        if self.lower.is_empty() {
            let is_admitted = *key >= self.highest;
            self.highest.assign_word_by_word(bound);
            return is_admitted;
        }
        self.admits_behind(*key, bound, is_popped)
    }

    #[inline(never)]
    fn admits_behind(&mut self, key: Key, bound: Key, is_popped: bool) -> bool {
        if !self.clear_up_to(key) {
            return false;
        }
        if let Some((_, count)) = self.lower.last_mut() {
            let Some(left) = count.checked_sub(1) else { return false };
            *count = if is_popped { left } else { *count };
        }
        self.add_bound(bound);
        true
    }

    /// Whether the set can hold nothing up to `limit`.
    pub fn admits_none_through(&mut self, limit: &Key) -> bool {
        let bound = just_after(limit);
        self.clear_up_to(bound) && {
            self.add_bound(bound);
            true
        }
    }

    /// Drops the bounds up to `key`. False if an event is still counted below one.
    fn clear_up_to(&mut self, key: Key) -> bool {
        while self.lower.pop_if(|(bound, count)| *bound <= key && *count == 0).is_some() {}
        self.lower.last().is_none_or(|(bound, _)| key < *bound)
    }

    fn add_bound(&mut self, bound: Key) {
        match self.lower.last() {
            None => self.highest = self.highest.max(bound),
            // A bound with nothing counted below it says more.
            Some((_, 0)) if self.lower.len() == 1 => self.lower.clear(),
            Some((_, 0)) => {}
            Some(_) => self.lower.push((bound, 0)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::collections::BTreeSet;

    proptest! {
        /// The set gives its second event instead of its first at one step, if at all.
        #[test]
        fn one_wrong_answer_is_found_and_no_right_one_is_doubted(
            steps in prop::collection::vec((0..5u8, 0..40u32), 1..120),
            slip in 0..240usize,
        ) {
            let mut order = Order::NEW; let mut set = BTreeSet::new();
            let mut has_slipped = false; let mut is_found = false;
            for (count, (operation, time)) in steps.into_iter().enumerate() {
                let key = Key::new(time.into(), 2 * count as u64);
                match (operation, set.first().copied()) {
                    (0 | 1, _) | (_, None) => {
                        if order.is_behind(&key) {
                            order.pushed_behind(key);
                        }
                        set.insert(key);
                    }
                    (2, Some(first)) if first > key => is_found |= !order.admits_none_through(&key),
                    (_, Some(first)) => {
                        let given = set.iter().nth(usize::from(count == slip)).copied();
                        let given = given.unwrap_or(first);
                        has_slipped |= given != first;
                        is_found |= !order.admits(&given, operation == 4);
                        set.retain(|key| operation != 4 || *key != given);
                    }
                }
            }
            is_found |= !set.iter().all(|key| order.admits(key, true));
            prop_assert_eq!(is_found, has_slipped);
        }
    }
}
