//! Every process's channels, laid out so that checking a message costs little.
//!
//! The table never changes, so all the workers of a pass share one.

use super::Fault;
use crate::model::channels::DeclaredChannels;
use crate::{Channels, Id};
use foldhash::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// So many receivers fit beside a lookahead in half a cache line.
const FEW: usize = 4;
/// Searching a list no longer than this costs less than a wrong guess.
const SHORT: usize = 16;

/// Processes are matched against no more kinds than this, or a random graph would be slow to read.
const MOST_MATCHED: usize = 4096;

/// The default lets anyone send anywhere, with no lookahead.
#[derive(Clone)]
pub struct ChannelTable {
    /// The kinds of sender. A lattice or a circuit has few, so they stay in the cache.
    senders: Arc<[Sender]>,
    /// The kind of each process from the `first` on, or none if all are of the first kind.
    kinds: Arc<[u32]>,
    first: Id,
    /// Anyone may send anywhere with this delay. It is NaN if there is no such.
    ample_delay: f64,
    lists: Arc<[List]>,
    /// Where in its list the last receiver was found. A fan-out tends to go through them in order.
    last_place: usize,
}

impl Default for ChannelTable {
    fn default() -> Self {
        Self::new(TablePart::read(0..1, &|_| DeclaredChannels::of(Channels::any())))
    }
}

/// What the check of a process's usual message needs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(align(32))]
struct Sender {
    /// Its bits.
    lookahead: u64,
    /// Receivers that need no more than that lookahead, each less the sender's own number. Any
    /// that are spare are 0, since a process may always send to itself.
    few: [u32; FEW],
    receivers: Receivers,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Receivers {
    Any,
    /// Any, but in order, which makes no sense.
    AnyInOrder,
    /// Only those of [`Sender::few`].
    Few,
    /// Those of the list with this number.
    Listed(u32),
}

/// Receivers are kept as steps from the sender, so that the processes of a lattice share a list.
#[derive(Clone, PartialEq, Eq, Hash)]
struct List {
    /// Each receiver less the sender's own number: ascending, and without the sender.
    steps: Box<[u32]>,
    /// The bits of the lookahead to each, or none if all have the sender's.
    lookaheads: Box<[u64]>,
    is_in_order: bool,
}

impl Sender {
    #[inline(always)]
    fn lookahead(&self) -> f64 {
        f64::from_bits(self.lookahead)
    }

    /// Whether a message that has the lookahead needs no other check.
    #[inline(always)]
    fn freely_reaches(&self, from: Id, to: Id) -> bool {
        let step = to.wrapping_sub(from);
        // A fold, since a search would branch on which of them it is.
        matches!(self.receivers, Receivers::Any)
            || self.few.iter().fold(false, |is_found, listed| is_found | (*listed == step))
    }

    fn new(id: Id, mut channels: DeclaredChannels, lists: &mut Lists) -> Self {
        let lookahead = channels.least_delay.to_bits();
        let mut few = [0; FEW];
        let is_in_order = channels.is_in_order;
        let is_checked = is_in_order || !channels.is_trusted;
        let Some(mut listed) = channels.receivers.take().filter(|_| is_checked) else {
            let receivers = if is_in_order { Receivers::AnyInOrder } else { Receivers::Any };
            return Self { lookahead, few, receivers };
        };
        listed.retain(|to| *to != id);
        listed.sort_unstable();
        listed.dedup();
        // Steps to lower numbers wrap round, and so come last. Sorting the steps instead would take
        // longer, since most lists come in order.
        let lower = listed.partition_point(|to| *to < id);
        listed.rotate_left(lower);
        let steps = Vec::from_iter(listed.into_iter().map(|to| to.wrapping_sub(id)));
        let mut lookaheads = Box::default();
        if channels.delays.iter().any(|(_, delay)| *delay > channels.least_delay) {
            let lookahead_at = |step: &u32| channels.delay_to(id.wrapping_add(*step)).to_bits();
            lookaheads = steps.iter().map(lookahead_at).collect();
        }
        if steps.len() <= FEW && lookaheads.is_empty() && !is_in_order {
            few[..steps.len()].copy_from_slice(&steps);
            return Self { lookahead, few, receivers: Receivers::Few };
        }
        let list = lists.number_of(List { steps: steps.into(), lookaheads, is_in_order });
        Self { lookahead, few, receivers: Receivers::Listed(list) }
    }
}

/// The lists read so far. Short ones that are alike are kept once.
#[derive(Default)]
struct Lists {
    all: Vec<List>,
    matched: HashMap<List, u32>,
}

impl Lists {
    fn number_of(&mut self, list: List) -> u32 {
        let new = self.all.len() as u32;
        if list.steps.len() <= SHORT {
            if let Some(number) = self.matched.get(&list) {
                return *number;
            }
            if self.matched.len() < MOST_MATCHED {
                self.matched.insert(list.clone(), new);
            }
        }
        self.all.push(list);
        new
    }
}

/// The channels of consecutive processes. Several threads may each read one part of a table.
pub struct TablePart {
    processes: Range<Id>,
    /// As in the table.
    senders: Vec<Sender>,
    kinds: Vec<u32>,
    lists: Lists,
    matched: HashMap<Sender, u32>,
}

impl TablePart {
    /// Reads these processes' channels.
    pub fn read(processes: Range<Id>, channels_of: &dyn Fn(Id) -> DeclaredChannels) -> Self {
        let mut part = Self {
            processes: processes.start..processes.start,
            senders: Vec::new(),
            kinds: Vec::new(),
            lists: Lists::default(),
            matched: HashMap::default(),
        };
        for id in processes {
            let sender = Sender::new(id, channels_of(id), &mut part.lists);
            let kind = part.kind_of(sender);
            part.push(kind);
        }
        part
    }

