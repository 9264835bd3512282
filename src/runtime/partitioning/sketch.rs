//! Bounds the effort of partitioning by what it is likely to gain.
//!
//! Laying processes on a line and weighing its cuts costs about as much for each channel as two
//! events do. So a large model is studied only where that could beat its own numbering, and then
//! through a few channels of each process.

use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use std::borrow::Cow;

/// So many channels take a few milliseconds to study, so a model with no more is studied whole.
const FEW_CHANNELS: usize = 16_384;
/// The channels that a sketch keeps for each process.
const KEPT: usize = 8;
/// With more channels for each process, a line can keep few of its neighbours near.
const DENSE: usize = 32;
const SAMPLED: usize = 512;
/// A receiver is near if it is within this share of the numbers.
const NEAR: f64 = 1.0 / 16.0;
/// The numbering is good if this share of the receivers are near.
const MOSTLY: f64 = 0.9;

/// The channels that are worth studying. None if the processes are best left in the order of their
/// numbers, where any cut is as good as another.
pub(crate) fn sketch(channels: &[DeclaredChannels]) -> Option<Cow<'_, [DeclaredChannels]>> {
    let listed: usize = channels.iter().map(|own| own.listed().len()).sum();
    if listed == 0 {
        return None;
    }
    if listed <= FEW_CHANNELS {
        return Some(channels.into());
    }
    let is_dense = listed > DENSE * channels.len();
    if has_one_lookahead(channels) && (is_dense || is_well_numbered(channels)) {
        return None;
    }
    if listed <= KEPT * channels.len() {
        return Some(channels.into());
    }
    Some(channels.iter().map(thinned).collect())
}

fn has_one_lookahead(channels: &[DeclaredChannels]) -> bool {
    let mut senders = channels.iter().filter(|own| !own.listed().is_empty()).peekable();
    let first = senders.peek().map(|own| own.least_delay);
    senders.all(|own| {
        Some(own.least_delay) == first
            && own.delays.iter().all(|(_, delay)| *delay <= own.least_delay)
            && !(own.has_outlook || own.is_in_order)
    })
}

/// The last number counts as next to the first, as on a torus.
fn is_well_numbered(channels: &[DeclaredChannels]) -> bool {
    let count = channels.len();
    let mut sampled = 0.0;
    let mut near = 0.0;
    for (from, own) in channels.iter().enumerate().step_by(count.div_ceil(SAMPLED)) {
        for to in own.listed() {
            let apart = from.abs_diff(*to as usize);
            sampled += 1.0;
            near += f64::from(apart.min(count - apart) as f64 <= NEAR * count as f64);
        }
    }
    near >= MOSTLY * sampled
}

/// A process's channels, with only the shortest and some from across its list.
fn thinned(own: &DeclaredChannels) -> DeclaredChannels {
    let mut kept: Vec<Id> = Vec::new();
    let mut by_delay = own.delays.clone();
    if by_delay.len() > KEPT {
        by_delay.select_nth_unstable_by(KEPT / 2, |a, b| a.1.total_cmp(&b.1));
        let shortest = by_delay[..KEPT / 2].iter().map(|(to, _)| *to);
        kept.extend(shortest.filter(|to| own.listed().binary_search(to).is_ok()));
    }
    let step = own.listed().len().div_ceil(KEPT - kept.len()).max(1);
    kept.extend(own.listed().iter().step_by(step));
    kept.sort_unstable();
    kept.dedup();
    own.only_to(kept)
}

#[cfg(test)]
mod tests {
    use super::*;
    use getnext_models::Channels;

    const COUNT: Id = 10_000;

    fn model(channels: impl Fn(Id) -> Channels) -> Vec<DeclaredChannels> {
        (0..COUNT).map(|id| DeclaredChannels::of(channels(id))).collect()
    }

    fn torus(id: Id) -> [Id; 4] {
        [1, COUNT - 1, 100, COUNT - 100].map(|step| (id + step) % COUNT)
    }

    #[test]
    fn a_lattice_is_studied_only_if_it_is_shuffled_or_has_long_links() {
        assert!(sketch(&model(|id| Channels::to(torus(id)))).is_none());
        let shuffled = model(|id| Channels::to(torus(id).map(|to| to * 7919 % COUNT)));
        assert_eq!(sketch(&shuffled).unwrap(), shuffled);
        let uneven = model(|id| Channels::to(torus(id)).lookahead(f64::from(id == 4321)));
        assert_eq!(sketch(&uneven).unwrap(), uneven);
    }

    #[test]
    fn a_dense_model_is_studied_only_for_its_short_channels() {
        let targets = |id: Id| (1..=40).map(move |nth| (id + 241 * nth) % COUNT);
        assert!(sketch(&model(|id| Channels::to(targets(id)).lookahead(1.5))).is_none());

        let delay = |id: Id, to: Id| if to == (id + 241 * 23) % COUNT { 0.1 } else { 1.5 };
        let uneven = model(|id| Channels::each(targets(id).map(|to| (to, delay(id, to)))));
        for (id, own) in (0..).zip(&*sketch(&uneven).unwrap()) {
            assert!((2..=KEPT).contains(&own.listed().len()));
            assert!(own.listed().iter().all(|to| own.delay_to(*to) == delay(id, *to)));
            assert!(own.listed().contains(&((id + 241 * 23) % COUNT)));
        }
    }
}
