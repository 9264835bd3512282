//! A group: some processes with their pending events, behind one lock. Only the holder of that lock
//! runs its events. Anyone may add to its inbox, which has a lock of its own.

use super::links::Link;
use super::round::Round;
use crate::engine::speculation::{AntiMessages, Speculator};
use crate::kernel::Pace;
use crate::runtime::flow_control::Lead;
use crate::runtime::messages::Messages;
use crate::runtime::mobile::Movable;
use crate::runtime::parcel::Parcel;
use crate::runtime::plan::Plan;
use crate::runtime::{Bounds, PartitionId};
use crossbeam_utils::CachePadded;
use getnext_queues::Key;
use getnext_queues::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use getnext_queues::sync::{SpinGuard, SpinLock};

pub(super) struct Group {
    pub state: SpinLock<GroupState>,
    pub links: Vec<Link>,
    pub load: Load,
    inbox: CachePadded<Inbox>,
}

pub(super) struct GroupState {
    /// It has the first of these or, in a grouping that speculates, the second. It has neither
    /// until it is started, and once it has finished or moved to another grouping.
    pub partition: Option<Box<dyn Movable>>,
    pub speculator: Option<Speculator>,
    /// What the last grouping has passed on to it, until it is gathered.
    pub parcels: Vec<Parcel>,
    /// The last round in which it was claimed.
    pub round: Round,
    /// The least clock of the links into it, when its inbox was last emptied.
    pub clock: Key,
    /// What each of its links has promised.
    pub promises: Vec<Key>,
    /// What it has sent, and the nanoseconds that it has taken, since its last answer.
    pub sent: Bounds,
    pub nanos: f64,
    /// The smoothed nanoseconds of a round.
    pub expected: f64,
    /// Its bursts in a row that found nothing to simulate, since it was last claimed.
    pub empty_bursts: u32,
    /// Whether its speculator may have events to run that need no news.
    pub can_run_on: bool,
    /// The event that failed or stopped the run, or [`Key::MAX`]. Nothing after it runs.
    pub held_at: Key,
    pub lead: Lead,
    pub pace: Pace,
}

impl GroupState {
    /// Its partition, which must be there.
    pub fn partition(&mut self) -> &mut dyn Movable {
        self.partition.as_deref_mut().expect("the group has started")
    }

    /// The same for its speculator.
    pub fn speculator(&mut self) -> &mut Speculator {
        self.speculator.as_mut().expect("the group has started")
    }

    /// No event after this key has run in it.
    pub fn reached(&self) -> Key {
        match (&self.partition, &self.speculator) {
            (Some(partition), _) => partition.passed(),
            (_, Some(speculator)) => speculator.reached(),
            _ => Key::MIN,
        }
    }

    /// The answer of the group `id` to a round, apart from what it has sent.
    pub fn bounds(&mut self, id: PartitionId, plan: &Plan) -> Bounds {
        match (&mut self.partition, &mut self.speculator) {
            (Some(partition), _) => plan.bounds_of(id, &mut **partition),
            // An outlook would be that of a state which may be undone, so only lookaheads count.
            (_, Some(speculator)) => plan.bounds_in_flight(id, speculator.least()),
            _ => Bounds::EMPTY,
        }
    }
}

struct Inbox {
    tray: SpinLock<Tray>,
    /// It is written under that lock. A visitor that must not miss a batch has first acquired a
    /// round that opened after it.
    has_news: AtomicBool,
}

#[derive(Default)]
pub(super) struct Mail {
    pub batches: Vec<Messages>,
    /// Their messages are in `batches`, or came earlier.
    pub anti_messages: Vec<AntiMessages>,
}

struct Tray {
    mail: Mail,
    /// For each link, a key that comes before every message not yet in the mail.
    clocks: Vec<Key>,
}

impl Group {
    pub fn new(links: Vec<Link>, links_in: usize, pace: Pace, expected: f64) -> Self {
        let state = GroupState {
            partition: None,
            speculator: None,
            parcels: Vec::new(),
            round: Round::FIRST,
            clock: if links_in == 0 { Key::MAX } else { Key::MIN },
            promises: vec![Key::MIN; links.len()],
            sent: Bounds::EMPTY,
            nanos: 0.0,
            expected,
            empty_bursts: 0,
            can_run_on: false,
            held_at: Key::MAX,
            lead: Lead::default(),
            pace,
        };
        let tray = SpinLock::new(Tray { mail: Mail::default(), clocks: vec![Key::MIN; links_in] });
        let inbox = CachePadded::new(Inbox { tray, has_news: AtomicBool::new(false) });
        Self { state: SpinLock::new(state), links, load: Load::default(), inbox }
    }

    /// Puts messages in the inbox, and then moves one of its clocks.
    pub fn deliver(&self, messages: Option<Messages>, clock: Option<(usize, Key)>) {
        let mut tray = self.inbox.tray.lock();
        tray.get().mail.batches.extend(messages);
        if let Some((link, promise)) = clock {
            tray.get().clocks[link] = promise;
        }
        self.inbox.has_news.store(true, Ordering::Relaxed);
    }

    pub fn deliver_anti_messages(&self, anti_messages: AntiMessages) {
        let mut tray = self.inbox.tray.lock();
        tray.get().mail.anti_messages.push(anti_messages);
        self.inbox.has_news.store(true, Ordering::Relaxed);
    }

    /// Whether the inbox has changed since it was emptied.
    pub fn has_news(&self) -> bool {
        self.inbox.has_news.load(Ordering::Relaxed)
    }

    /// Moves the inbox's mail to `empty`, and reads its clocks.
    pub fn collect(&self, state: &mut GroupState, empty: &mut Mail) {
        if self.has_news() {
            let mut tray = self.inbox.tray.lock();
            let Tray { mail, clocks } = tray.get();
            self.inbox.has_news.store(false, Ordering::Relaxed);
            empty.batches.append(&mut mail.batches);
            empty.anti_messages.append(&mut mail.anti_messages);
            state.clock = clocks.iter().copied().fold(Key::MAX, Key::min);
        }
    }
}

/// Every group's state, so that none is being visited.
pub(super) fn lock_all(groups: &[Group]) -> Vec<SpinGuard<'_, GroupState>> {
    groups.iter().map(|group| group.state.lock()).collect()
}

/// The sum of a group's nanoseconds in each round, and of their squares. Its claimer adds to them,
/// and the coordinator takes them between rounds. The tree's locks order the two.
#[derive(Default)]
pub(super) struct Load([AtomicU64; 2]);

impl Load {
    pub fn add(&self, nanos: f64) {
        for (sum, term) in self.0.iter().zip([nanos, nanos * nanos]) {
            let new = f64::from_bits(sum.load(Ordering::Relaxed)) + term;
            sum.store(new.to_bits(), Ordering::Relaxed);
        }
    }

    /// The total, and a round's load weighted by itself, which a passing hot spot keeps high.
    pub fn take(&self) -> (f64, f64) {
        let [sum, squares] =
            self.0.each_ref().map(|bits| f64::from_bits(bits.swap(0, Ordering::Relaxed)));
        (sum, squares / sum.max(1.0))
    }
}
