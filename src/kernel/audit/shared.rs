//! The audit of a set under Jones's contract. Engines check the order as they go, under the state's
//! lock.

use super::{ALTERED, Audit, HasReceiver, SetAccount, User, seal};
use crate::kernel::set_worker::{AnyShared, Fill, Holding, SetWorker, TurnTaker};
use getnext_queues::concurrent::{Shared, Sink, Turn};
use getnext_queues::purpose::Purpose;
use getnext_queues::sync::{Backoff, SpinLock};
use getnext_queues::{ConcurrentSet, Event, Key};
use std::sync::Arc;

pub(crate) trait Auditable: ConcurrentSet<Payload: HasReceiver> {}

impl<C: ConcurrentSet<Payload: HasReceiver>> Auditable for C {}

pub(crate) struct AuditedShared<C: Auditable> {
    set: Shared<C>,
    account: SetAccount,
    /// Each worker adds its own when it is dropped.
    balance: SpinLock<Balance>,
}

#[derive(Clone, Copy)]
struct Balance {
    /// Events put in, less those given out.
    events: i64,
    seals: u64,
    latest: Key,
    /// An event is still held, so the set cannot be emptied.
    holds: bool,
}

impl Balance {
    const ZERO: Self = Self { events: 0, seals: 0, latest: Key::MIN, holds: false };

    #[inline(always)]
    fn put(&mut self, event: &Event<impl HasReceiver>) {
        self.events += 1;
        self.seals = self.seals.wrapping_add(seal(event));
    }

    #[inline(always)]
    fn got(&mut self, event: &Event<impl HasReceiver>, account: &SetAccount) {
        let key = event.key;
        self.seals = self.seals.wrapping_sub(seal(event));
        if key <= self.latest {
            out_of_order(key, account);
        }
        self.events -= 1;
        self.latest = key;
    }
}

#[cold]
fn out_of_order(key: Key, account: &SetAccount) -> ! {
    account.stop(&format!("gave out an event twice or out of order, at {key:?}"))
}

impl<C: Auditable> AuditedShared<C> {
    pub fn new(
        audit: &Arc<Audit>,
        name: &'static str,
        purpose: &Purpose,
        fill: Fill<C::Payload>,
    ) -> Self {
        let account = SetAccount::open(audit, purpose.name_or(name));
        let mut balance = Balance::ZERO;
        let user = account.user();
        // The model starts inside this call, as a handler runs inside a turn.
        let start = |insert: &mut dyn FnMut(_)| {
            user.in_turn(true);
            fill(&mut |event| {
                balance.put(&event);
                user.in_turn(false);
                insert(event);
                user.in_turn(true);
                user.beat();
            });
            user.in_turn(false);
        };
        let set = user.call(|| Shared::made_for(purpose, start));
        Self { set, account, balance: SpinLock::new(balance) }
    }
}

impl<C: Auditable> Drop for AuditedShared<C> {
    fn drop(&mut self) {
        let balance = *self.balance.lock().get();
        if balance.holds {
            return;
        }
        self.account.settle(|| {
            let mut worker = self.auditor();
            worker.balance = balance;
            while worker.get_next(&|| true).is_some() {
                worker.release(None);
            }
            match worker.balance.events {
                0 if worker.balance.seals == 0 => {}
                0 => self.account.stop(ALTERED),
                1.. => self.account.stop("lost an event, or never released one"),
                _ => self.account.stop("gave out more events than it was given"),
            }
        });
    }
}

impl<C: Auditable> AnyShared for AuditedShared<C> {
    type Payload = C::Payload;

    fn new_worker(&self) -> impl TurnTaker<C::Payload> {
        self.auditor()
    }
}

impl<C: Auditable> AuditedShared<C> {
    fn auditor(&self) -> Auditor<'_, C> {
        let worker = Holding::new(&self.set);
        let user = self.account.user();
        Auditor { worker, user, balance: Balance::ZERO, total: &self.balance }
    }
}

