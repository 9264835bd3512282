//! The synchronisation primitives, swapped for loom's under `--cfg loom`.

#[cfg(loom)]
pub(crate) use loom::cell::UnsafeCell;
#[cfg(not(loom))]
pub use std::sync::atomic;

use atomic::{AtomicBool, Ordering};

/// Loom leaves a store unordered with another thread's failed swap, so a waiter could see "locked"
/// for ever. Real hardware orders them, and so does loom if the store is a swap.
#[cfg(loom)]
pub mod atomic {
    use loom::sync::atomic as model;
    pub use model::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize, Ordering, fence};

    macro_rules! storing_by_swap {
        ($name:ident $(<$t:ident>)?, $value:ty) => {
            #[derive(Default)]
            pub struct $name$(<$t>)?(model::$name$(<$t>)?);

            impl$(<$t>)? $name$(<$t>)? {
                pub fn new(value: $value) -> Self {
                    Self(model::$name::new(value))
                }

                pub fn store(&self, value: $value, order: Ordering) {
                    self.0.swap(value, order);
                }
            }

            impl$(<$t>)? std::ops::Deref for $name$(<$t>)? {
                type Target = model::$name$(<$t>)?;

                fn deref(&self) -> &Self::Target {
                    &self.0
                }
            }
        };
    }

    storing_by_swap!(AtomicBool, bool);
    storing_by_swap!(AtomicPtr<T>, *mut T);
}

#[cfg(not(loom))]
pub(crate) use crossbeam_epoch as epoch;

#[cfg(loom)]
pub(crate) mod epoch;

/// Makes an access that is SeqCst. Loom takes those as AcqRel, so there it comes after a fence.
/// Loom also misses orders in which a load comes before another thread's load and swap. So there
/// every such access touches one counter, which makes it try them all.
#[inline(always)]
pub(crate) fn seq_cst<R>(access: impl FnOnce() -> R) -> R {
    #[cfg(loom)]
    {
        loom::lazy_static! {
            static ref TURNS: atomic::AtomicUsize = atomic::AtomicUsize::new(0);
        }
        TURNS.fetch_add(1, Ordering::Relaxed);
        loom::sync::atomic::fence(Ordering::SeqCst);
    }
    access()
}

/// Runs a scenario under every interleaving in which threads lose their turn at most so many times.
/// `LOOM_MAX_PREEMPTIONS` overrides that bound.
#[cfg(loom)]
pub fn explore(preemptions: usize, scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 20_000;
    builder.check(scenario);
}

/// The standard cell behind loom's interface.
#[cfg(not(loom))]
#[derive(Default)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

#[cfg(not(loom))]
impl<T> UnsafeCell<T> {
    pub fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }

    #[inline(always)]
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline(always)]
    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Waits for another thread: spins, then yields, then parks, so that a thread that lost its core
/// gets it back.
#[derive(Default)]
pub struct Backoff {
    rounds: u32,
}

thread_local! {
    static SPINS: std::cell::Cell<u32> = const { std::cell::Cell::new(128) };
}

impl Backoff {
    /// Says that this thread has a core to itself. It then spins through a whole turn of another
    /// worker, since a system call would only slow its waking, and its core's sibling.
    pub fn spin_longer() {
        SPINS.set(16_384);
    }

    /// Waits a little, and longer the more often it is called.
    #[cfg(not(loom))]
    pub fn wait(&mut self) {
        self.rounds = self.rounds.saturating_add(1);
        // Yielding lasts well over one nap, or two threads would keep each other asleep in turn.
        match self.rounds.saturating_sub(SPINS.get()) {
            0 => std::hint::spin_loop(),
            1..2048 => std::thread::yield_now(),
            _ => std::thread::park_timeout(std::time::Duration::from_micros(50)),
        }
    }

    /// Lets loom run another thread.
    #[cfg(loom)]
    pub fn wait(&mut self) {
        self.rounds += 1;
        loom::thread::yield_now();
    }
}

/// A lock for sections of a few instructions, where a mutex's wake-ups would cost more than the
/// work. It is let go on a panic.
#[derive(Default)]
pub struct SpinLock<T> {
    locked: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: the value is reached only through a guard, and there is one guard at a time.
unsafe impl<T: Send> Sync for SpinLock<T> {}

/// The holder of a [`SpinLock`].
pub struct SpinGuard<'a, T>(&'a SpinLock<T>);

impl<T> SpinLock<T> {
    /// An unlocked lock.
    pub fn new(value: T) -> Self {
        Self { locked: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    /// The value.
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }

    /// Waits for the lock.
    #[inline]
    pub fn lock(&self) -> SpinGuard<'_, T> {
        let mut backoff = Backoff::default();
        // Acquire pairs with the Release in the guard's drop.
        while self.locked.swap(true, Ordering::Acquire) {
            while self.locked.load(Ordering::Relaxed) {
                backoff.wait();
            }
        }
        SpinGuard(self)
    }

    /// Takes the lock if it is free.
    #[inline]
    pub fn try_lock(&self) -> Option<SpinGuard<'_, T>> {
        // Acquire pairs with the Release in the guard's drop.
        (!self.is_locked() && !self.locked.swap(true, Ordering::Acquire)).then(|| SpinGuard(self))
    }

    /// A hint, which may be out of date.
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.locked.load(Ordering::Relaxed)
    }
}

impl<T> SpinGuard<'_, T> {
    /// The guarded value.
    #[inline]
    pub fn get(&mut self) -> &mut T {
        // SAFETY: this is the only guard, and the borrow ends before it does.
        self.0.value.with_mut(|value| unsafe { &mut *value })
    }
}

impl<T> Drop for SpinGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with the Acquire in `lock`.
        self.0.locked.store(false, Ordering::Release);
    }
}

/// Starts fetching the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch never faults, and every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(all(target_arch = "x86_64", not(miri))))]
    let _ = address;
}
