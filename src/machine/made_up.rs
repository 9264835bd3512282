//! Machines that are not at hand, as Linux would describe them, for tests.

use super::Machine;
use super::topology::{self, Placement};
use std::path::Path;

/// A folder that stands for `/`.
pub(super) struct Tree(tempfile::TempDir);

impl Tree {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, text: impl std::fmt::Display) {
        let path = self.root().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, format!("{text}\n")).unwrap();
    }

    pub fn write_for_core(&self, id: usize, name: &str, text: impl std::fmt::Display) {
        self.write(&format!("sys/devices/system/cpu/cpu{id}/{name}"), text);
    }

    /// A core with the list of its siblings, and of those that share its last cache.
    pub fn add_core(&self, id: usize, [socket, node]: [usize; 2], siblings: &str, sharers: &str) {
        self.write_for_core(id, "topology/physical_package_id", socket);
        self.write_for_core(id, "topology/thread_siblings_list", siblings);
        self.write_for_core(id, &format!("node{node}/cpulist"), "");
        for (index, level, kind, cores) in
            [(0, 1, "Instruction", siblings), (1, 3, "Unified", sharers)]
        {
            let folder = format!("cache/index{index}");
            self.write_for_core(id, &format!("{folder}/level"), level);
            self.write_for_core(id, &format!("{folder}/type"), kind);
            self.write_for_core(id, &format!("{folder}/size"), "32768K");
            self.write_for_core(id, &format!("{folder}/shared_cpu_list"), cores);
        }
    }

    /// A process that may use the first `allowed` cores, and so many of them at once.
    fn machine(&self, allowed: usize, at_once: usize, placement: Placement) -> Machine {
        Machine::new(at_once, placement, topology::read(self.root(), &Vec::from_iter(0..allowed)))
    }
}

/// Two sockets of 96 cores, each with two NUMA nodes and twelve caches. 192 to 383 are siblings.
fn two_sockets() -> Tree {
    let tree = Tree::new();
    for id in 0..384 {
        let first = id % 192;
        let cache = first / 8 * 8;
        let sharers = format!("{cache}-{},{}-{}", cache + 7, cache + 192, cache + 199);
        tree.add_core(id, [first / 96, first / 48], &format!("{first},{}", first + 192), &sharers);
    }
    tree
}

pub(crate) fn server(placement: Placement) -> Machine {
    two_sockets().machine(384, 384, placement)
}

/// A container on the server that sees all of its cores, and has a quota of four.
pub(crate) fn container() -> Machine {
    two_sockets().machine(384, 4, Placement::Compact)
}

/// Cores 0 to 7 are slow. 8 to 15 are four fast ones, with their siblings side by side.
pub(crate) fn laptop(placement: Placement) -> Machine {
    let tree = Tree::new();
    tree.write("sys/devices/cpu_atom/cpus", "0-7");
    for id in 0..16 {
        let is_slow = id < 8;
        let siblings = if is_slow { id.to_string() } else { format!("{}-{}", id & !1, id | 1) };
        tree.add_core(id, [0, 0], &siblings, "0-15");
        let khz = if is_slow { 3_500_000 } else { 4_500_000 + 10_000 * (id / 2) };
        tree.write_for_core(id, "cpufreq/cpuinfo_max_freq", khz);
    }
    tree.machine(16, 16, placement)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(machine: &Machine) -> Vec<usize> {
        machine.order.iter().map(|core| core.id).collect()
    }

    #[test]
    fn a_server_gives_out_every_physical_core_before_any_sibling() {
        assert_eq!(topology::as_list(&ids(&server(Placement::Compact))), "0-383");
        let spread = ids(&server(Placement::Spread));
        assert_eq!(spread[..6], [0, 96, 48, 144, 8, 104]);
        assert!(spread[..192].iter().all(|id| *id < 192));
    }

    #[test]
    fn under_a_quota_no_thread_is_kept_to_a_core() {
        let before = core_affinity::get_core_ids();
        assert!(!container().pin(0));
        assert_eq!(core_affinity::get_core_ids(), before);
    }

    #[test]
    fn a_laptop_gives_out_fast_cores_then_slow_ones_then_siblings() {
        for placement in [Placement::Compact, Placement::Spread] {
            assert_eq!(topology::as_list(&ids(&laptop(placement))), "8,10,12,14,0-7,9,11,13,15");
        }
    }
}
