//! The workloads that `bench` runs. Suite 1 is released, and `tests/released` holds its work and
//! its engines. Any change to them makes a new suite, with a new number.

/// What the largest workload takes for each core, with room to spare, and what the rest of the
/// process does.
pub(crate) const BYTES_FOR_EACH_CORE: u64 = 128 << 20;
pub(crate) const BYTES_BESIDES: u64 = 64 << 20;

pub(crate) struct Suite {
    pub number: u32,
    pub workloads: &'static [Workload],
}

pub(crate) struct Workload {
    pub name: &'static str,
    pub model: &'static str,
    pub set: &'static [(&'static str, &'static str)],
    /// The parameters that grow with the cores, each with its value for one.
    pub for_each_core: &'static [(&'static str, usize)],
    pub until: f64,
    /// For more than one thread.
    pub engine: &'static str,
    /// For the plan alone: the seconds that a run on one core took on the machine of
    /// docs/figures.md, and those of building and setting up one core's part of a large model.
    pub seconds: f64,
    pub serial_seconds: f64,
}

impl Workload {
    /// Only those that grow count in the scores.
    pub fn grows(&self) -> bool {
        !self.for_each_core.is_empty()
    }

    /// The model's parameters, at the size for so many cores.
    pub fn parameters(&self, cores: usize) -> Vec<(&'static str, String)> {
        let fixed = self.set.iter().map(|(key, value)| (*key, (*value).to_owned()));
        let grown = self.for_each_core.iter().map(|(key, each)| (*key, (each * cores).to_string()));
        fixed.chain(grown).collect()
    }
}

/// Equal blocks divide a model the same way on every machine, and take the least time to find.
const CONSERVATIVE: &str = "window:partition=block";
const OPTIMISTIC: &str = "time-warp:partition=block";

pub(crate) const SUITE: Suite = Suite {
    number: 1,
    workloads: &[
        Workload {
            name: "pcs",
            model: "pcs",
            set: &[],
            for_each_core: &[("cells", 64)],
            until: 180.0,
            engine: OPTIMISTIC,
            seconds: 0.19,
            serial_seconds: 0.0002,
        },
        Workload {
            name: "logic",
            model: "logic",
            set: &[("bits", "32")],
            for_each_core: &[("multipliers", 2)],
            until: 5000.0,
            engine: CONSERVATIVE,
            seconds: 0.19,
            serial_seconds: 0.005,
        },
        Workload {
            name: "spikes",
            model: "spikes",
            set: &[("synapses", "200"), ("weight", "0.4")],
            for_each_core: &[("neurons", 1000)],
            until: 240.0,
            engine: CONSERVATIVE,
            seconds: 0.2,
            serial_seconds: 0.009,
        },
        Workload {
            name: "diffusion",
            model: "diffusion",
            set: &[],
            for_each_core: &[("subvolumes", 8192)],
            until: 10.0,
            engine: "share-everything",
            seconds: 0.2,
            serial_seconds: 0.003,
        },
        Workload {
            name: "packets",
            model: "packets",
            set: &[],
            for_each_core: &[("planes", 8)],
            until: 40_000.0,
            engine: CONSERVATIVE,
            seconds: 0.22,
            serial_seconds: 0.001,
        },
        // The largest: two million events, or 75 MiB, for each core.
        Workload {
            name: "phold",
            model: "phold",
            set: &[("events", "32")],
            for_each_core: &[("lps", 65_536)],
            until: 2.0,
            engine: CONSERVATIVE,
            seconds: 0.3,
            serial_seconds: 0.008,
        },
        Workload {
            name: "phold-moving",
            model: "phold",
            set: &[("hot", "0.15")],
            for_each_core: &[("lps", 4096), ("drift", 80)],
            until: 80.0,
            engine: "share-everything",
            seconds: 0.2,
            serial_seconds: 0.003,
        },
        Workload {
            name: "central-server",
            model: "central-server",
            set: &[],
            for_each_core: &[],
            until: 120_000.0,
            engine: "concurrent",
            seconds: 0.05,
            serial_seconds: 0.0,
        },
        Workload {
            name: "central-ahead",
            model: "central-server",
            set: &[("departures", "ahead")],
            for_each_core: &[],
            until: 120_000.0,
            engine: "null-message",
            seconds: 0.07,
            serial_seconds: 0.0,
        },
    ],
};
