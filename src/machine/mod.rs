//! The cores and memory that this process may use.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

pub(crate) mod cache;
pub(crate) mod memory;
pub(crate) mod topology;

use crate::Error;
use std::path::Path;
use std::sync::OnceLock;
use topology::{Core, Placement};

static CORES: OnceLock<usize> = OnceLock::new();
static ORDER: OnceLock<(Placement, Vec<Core>)> = OnceLock::new();

/// How many threads can run at once, given the affinity mask and any container quota.
pub(crate) fn cores() -> usize {
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

fn allowed() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().iter().map(|core| core.id).collect()
}

fn arranged(placement: Placement) -> (Placement, Vec<Core>) {
    (placement, placement.order(topology::read(Path::new("/"), &allowed())))
}

/// The cores that the process may use, in the order in which workers take them.
pub(crate) fn core_order() -> &'static (Placement, Vec<Core>) {
    ORDER.get_or_init(|| arranged(Placement::Compact))
}

/// Keeps the process to the cores `chosen`, if any are, and sets their order. It must come before
/// any thread starts.
pub(crate) fn confine(chosen: Option<&[usize]>, placement: Placement) -> Result<(), Error> {
    if let Some(chosen) = chosen {
        let allowed = allowed();
        if let Some(core) = chosen.iter().find(|core| !allowed.contains(core)) {
            let allowed = topology::as_list(&allowed);
            return Err(Error::input(format!(
                "this process may not use core {core}. It has: {allowed}"
            )));
        }
        set_affinity(chosen)
            .map_err(|cause| Error::input(format!("cannot keep to those cores: {cause}")))?;
    }
    ORDER.get_or_init(|| arranged(placement));
    Ok(())
}

#[cfg(target_os = "linux")]
fn set_affinity(cores: &[usize]) -> std::io::Result<()> {
    // SAFETY: a set of zeros is an empty one, `CPU_SET` checks its index, and the size is the
    // set's.
    let status = unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        for core in cores {
            libc::CPU_SET(*core, &mut set);
        }
        libc::sched_setaffinity(0, size_of_val(&set), &set)
    };
    if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
}

#[cfg(not(target_os = "linux"))]
fn set_affinity(_: &[usize]) -> std::io::Result<()> {
    Err(std::io::Error::other("that needs Linux"))
}

/// The cores for so many workers to keep to: none unless they are to be pinned and can each have
/// one.
pub(crate) fn cores_for(workers: usize, pin: bool) -> &'static [Core] {
    if pin && (2..=cores()).contains(&workers) { &core_order().1 } else { &[] }
}

/// Keeps this thread to the core for `worker`, if there is one.
pub(crate) fn pin(cores: &[Core], worker: usize) {
    let keep_to =
        |core: &Core| core_affinity::set_for_current(core_affinity::CoreId { id: core.id });
    if cores.get(worker).is_some_and(keep_to) {
        getnext_queues::sync::Backoff::spin_longer();
    }
}
