//! Exponential variates drawn ahead of need, in a worker's acquisition phase.

use crate::Id;
use crate::random::exponential_at;

/// Beyond this many entities, fetching a stocked draw would cost more than making it.
const MOST_SHELVES: u32 = 4096;
const MOST_TURNS: u32 = 3;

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
    /// The draw after its last turn's, and how many others used between that and this turn.
    left_off: Option<u64>,
    gap: u64,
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
                shelf.gap = shelf.left_off.map_or(0, |left_off| index.wrapping_sub(left_off));
            }
            shelf.taken += 1;
            shelf.latest_taken = index;
            if let Some(draw) = shelf.draws.get(index.wrapping_sub(shelf.first) as usize) {
                return *draw;
            }
        }
        exponential_at(index)
    }

    /// Stocks each entity that drew in the last turn, for the next turn of one of so many
    /// `workers`. Others' turns use up draws meanwhile. Stocking those too would cost every worker
    /// all the draws, so beyond a few turns it skips as many as they used last time.
    pub fn restock(&mut self, workers: u32) {
        let turns = workers.min(MOST_TURNS);
        for entity in self.touched.drain(..) {
            let shelf = &mut self.shelves[entity as usize];
            let taken = u64::from(std::mem::take(&mut shelf.taken));
            let skipped = if workers > turns { shelf.gap.saturating_sub(taken) } else { 0 };
            let next =
                shelf.left_off.insert(shelf.latest_taken.wrapping_add(1)).wrapping_add(skipped);
            let used = (next.wrapping_sub(shelf.first) as usize).min(shelf.draws.len());
            shelf.draws.drain(..used);
            shelf.first = next;
            let missing = shelf.draws.len() as u64..taken * u64::from(turns) + taken / 8;
            shelf.draws.extend(missing.map(|offset| exponential_at(next.wrapping_add(offset))));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_of_many_workers_finds_its_own_turn_stocked() {
        let mut stock = Stock::for_entities(1);
        for turn in 0..6 {
            let draws = turn * 3200 + turn % 2 * 30..turn * 3200 + turn % 2 * 30 + 100;
            let Shelf { first, draws: ref held, .. } = stock.shelves[0];
            assert!(turn < 2 || first <= draws.start && draws.end <= first + held.len() as u64);
            assert!(held.len() < 320);
            for index in draws {
                assert_eq!(stock.take(0, index), exponential_at(index));
            }
            stock.restock(32);
        }
    }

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
