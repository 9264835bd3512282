//! Starts and pins worker threads. A halt or a panic on any aborts the pass, and all are done
//! before that is reported.

use super::guard::guard;
use super::halt::Halt;
use super::pass::Pass;
use crate::{Error, ErrorKind, machine};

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
    let on_thread = |worker| {
        if pins {
            machine::here().pin(worker);
        }
        attempt(&mut || work(worker));
    };
    if let Err(cause) = pass.crew.run(0..count, &on_thread, &mut || attempt(meanwhile)) {
        let message = format!("cannot start {count} workers: {cause}");
        pass.halts.abort(Error::new(ErrorKind::System, message).into());
    }
    pass.halts.verdict()
}
