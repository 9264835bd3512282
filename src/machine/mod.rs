//! The cores and memory that this process may use.

use core_affinity::CoreId;
use std::sync::OnceLock;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// How many threads can run at once, given the affinity mask and any container quota.
pub(crate) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// Keeps this thread to the core for `worker`, if there is one.
pub(crate) fn pin(cores: &[CoreId], worker: usize) {
    if cores.get(worker).is_some_and(|core| core_affinity::set_for_current(*core)) {
        getnext_queues::sync::Backoff::spin_longer();
    }
}

/// The cores the process may use: one on each physical core first, and then their siblings.
pub(crate) fn core_order() -> &'static [CoreId] {
    static ORDER: OnceLock<Vec<CoreId>> = OnceLock::new();
    ORDER.get_or_init(|| {
        let siblings = |core: usize| {
            std::fs::read_to_string(format!(
                "/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list"
            ))
            .ok()
        };
        let allowed = core_affinity::get_core_ids().unwrap_or_default();
        physical_first(allowed.iter().map(|core| core.id), siblings)
            .map(|id| CoreId { id })
            .collect()
    })
}

/// `family` names the physical core that a logical one belongs to, if that is known.
fn physical_first(
    cores: impl Iterator<Item = usize>,
    family: impl Fn(usize) -> Option<String>,
) -> impl Iterator<Item = usize> {
    let mut seen = std::collections::HashMap::new();
    let mut rank = |family| *seen.entry(family).and_modify(|count| *count += 1).or_insert(0);
    let mut ranked: Vec<(u32, usize)> =
        cores.map(|core| (family(core).map_or(0, &mut rank), core)).collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, core)| core)
}

/// The bytes that the process holds.
pub(crate) fn resident_bytes() -> u64 {
    let (Ok(mut system), Ok(pid)) = (System::new(), sysinfo::get_current_pid()) else { return 0 };
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

/// Four fifths of what the process could hold when first asked, within any container limit.
pub(crate) fn default_memory_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let Ok(mut system) = System::new() else { return u64::MAX };
        system.refresh_memory();
        let machine = match system.available_memory() {
            0 => u64::MAX,
            available => available + resident_bytes(),
        };
        machine.min(system.cgroup_limits().map_or(u64::MAX, |it| it.total_memory)) / 5 * 4
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn siblings_come_after_every_physical_core() {
        let paired = |core: usize| Some((core / 2).to_string());
        assert_eq!(physical_first(1..6, paired).collect::<Vec<_>>(), [1, 2, 4, 3, 5]);
        assert_eq!(physical_first(0..3, |_| None).collect::<Vec<_>>(), [0, 1, 2]);
    }
}
