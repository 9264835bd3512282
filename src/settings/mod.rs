//! What the user asks of a run. A run's own state is in the kernel's `Course`.

mod engine;
mod log;
mod options;

pub use engine::Engine;
pub(crate) use engine::{EventOrder, Spec};
pub use log::Logged;
pub(crate) use options::{OptionReader, Partitioning};

use getnext_models::Field;

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) type Recorder = Arc<Mutex<dyn FnMut(&[Field]) -> io::Result<()> + Send>>;
pub(crate) type Logger = Arc<Mutex<dyn FnMut(Logged) -> io::Result<()> + Send>>;
pub(crate) type Watcher = Arc<dyn Fn(f64) -> bool + Send + Sync>;
pub(crate) type Warner = Arc<dyn Fn(&str) + Send + Sync>;

/// The settings of a run. The defaults are those of `getnext run`.
///
/// ```
/// use getnext::{Network, Settings, Simulation};
///
/// let text = "station.desk = { arrivals = 'exp(rate=0.5)', service = 'exp(mean=1)' }";
/// let desk = Simulation::of_processes(Network::parse("desk", text.as_bytes(), &[])?);
/// let settings = Settings::new().until(1000.0).warmup(100.0).seed(7);
/// let on_ladder = desk.run(&settings)?;
/// let on_splay = desk.run(&settings.queue("seq-splay"))?;
/// assert_eq!(on_ladder.fingerprint, on_splay.fingerprint);
/// # Ok::<(), getnext::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Settings {
    pub(crate) engine: Option<Engine>,
    pub(crate) queue: Option<String>,
    pub(crate) threads: Option<usize>,
    pub(crate) until: Option<f64>,
    pub(crate) warmup: Option<f64>,
    pub(crate) seed: u64,
    pub(crate) grain: Duration,
    pub(crate) serial_share: f64,
    pub(crate) pin: bool,
    pub(crate) max_memory: Option<u64>,
    pub(crate) max_chain: u32,
    pub(crate) patience: Duration,
    pub(crate) recorder: Option<Recorder>,
    pub(crate) watcher: Option<Watcher>,
    pub(crate) warner: Option<Warner>,
    pub(crate) partition: Option<Arc<[u32]>>,
    pub(crate) logger: Option<Logger>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            engine: None,
            queue: None,
            threads: None,
            until: None,
            warmup: None,
            seed: 1,
            grain: Duration::ZERO,
            serial_share: 0.25,
            pin: true,
            max_memory: None,
            max_chain: 20_000_000,
            patience: Duration::from_secs(10),
            recorder: None,
            watcher: None,
            warner: None,
            partition: None,

            logger: None,
        }
    }
}

impl Settings {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The engine. By default `sequential`, or `auto` if given more than one thread.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine: Some(engine), ..self }
    }

    /// The event set, by name. By default `seq-ladder`.
    pub fn queue(self, name: &str) -> Self {
        Self { queue: Some(name.to_owned()), ..self }
    }

    /// How many workers, from 1 to 1,024. A parallel engine defaults to every core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Events at times up to and including this one run. The model has a default.
    pub fn until(self, time: f64) -> Self {
        Self { until: Some(time), ..self }
    }

    /// When statistics start. The model has a default.
    pub fn warmup(self, time: f64) -> Self {
        Self { warmup: Some(time), ..self }
    }

    /// The seed of every random stream. By default 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Calibrated busy work added to each event, a second at most. By default none.
    pub fn grain(self, grain: Duration) -> Self {
        Self { grain, ..self }
    }

    /// The part of the grain done in the state phase, from 0 to 1. By default 0.25.
    pub fn serial_share(self, serial_share: f64) -> Self {
        Self { serial_share, ..self }
    }

    /// Whether each worker keeps to one core, when there are enough. By default it does.
    pub fn pin(self, pin: bool) -> Self {
        Self { pin, ..self }
    }

    /// The run fails once the process holds more than this many bytes. By default, four fifths of
    /// what is available.
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// The run fails if more than this many events follow one from another with no delay. By
    /// default 20 million; at most 268 million.
    pub fn max_chain(self, max_chain: u32) -> Self {
        Self { max_chain, ..self }
    }

    /// The run fails if an added event set makes no progress for this long. By default 10 seconds.
    /// A thread that is stuck in the set is left behind.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Each process's partition, for the message-passing engines, in place of their own choice. Any
    /// numbers will do, and there may be more partitions than workers.
    pub fn partition(self, partitions: impl IntoIterator<Item = u32>) -> Self {
        Self { partition: Some(partitions.into_iter().collect()), ..self }
    }

    /// Calls `warn`, from any thread, with the cause and the cure if the run is far slower than it
    /// should be.
    pub fn warnings(self, warn: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { warner: Some(Arc::new(warn)), ..self }
    }

    /// Passes the model's records to `write`, in event order. An error from it ends the run.
    pub fn records(self, write: impl FnMut(&[Field]) -> io::Result<()> + Send + 'static) -> Self {
        Self { recorder: Some(Arc::new(Mutex::new(write))), ..self }
    }

    /// Passes every committed event to `write`, in order. An error from it ends the run.
    pub fn log(self, mut write: impl FnMut(&Logged) -> io::Result<()> + Send + 'static) -> Self {
        let write = move |logged: Logged| if logged.is_start() { Ok(()) } else { write(&logged) };
        Self { logger: Some(Arc::new(Mutex::new(write))), ..self }
    }

    /// The same with no records, log or warnings, for a run that the user does not see.
    pub(crate) fn unseen(&self) -> Self {
        Self { recorder: None, logger: None, warner: None, ..self.clone() }
    }

    /// Calls `go_on` often with the simulated time reached. Once it returns false, the run ends
    /// early with the results that a run until [`Outcome::until`](crate::Outcome::until) would
    /// give.
    pub fn watch(self, go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self { watcher: Some(Arc::new(go_on)), ..self }
    }
}
