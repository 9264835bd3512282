//! The papers' experiments, each with the published figure beside ours.

mod cheung;
mod finding;
mod jones;
mod misra;
mod nulls;

use finding::{Finding, Seen};

use super::Audience;
use super::platform::Platform;
use super::speedup::{Case, Row, Schedule, Study, Timer, interruption, sample};
use crate::registry::Catalog;
use crate::text::Table;
use crate::{Engine, Error, Field, Network, Outcome, Settings, Simulation};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub(crate) struct Experiment {
    pub name: &'static str,
    pub about: &'static str,
    pub run: fn(&Lab) -> Result<Replica, Error>,
}

pub(crate) const EXPERIMENTS: [Experiment; 11] = [
    Experiment {
        name: "jones-speedup",
        about: "Jones 1989, figure 11: speedup on the central server",
        run: jones::speedup,
    },
    Experiment {
        name: "jones-cycle",
        about: "Jones 1989, 4.1: the cycle of 40 servers",
        run: jones::cycle,
    },
    Experiment {
        name: "jones-phases",
        about: "Jones 1989, 3.3 and 4: early release, and the two extra phases",
        run: jones::phases,
    },
    Experiment {
        name: "jones-fan-out",
        about: "Jones 1989, 6: the conjecture on varied fan-out",
        run: jones::fan_out,
    },
    Experiment {
        name: "jones-activity",
        about: "Jones 1989, 6: speedup wherever the activity is",
        run: jones::activity,
    },
    Experiment {
        name: "misra-tables",
        about: "Misra 1986, tables 1 to 4: the car wash and the assembly line",
        run: misra::tables,
    },
    Experiment {
        name: "misra-buffers",
        about: "Misra 1986, 4.3: speed against buffer size",
        run: misra::buffers,
    },
    Experiment {
        name: "ryang-nulls",
        about: "Ryang 1990, tables 4.3 to 4.5: nulls against branches and buffers",
        run: nulls::ryang,
    },
    Experiment {
        name: "de-vries-saving",
        about: "De Vries 1990: the nulls that prediction saves",
        run: nulls::de_vries,
    },
    Experiment {
        name: "cheung-cancellation",
        about: "Cheung 1985, 2.2: lazy against aggressive cancellation on the ring",
        run: cheung::cancellation,
    },
    Experiment {
        name: "cheung-checkpoints",
        about: "Cheung 1985, 2.1: checkpoint spacing on the ring",
        run: cheung::checkpoints,
    },
];

pub(crate) struct Replica {
    pub table: Table,
    pub findings: Vec<Finding>,
    pub note: &'static str,
    /// Speedup curves to plot, with their titles.
    pub studies: Vec<(String, Study)>,
}

impl Replica {
    fn new(table: Table, findings: Vec<Finding>, note: &'static str) -> Self {
        Self { table, findings, note, studies: Vec::new() }
    }
}

/// Hears of an interrupt, but leaves the progress to be told by experiments.
struct Silently<'a>(&'a dyn Audience);

impl Audience for Silently<'_> {
    fn progress(&self, _: f64, _: &str) {}

    fn interrupted(&self) -> fn() -> bool {
        self.0.interrupted()
    }
}

/// Whether `row` is faster than `other` by more than their intervals and a twentieth.
fn gains(row: &Row, other: &Row) -> Seen {
    let gain = row.speedup / other.speedup;
    Seen { ours: format!("{gain:.2}×"), holds: row.beats(other) && gain > 1.05 }
}

pub(crate) struct Lab<'a> {
    pub catalog: &'a Catalog,
    pub platform: Platform,
    pub audience: &'a dyn Audience,
}

impl Lab<'_> {
    fn network(&self, text: &str) -> Result<Simulation, Error> {
        Ok(self.catalog.simulate_network(Network::parse("experiment", text.as_bytes(), &[])?))
    }

    fn timer<'s>(&self, simulation: &'s Simulation, base: Settings) -> Result<Timer<'s>, Error> {
        Timer::new(simulation, base, &[], Duration::from_secs(2), &Silently(self.audience))
    }

    fn schedule(rows: usize) -> Schedule {
        Schedule {
            pairs: 9,
            time: Duration::from_millis(500) * rows as u32,
            is_whole: false,
            precision: None,
        }
    }

    /// A row for each case, from samples that are interleaved.
    fn measure(&self, cases: &[Case]) -> Result<Vec<Row>, Error> {
        self.measure_for(cases, Self::schedule(cases.len()).time)
    }

    fn measure_for(&self, cases: &[Case], time: Duration) -> Result<Vec<Row>, Error> {
        let schedule = Schedule { time, ..Self::schedule(cases.len()) };
        let (rows, ended) = sample(cases, schedule, &Silently(self.audience));
        ended.map(|()| rows)
    }

    /// Why a claim about so many processors cannot be tested on this machine, if it cannot.
    fn lacks(&self, cores: usize) -> Option<&'static str> {
        (self.platform.cores < cores).then_some("cannot be tested: this machine has too few cores")
    }

    fn run(
        &self,
        simulation: &Simulation,
        engine: Engine,
        settings: Settings,
    ) -> Result<Outcome, Error> {
        let interrupted = self.audience.interrupted();
        let outcome = simulation.run(&settings.engine(engine).watch(move |_| !interrupted()))?;
        if interrupted() { Err(interruption()) } else { Ok(outcome) }
    }

    fn records(&self, simulation: &Simulation, engine: Engine) -> Result<Vec<Vec<Field>>, Error> {
        let rows = Arc::new(Mutex::new(Vec::new()));
        let kept = Arc::clone(&rows);
        let keep = move |fields: &[Field]| {
            kept.lock().unwrap_or_else(PoisonError::into_inner).push(fields.to_vec());
            Ok(())
        };
        self.run(simulation, engine, Settings::new().threads(2).records(keep))?;
        Ok(std::mem::take(&mut rows.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}
