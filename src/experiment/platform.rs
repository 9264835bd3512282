//! The machine that a measurement was made on.

use super::handoff::handoff_nanos;
use crate::machine::topology::{Core, Placement, as_list};
use crate::machine::{self, Machine};
use crate::text;
use serde::Serialize;
use std::collections::BTreeSet;
use sysinfo::{CpuRefreshKind, System};

#[derive(Clone, Serialize)]
pub(crate) struct Platform {
    pub cpu: String,
    /// Those that this process may use.
    pub cores: usize,
    pub physical_cores: usize,
    /// The fastest first.
    pub kinds: Vec<CoreKind>,
    pub os: String,
    pub version: &'static str,
    pub debug_build: bool,
    /// How long a cache line takes to pass between two cores.
    pub handoff_ns: Option<f64>,
    /// The speedup of `ceiling_copies` independent sequential runs: the most any engine can reach.
    pub ceiling: Option<f64>,
    pub ceiling_copies: Option<usize>,
    pub sockets: usize,
    pub numa_nodes: usize,
    /// None if workers are not pinned.
    pub placement: Option<Placement>,
    /// Why they are not, if that was wanted.
    pub not_pinned_because: Option<String>,
    /// The cores, in the order in which workers take them.
    pub topology: Vec<Core>,
}

/// The cores of one speed.
#[derive(Clone, Serialize)]
pub(crate) struct CoreKind {
    /// Their numbers, as a list such as `0-3,8`.
    pub cores: String,
    pub physical_cores: usize,
}

fn count_distinct<'a>(
    cores: impl IntoIterator<Item = &'a Core>,
    name: fn(&Core) -> String,
) -> usize {
    cores.into_iter().map(name).collect::<BTreeSet<_>>().len().max(1)
}

fn physical_cores<'a>(cores: impl IntoIterator<Item = &'a Core>) -> usize {
    count_distinct(cores, |core| core.siblings.clone())
}

fn kinds(cores: &[Core]) -> Vec<CoreKind> {
    let of_kind = |kind: usize| {
        let cores = cores.iter().filter(move |core| core.kind == kind);
        let ids = Vec::from_iter(cores.clone().map(|core| core.id).collect::<BTreeSet<_>>());
        let physical_cores = physical_cores(cores);
        (!ids.is_empty()).then(|| CoreKind { cores: as_list(&ids), physical_cores })
    };
    (0..).map_while(of_kind).collect()
}

impl Platform {
    /// This machine.
    pub fn describe(pin: bool) -> Self {
        let mut platform = Self::of(machine::here(), pin);
        platform.check_pinning(machine::here());
        let known = System::physical_core_count().unwrap_or(usize::MAX);
        platform.physical_cores = platform.physical_cores.min(known);
        platform.handoff_ns = handoff_nanos();
        platform
    }

    /// With nothing measured yet.
    pub fn of(machine: &Machine, pin: bool) -> Self {
        let topology = &machine.order;
        let cpu = System::new().ok().and_then(|mut system| {
            system.refresh_cpu_list(CpuRefreshKind::nothing());
            Some(system.cpus().first()?.brand().trim().to_owned())
        });
        Self {
            cpu: cpu.unwrap_or_else(|| "unknown processor".into()),
            cores: machine.cores,
            physical_cores: physical_cores(topology).min(machine.cores),
            kinds: kinds(topology),
            os: System::long_os_version().unwrap_or_else(|_| std::env::consts::OS.into()),
            version: env!("CARGO_PKG_VERSION"),
            debug_build: cfg!(debug_assertions),
            handoff_ns: None,
            ceiling: None,
            ceiling_copies: None,
            sockets: count_distinct(topology, |core| core.socket.to_string()),
            numa_nodes: count_distinct(topology, |core| core.numa_node.to_string()),
            placement: (pin && !machine.has_quota()).then_some(machine.placement),
            not_pinned_because: (pin && machine.has_quota())
                .then(|| format!("a CPU quota shares out {}", text::cores(topology.len()))),
            topology: topology.clone(),
        }
    }

    fn check_pinning(&mut self, machine: &Machine) {
        if self.placement.is_some() && !machine.can_pin() {
            self.placement = None;
            self.not_pinned_because = Some("the system does not allow it".into());
        }
    }

