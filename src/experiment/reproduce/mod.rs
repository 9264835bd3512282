//! The papers' experiments, each with the published figure beside ours.

mod cheung;
mod jones;
mod misra;
mod nulls;

use super::Audience;
use super::platform::Platform;
use super::speedup::{Contender, Row, Study, Timer};
use crate::registry::Catalog;
use crate::text::Table;
use crate::{Engine, Error, Field, Network, Outcome, Settings, Simulation};
use serde::Serialize;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub(crate) struct Experiment {
    pub name: &'static str,
    pub about: &'static str,
    pub run: fn(&Lab) -> Result<Replica, Error>,
}

pub(crate) const EXPERIMENTS: [Experiment; 10] = [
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

#[derive(Serialize)]
pub(crate) struct Finding {
    pub claim: String,
    pub published: String,
    pub ours: String,
    pub verdict: &'static str,
}

impl Finding {
    fn new(claim: &str, published: &str, ours: String, holds: bool) -> Self {
        Self {
            claim: claim.into(),
            published: published.into(),
            ours,
            verdict: if holds { "reproduced" } else { "not reproduced" },
        }
    }

    /// The same, where ours is a prediction.
    fn predicted(claim: &str, published: &str, ours: String, holds: bool) -> Self {
        let verdict = if holds {
            "agrees with our prediction; not measured"
        } else {
            "disagrees with our prediction; not measured"
        };
        Self { verdict, ..Self::new(claim, published, ours, holds) }
    }
}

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

pub(crate) struct Lab<'a> {
    pub catalog: &'a Catalog,
    pub platform: Platform,
    pub audience: &'a dyn Audience,
}

fn finished<T>(result: Option<T>) -> Result<T, Error> {
    result.ok_or_else(|| Error::input("interrupted"))
}

fn with_interval(row: &Row) -> String {
    format!("{:.2} ({:.2}–{:.2})", row.speedup, row.low, row.high)
}

impl Lab<'_> {
    fn network(&self, text: &str) -> Result<Simulation, Error> {
        Ok(self.catalog.simulate_network(Network::parse("experiment", text.as_bytes(), &[])?))
    }

    fn timer<'s>(&self, simulation: &'s Simulation, base: Settings) -> Result<Timer<'s>, Error> {
        Timer::new(simulation, base, &[], Duration::from_millis(30), self.audience)
    }

    /// The speedup on two threads.
    fn pair(timer: &Timer, engine: &str, queue: &str, grain_nanos: u64) -> Result<Row, Error> {
        finished(timer.measure(
            &Contender::new(engine, queue),
            2,
            Duration::from_nanos(grain_nanos),
        )?)
    }

    fn run(
        &self,
        simulation: &Simulation,
        engine: &str,
        settings: Settings,
    ) -> Result<Outcome, Error> {
        let interrupted = self.audience.interrupted();
        let outcome = simulation
            .run(&settings.engine(Engine::named(engine)).watch(move |_| !interrupted()))?;
        finished(Some(outcome).filter(|_| !interrupted()))
    }

    fn records(&self, simulation: &Simulation, engine: &str) -> Result<Vec<Vec<Field>>, Error> {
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
