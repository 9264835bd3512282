//! Plays a script on a concurrent set and on the specification, from one thread, and compares.

use super::script::Move;
use super::specification::Specification;
use super::subject::Subject;
use super::supervisor::Supervisor;
use super::token::{Mint, Token, identify};
use crate::concurrent::{Current, Handle, Inserted, Sink, Turn, Worker};
use crate::{ConcurrentSet, Event, Key};

/// More unreleased events than a machine has workers prove nothing further.
const MOST_HELD: usize = 12;
/// The most events that one step makes.
pub(super) const EVENTS_PER_STEP: usize = 4;

pub(super) fn play(
    subject: Subject,
    steps: &[Move],
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let mut oracle = Oracle { specification: Specification::default(), mint, made: 0, supervisor };
    let first = oracle.event(&Key::MIN, 0.0);
    oracle.specification.release(first.key);
    supervisor.note("new", &[first.key]);
    let set = subject.shared(0, [first].into_iter());
    let mut player = Player { worker: set.worker(), current: None, inserted: Vec::new(), oracle };
    player.get_next()?;
    for step in steps {
        player.play(step)?;
    }
    // Scripts alternate between emptying the set and dropping it with events in every state.
    if steps.last().is_some_and(|step| step.choice & 256 == 0) {
        player.empty()?;
    }
    let made = player.oracle.made;
    supervisor.note("drop", &[]);
    drop(player);
    drop(set);
    mint.settle(made)
}

struct Oracle<'w> {
    specification: Specification,
    mint: Mint,
    made: usize,
    supervisor: &'w Supervisor,
}

impl Oracle<'_> {
    fn event(&mut self, parent: &Key, delay: f64) -> Event<Token> {
        let event = self.mint.event(self.made, parent, delay);
        self.made += 1;
        self.specification.insert(event.key);
        event
    }

    fn expect_next(&mut self, got: Option<&Event<Token>>) -> Result<(), String> {
        got.map(identify).transpose()?;
        match (got.map(|event| event.key), self.specification.get_next()) {
            (Some(got), None) => {
                Err(format!("get_next returned {got:?}, but {}", self.specification.obstacle()))
            }
            (None, Some(head)) => Err(format!("get_next waits, but {head:?} is ready")),
            (Some(got), Some(head)) if got != head => {
                Err(format!("get_next returned {got:?}, but the head is {head:?}"))
            }
            _ => Ok(()),
        }
    }
}

struct Player<'s, S: ConcurrentSet> {
    worker: Worker<'s, S>,
    current: Option<Current<'s, S>>,
    inserted: Vec<Inserted<'s, S>>,
    oracle: Oracle<'s>,
}

impl<'s, S: ConcurrentSet<Payload = Token>> Player<'s, S> {
    fn play(&mut self, step: &Move) -> Result<(), String> {
        let operation = step.choice % 8;
        let which = step.choice as usize / 512;
        if !step.grows && operation == 0 {
            return self.take_turn(which % EVENTS_PER_STEP + 1, step.delay);
        }
        if which.is_multiple_of(2) && !self.inserted.is_empty() {
            let held = self.inserted.swap_remove(which / 2 % self.inserted.len());
            let kept = self.operate(held, step);
            self.inserted.extend(kept);
        } else if let Some(held) = self.current.take() {
            self.current = self.operate(held, step);
        }
        // Sometimes the head is left ready, for a turn or a later step to find.
        if step.choice & 0x38 == 0 { Ok(()) } else { self.get_next() }
    }

    /// Applies one operation to `held`, and returns it if it is still held.
    fn operate<H: Handle<'s, S>>(&mut self, held: H, step: &Move) -> Option<H> {
        let limit = held.key();
        let supervisor = self.oracle.supervisor;
        let operation = step.choice % 8;
        // The last event is never removed, for nothing could be inserted after that.
        if !step.grows && operation < 6 && self.oracle.specification.len() > 1 {
            self.release(held);
            return None;
        }
        let event = self.oracle.event(&limit, step.delay);
        let keys = [event.key, limit];
        let new = self.worker.free(event);
        let may_hold_more = self.inserted.len() < MOST_HELD;
        if step.grows && operation < 7 {
            supervisor.note("insert", &keys[..1]);
            let inserted = self.worker.insert(new, &held);
            if may_hold_more && operation < 2 {
                self.inserted.push(inserted);
            } else {
                self.release(inserted);
            }
            return Some(held);
        }
        if may_hold_more && operation == 7 {
            supervisor.note("insert_release", &keys);
            self.inserted.push(self.worker.insert_release(new, held));
        } else {
            supervisor.note("insert_release_release", &keys);
            self.worker.insert_release_release(new, held);
            self.oracle.specification.release(keys[0]);
        }
        self.oracle.specification.release(limit);
        None
    }

    fn release(&mut self, held: impl Handle<'s, S>) {
        self.oracle.supervisor.note("release", &[held.key()]);
        self.oracle.specification.release(held.key());
        self.worker.release(held);
    }

    fn get_next(&mut self) -> Result<(), String> {
        self.oracle.supervisor.note("get_next", &[]);
        let next = self.worker.try_get_next();
        self.oracle.expect_next(next.as_ref().map(|(_, event)| event))?;
        if let Some((current, _)) = next {
            self.current = Some(current);
        }
        Ok(())
    }

    fn take_turn(&mut self, events: usize, delay: f64) -> Result<(), String> {
        if let Some(current) = self.current.take_if(|_| self.oracle.specification.len() > 1) {
            self.release(current);
        }
        self.oracle.supervisor.note("take_turn", &[]);
        let mut turn =
            CheckedTurn { oracle: &mut self.oracle, left: events, delay, verdict: Ok(()) };
        self.worker.take_turn(&mut turn);
        let ended_early = turn.wants_more();
        turn.verdict?;
        if ended_early { self.oracle.expect_next(None) } else { Ok(()) }
    }

    fn empty(&mut self) -> Result<(), String> {
        while let Some(held) = self.inserted.pop() {
            self.release(held);
        }
        loop {
            self.get_next()?;
            match self.current.take() {
                Some(current) => self.release(current),
                None => return Ok(()),
            }
        }
    }
}

/// A turn in which each event has one child.
struct CheckedTurn<'a, 'w> {
    oracle: &'a mut Oracle<'w>,
    left: usize,
    delay: f64,
    verdict: Result<(), String>,
}

impl Turn<Token> for CheckedTurn<'_, '_> {
    fn wants_more(&self) -> bool {
        self.left > 0 && self.verdict.is_ok()
    }

    fn simulate(&mut self, event: Event<Token>, children: &mut impl Sink<Token>) {
        if !self.wants_more() {
            self.verdict = Err("take_turn went on after the turn had had enough".into());
            return;
        }
        self.left -= 1;
        self.verdict = self.oracle.expect_next(Some(&event));
        if self.verdict.is_ok() {
            let child = self.oracle.event(&event.key, self.delay);
            self.oracle
                .supervisor
                .note("  the turn simulates and schedules", &[event.key, child.key]);
            self.oracle.specification.release(child.key);
            self.oracle.specification.release(event.key);
            children.accept(child);
        }
    }
}
