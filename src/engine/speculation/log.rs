//! A partition's log: every event it has run and not yet committed, in the order it ran them.
//!
//! The log is a queue of segments, which are recycled whole once GVT passes them. Each process's
//! entries are chained backwards, and its first entry in a segment has a checkpoint, so coasting
//! forward never needs an earlier segment. A process with a [history](super::history) has none
//! here.

use super::cancellation::Sent;
use super::incarnation::plain;
use crate::kernel::state::Process;
use crate::machine::cache::prefetch;
use getnext_models::internals::{EventContext, Message, Note};
use getnext_models::{Observed, ProcessModel};
use getnext_queues::Key;
use std::collections::VecDeque;
use std::ops::Range;

/// The most entries in a segment. Short ones are recycled while they are still in the cache, but
/// each saves its processes anew.
const LONGEST_SEGMENT: u32 = 2048;
const FEWEST_SEGMENTS: u32 = 8;
pub(super) const NOT_SAVED: u16 = u16::MAX;
/// How many events ahead the log's memory is fetched.
const AHEAD: u32 = 6;

/// An entry's segment and its place there. Segments are numbered from 1, so the default is no
/// entry.
#[derive(Clone, Copy, Default)]
pub(super) struct Position(u64);

impl Position {
    #[inline(always)]
    pub fn new(segment: u64, entry: u32) -> Self {
        Self(segment * u64::from(LONGEST_SEGMENT) + u64::from(entry))
    }

    #[inline(always)]
    pub fn segment(self) -> u64 {
        self.0 / u64::from(LONGEST_SEGMENT)
    }

    pub fn entry(self) -> u32 {
        (self.0 % u64::from(LONGEST_SEGMENT)) as u32
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Handled,
    /// The model had cancelled it.
    Skipped,
    Undone,
}

pub(super) struct Entry<M: ProcessModel> {
    pub message: Message<M>,
    /// The same process's entry before this one.
    pub previous: Position,
    /// Where its messages start in the segment's `sent`.
    pub first_sent: u32,
    /// The checkpoint taken just before it, or [`NOT_SAVED`].
    pub saved: u16,
    pub fate: Fate,
}

/// Saved processes. Each is copied over an old one if possible, so that saving allocates nothing.
pub(super) struct Checkpoints<S> {
    places: Vec<Process<S>>,
    used: usize,
}

impl<S: Clone> Checkpoints<S> {
    pub fn all(&self) -> &[Process<S>] {
        &self.places[..self.used]
    }

    /// Returns the number of the copy.
    #[inline(always)]
    pub fn save(&mut self, process: &Process<S>) -> u16 {
        match self.places.get_mut(self.used) {
            Some(place) => place.clone_from(process),
            None => self.grow(process),
        }
        self.used += 1;
        self.used as u16 - 1
    }

    #[cold]
    fn grow(&mut self, process: &Process<S>) {
        self.places.push(process.clone());
    }
}

pub(super) struct Segment<M: ProcessModel> {
    pub entries: Vec<Entry<M>>,
    pub sent: Vec<Sent>,
    /// Under lazy cancellation, what each of those carried.
    pub sent_events: Vec<M::Event>,
    pub saved: Checkpoints<M::State>,
    /// Observations and notes not yet committed, each with its entry.
    pub observed: Vec<(u32, Observed<M::Observation>)>,
    pub notes: Vec<(u32, Note)>,
    /// No entry is later than this time.
    pub latest: f64,
}

impl<M: ProcessModel> Default for Segment<M> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            sent: Vec::new(),
            sent_events: Vec::new(),
            saved: Checkpoints { places: Vec::new(), used: 0 },
            observed: Vec::new(),
            notes: Vec::new(),
            latest: 0.0,
        }
    }
}

