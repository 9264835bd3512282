//! A stable sort for short lists, away from any event.
//!
//! The standard sort is compiled anew for every comparison that it is given, at over 10 kB each.
//! This one is compiled once, and pays with an indirect call for each comparison.

use std::cmp::Ordering;

pub fn sort_by<T>(items: &mut Vec<T>, compare: impl Fn(&T, &T) -> Ordering) {
    let order = sorted_places(items.len(), &|a, b| compare(&items[a], &items[b]));
    let mut unsorted = Vec::from_iter(items.drain(..).map(Some));
    for place in order {
        items.extend(unsorted[place].take());
    }
}

pub fn sort_by_key<T, K: Ord>(items: &mut Vec<T>, key: impl Fn(&T) -> K) {
    sort_by(items, |a, b| key(a).cmp(&key(b)));
}

#[inline(never)]
fn sorted_places(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut places = Vec::from_iter(0..len);
    places.sort_by(|a, b| compare(*a, *b));
    places
}

#[cfg(test)]
mod tests {
    #[test]
    fn equal_items_keep_their_order() {
        let mut words = vec!["three", "two", "a", "seven", "one"];
        super::sort_by_key(&mut words, |word| word.len());
        assert_eq!(words, ["a", "two", "one", "three", "seven"]);
    }
}
