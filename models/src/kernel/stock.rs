//! Exponential variates drawn ahead of need, in a worker's acquisition phase.

use crate::Id;
use crate::random::exponential_at;

/// Beyond this many entities, fetching a stocked draw would cost more than making it.
const MOST_SHELVES: u32 = 4096;

/// One worker's draws. The default keeps none, and makes each on the spot.
#[derive(Default)]
pub struct Stock {
    shelves: Vec<Shelf>,
    /// The entities that drew since the last restocking.
    touched: Vec<Id>,
}

#[derive(Clone, Default)]
struct Shelf {
    /// The index of the first draw.
    first: u64,
    draws: Vec<f64>,
    latest_taken: u64,
    taken: u32,
}

impl Stock {
    pub fn for_entities(entities: u32) -> Self {
        let shelves = if entities <= MOST_SHELVES { entities as usize } else { 0 };
        Self { shelves: vec![Shelf::default(); shelves], touched: Vec::new() }
    }

    #[inline(always)]
    pub(crate) fn take(&mut self, entity: Id, index: u64) -> f64 {
        if let Some(shelf) = self.shelves.get_mut(entity as usize) {
            if shelf.taken == 0 {
                self.touched.push(entity);
            }
            shelf.taken += 1;
            shelf.latest_taken = index;
            if let Some(draw) = shelf.draws.get(index.wrapping_sub(shelf.first) as usize) {
                return *draw;
            }
        }
        exponential_at(index)
    }

    /// Stocks each entity that drew in the last turn for `turns` more like it. Other workers' turns
    /// use up draws too, so they count.
    pub fn restock(&mut self, turns: u32) {
        for entity in self.touched.drain(..) {
            let shelf = &mut self.shelves[entity as usize];
            let next = shelf.latest_taken.wrapping_add(1);
            let used = (next.wrapping_sub(shelf.first) as usize).min(shelf.draws.len());
            shelf.draws.drain(..used);
            shelf.first = next;
            let taken = u64::from(std::mem::take(&mut shelf.taken));
            let missing = shelf.draws.len() as u64..taken * u64::from(turns) + taken / 8;
            shelf.draws.extend(missing.map(|offset| exponential_at(next.wrapping_add(offset))));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stocked_draws_are_the_ones_made_on_the_spot() {
        let mut stock = Stock::for_entities(2);
        let mut index = u64::MAX - 30;
        for skipped in [0, 3, 0, 100, 1, 7] {
            index = index.wrapping_add(skipped);
            for _ in 0..10 {
                assert_eq!(stock.take(1, index), exponential_at(index));
                index = index.wrapping_add(1);
            }
            stock.restock(2);
            assert_eq!((stock.shelves[1].first, stock.shelves[1].draws.len()), (index, 21));
        }
    }
}