impl<M: ProcessModel> Segment<M> {
    /// Starts to fetch the memory that the next events will write, or their stores would queue up.
    #[inline(always)]
    pub fn prefetch_ahead(&self) {
        prefetch(&self.entries, self.entries.len() as u32 + AHEAD);
        prefetch(&self.saved.places, self.saved.used as u32 + AHEAD);
        prefetch(&self.sent, self.sent.len() as u32 + 2 * AHEAD);
    }

    /// The model has cancelled the event of the last entry.
    #[inline]
    pub fn skip_last(&mut self) {
        if let Some(last) = self.entries.last_mut() {
            last.fate = Fate::Skipped;
        }
    }

    /// Takes over what the event of the last entry has observed and noted.
    #[inline(never)]
    pub fn take_output(&mut self, context: &mut EventContext<M>) {
        let entry = self.entries.len() as u32 - 1;
        self.observed.extend(context.observed.drain(..).map(|seen| (entry, seen)));
        self.notes.extend(context.notes.drain(..).map(|note| (entry, note)));
        if let Some(keys) = &mut context.observed_in {
            keys.clear();
        }
    }

    /// The places in `sent` of an entry's messages.
    pub fn sent_by(&self, entry: u32) -> Range<usize> {
        let next = self.entries.get(entry as usize + 1);
        let end = next.map_or(self.sent.len(), |next| next.first_sent as usize);
        self.entries[entry as usize].first_sent as usize..end
    }

    /// The events that stand and are after `key`.
    pub fn standing_after(&self, key: Key) -> impl DoubleEndedIterator<Item = &Message<M>> {
        let entries = if self.latest < key.time() { &[] } else { &self.entries[..] };
        entries
            .iter()
            .filter(move |entry| entry.fate != Fate::Undone && entry.message.key > key)
            .map(|entry| &entry.message)
    }
}

/// An event, as the slot of its receiver and its key.
pub(crate) type SlotAndKey = (u32, Key);

/// What a burst has added to the log.
#[derive(Default)]
pub(crate) struct Logged {
    pub entries: usize,
    pub checkpoints: usize,
    pub last: Option<SlotAndKey>,
}

pub(super) struct Log<M: ProcessModel> {
    pub open: Segment<M>,
    pub open_number: u64,
    /// No entry of an earlier burst has been later than this.
    pub furthest: Key,
    is_broken_off: bool,
    /// The burst in hand, as far as so many entries and checkpoints of the open segment.
    burst: Logged,
    noted: (usize, usize),
    /// Oldest first.
    pub full: VecDeque<Segment<M>>,
    spare: Vec<Segment<M>>,
    /// Entries in a full segment.
    capacity: u32,
    /// How many may be full: the bound on its memory.
    most_full: usize,
}

impl<M: ProcessModel> Log<M> {
    /// Its full segments hold about so many `entries` at most.
    pub fn new(entries: u32) -> Self {
        let capacity = (entries / FEWEST_SEGMENTS).min(LONGEST_SEGMENT);
        Self {
            open: Segment::default(),
            open_number: 1,
            is_broken_off: false,
            burst: Logged::default(),
            noted: (0, 0),
            furthest: Key::MIN,
            full: VecDeque::new(),
            spare: Vec::new(),
            capacity,
            most_full: (entries / capacity) as usize,
        }
    }

    /// None if the segment has been committed.
    pub fn segment(&mut self, number: u64) -> Option<&mut Segment<M>> {
        match (self.open_number - number) as usize {
            0 => Some(&mut self.open),
            age => self.full.len().checked_sub(age).map(|index| &mut self.full[index]),
        }
    }

    /// The key of the entry at a position, or [`Key::MIN`] if it has been recycled.
    #[inline]
    pub fn key_at(&mut self, at: Position) -> Key {
        let segment = self.segment(at.segment());
        segment.map_or(Key::MIN, |segment| segment.entries[at.entry() as usize].message.key)
    }

    pub fn segments(&mut self) -> impl Iterator<Item = &mut Segment<M>> {
        self.full.iter_mut().chain([&mut self.open])
    }

