//! One division of the processes into groups, with all that workers share while it lasts.

use super::answer::Answer;
use super::balance::Stretch;
use super::group::Group;
use super::line::Line;
use super::links::Links;
use super::push_pop::PushPopReadySet;
use super::ready::{ReadySet, SharedReadySet, Weighed};
use super::round::{Round, Rounds};
use super::stealing::Stealing;
use crate::kernel::{Pace, Pass};
use crate::runtime::PartitionId;
use crate::runtime::model::AnyModel;
use crate::runtime::plan::Plan;
use crate::runtime::tree::Tree;
use crossbeam_utils::CachePadded;
use getnext_models::internals::DeclaredChannels;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// How long a worker simulates before it tells a group's neighbours: with links, in a pipeline, or
/// otherwise.
const LINKED_BURST: Duration = Duration::from_micros(16);
const PIPELINE_BURST: Duration = Duration::from_micros(9);
const BURST: Duration = Duration::from_micros(60);

/// What a grouping is made from.
#[derive(Clone)]
pub(super) struct Arrangement {
    pub stretches: Vec<Stretch>,
    /// Whether its groups run events that are not yet safe.
    pub speculates: bool,
}

pub(super) struct Grouping<'a> {
    pub plan: Plan<'a>,
    pub stretches: Vec<Range<usize>>,
    pub groups: Vec<Group>,
    pub speculates: bool,
    /// See [`Links`].
    pub unlinked: Option<f64>,
    pub has_clocks: bool,
    /// See [`Line::is_pipeline`].
    pub is_pipeline: bool,
    pub ready: Box<dyn ReadySet>,
    pub tree: Tree<Answer>,
    pub rounds: CachePadded<Rounds>,
    /// The next grouping, once this one is to be dissolved.
    pub successor: OnceLock<Arc<Grouping<'a>>>,
}

impl<'a> Grouping<'a> {
    /// Its groups are empty, and its first round is `round`.
    pub fn new(
        model: &'a dyn AnyModel,
        pass: &Pass,
        channels: &[DeclaredChannels],
        line: &Line,
        Arrangement { stretches, speculates }: &Arrangement,
        round: Round,
    ) -> Self {
        let places = Vec::from_iter(stretches.iter().map(|stretch| stretch.places.clone()));
        let plan = Plan::of(model, pass.threads, &line.groups(&places), channels);
        // A promise on a link would not outlast a rollback.
        let links = if *speculates { Links::none(&plan) } else { Links::new(&plan, channels) };
        let is_pipeline = !speculates && line.is_pipeline(pass.threads);
        let unlinked = links.unlinked;
        let has_clocks = links.have_clocks();
        let burst = match links.into.iter().any(|count| *count > 0) {
            true if is_pipeline => PIPELINE_BURST,
            true => LINKED_BURST,
            false => BURST,
        };
        let groups = (links.from.into_iter().zip(links.into).zip(stretches))
            .map(|((from, into), stretch)| Group::new(from, into, Pace::new(burst), stretch.load));
        let weighed =
            (0..).zip(stretches).map(|(group, stretch)| Weighed { group, load: stretch.load });
        let ready: Box<dyn ReadySet> = match &pass.second_queue {
            Some(queue) if queue.is_push_pop => {
                Box::new(PushPopReadySet::new(pass, queue, weighed))
            }
            Some(queue) => Box::new(SharedReadySet::new(pass, queue, weighed)),
            None => Box::new(Stealing::new(pass.threads, &Vec::from_iter(weighed))),
        };
        Self {
            groups: groups.collect(),
            tree: Tree::new(places.len()),
            stretches: places,
            rounds: CachePadded::new(Rounds::new(round)),
            successor: OnceLock::new(),
            plan,
            unlinked,
            has_clocks,
            is_pipeline,
            speculates: *speculates,
            ready,
        }
    }

    /// The group that is exactly this stretch of the line, if one is.
    pub fn group_with(&self, stretch: &Range<usize>) -> Option<PartitionId> {
        let place = self.stretches.binary_search_by_key(&stretch.start, |own| own.start).ok()?;
        (self.stretches[place] == *stretch).then_some(place as PartitionId)
    }
}
