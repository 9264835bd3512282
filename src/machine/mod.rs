//! The cores and memory that this process may use.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

pub(crate) mod cache;
pub(crate) mod clock;
mod kinds;
#[cfg(test)]
pub(crate) mod made_up;
pub(crate) mod memory;
pub(crate) mod topology;

use crate::Error;
use std::path::Path;
use std::sync::OnceLock;
use sysinfo::{CpuRefreshKind, System};
use topology::{Core, Placement};

pub(crate) use getnext_queues::heartbeat::STACK_BYTES;

static HERE: OnceLock<Machine> = OnceLock::new();

/// The part of a machine that this process may use.
pub(crate) struct Machine {
    /// How many threads can run at once, given the affinity mask and any container quota.
    pub cores: usize,
    pub placement: Placement,
    /// The cores of the affinity mask, in the order in which workers take them.
    pub order: Vec<Core>,
}

impl Machine {
    fn new(cores: usize, placement: Placement, allowed: Vec<Core>) -> Self {
        Self { cores, placement, order: placement.order(allowed) }
    }

    fn read(placement: Placement) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        if cfg!(any(target_os = "linux", target_os = "android")) {
            return Self::new(cores, placement, topology::read(Path::new("/"), &allowed()));
        }
        let logical = System::new().map_or(cores, |mut system| {
            system.refresh_cpu_list(CpuRefreshKind::nothing());
            system.cpus().len()
        });
        let physical = System::physical_core_count().unwrap_or(logical);
        Self::new(cores, placement, topology::infer(&allowed(), logical, physical))
    }

    /// Whether a CPU quota lets the process use any of the cores, but only some at once. It is then
    /// not pinned, or every container on the host would take the same first cores.
    pub fn has_quota(&self) -> bool {
        self.cores < self.order.len()
    }

    /// Gives this thread the core at this place in the order, and says whether it is kept to it.
    pub fn pin(&self, place: usize) -> bool {
        // Pinned or not, there is a core for each thread.
        getnext_queues::sync::Backoff::spin_longer();
        // macOS takes the request as a hint at most.
        if self.has_quota() || cfg!(target_os = "macos") {
            return false;
        }
        let keep_to =
            |core: &Core| core_affinity::set_for_current(core_affinity::CoreId { id: core.id });
        self.order.get(place).is_some_and(keep_to)
    }

    /// Whether the system lets a thread be kept to each of the cores.
    pub fn can_pin(&self) -> bool {
        let try_each = || (0..self.cores).all(|place| self.pin(place));
        std::thread::scope(|scope| scope.spawn(try_each).join().unwrap_or(false))
    }
}

pub(crate) fn here() -> &'static Machine {
    HERE.get_or_init(|| Machine::read(Placement::Compact))
}

/// How many threads can run at once.
pub(crate) fn cores() -> usize {
    here().cores
}

fn allowed() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().iter().map(|core| core.id).collect()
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
    HERE.get_or_init(|| Machine::read(placement));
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
