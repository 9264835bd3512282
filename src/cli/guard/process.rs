//! Forks, and passes on to the child the signals that ask a command to stop.

use super::Forked;
use libc::c_int;
use std::io::{self, Write};
use std::sync::atomic::{AtomicI32, Ordering};

const REQUESTS_TO_STOP: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// The signals that a program brings on itself. Any other comes from outside.
const FAULTS: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "SIGSEGV (a bad address)"),
    (libc::SIGBUS, "SIGBUS (a bad address)"),
    (libc::SIGABRT, "SIGABRT (a failed assertion, an exception, or a spoilt heap or stack)"),
    (libc::SIGFPE, "SIGFPE (a division by zero)"),
    (libc::SIGILL, "SIGILL (a trap, or an instruction that this processor lacks)"),
    (libc::SIGTRAP, "SIGTRAP (a trap)"),
];

/// Only the parent's one thread uses it, so it needs no ordering.
static CHILD: AtomicI32 = AtomicI32::new(0);

extern "C" fn pass_on(signal: c_int) {
    // SAFETY: a handler may call `kill`, and this one is set only while there is a child.
    unsafe { libc::kill(CHILD.load(Ordering::Relaxed), signal) };
}

/// None if the process cannot fork, or has other threads, which the child would lack.
pub(super) fn fork() -> Option<Forked> {
    num_threads::is_single_threaded().filter(|is_single| *is_single)?;
    _ = io::stdout().flush();
    // SAFETY: there is no other thread, so the child finds no lock held. With SIGCHLD ignored, as
    // it may have been inherited, the child's status would be lost.
    let child = unsafe {
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        libc::fork()
    };
    match child {
        -1 => None,
        0 => {
            // SAFETY: it only asks that the child should not outlive a parent that is killed.
            #[cfg(target_os = "linux")]
            unsafe {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL)
            };
            Some(Forked::Child)
        }
        _ => Some(ending(wait_for(child))),
    }
}

/// Returns its status.
fn wait_for(child: libc::pid_t) -> c_int {
    CHILD.store(child, Ordering::Relaxed);
    let handler = pass_on as extern "C" fn(c_int) as libc::sighandler_t;
    let mut status = 0;
    // SAFETY: the handler is sound for any signal, and the earlier ones are put back. `waitpid`
    // writes only the status.
    unsafe {
        let earlier = REQUESTS_TO_STOP.map(|signal| (signal, libc::signal(signal, handler)));
        while libc::waitpid(child, &mut status, 0) == -1
            && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted
        {}
        for (signal, handler) in earlier {
            libc::signal(signal, handler);
        }
    }
    status
}

fn ending(status: c_int) -> Forked {
    if !libc::WIFSIGNALED(status) {
        return Forked::Exited(libc::WEXITSTATUS(status) as u8);
    }
    let signal = libc::WTERMSIG(status);
    match FAULTS.iter().find(|(fault, _)| *fault == signal) {
        Some((_, name)) => Forked::Crashed((*name).into()),
        None if signal == libc::SIGKILL => Forked::Killed,
        // As a shell reports it.
        None => Forked::Stopped(128 + signal as u8),
    }
}