    /// Joins on the part that comes next.
    pub fn followed_by(mut self, next: Self) -> Self {
        let lists = next.lists.all.into_iter();
        let numbers = Vec::from_iter(lists.map(|list| self.lists.number_of(list)));
        let kinds = Vec::from_iter(next.senders.into_iter().map(|mut sender| {
            if let Receivers::Listed(list) = &mut sender.receivers {
                *list = numbers[*list as usize];
            }
            self.kind_of(sender)
        }));
        for place in 0..next.processes.len() {
            self.push(kinds[next.kinds.get(place).map_or(0, |kind| *kind as usize)]);
        }
        self
    }

    fn kind_of(&mut self, sender: Sender) -> u32 {
        if self.senders == [sender] {
            return 0;
        }
        let new = self.senders.len() as u32;
        let kind = self.matched.get(&sender).copied().unwrap_or(new);
        if kind == new {
            self.senders.push(sender);
            self.matched.extend((self.matched.len() < MOST_MATCHED).then_some((sender, kind)));
        }
        kind
    }

    /// Adds the next process.
    fn push(&mut self, kind: u32) {
        if self.senders.len() > 1 {
            self.kinds.resize(self.processes.len(), 0);
            self.kinds.push(kind);
        }
        self.processes.end += 1;
    }
}

impl ChannelTable {
    pub fn new(TablePart { processes, senders, kinds, lists, .. }: TablePart) -> Self {
        let mut ample_delay = f64::NAN;
        if senders.iter().all(|sender| sender.receivers == Receivers::Any) {
            ample_delay = senders.iter().map(Sender::lookahead).fold(0.0, f64::max);
        }
        Self {
            senders: senders.into(),
            kinds: kinds.into(),
            first: processes.start,
            ample_delay,
            lists: lists.all.into(),
            last_place: 0,
        }
    }

    /// Whether a message needs no other check. `is_late_enough` is given a lookahead.
    #[inline(always)]
    pub(crate) fn plainly_allows(
        &self,
        from: Id,
        to: Id,
        is_late_enough: impl Fn(f64) -> bool,
    ) -> bool {
        is_late_enough(self.ample_delay) || {
            let sender = self.sender(from);
            is_late_enough(sender.lookahead()) && sender.freely_reaches(from, to)
        }
    }

    /// Whether no message of a fan-out needs another check.
    pub(crate) fn plainly_allows_all(&self, from: Id, receivers: &[Id], delay: f64) -> bool {
        let sender = self.sender(from);
        let are_listed = match sender.receivers {
            Receivers::Listed(list) => {
                let list = &self.lists[list as usize];
                let mut last = 0;
                !list.is_in_order
                    && list.lookaheads.is_empty()
                    && receivers.iter().all(|to| {
                        let step = to.wrapping_sub(from);
                        step == 0 || find_from(&mut last, &list.steps, step).is_some()
                    })
            }
            _ => receivers.iter().all(|to| sender.freely_reaches(from, *to)),
        };
        are_listed && delay >= sender.lookahead()
    }

    #[inline(always)]
    pub(crate) fn lookahead(&self, id: Id) -> f64 {
        self.sender(id).lookahead()
    }

    #[inline(always)]
    fn sender(&self, id: Id) -> &Sender {
        let kind = self.kinds.get(id.wrapping_sub(self.first) as usize);
        &self.senders[kind.map_or(0, |kind| *kind as usize)]
    }

    /// Why the channels of a process make no sense. It is given its name.
    pub fn objection(&self, id: Id, name: &dyn Fn() -> String) -> Option<String> {
        let lookahead = self.lookahead(id);
        if !(0.0..=f64::INFINITY).contains(&lookahead) {
            return Some(format!("the lookahead of {} must be 0 or more, not {lookahead}", name()));
        }
        (self.sender(id).receivers == Receivers::AnyInOrder).then(|| {
            format!(
                "the channels of {} are in order, so they must list their receivers: use \
                 Channels::to",
                name()
            )
        })
    }

    /// How many of a process's channels are in order: all of them, or none.
    pub fn in_order(&self, id: Id) -> usize {
        let Receivers::Listed(list) = self.sender(id).receivers else { return 0 };
        let list = &self.lists[list as usize];
        if list.is_in_order { list.steps.len() } else { 0 }
    }