    /// What so many independent runs reach together if nothing else runs, at the least, over one
    /// run on a fast core. A sibling may add nothing, and a slow core a third.
    pub fn quiet_ceiling(&self, copies: usize) -> f64 {
        let taken = || self.topology.iter().take(copies);
        if self.topology.len() < copies {
            return copies as f64;
        }
        let fast = physical_cores(taken().filter(|core| core.kind == 0));
        fast as f64 + (physical_cores(taken()) - fast) as f64 / 3.0
    }

    /// Powers of two and the physical cores, up to `most`, and that too.
    pub fn thread_counts(&self, most: usize) -> Vec<usize> {
        let powers = (0..10).map(|power| 1 << power);
        let mut counts: Vec<usize> = powers.chain([self.physical_cores, most]).collect();
        counts.retain(|count| *count <= most);
        counts.sort_unstable();
        counts.dedup();
        counts
    }

    /// Such as "16 cores (4 fast and 8 slow, with SMT)".
    pub fn cores_in_words(&self) -> String {
        let has_siblings = self.physical_cores < self.cores;
        let counts = Vec::from_iter(self.kinds.iter().map(|kind| kind.physical_cores.to_string()));
        let physical = match &counts[..] {
            // Under a quota, the threads may be on any of them.
            _ if self.topology.len() > self.cores => return text::cores(self.cores),
            [fast, slow] => format!("{fast} fast and {slow} slow"),
            [_, _, ..] => format!("{}, from fast to slow", counts.join(", ")),
            _ if has_siblings => format!("{} physical", self.physical_cores),
            _ => return text::cores(self.cores),
        };
        let smt = if has_siblings { ", with SMT" } else { "" };
        format!("{} ({physical}{smt})", text::cores(self.cores))
    }

    pub fn pinning_in_words(&self) -> String {
        let mut ids = Vec::from_iter(self.topology.iter().map(|core| core.id));
        let mut order = as_list(&ids);
        // A server's order may take many lines, and the JSON has it.
        if order.len() > 40 {
            ids.sort_unstable();
            order = format!("{} in another order", as_list(&ids));
        }
        match (self.placement, &self.not_pinned_because) {
            (Some(_), _) if self.sockets > 1 => {
                format!("pinned to {order}, on {} sockets", self.sockets)
            }
            (Some(_), _) => format!("pinned to {order}"),
            (None, Some(reason)) => format!("not pinned, as {reason}"),
            (None, None) => "not pinned".into(),
        }
    }

    pub fn summary(&self) -> String {
        let Self { cpu, os, .. } = self;
        let mut text =
            format!("{cpu}, {}, {os}; {}", self.cores_in_words(), self.pinning_in_words());
        text.extend(self.handoff_ns.map(|nanos| format!("; handoff {nanos:.0} ns")));
        text.extend(self.ceiling.zip(self.ceiling_copies).map(|(ceiling, copies)| {
            format!("; ceiling {ceiling:.2}, from {copies} independent runs")
        }));
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::made_up::{container, laptop, server};

    #[test]
    fn the_kinds_of_core_are_reported() {
        let laptop = Platform::of(&laptop(Placement::Compact), true);
        assert_eq!(laptop.cores_in_words(), "16 cores (4 fast and 8 slow, with SMT)");
        assert_eq!([&laptop.kinds[0].cores, &laptop.kinds[1].cores], ["8-15", "0-7"]);
        let server = Platform::of(&server(Placement::Compact), true);
        assert_eq!(server.cores_in_words(), "384 cores (192 physical, with SMT)");
        assert_eq!((server.sockets, server.numa_nodes, server.kinds.len()), (2, 4, 1));
    }

    #[test]
    fn a_report_says_pinned_only_if_it_is_so() {
        let contained = Platform::of(&container(), true);
        assert_eq!(contained.pinning_in_words(), "not pinned, as a CPU quota shares out 384 cores");
        assert_eq!((contained.cores_in_words(), contained.placement), ("4 cores".into(), None));

        let mut few = laptop(Placement::Compact);
        few.cores = 2;
        assert_eq!(Platform::of(&few, true).cores_in_words(), "2 cores");

        let spread = Platform::of(&server(Placement::Spread), true);
        assert_eq!(spread.pinning_in_words(), "pinned to 0-383 in another order, on 2 sockets");

        let mut machine = laptop(Placement::Compact);
        let mut platform = Platform::of(&machine, true);
        assert_eq!(platform.pinning_in_words(), "pinned to 8,10,12,14,0-7,9,11,13,15");
        // No system that runs this test has such a core.
        machine.order[0].id = 1023;
        platform.check_pinning(&machine);
        assert_eq!(platform.pinning_in_words(), "not pinned, as the system does not allow it");
    }
}
