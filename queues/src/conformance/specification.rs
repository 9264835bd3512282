//! The algebraic specification of Jones's section 3.1, as a model that runs.

use crate::Key;
use std::collections::BTreeMap;

/// The state of an event in the set. Events outside it are free.
#[derive(Clone, Copy, PartialEq, Debug)]
enum State {
    Inserted,
    Released,
    Current,
}

/// What a concurrent pending-event set must do, one operation at a time.
///
/// The paper reduces illegal sequences to an error state. Here an operation that must wait returns
/// `None`, and one that no correct program makes is a panic.
#[derive(Default, Debug)]
pub(super) struct Specification {
    events: BTreeMap<Key, State>,
}

impl Specification {
    /// free → inserted.
    pub fn insert(&mut self, key: Key) {
        let previous = self.events.insert(key, State::Inserted);
        assert_eq!(previous, None, "only a free event can be inserted");
    }

    /// inserted → released, or current → free.
    pub fn release(&mut self, key: Key) {
        match self.events.remove(&key) {
            Some(State::Inserted) => drop(self.events.insert(key, State::Released)),
            Some(State::Current) => {}
            state => panic!("an event that is {state:?} cannot be released"),
        }
    }

    /// released → current, for the head only. The head stays in the set and blocks the next call.
    pub fn get_next(&mut self) -> Option<Key> {
        let mut head = self.events.first_entry().filter(|head| *head.get() == State::Released)?;
        head.insert(State::Current);
        Some(*head.key())
    }

    pub fn len(&self) -> usize {
        self.events.len()
    }

    /// Why `get_next` must wait.
    pub fn obstacle(&self) -> String {
        match self.events.first_key_value() {
            None => "the set is empty".into(),
            Some((key, State::Current)) => format!("{key:?} is still current"),
            Some((key, _)) => format!("the head, {key:?}, is not released"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn get_next_waits_for_an_unreleased_or_current_head() {
        let first = Key::new(1.0, 0);
        let second = Key::new(2.0, 0);
        let mut set = Specification::default();
        set.insert(second);
        set.insert(first);
        set.release(second);
        assert_eq!(set.get_next(), None);
        set.release(first);
        assert_eq!(set.get_next(), Some(first));
        assert_eq!(set.get_next(), None);
        set.release(first);
        assert_eq!(set.get_next(), Some(second));
    }

    #[test]
    #[should_panic(expected = "cannot be released")]
    fn releasing_twice_is_the_error_state() {
        let mut set = Specification::default();
        set.insert(Key::new(1.0, 0));
        set.release(Key::new(1.0, 0));
        set.release(Key::new(1.0, 0));
    }
}
