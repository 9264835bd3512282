//! One random model under one set of random settings, and how its run ends.

use crate::dice::Dice;
use crate::engines::Engines;
use crate::model::Mixed;
use crate::shape::Shape;
use getnext::{Engine, Error, Field, Logged, Outcome, Settings, Simulation, Stream};
use std::sync::{Arc, Mutex};

/// The fields from `engine` on are for the run on trial alone.
#[derive(Clone, Debug)]
pub struct Case {
    pub shape: Shape,
    pub is_in_event_view: bool,
    seed: u64,
    warmup: f64,
    max_chain: u32,
    pub engine: Engine,
    pub threads: usize,
    /// A place among the simulation's queues, or the default.
    queue: Option<u32>,
    partition: Option<Vec<u32>>,
    pub keeps_records: bool,
    pub keeps_log: bool,
    pauses: Vec<f64>,
    /// The time from which its watcher asks the run to end.
    interrupt: Option<f64>,
}

/// How a run ended, and what it wrote.
pub struct Ending {
    pub outcome: Result<Outcome, Error>,
    pub records: Vec<Vec<Field>>,
    pub log: Vec<Logged>,
}

impl Case {
    pub fn numbered(number: u64, engines: &Engines) -> Self {
        let dice = &mut Stream::new(number, 0);
        let shape = Shape::random(dice);
        let is_in_event_view = dice.one_in(10);
        let engine = engines.random(dice, is_in_event_view);
        let chooses_partition = engine.to_string().contains("partition=");
        let partition = Vec::from_iter(shape.processes.iter().map(|_| dice.below(4)));
        let mut pauses = vec![0.0, 2.0, 2.0, 3.3, 7.0];
        let is_unbroken = !dice.one_in(3);
        pauses.retain(|_| !is_unbroken && dice.one_in(2));
        let interrupt = dice.one_in(10).then(|| 1.5 + f64::from(dice.below(8)));
        Self {
            shape,
            is_in_event_view,
            seed: dice.word(),
            // An interrupted run may end at any time, and no run may be asked to end in its
            // warm-up.
            warmup: if interrupt.is_some() { 0.0 } else { dice.pick(&[0.0, 1.0]) },
            max_chain: if dice.one_in(12) { 3 } else { 1000 },
            engine,
            threads: dice.pick(&[1, 2, 2, 2, 3, 3, 4, 6]),
            queue: dice.one_in(2).then(|| dice.below(1000)),
            partition: (!chooses_partition && dice.one_in(3)).then_some(partition),
            keeps_records: dice.one_in(2),
            keeps_log: dice.one_in(3),
            pauses,
            interrupt,
        }
    }

    /// Whether its nulls should get round every cycle in a few steps. That is not so if they are
    /// held back for long, or if threads decide the pace. With a clock for each process, which
    /// `auto` may choose, rescues are too common for the rule.
    pub fn should_need_no_rescue(&self) -> bool {
        let has = |option: &str| self.engine.to_string().contains(option);
        let is_seeded = has("schedule=") && !has("schedule=threads");

        let has_partition_clocks =
            has("hybrid") || has("clocks=partition") || has("nulls=demand") || has("nulls=predict");
        let has_ample_lookahead =
            !self.shape.has_tiny_lookaheads && !self.shape.may_have_instant_cycles;
        is_seeded && has_partition_clocks && !has("timeout=") && has_ample_lookahead
    }

    /// The model, with the token that each of its events holds.
    pub fn simulation(&self) -> (Simulation, Arc<()>) {
        let token = Arc::new(());
        let model = Mixed {
            shape: self.shape.clone(),
            token: Arc::clone(&token),
            is_in_event_view: self.is_in_event_view,
        };
        if self.is_in_event_view {
            (Simulation::of_events(model), token)
        } else {
            (Simulation::of_processes(model), token)
        }
    }

    fn common_settings(&self) -> Settings {
        Settings::new().seed(self.seed).warmup(self.warmup).max_chain(self.max_chain)
    }

    /// One unbroken run on `sequential`, which writes everything.
    pub fn reference(&self, simulation: &Simulation, until: Option<f64>) -> Ending {
        let mut settings = self.common_settings();
        if let Some(time) = until {
            settings = settings.until(time);
        }
        run(simulation, settings, true, true, &[])
    }

    pub fn trial(&self, simulation: &Simulation) -> Ending {
        let mut settings = self.common_settings().engine(self.engine.clone());
        // Cases run side by side, so workers must not all keep to the same cores.
        settings = settings.threads(self.threads).pin(false);
        if let Some(place) = self.queue {
            let queues = Vec::from_iter(simulation.queues());
            settings = settings.queue(queues[place as usize % queues.len()]);
        }
        if let Some(partition) = &self.partition {
            settings = settings.partition(partition.clone());
        }
        if let Some(interrupt) = self.interrupt {
            settings = settings.watch(move |time| time < interrupt);
        }
        run(simulation, settings, self.keeps_records, self.keeps_log, &self.pauses)
    }
}

fn run(
    simulation: &Simulation,
    mut settings: Settings,
    keeps_records: bool,
    keeps_log: bool,
    pauses: &[f64],
) -> Ending {
    let records = Arc::new(Mutex::new(Vec::new()));
    if keeps_records {
        let records = Arc::clone(&records);
        settings = settings.records(move |fields| {
            records.lock().unwrap().push(fields.to_vec());
            Ok(())
        });
    }
    let log = Arc::new(Mutex::new(Vec::new()));
    if keeps_log {
        let log = Arc::clone(&log);
        settings = settings.log(move |event| {
            log.lock().unwrap().push(event.clone());
            Ok(())
        });
    }
    let outcome = run_with_pauses(simulation, &settings, pauses);
    let records = records.lock().unwrap().clone();
    let log = log.lock().unwrap().clone();
    Ending { outcome, records, log }
}

fn run_with_pauses(
    simulation: &Simulation,
    settings: &Settings,
    pauses: &[f64],
) -> Result<Outcome, Error> {
    if pauses.is_empty() {
        return simulation.run(settings);
    }
    let mut run = simulation.start(settings)?;
    for time in pauses {
        run.until(*time)?;
    }
    run.finish()
}
