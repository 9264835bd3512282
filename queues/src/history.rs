//! The calls that threads made on a push-pop set, and what they show.
//!
//! Each call reads one shared counter before and after. An event is *surely present* from the end
//! of its push to the start of its pop. A history is linearisable if each pop has a moment, after
//! its event's push began, at which no earlier event is surely present.

use crate::push_pop::Access;
use crate::{Event, Key};
use std::sync::atomic::{AtomicU32, Ordering};

const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Call {
    is_push: bool,
    /// None for a pop that gave nothing.
    key: Option<Key>,
    /// Readings of the clock, from 1.
    began: u32,
    ended: u32,
}

/// Puts all threads' calls in one order.
#[derive(Default)]
pub struct Clock(AtomicU32);

impl Clock {
    fn read(&self) -> u32 {
        // AcqRel pairs with itself: a call that ended before another began happens before it.
        self.0.fetch_add(1, Ordering::AcqRel) + 1
    }
}

/// One thread's access, with a note of each call.
pub struct Noting<'a, T> {
    pub set: &'a mut dyn Access<T>,
    pub clock: &'a Clock,
    pub calls: Vec<Call>,
}

impl<T> Access<T> for Noting<'_, T> {
    fn push(&mut self, event: Event<T>) {
        let key = Some(event.key);
        let began = self.clock.read();
        self.set.push(event);
        self.calls.push(Call { is_push: true, key, began, ended: self.clock.read() });
    }

    fn pop(&mut self) -> Option<Event<T>> {
        let began = self.clock.read();
        let event = self.set.pop();
        let key = event.as_ref().map(|event| event.key);
        self.calls.push(Call { is_push: false, key, began, ended: self.clock.read() });
        event
    }
}

/// When an event's push and its pop began and ended.
#[derive(Clone, Copy)]
struct Life {
    key: Key,
    push: (u32, u32),
    pop: (u32, u32),
}

/// How many earlier events were surely present all through a pop.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct RankError {
    pub mean: f64,
    pub max: u32,
}

pub struct History {
    /// In the order in which the set must give them out.
    lives: Vec<Life>,
    empty_pops: Vec<(u32, u32)>,
    readings: usize,
}

impl History {
    /// `first` was in the set before the calls. It fails if an event was popped that was not there.
    pub fn new(first: Vec<Key>, calls: &[Call]) -> Result<Self, String> {
        let life = |key, push| Life { key, push, pop: (NEVER, NEVER) };
        let pushes = calls.iter().filter(|call| call.is_push);
        let pushed = pushes.filter_map(|call| Some(life(call.key?, (call.began, call.ended))));
        let mut lives =
            Vec::from_iter(first.into_iter().map(|key| life(key, (0, 0))).chain(pushed));
        lives.sort_unstable_by_key(|life| life.key);
        let mut empty_pops = Vec::new();
        for &Call { key, began, ended, .. } in calls.iter().filter(|call| !call.is_push) {
            let Some(key) = key else {
                empty_pops.push((began, ended));
                continue;
            };
            match lives.binary_search_by_key(&key, |life| life.key).map(|at| &mut lives[at]) {
                Ok(life) if life.pop.0 != NEVER => return Err(format!("{key:?} was popped twice")),
                Ok(life) if life.push.0 < ended => life.pop = (began, ended),
                _ => return Err(format!("{key:?} was popped, but had not been pushed")),
            }
        }
        let readings = calls.iter().map(|call| call.ended as usize + 1).max().unwrap_or(1);
        Ok(Self { lives, empty_pops, readings })
    }

    /// For a set that sees only this much of each key. Its choice among equals is taken as right.
    pub fn ordered_as(mut self, seen: impl Fn(&Key) -> Key) -> Self {
        self.lives.sort_by_key(|life| (seen(&life.key), life.pop.0));
        self
    }

    pub fn first_not_popped(&self) -> Option<Key> {
        self.lives.iter().find(|life| life.pop.0 == NEVER).map(|life| life.key)
    }

    pub fn check_linearisable(&self) -> Result<(), String> {
        let mut free = Moments((0..=self.readings as u32).collect());
        for Life { key, push, pop } in &self.lives {
            if pop.0 != NEVER && free.first_from(pop.0.max(push.0)) >= pop.1 {
                return Err(format!("{key:?} was popped while earlier events were in the set"));
            }
            free.remove(push.1, pop.0.min(self.readings as u32));
        }
        if self.empty_pops.iter().any(|(began, ended)| free.first_from(*began) >= *ended) {
            return Err("a pop gave nothing while events were in the set".into());
        }
        Ok(())
    }

