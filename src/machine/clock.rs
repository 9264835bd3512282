//! Processor time, in seconds, where the system tells it.

/// What all the threads of the process have used.
#[cfg(unix)]
pub(crate) fn processor_time() -> Option<f64> {
    read(libc::CLOCK_PROCESS_CPUTIME_ID)
}

/// What this thread has used.
#[cfg(unix)]
pub(crate) fn thread_time() -> Option<f64> {
    read(libc::CLOCK_THREAD_CPUTIME_ID)
}

#[cfg(unix)]
fn read(clock: libc::clockid_t) -> Option<f64> {
    // SAFETY: zeros are a valid time, and the call writes only there.
    let (status, time) = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        (libc::clock_gettime(clock, &mut time), time)
    };
    (status == 0).then_some(time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
}

#[cfg(not(unix))]
pub(crate) fn processor_time() -> Option<f64> {
    None
}

#[cfg(not(unix))]
pub(crate) fn thread_time() -> Option<f64> {
    None
}
