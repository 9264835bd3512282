//! Runs that span the processes of an MPI job.

use crate::kernel::Course;
use crate::runtime::transport::mpi::Mpi;
use crate::runtime::transport::ranks::Interconnect;
use crate::{Engine, Error, ErrorKind, Outcome, Settings, Simulation, machine};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Write;
use std::path::Path;

/// The processes that an MPI launcher started, of which this is one. It needs the `mpi` or the
/// `mpi-library` feature.
///
/// ```no_run
/// use getnext::{Ranks, Registry, Settings};
///
/// let mut ranks = Ranks::join()?;
/// let phold = Registry::new().simulation("phold", &[("lps", "100000")])?;
/// if let Some(outcome) = ranks.run(&phold, &Settings::new().until(20.0))? {
///     println!("{} events on {} ranks", outcome.events, ranks.size());
/// }
/// # Ok::<(), getnext::Error>(())
/// ```
pub struct Ranks {
    pub(crate) mpi: Mpi,
    /// The other ranks know nothing of it, and are waiting for this one.
    failure: Option<Error>,
}

/// What the ranks must have in common, by name.
pub(crate) type Terms = Vec<(String, String)>;

pub(crate) fn coding(cause: serde_json::Error) -> Error {
    Error::new(ErrorKind::System, format!("a message between ranks could not be coded: {cause}"))
}

impl Ranks {
    /// Starts MPI, which then ends when this is dropped. If the program has started MPI itself,
    /// this joins that and leaves it running. Every rank must call it, from the thread that started
    /// MPI if one has.
    ///
    /// Runs use a communicator of their own, so the program may have messages of its own in flight.
    pub fn join() -> Result<Self, Error> {
        let mpi = Mpi::join()?;
        share_memory(&mpi);
        Ok(Self { mpi, failure: None })
    }

    /// What a user should know before running with these settings, such as that the launcher has
    /// left this rank fewer cores than threads.
    pub fn warnings(&self, settings: &Settings) -> Vec<String> {
        let threads = settings.threads.unwrap_or(1);
        let cores = machine::cores();
        let crowded = (threads > cores).then(|| {
            format!(
                "rank {} has {threads} threads but may use only {cores} of the cores, so they \
                 will take turns. Open MPI binds a small job's ranks to one core each: launch \
                 with `--map-by slot:PE={threads}` or `--bind-to none`, or with Slurm, \
                 `--cpus-per-task={threads}`",
                self.rank()
            )
        });
        crowded.into_iter().collect()
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.mpi.rank()
    }

    /// How many processes there are.
    pub fn size(&self) -> usize {
        self.mpi.size()
    }