    /// Checks a message that has its sender's lookahead, but is not [plainly](Self::plainly_allows)
    /// allowed. If its channel is in order, returns the place of that among the sender's.
    #[inline(always)]
    pub(crate) fn check(
        &mut self,
        from: Id,
        to: Id,
        now: f64,
        time: f64,
    ) -> Result<Option<usize>, Fault> {
        let Receivers::Listed(list) = self.sender(from).receivers else {
            return Err(Fault::NoChannel { to });
        };
        let List { steps, lookaheads, is_in_order } = &self.lists[list as usize];
        let step = to.wrapping_sub(from);
        let place = if steps.len() <= SHORT {
            steps.binary_search(&step).ok()
        } else {
            find_from(&mut self.last_place, steps, step)
        };
        let place = place.ok_or(Fault::NoChannel { to })?;
        if let Some(lookahead) = lookaheads.get(place).copied().map(f64::from_bits)
            && time < now + lookahead
        {
            return Err(Fault::Lookahead { to, delay: time - now, lookahead });
        }
        Ok(is_in_order.then_some(place))
    }
}

/// The place of `step`. It first looks at the `last` place and the next, and then updates that.
#[inline(always)]
fn find_from(last: &mut usize, steps: &[u32], step: u32) -> Option<usize> {
    *last += usize::from(steps.get(*last).is_some_and(|listed| *listed < step));
    if steps.get(*last) != Some(&step) {
        *last = steps.binary_search(&step).ok()?;
    }
    Some(*last)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Channels;

    /// It is read in three parts.
    fn table(processes: Range<Id>, channels: impl Fn(Id) -> Channels) -> ChannelTable {
        let start = |part: u32| processes.start + processes.len() as u32 * part / 3;
        let channels_of = |id| DeclaredChannels::of(channels(id));
        let parts = (0..3).map(|part| TablePart::read(start(part)..start(part + 1), &channels_of));
        ChannelTable::new(parts.reduce(TablePart::followed_by).unwrap())
    }

    #[test]
    fn exactly_the_listed_receivers_pass_in_any_order_of_sending() {
        let listed = |from: Id| (0..from).map(move |nth| (from + 7 * nth) % 37 + 1);
        let mut table = table(0..40, |from| Channels::to(listed(from)));
        for stride in [1, 3, 39] {
            for from in 0..40 {
                for to in (0..40).map(|step| step * stride % 40).filter(|to| *to != from) {
                    let passes = table.plainly_allows(from, to, |least| least == 0.0)
                        || table.check(from, to, 0.0, 0.0).is_ok();
                    assert_eq!(passes, listed(from).any(|other| other == to), "{from} to {to}");
                }
            }
        }
    }

    #[test]
    fn each_channel_keeps_its_own_lookahead() {
        let mut table = table(0..1, |_| Channels::each([(5, 2.0), (3, 1.0)]));
        assert!(!table.plainly_allows(0, 5, |least| least <= 1.5));
        assert_eq!(table.check(0, 3, 10.0, 11.5), Ok(None));
        let too_soon = Fault::Lookahead { to: 5, delay: 1.5, lookahead: 2.0 };
        assert_eq!(table.check(0, 5, 10.0, 11.5), Err(too_soon));
    }

    #[test]
    fn lists_that_differ_only_in_a_lookahead_or_in_order_are_kept_apart() {
        let mut table = table(5..11, |id| {
            let channels = Channels::each([(id - 1, 1.0), (id + 1, f64::from(2 + id % 3))]);
            if id >= 8 { channels.in_order() } else { channels }
        });
        for from in 5..11 {
            let lookahead = f64::from(2 + from % 3);
            let too_soon = Fault::Lookahead { to: from + 1, delay: 1.5, lookahead };
            assert_eq!(table.check(from, from + 1, 0.0, 1.5), Err(too_soon));
            assert_eq!(table.check(from, from - 1, 0.0, 1.5), Ok((from >= 8).then_some(1)));
        }
    }

    #[test]
    fn processes_that_are_alike_share_their_room() {
        assert!(table(0..1000, |_| Channels::any().lookahead(0.5)).kinds.is_empty());
        let ring = table(0..1000, |id| Channels::to([(id + 1) % 1000, (id + 999) % 1000]));
        assert_eq!(ring.senders.len(), 3);
        let wide = table(0..1000, |id| Channels::to((1..=8).map(|step| (id + step) % 1000)));
        assert_eq!((wide.senders.len(), wide.lists.len()), (9, 9));
        let one_differs = table(500..1000, |id| Channels::any().lookahead(f64::from(id == 700)));
        let lookaheads = [500, 699, 700, 701, 999].map(|id| one_differs.lookahead(id));
        assert_eq!(lookaheads, [0.0, 0.0, 1.0, 0.0, 0.0]);
        let may_send = |from| one_differs.plainly_allows(from, 0, |least| least <= 0.5);
        assert!(may_send(699) && !may_send(700));
        assert_eq!(size_of::<Sender>(), 32);
    }
}