struct Auditor<'s, C: Auditable> {
    worker: Holding<'s, C>,
    user: User,
    balance: Balance,
    total: &'s SpinLock<Balance>,
}

impl<C: Auditable> Drop for Auditor<'_, C> {
    fn drop(&mut self) {
        let mut total = self.total.lock();
        let total = total.get();
        let own = self.balance;
        *total = Balance {
            events: total.events + own.events,
            seals: total.seals.wrapping_add(own.seals),
            latest: total.latest.max(own.latest),
            holds: total.holds || own.holds,
        };
    }
}

impl<C: Auditable> Auditor<'_, C> {
    fn holds(&mut self, holds: bool) {
        self.balance.holds = holds;
        self.user.holds(holds);
    }
}

impl<C: Auditable> SetWorker<C::Payload> for Auditor<'_, C> {
    fn stock(&mut self, records: usize) {
        self.worker.stock(records);
    }

    fn get_next(&mut self, give_up: &dyn Fn() -> bool) -> Option<Event<C::Payload>> {
        let mut backoff = Backoff::default();
        loop {
            let next = self.user.call(|| self.worker.get_next(&|| true));
            self.user.was_served(next.is_some());
            if let Some(event) = next {
                self.holds(true);
                self.balance.got(&event, &self.user.account);
                // Two events out of order may go to different workers. Only one event is current,
                // so workers come here in the order in which the set served them.
                let latest = std::mem::replace(&mut self.total.lock().get().latest, event.key);
                if event.key <= latest {
                    out_of_order(event.key, &self.user.account);
                }
                return Some(event);
            } else if give_up() {
                return None;
            }
            backoff.wait();
        }
    }

    fn insert(&mut self, event: Event<C::Payload>) {
        self.balance.put(&event);
        self.user.call(|| self.worker.insert(event));
    }

    fn insert_release(&mut self, event: Event<C::Payload>) {
        self.balance.put(&event);
        self.user.call(|| self.worker.insert_release(event));
    }

    fn release(&mut self, last: Option<Event<C::Payload>>) {
        if let Some(last) = &last {
            self.balance.put(last);
        }
        self.user.call(|| self.worker.release(last));
        self.holds(false);
    }
}

impl<C: Auditable> TurnTaker<C::Payload> for Auditor<'_, C> {
    #[inline(always)]
    fn take_turn(&mut self, turn: &mut impl Turn<C::Payload>) {
        let before = self.balance.latest;
        // If a handler panics, its event stays current.
        self.balance.holds = true;
        let mut turn = AuditedTurn { turn, user: &self.user, balance: &mut self.balance };
        self.user.call(|| self.worker.take_turn(&mut turn));
        self.balance.holds = false;
        self.user.was_served(self.balance.latest != before);
    }
}

struct AuditedTurn<'a, T> {
    turn: &'a mut T,
    user: &'a User,
    balance: &'a mut Balance,
}

impl<P: HasReceiver, T: Turn<P>> Turn<P> for AuditedTurn<'_, T> {
    #[inline(always)]
    fn wants_more(&self) -> bool {
        self.turn.wants_more()
    }

    #[inline(always)]
    fn foresee(&self, payload: &P) {
        self.turn.foresee(payload);
    }

    #[inline(always)]
    fn simulate(&mut self, event: Event<P>, children: &mut impl Sink<P>) {
        self.balance.got(&event, &self.user.account);
        let mut children = Counted { children, user: self.user, balance: self.balance };
        self.user.in_turn(true);
        self.turn.simulate(event, &mut children);
        self.user.in_turn(false);
        self.user.beat();
    }
}

struct Counted<'a, K> {
    children: &'a mut K,
    user: &'a User,
    balance: &'a mut Balance,
}

impl<P: HasReceiver, K: Sink<P>> Sink<P> for Counted<'_, K> {
    #[inline(always)]
    fn accept(&mut self, event: Event<P>) {
        self.balance.put(&event);
        self.user.in_turn(false);
        self.children.accept(event);
        self.user.in_turn(true);
    }
}
