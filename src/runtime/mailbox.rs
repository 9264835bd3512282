//! The shared memory through which hosts send parcels and answer surveys.

use super::batch::{Census, Parcel};
use crossbeam_utils::CachePadded;
use getnext_models::Model;
use getnext_queues::sync::SpinLock;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// How parcels and survey results travel.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Routing {
    /// Every host is in this process.
    Direct,
    /// A carrier takes parcels for other processes' hosts, and announces results.
    Remote,
    /// A carrier takes every parcel, and announces results.
    Held,
}

pub(crate) struct Exchange<M: Model> {
    pub routing: Routing,
    /// The hosts in this process.
    pub hosts: Range<usize>,
    inboxes: Vec<Mailbox<Parcel<M>>>,
    /// For the carrier: each parcel with its host.
    pub outgoing: Mailbox<(usize, Parcel<M>)>,
    ballots: Vec<Ballots>,
    announced: Ballots,
}

pub(crate) struct Mailbox<T>(CachePadded<(AtomicBool, SpinLock<Vec<T>>)>);

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        Self(CachePadded::new((AtomicBool::new(false), SpinLock::new(Vec::new()))))
    }
}

// The flag is written under the lock, which orders the items. A reader that must not miss an item
// has first acquired a ballot cast after it was put in.
impl<T> Mailbox<T> {
    fn put(&self, item: T) {
        let (has_items, items) = &*self.0;
        let mut items = items.lock();
        items.get().push(item);
        has_items.store(true, Ordering::Relaxed);
    }

    /// Moves every item to `empty`.
    #[inline]
    pub fn take(&self, empty: &mut Vec<T>) {
        let (has_items, items) = &*self.0;
        if has_items.load(Ordering::Relaxed) {
            let mut items = items.lock();
            std::mem::swap(items.get(), empty);
            has_items.store(false, Ordering::Relaxed);
        }
    }
}

/// One writer's latest two answers. It cannot answer survey n + 2 until every host has answered
/// n + 1, and so has finished reading n.
#[derive(Default)]
struct Ballots([CachePadded<(AtomicU64, [AtomicU64; Census::WORDS])>; 2]);

impl Ballots {
    fn cast(&self, survey: u64, census: Census) {
        let (latest, words) = &*self.0[survey as usize % 2];
        words
            .iter()
            .zip(census.to_words())
            .for_each(|(word, it)| word.store(it, Ordering::Relaxed));
        // Release pairs with the Acquire in `read`: it publishes the words, and all parcels sent.
        latest.store(survey, Ordering::Release);
    }

    #[inline]
    fn read(&self, survey: u64) -> Option<Census> {
        let (latest, words) = &*self.0[survey as usize % 2];
        // Acquire pairs with the Release in `cast`.
        let is_cast = latest.load(Ordering::Acquire) == survey;
        is_cast
            .then(|| Census::from_words(words.each_ref().map(|word| word.load(Ordering::Relaxed))))
    }
}

impl<M: Model> Exchange<M> {
    pub fn new(hosts: Range<usize>, routing: Routing) -> Self {
        Self {
            routing,
            inboxes: hosts.clone().map(|_| Mailbox::default()).collect(),
            outgoing: Mailbox::default(),
            ballots: hosts.clone().map(|_| Ballots::default()).collect(),
            announced: Ballots::default(),
            hosts,
        }
    }

    pub fn send(&self, host: usize, parcel: Parcel<M>) {
        if self.routing != Routing::Held && self.hosts.contains(&host) {
            self.deliver(host, parcel);
        } else {
            self.outgoing.put((host, parcel));
        }
    }

    pub fn deliver(&self, host: usize, parcel: Parcel<M>) {
        self.inbox(host).put(parcel);
    }

    #[inline]
    pub fn inbox(&self, host: usize) -> &Mailbox<Parcel<M>> {
        &self.inboxes[host - self.hosts.start]
    }

    /// Surveys are numbered from 1.
    pub fn answer(&self, host: usize, survey: u64, census: Census) {
        self.ballots[host - self.hosts.start].cast(survey, census);
    }

    /// The merged answers of this process's hosts, once all have answered.
    #[inline]
    pub fn answers(&self, survey: u64) -> Option<Census> {
        self.ballots.iter().try_fold(Census::EMPTY, |all, it| Some(all.merge(it.read(survey)?)))
    }

    /// The carrier must first have delivered every parcel sent before any host's answer.
    pub fn announce(&self, survey: u64, result: Census) {
        self.announced.cast(survey, result);
    }

    #[inline]
    pub fn result(&self, survey: u64) -> Option<Census> {
        if self.routing == Routing::Direct {
            self.answers(survey)
        } else {
            self.announced.read(survey)
        }
    }
}
