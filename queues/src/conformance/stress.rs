//! Threads run a branching simulation on one set, checking each event as it becomes current.
//!
//! The checks' own atomics are Relaxed on purpose: only the set may order one state phase after
//! another, so the checks add no synchronisation that could hide its faults.

use super::script::Delays;
use super::subject::Subject;
use super::supervisor::{Supervisor, catching};
use super::token::{Mint, Token, identify};
use crate::concurrent::{Handle, Sink, Turn, Worker};
use crate::{ConcurrentSet, Event, Key};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

pub(super) struct StressPlan {
    pub seed: u64,
    pub threads: usize,
    pub delays: Delays,
    /// The size around which the set swings.
    pub size: usize,
    pub events: usize,
}

struct Run<'a> {
    plan: &'a StressPlan,
    mint: Mint,
    supervisor: &'a Supervisor,
    made: AtomicUsize,
    simulated: AtomicUsize,
    seen: Vec<AtomicBool>,
    in_state_phase: AtomicBool,
    last_key: [AtomicU64; 3],
    failure: OnceLock<String>,
}

pub(super) fn run(
    subject: Subject,
    plan: &StressPlan,
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let run = Run {
        plan,
        mint,
        supervisor,
        made: AtomicUsize::new(plan.size),
        simulated: AtomicUsize::new(0),
        seen: (0..Mint::CAPACITY).map(|_| AtomicBool::new(false)).collect(),
        in_state_phase: AtomicBool::new(false),
        last_key: Default::default(),
        failure: OnceLock::new(),
    };
    let rng = &mut Pcg64Mcg::seed_from_u64(plan.seed);
    let first = (0..plan.size).map(|id| mint.event(id, &Key::MIN, plan.delays.draw(rng, 0.0)));
    let set = subject.shared(plan.threads, first);
    let rngs = Vec::from_iter((0..plan.threads).map(|_| Pcg64Mcg::from_rng(rng)));
    supervisor.crew.each(0..plan.threads, |thread| {
        let mut thread = Thread { run: &run, rng: rngs[thread].clone() };
        catching(|| thread.work(set.worker())).unwrap_or_else(|failure| run.fail(failure));
    });
    drop(set);
    run.failure.into_inner().map_or_else(|| mint.settle(run.made.into_inner()), Err)
}

impl Run<'_> {
    fn fail(&self, failure: String) {
        self.failure.get_or_init(|| failure);
    }

    fn over(&self) -> bool {
        let all_simulated = self.simulated.load(Relaxed) >= self.plan.events;
        all_simulated || self.failure.get().is_some() || self.supervisor.heart.abandoned()
    }

    fn check_current(&self, event: &Event<Token>) -> Result<(), String> {
        let key = event.key;
        if self.seen[identify(event)?].swap(true, Relaxed) {
            return Err(format!("{key:?} became current twice"));
        }
        let words = key.to_words();
        let last = Key::from_words([0, 1, 2].map(|i| self.last_key[i].swap(words[i], Relaxed)));
        if key < last {
            return Err(format!(
                "{key:?} became current after {last:?}: the set is out of order, or get_next \
                 passed an event that was not released"
            ));
        }
        Ok(())
    }
}

struct Thread<'a> {
    run: &'a Run<'a>,
    rng: Pcg64Mcg,
}

impl Thread<'_> {
    fn work<S: ConcurrentSet<Payload = Token>>(
        &mut self,
        mut worker: Worker<'_, S>,
    ) -> Result<(), String> {
        while let Some((current, event)) = worker.get_next(|| self.run.over()) {
            let ids = self.state_phase(&event)?;
            self.schedule(&mut worker, current, ids);
            if self.rng.random_ratio(1, 16) {
                let left = self.rng.random_range(1..8);
                worker.take_turn(&mut StressTurn { thread: self, left });
            }
        }
        Ok(())
    }

    /// Checks the current event, and reserves the numbers of its children.
    fn state_phase(&mut self, event: &Event<Token>) -> Result<std::ops::Range<usize>, String> {
        let run = self.run;
        if run.in_state_phase.swap(true, Relaxed) {
            return Err(format!("{:?} became current while another event was", event.key));
        }
        run.check_current(event)?;
        self.dawdle();
        let simulated = run.simulated.fetch_add(1, Relaxed) + 1;
        let made = run.made.load(Relaxed);
        let pending = made - simulated;
        let wanted = run.plan.size * [4, 1, 0, 2][simulated * 8 / run.plan.events % 4];
        let children = match self.rng.random_range(0..8) {
            _ if pending == 0 => 1,
            0 if pending < wanted => 9,
            0..4 => usize::from(pending < wanted) * 2,
            _ => 1,
        };
        let end = (made + children).min(run.plan.events);
        run.made.store(end, Relaxed);
        if !run.in_state_phase.swap(false, Relaxed) {
            return Err(format!("another event became current while {:?} was", event.key));
        }
        run.supervisor.heart.beat();
        Ok(made..end)
    }

    /// Figure 2 of the paper, by a random choice of the plain and the combined operations.
    fn schedule<'s, S: ConcurrentSet<Payload = Token>>(
        &mut self,
        worker: &mut Worker<'s, S>,
        held: impl Handle<'s, S>,
        mut ids: std::ops::Range<usize>,
    ) {
        let Some(id) = ids.next() else { return worker.release(held) };
        let new = worker.free(self.child(id, &held.key()));
        let inserted = match self.rng.random_range(0..4) {
            0 => {
                let inserted = worker.insert(new, &held);
                worker.release(held);
                inserted
            }
            1 | 2 if ids.is_empty() => return worker.insert_release_release(new, held),
            _ => worker.insert_release(new, held),
        };
        self.dawdle();
        self.schedule(worker, inserted, ids);
    }

    fn child(&mut self, id: usize, parent: &Key) -> Event<Token> {
        let progress = id as f64 / self.run.plan.events as f64;
        self.run.mint.event(id, parent, self.run.plan.delays.draw(&mut self.rng, progress))
    }

    /// Lets other threads in at the moments that matter, even on one core.
    fn dawdle(&mut self) {
        if self.rng.random_ratio(1, 32) {
            std::thread::yield_now();
        }
    }
}

struct StressTurn<'t, 'a> {
    thread: &'t mut Thread<'a>,
    left: usize,
}

impl Turn<Token> for StressTurn<'_, '_> {
    fn wants_more(&self) -> bool {
        self.left > 0
    }

    fn simulate(&mut self, event: Event<Token>, children: &mut impl Sink<Token>) {
        self.left -= 1;
        match self.thread.state_phase(&event) {
            Ok(ids) => ids.for_each(|id| children.accept(self.thread.child(id, &event.key))),
            Err(failure) => self.thread.run.fail(failure),
        }
    }
}
