//! What it costs for workers to talk, measured on two small forms of PHOLD.

use crate::experiment::speedup::Timer;
use crate::{Engine, Error, Registry, Settings, machine};

/// In nanoseconds.
#[derive(Clone, Copy)]
pub(crate) struct Costs {
    /// At both ends together.
    pub message: f64,
    /// Between two workers.
    pub reduction: f64,
    /// How much longer an event takes when the other cores are busy too.
    pub crowding: f64,
}

impl Costs {
    /// With one core nothing can be measured.
    const ASSUMED: Self = Self::given(60.0, 1500.0);

    pub const fn given(message: f64, reduction: f64) -> Self {
        Self { message, reduction, crowding: 1.0 }
    }

    /// A list of messages has a cost of its own at each end, of about a quarter of a reduction.
    pub(super) fn batch(&self) -> f64 {
        self.reduction / 4.0
    }

    pub(super) fn measure(timer: &Timer) -> Result<Self, Error> {
        if machine::cores() < 2 {
            return Ok(Self::ASSUMED);
        }
        let registry = Registry::new();
        let window = Settings::new().engine(Engine::named("window:partition=block")).threads(2);
        let run = |settings: &[(&str, &str)], until, counter: &str| {
            let run = window.clone().pin(timer.base.pin).until(until);
            let outcome = registry.simulation("phold", settings)?.run(&run)?;
            Ok::<_, Error>((1e9 * outcome.wall_seconds, outcome.counters[counter]))
        };
        let quiet = run(&[("lookahead", "0.5"), ("remote", "0.001")], 30.0, "messages")?;
        let busy = run(&[("lookahead", "0.5"), ("remote", "1")], 30.0, "messages")?;
        let lockstep = run(&[("lookahead", "0"), ("lps", "2"), ("remote", "1")], 150.0, "rounds")?;
        Ok(Self {
            message: (2.0 * (busy.0 - quiet.0) / (busy.1 - quiet.1)).max(0.0),
            reduction: lockstep.0 / lockstep.1,
            crowding: (2.0 / timer.ceiling(2)?).max(1.0),
        })
    }
}
