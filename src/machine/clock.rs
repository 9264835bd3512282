//! Processor time, in seconds, where the system tells it.

/// What all the threads of the process have used.
#[cfg(unix)]
pub(crate) fn processor_time() -> Option<f64> {
    // SAFETY: zeros are a valid time, and the call writes only there.
    let (status, time) = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        (libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time), time)
    };
    (status == 0).then_some(time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
}

#[cfg(not(unix))]
pub(crate) fn processor_time() -> Option<f64> {
    None
}
