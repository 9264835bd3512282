//! Threads that outlast each piece of work, and so the sets that they work in.
//!
//! A structure may keep events, or garbage, in the storage of the thread that pushed them. Scoped
//! threads would end while such a set is still in use. Unlike a pool's threads, these steal
//! nothing, so work with one number always runs on one thread.

use crate::heartbeat::STACK_BYTES;
use crate::panics;
use std::io;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};

/// Numbered threads. Each starts when it is first needed, and all end when the crew is dropped.
#[derive(Default)]
pub struct Crew {
    members: Mutex<Vec<Member>>,
}

struct Member {
    jobs: Sender<Job>,
    thread: JoinHandle<()>,
}

struct Job {
    /// Valid for as long as `panics` is kept.
    work: &'static (dyn Fn(usize) + Sync),
    panics: Sender<String>,
}

/// Dropping it waits until every job that can send to it is done.
struct Outstanding(Receiver<String>);

impl Drop for Outstanding {
    fn drop(&mut self) {
        self.0.iter().for_each(drop);
    }
}

impl Member {
    fn start(number: usize) -> io::Result<Self> {
        let (jobs, waiting) = mpsc::channel::<Job>();
        let builder = thread::Builder::new().name(format!("worker {number}"));
        let thread = builder.stack_size(STACK_BYTES).spawn(move || {
            for job in waiting {
                if let Err(message) = panics::catch(AssertUnwindSafe(|| (job.work)(number))) {
                    _ = job.panics.send(message);
                }
            }
        })?;
        Ok(Self { jobs, thread })
    }
}

impl Crew {
    /// Has each of these members call `work` with its number, while this thread calls `meanwhile`.
    /// If a thread cannot be started, nothing is called. A member's panic goes on here, without the
    /// usual report, once all are done.
    pub fn run(
        &self,
        numbers: Range<usize>,
        work: &(dyn Fn(usize) + Sync),
        meanwhile: &mut dyn FnMut(),
    ) -> io::Result<()> {
        let mut members = self.members.lock().unwrap_or_else(PoisonError::into_inner);
        for number in members.len()..numbers.end {
            members.push(Member::start(number)?);
        }
        let (panics, reports) = mpsc::channel();
        let outstanding = Outstanding(reports);
        // SAFETY: only the lifetime changes. Each copy lives in a job, beside a sender, and is last
        // used before that is dropped. This function neither returns nor unwinds past
        // `outstanding` until every sender is gone.
        let work = unsafe {
            std::mem::transmute::<&(dyn Fn(usize) + Sync), &'static (dyn Fn(usize) + Sync)>(work)
        };
        for (member, panics) in members[numbers.clone()].iter().zip(vec![panics; numbers.len()]) {
            _ = member.jobs.send(Job { work, panics });
        }
        meanwhile();
        let panic = outstanding.0.recv();
        drop(outstanding);
        match panic {
            Ok(message) if !thread::panicking() => std::panic::resume_unwind(Box::new(message)),
            _ => Ok(()),
        }
    }

    /// What `work` gives on each of these members, all at once.
    pub fn each<R: Send>(&self, numbers: Range<usize>, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
        let (results, gathered) = mpsc::channel();
        let work = |number| _ = results.send((number, work(number)));
        self.run(numbers, &work, &mut || ()).expect("the system has room for the threads");
        let mut results = Vec::from_iter(gathered.try_iter());
        results.sort_by_key(|(number, _)| *number);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// What `work` gives on one member.
    pub fn on<R: Send>(&self, number: usize, work: impl FnOnce() -> R + Send) -> R {
        let work = Mutex::new(Some(work));
        let once = |_| work.lock().ok().and_then(|mut work| work.take()).map(|work| work());
        self.each(number..number + 1, once).pop().flatten().expect("the member did the work")
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        let members = self.members.get_mut().unwrap_or_else(PoisonError::into_inner);
        // All are dismissed before any is waited for.
        let threads = Vec::from_iter(members.drain(..).map(|member| member.thread));
        for thread in threads {
            _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicBool, Ordering};

    #[test]
    fn a_number_keeps_its_thread_and_members_work_at_once() {
        let crew = Crew::default();
        let together = Barrier::new(3);
        let ids = crew.each(0..3, |_| (together.wait(), thread::current().id()).1);
        for (number, id) in ids.into_iter().enumerate() {
            assert_eq!(crew.on(number, || thread::current().id()), id);
        }
    }

    #[test]
    fn a_panic_on_either_side_waits_for_the_work_that_borrows() {
        let crew = Crew::default();
        for is_the_callers in [true, false] {
            let is_done = AtomicBool::new(false);
            let work = |number| {
                assert!(is_the_callers || number > 0, "planted");
                thread::sleep(std::time::Duration::from_millis(20));
                is_done.store(true, Ordering::Relaxed);
            };
            let run = || crew.run(0..2, &work, &mut || assert!(!is_the_callers, "planted"));
            let message = panics::catch(AssertUnwindSafe(run)).unwrap_err();
            assert!(message.starts_with("planted (at "), "{message}");
            assert!(is_done.load(Ordering::Relaxed));
        }
    }
}
