//! Starts and pins worker threads. A halt or a panic on any aborts the pass, and all are joined
//! before that is reported.

use super::guard::guard;
use super::halt::Halt;
use super::pass::Pass;
use crate::{Error, ErrorKind, machine};

use std::thread;

/// What came of giving a worker a turn.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Activity {
    Busy,
    /// It found nothing to do, so its thread may rest.
    Idle,
    /// It needs no more turns.
    Done,
}

/// Runs `work(0)` to `work(count - 1)` each on its own thread, and `meanwhile` on this one, whose
/// affinity is left alone. Any halt aborts the pass.
pub(crate) fn on_workers(
    pass: &Pass,
    count: usize,
    pin: bool,
    work: &(dyn Fn(usize) -> Result<(), Halt> + Sync),
    meanwhile: &mut dyn FnMut() -> Result<(), Halt>,
) -> Result<(), Halt> {
    let pins = pin && pass.settings.pin && (2..=machine::cores()).contains(&count);
    let attempt = |work: &mut dyn FnMut() -> Result<(), Halt>| {
        if let Err(halt) = guard("a worker", work) {
            pass.halts.abort(halt);
        }
    };
    thread::scope(|scope| {
        for worker in 0..count {
            let builder = thread::Builder::new()
                .name(format!("worker {worker}"))
                .stack_size(machine::STACK_BYTES);
            let started = builder.spawn_scoped(scope, move || {
                if pins {
                    machine::here().pin(worker);
                }
                attempt(&mut || work(worker));
            });
            if let Err(cause) = started {
                let message = format!("cannot start worker {worker}: {cause}");
                return pass.halts.abort(Error::new(ErrorKind::System, message).into());
            }
        }
        attempt(meanwhile);
    });
    pass.halts.verdict()
}
