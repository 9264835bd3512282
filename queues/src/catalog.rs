//! The bundled structures by name, and the list through which engines reach any structure.

use crate::concurrent::{self, ConcurrentSet, OneLock};
use crate::push_pop::{self, Alone, Locked, PushPopSet};
use crate::sequential::{self, SequentialSet, Solo};
use std::marker::PhantomData;

/// A named structure, in the two forms that engines need. Implement one form, and get the other
/// from [`OneLock`] or [`Solo`].
///
/// ```
/// use getnext_queues::conformance::Kit;
/// use getnext_queues::sequential::Splay;
/// use getnext_queues::{OneLock, Queue};
///
/// struct Mine;
///
/// impl Queue for Mine {
///     const NAME: &'static str = "mine";
///     type Sequential<T: Send + 'static> = Splay<T>;
///     type Concurrent<T: Send + 'static> = OneLock<Splay<T>>;
/// }
///
/// Kit::new().rounds(2).check::<Mine>().unwrap();
/// ```
pub trait Queue: 'static {
    /// The name given to `--queue`.
    const NAME: &'static str;
    /// One line for `getnext list`.
    const ABOUT: &'static str = "";
    /// Whether threads really work in it at once, rather than taking turns at one lock.
    const CONCURRENT: bool = false;
    /// Whether it refuses a key earlier than the last one popped. A peek must refuse nothing more.
    const MONOTONE: bool = false;
    /// Whether a pop may pass over earlier events. No engine keeps its events in such a structure.
    const RELAXED: bool = false;
    /// Whether it defines [`Queue::push_pop`].
    const PUSH_POP: bool = false;

    /// The structure as one thread's own.
    type Sequential<T: Send + 'static>: SequentialSet<Payload = T>;
    /// The structure shared among threads.
    type Concurrent<T: Send + 'static>: ConcurrentSet<Payload = T>;

    /// The structure as a push-pop set for so many threads: by default, behind one lock.
    fn push_pop<T: Send + 'static>(threads: usize) -> impl PushPopSet<Payload = T> + 'static {
        Locked::<Self::Sequential<T>>::new(threads)
    }
}

/// A named structure that has only push and pop. It is thereby a [`Queue`].
///
/// ```
/// use getnext_queues::conformance::Kit;
/// use getnext_queues::{PushPopQueue, push_pop};
///
/// struct Mine;
///
/// impl PushPopQueue for Mine {
///     const NAME: &'static str = "mine";
///     const RELAXED: bool = true;
///     type Set<T: Send + 'static> = push_pop::MultiQueue<T>;
/// }
///
/// Kit::new().rounds(2).check::<Mine>().unwrap();
/// ```
pub trait PushPopQueue: 'static {
    /// The name given to `--queue`.
    const NAME: &'static str;
    /// One line for `getnext list`.
    const ABOUT: &'static str = "";
    /// Whether a pop may pass over earlier events.
    const RELAXED: bool = false;

    /// The structure.
    type Set<T: Send + 'static>: PushPopSet<Payload = T>;
}

impl<Q: PushPopQueue> Queue for Q {
    const NAME: &'static str = <Q as PushPopQueue>::NAME;
    const ABOUT: &'static str = <Q as PushPopQueue>::ABOUT;
    const RELAXED: bool = <Q as PushPopQueue>::RELAXED;
    const PUSH_POP: bool = true;

    type Sequential<T: Send + 'static> = Alone<Q::Set<T>>;
    type Concurrent<T: Send + 'static> = OneLock<Alone<Q::Set<T>>>;

    fn push_pop<T: Send + 'static>(threads: usize) -> impl PushPopSet<Payload = T> + 'static {
        Q::Set::<T>::new(threads)
    }
}

/// Something to do with each queue of a [`QueueList`], compiled separately for each.
pub trait QueueVisitor {
    /// Called once for each queue.
    fn visit<Q: Queue>(&mut self);
}

/// A list of queue types.
pub trait QueueList: 'static {
    /// Visits the queues in order.
    fn each(visitor: &mut impl QueueVisitor);
}

/// The list `L` followed by the queue `Q`.
pub struct With<L, Q>(PhantomData<(L, Q)>);

impl QueueList for () {
    fn each(_: &mut impl QueueVisitor) {}
}

impl<L: QueueList, Q: Queue> QueueList for With<L, Q> {
    fn each(visitor: &mut impl QueueVisitor) {
        L::each(visitor);
        visitor.visit::<Q>();
    }
}

macro_rules! bundle {
    ($($marker:ident $name:literal $kind:ident::$set:ident $about:literal;)*) => {
        $(
            #[doc = concat!("`", $name, "`: ", $about, ".")]
            pub struct $marker;

            impl Queue for $marker {
                const NAME: &'static str = $name;
                const ABOUT: &'static str = $about;
                bundle!(@$kind $set);
            }
        )*

        /// Every strict structure that comes with getnext.
        pub struct Bundled;

        impl QueueList for Bundled {
            fn each(visitor: &mut impl QueueVisitor) {
                $(visitor.visit::<$marker>();)*
            }
        }
    };
    (@concurrent $set:ident) => {
        const CONCURRENT: bool = true;
        const PUSH_POP: bool = true;
        type Sequential<T: Send + 'static> = Solo<concurrent::$set<T>>;
        type Concurrent<T: Send + 'static> = concurrent::$set<T>;

        fn push_pop<T: Send + 'static>(threads: usize) -> impl PushPopSet<Payload = T> + 'static {
            concurrent::free::$set::<T>::new(threads)
        }
    };
    (@sequential $set:ident) => {
        type Sequential<T: Send + 'static> = sequential::$set<T>;
        type Concurrent<T: Send + 'static> = OneLock<sequential::$set<T>>;
    };
}

bundle! {
    List "list" concurrent::List "linked list searched inside a bubble of mutual exclusion";
    Skew "skew" concurrent::Skew "top-down skew heap with a lock in every node";
    Calendar "calendar" concurrent::Calendar "calendar queue with a lock on every bucket";
    Heap "heap" concurrent::Heap "Rao and Kumar's binary heap with a lock in every node";
    SkipList "skiplist" concurrent::SkipList "crossbeam's lock-free skip list";
    LockFreeCalendar "lock-free-calendar" concurrent::LockFreeCalendar
        "conflict-resilient calendar queue with no locks";
    SeqList "seq-list" sequential::List "sorted linear list in an array";
    SeqBinary "seq-binary" sequential::BinaryHeap "implicit binary heap";
    SeqSkew "seq-skew" sequential::Skew "top-down skew heap";
    SeqSplay "seq-splay" sequential::Splay "top-down splay tree";
    SeqCalendar "seq-calendar" sequential::Calendar "calendar queue with array buckets";
    SeqLadder "seq-ladder" sequential::Ladder "ladder queue; a sorted array when small";
    SeqMerge "seq-merge" sequential::Merge "a lane for each of a few senders that send in order";
}

/// `multiqueue`: a pop takes the earlier head of two of many locked heaps.
pub struct MultiQueue;

impl PushPopQueue for MultiQueue {
    const NAME: &'static str = "multiqueue";
    const ABOUT: &'static str = "a pop takes the earlier head of two of many locked heaps";
    const RELAXED: bool = true;

    type Set<T: Send + 'static> = push_pop::MultiQueue<T>;
}