    /// The mean is the median of those of so many `stretches` of the history. A thread that loses
    /// its core with a lock in hand then shows in the largest error, and does not swamp the mean.
    pub fn rank_error(&self, stretches: usize) -> RankError {
        // At each reading, the event whose push ends or whose pop begins there.
        let mut changes = vec![None; self.readings];
        let mut present = Counts(vec![0; self.lives.len() + 1]);
        for (place, life) in self.lives.iter().enumerate() {
            match life.push.1 {
                _ if life.pop.0 < life.push.1 => {}
                0 => present.add(place, 1),
                ended => changes[ended as usize] = Some(place),
            }
            if let Some(change) = changes.get_mut(life.pop.0 as usize) {
                *change = Some(place);
            }
        }
        let mut ranks = Vec::new();
        for (now, place) in (0..).zip(&changes).filter_map(|(now, change)| Some((now, (*change)?)))
        {
            let Life { push, pop, .. } = self.lives[place];
            if now != pop.0 {
                present.add(place, 1);
                continue;
            } else if push.1 < now {
                present.add(place, -1);
            }
            let during = changes[now as usize + 1..pop.1 as usize].iter().flatten();
            let leaving =
                during.filter(|other| **other < place && self.lives[**other].push.1 < now);
            ranks.push(present.below(place) - leaving.count() as u32);
        }
        let mean =
            |ranks: &[u32]| ranks.iter().copied().map(f64::from).sum::<f64>() / ranks.len() as f64;
        let mut means =
            Vec::from_iter(ranks.chunks(ranks.len().div_ceil(stretches).max(1)).map(mean));
        means.sort_by(f64::total_cmp);
        let mean = means.get(means.len() / 2).copied().unwrap_or(0.0);
        RankError { mean, max: ranks.into_iter().max().unwrap_or(0) }
    }
}

/// A set of moments, each named for the reading before it. Each points to itself or to a later one.
struct Moments(Vec<u32>);

impl Moments {
    fn first_from(&mut self, mut moment: u32) -> u32 {
        while let next = self.0[moment as usize]
            && next != moment
        {
            self.0[moment as usize] = self.0[next as usize];
            moment = next;
        }
        moment
    }

    fn remove(&mut self, mut from: u32, to: u32) {
        while let moment = self.first_from(from)
            && moment < to
        {
            self.0[moment as usize] = moment + 1;
            from = moment;
        }
    }
}

/// A Fenwick tree.
struct Counts(Vec<u32>);

impl Counts {
    fn add(&mut self, place: usize, amount: i32) {
        let mut at = place + 1;
        while let Some(count) = self.0.get_mut(at) {
            *count = count.wrapping_add_signed(amount);
            at += 1 << at.trailing_zeros();
        }
    }

    fn below(&self, place: usize) -> u32 {
        let nodes = std::iter::successors(Some(place), |at| (*at > 0).then(|| at & (at - 1)));
        nodes.map(|at| self.0[at]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each call is a time (pushed if negative, and 0 for an empty pop) with its two readings.
    fn history(first: &[i32], calls: &[(i32, u32, u32)]) -> Result<History, String> {
        let key = |time: &i32| Key::new(time.abs().into(), 0);
        let call = |&(time, began, ended): &(i32, u32, u32)| Call {
            is_push: time < 0,
            key: (time != 0).then(|| key(&time)),
            began,
            ended,
        };
        History::new(first.iter().map(key).collect(), &Vec::from_iter(calls.iter().map(call)))
    }

    fn is_linearisable(first: &[i32], calls: &[(i32, u32, u32)]) -> bool {
        history(first, calls).unwrap().check_linearisable().is_ok()
    }

    #[test]
    fn calls_that_overlap_may_take_effect_in_either_order() {
        assert!(is_linearisable(&[1, 2], &[(2, 1, 3), (1, 2, 4)]));
        assert!(!is_linearisable(&[1, 2], &[(2, 1, 2), (1, 3, 4)]));
        assert!(is_linearisable(&[], &[(-1, 1, 3), (0, 2, 4)]));
        assert!(!is_linearisable(&[], &[(-1, 1, 2), (0, 3, 4)]));
    }

    #[test]
    fn earlier_events_may_cover_a_pop_only_between_them() {
        let relay = [(3, 1, 6), (-2, 2, 3), (1, 4, 5)];
        assert!(!is_linearisable(&[1, 3], &relay));
        assert_eq!(history(&[1, 3], &relay).unwrap().rank_error(1).max, 0);
        assert!(is_linearisable(&[1, 3], &[(3, 1, 6), (1, 2, 3), (-2, 4, 5)]));
    }

    #[test]
    fn a_pop_takes_effect_after_its_events_push_begins() {
        assert!(!is_linearisable(&[], &[(2, 1, 6), (-1, 2, 3), (-2, 4, 5)]));
    }

    #[test]
    fn keys_that_a_set_cannot_tell_apart_may_come_in_any_order() {
        let tens = |key: &Key| Key::start_of((key.time() / 10.0).floor());
        let judged = |calls| history(&[1, 2, 11], calls).unwrap().ordered_as(tens);
        assert!(judged(&[(2, 1, 2), (1, 3, 4)]).check_linearisable().is_ok());
        assert_eq!(judged(&[(2, 1, 2)]).rank_error(1).max, 0);
        assert!(judged(&[(2, 1, 2), (11, 3, 4)]).check_linearisable().is_err());
    }

    #[test]
    fn the_rank_error_counts_earlier_events_that_stay() {
        let calls = [(4, 1, 4), (1, 2, 3), (-9, 5, 6), (3, 7, 8)];
        let RankError { mean, max } = history(&[1, 2, 3, 4], &calls).unwrap().rank_error(1);
        assert_eq!((mean, max), (1.0, 2));
    }

    #[test]
    fn an_event_comes_out_once_and_only_after_it_goes_in() {
        assert!(history(&[1], &[(1, 1, 2), (1, 3, 4)]).err().unwrap().contains("twice"));
        assert!(history(&[], &[(1, 1, 2), (-1, 3, 4)]).err().unwrap().contains("not been pushed"));
    }
}