    /// Runs the model on all the ranks, each of which must make the same call. The first rank gets
    /// the outcome and the records. By default the engine is `window`, with one thread on each
    /// rank.
    ///
    /// Ranks whose models or settings differ all refuse to start. If a run fails later, only the
    /// rank at fault returns: dropping its `Ranks` then prints the error and aborts the job.
    pub fn run(
        &mut self,
        simulation: &Simulation,
        settings: &Settings,
    ) -> Result<Option<Outcome>, Error> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let settings = Self::with_defaults(settings);
        let checked = Self::check_engine(&settings).and(self.check_threads(&settings));
        self.agree(checked.and_then(|()| terms(simulation, &settings)))?;
        let outcome = self.run_agreed(simulation, &settings)?;
        Ok((self.rank() == 0).then_some(outcome))
    }

    pub(crate) fn run_agreed(
        &mut self,
        simulation: &Simulation,
        settings: &Settings,
    ) -> Result<Outcome, Error> {
        let outcome = simulation.run_course(settings, &Course::default(), Some(&mut self.mpi));
        let outcome = outcome.map(|reached| reached.outcome);
        match &outcome {
            // The program may end MPI next, and no send may be open then.
            Ok(_) => self.mpi.finish_sends(),
            Err(error) => self.failure = Some(error.clone()),
        }
        outcome
    }

    /// The launcher usually starts a rank for each core, and does the pinning.
    pub(crate) fn with_defaults(settings: &Settings) -> Settings {
        let engine = settings.engine.clone().unwrap_or_else(|| Engine::named("window"));
        settings.clone().pin(false).threads(settings.threads.unwrap_or(1)).engine(engine)
    }

    pub(crate) fn check_engine(settings: &Settings) -> Result<(), Error> {
        let runs = |engine: &Engine| {
            engine.spec.runs_on_ranks && engine.common_options().schedule.is_none()
        };
        let Some(engine) = settings.engine.as_ref().filter(|engine| !runs(engine)) else {
            return Ok(());
        };
        let choices: Vec<_> = Engine::all().filter(runs).map(|engine| engine.name()).collect();
        let message =
            format!("{engine} does not run on MPI. The choices are: {}", choices.join(", "));
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    pub(crate) fn check_threads(&self, settings: &Settings) -> Result<(), Error> {
        if settings.threads == Some(1) || self.mpi.allows_threads() {
            return Ok(());
        }
        let message = "MPI is running without thread support, so each rank can have only one \
                       thread. Start it with MPI_THREAD_FUNNELED or more";
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    /// Fails on every rank if any has an error, or has other terms than the first.
    pub(crate) fn agree(&mut self, own: Result<Terms, Error>) -> Result<(), Error> {
        // A rank that is still in the last run would take these bytes for a batch.
        self.mpi.barrier();
        let told = own.as_ref().map_err(ToString::to_string);
        let verdict = judge(self.mpi.gather(serde_json::to_vec(&told).map_err(coding)?));
        let is_agreed = self.mpi.first_says(verdict.is_ok());
        self.mpi.finish_sends();
        if is_agreed {
            return Ok(());
        }
        own.and(verdict).and(Err(Error::input("rank 0 refused to start")))
    }

    /// Ends every rank's process with this exit code.
    pub(crate) fn abort(&self, code: u8) -> ! {
        // Aborting may cut off output that the launcher has not yet passed on.
        std::thread::sleep(std::time::Duration::from_millis(100));
        self.mpi.abort(code)
    }
}

/// Divides the memory of the node, and of each cgroup, among the ranks that draw on it.
fn share_memory(mpi: &Mpi) {
    let pools = machine::memory::pools();
    let mark = |pool: &Path| BuildHasherDefault::<DefaultHasher>::new().hash_one(pool);
    let own: [u64; 16] = std::array::from_fn(|at| pools.get(at).map_or(0, |pool| mark(&pool.0)));
    let all = mpi.gather_on_node(own);
    machine::memory::share(&pools, &|pool| {
        all.iter().filter(|other| **other == mark(pool)).count() as u64
    });
}

impl Drop for Ranks {
    fn drop(&mut self) {
        if let Some(error) = &self.failure {
            _ = writeln!(std::io::stderr(), "error: on rank {}: {error}", self.rank());
            self.abort(1);
        } else if std::thread::panicking() {
            self.abort(1);
        }
    }
}

pub(crate) fn terms(simulation: &Simulation, settings: &Settings) -> Result<Terms, Error> {
    simulation.pass(settings)?;
    let terms = [
        ("versions of getnext", env!("CARGO_PKG_VERSION").to_owned()),
        ("models", simulation.identity.clone()),
        ("seeds", settings.seed.to_string()),
        ("engines", settings.engine.as_ref().map_or(String::new(), Engine::to_string)),
        ("thread counts", format!("{:?}", settings.threads)),
        (
            "partitions",
            BuildHasherDefault::<DefaultHasher>::new().hash_one(&settings.partition).to_string(),
        ),
        ("periods", format!("{:?}", (settings.warmup, settings.until))),
        ("choices of records", settings.recorder.is_some().to_string()),
        ("choices of log", settings.logger.is_some().to_string()),
    ];
    Ok(terms.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
}

/// `all` has each rank's terms or error, on the first rank, and is empty on the others.
fn judge(all: Vec<Vec<u8>>) -> Result<(), Error> {
    let mut first = None;
    for (rank, bytes) in all.iter().enumerate() {
        let terms: Result<Terms, String> = serde_json::from_slice(bytes).map_err(coding)?;
        let terms = terms.map_err(|error| Error::input(format!("on rank {rank}: {error}")))?;
        let first: &Terms = first.get_or_insert_with(|| terms.clone());
        if let Some(((name, _), _)) = first.iter().zip(&terms).find(|(a, b)| a != b) {
            return Err(Error::input(format!(
                "ranks 0 and {rank} were given different {name}. Start every rank with the same \
                 command and files"
            )));
        }
    }
    Ok(())
}