    /// Takes note of the entries since the last call. Their events ran in key order, so the last is
    /// the latest.
    fn note_new_entries(&mut self) {
        let (entries, checkpoints) = (self.open.entries.len(), self.open.saved.used);
        if let Some(last) = self.open.entries[self.noted.0..].last() {
            self.furthest = self.furthest.max(last.message.key);
            self.open.latest = self.open.latest.max(last.message.key.time());
            self.burst.last = Some((last.message.payload.to(), last.message.key));
        }
        self.burst.entries += entries - self.noted.0;
        self.burst.checkpoints += checkpoints - self.noted.1;
        self.noted = (entries, checkpoints);
    }

    /// Returns what it has gained since the last call.
    pub fn end_burst(&mut self) -> Logged {
        self.note_new_entries();
        std::mem::take(&mut self.burst)
    }

    /// Safe events are about to run. Coasting would miss them, so the open segment takes no more.
    pub fn break_off(&mut self) {
        self.is_broken_off = !self.open.entries.is_empty();
    }

    fn needs_segment(&self) -> bool {
        self.is_broken_off || self.open.entries.len() as u32 == self.capacity
    }

    pub fn is_full(&self) -> bool {
        self.needs_segment() && self.full.len() == self.most_full
    }

    /// How many more entries the open segment takes, after starting a new one if that is allowed.
    pub fn room(&mut self) -> u32 {
        if self.is_full() {
            return 0;
        }
        if self.needs_segment() {
            self.note_new_entries();
            self.noted = (0, 0);
            self.is_broken_off = false;
            self.full
                .push_back(std::mem::replace(&mut self.open, self.spare.pop().unwrap_or_default()));
            self.open_number += 1;
        }
        self.capacity - self.open.entries.len() as u32
    }

    /// Fossil collection: gives the context what was observed and noted up to `gvt`, and recycles
    /// the segments behind it.
    pub fn commit(&mut self, gvt: Key, context: &mut EventContext<M>) {
        for Segment { entries, observed, notes, .. } in self.segments() {
            let is_undone = |at: u32| entries[at as usize].fate == Fate::Undone;
            let key_of = |at: u32| entries[at as usize].message.key;
            let is_decided = |at: u32| is_undone(at) || key_of(at) <= gvt;
            for (at, seen) in observed.extract_if(.., |(at, _)| is_decided(*at)) {
                if !is_undone(at) {
                    context.observed.push(seen);
                    if let Some(keys) = &mut context.observed_in {
                        keys.push(plain(key_of(at)));
                    }
                }
            }
            commit_notes(notes, &is_decided, &is_undone, &mut context.notes);
        }
        while let Some(mut oldest) =
            self.full.pop_front_if(|oldest| oldest.standing_after(gvt).next_back().is_none())
        {
            oldest.entries.clear();
            oldest.sent.clear();
            oldest.sent_events.clear();
            oldest.saved.used = 0;
            oldest.latest = 0.0;
            self.spare.push(oldest);
        }
    }

    /// The checkpoints held, and the bytes of the log apart from what states and events point to.
    pub fn size(&mut self) -> (usize, usize) {
        let mut states = 0;
        let mut bytes = 0;
        for Segment { entries, sent, sent_events, saved, .. } in self.segments() {
            states += saved.all().len();
            bytes += size_of_val(&entries[..]) + size_of_val(saved.all());
            bytes += size_of_val(&sent[..]) + size_of_val(&sent_events[..]);
        }
        (states, bytes)
    }
}

/// The notes' part of [`Log::commit`], which is compiled once for all models.
fn commit_notes(
    notes: &mut Vec<(u32, Note)>,
    is_decided: &dyn Fn(u32) -> bool,
    is_undone: &dyn Fn(u32) -> bool,
    committed: &mut Vec<Note>,
) {
    for (at, note) in notes.extract_if(.., |(at, _)| is_decided(*at)) {
        if !is_undone(at) {
            committed.push(note);
        }
    }
}
