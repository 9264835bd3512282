//! The engines: one module for each, named as on the command line.
//!
//! Each has a `SPEC`, with its name, options and counters, and a `run`.

pub(crate) mod auto;
mod chandy_misra;
mod concurrent;
mod deadlock_recovery;
pub(crate) mod diagnosis;
mod hybrid;
mod null_message;
mod sequential;
pub(crate) mod share_everything;
mod time_warp;
mod window;

use crate::kernel::sets::Sets;
use crate::kernel::state::{Processes, WholeState};
use crate::kernel::{Halt, Pass, Totals};
use crate::runtime::Peers;
use crate::settings::Spec;
use crate::{Engine, Error, ErrorKind};
use getnext_models::ProcessModel;
use std::sync::Arc;

macro_rules! engines {
    (either_view: $($whole:ident),*; process_view: $($split:ident),*;) => {
        const ENGINES: &[&Spec] = &[$(&$whole::SPEC,)* $(&$split::SPEC,)* &auto::SPEC];

        /// Runs a pass on an engine that keeps the whole state in one place.
        pub(crate) fn run_whole<S: WholeState, Q: Sets>(
            model: &Arc<S::Model>,
            pass: &Arc<Pass>,
        ) -> Result<Totals, Halt> {
            $(if pass.engine.name() == $whole::SPEC.name {
                return $whole::run::<S, Q>(model, pass);
            })*
            Err(needs_processes(pass).into())
        }

        pub(crate) fn run_processes<M: ProcessModel, Q: Sets>(
            model: &Arc<M>,
            pass: &Arc<Pass>,
            ranks: Peers,
        ) -> Result<Totals, Halt> {
            $(if pass.engine.name() == $split::SPEC.name {
                return $split::run::<M, Q>(model, pass, ranks);
            })*
            run_whole::<Processes<M>, Q>(model, pass)
        }
    };
}

// A new engine is a module above, and its name here.
engines! {
    either_view: sequential, concurrent;
    process_view: share_everything, null_message, deadlock_recovery, window, hybrid, time_warp;
}

fn needs_processes(pass: &Pass) -> Error {
    let message = format!(
        "{} needs a model of separate processes, and this one's events share one state. Use sequential, concurrent or auto",
        pass.engine.name()
    );
    Error::new(ErrorKind::Unsupported, message)
}

impl Engine {
    /// Every engine, with its default options.
    pub fn all() -> impl Iterator<Item = Engine> {
        ENGINES.iter().copied().map(Engine::of)
    }

    /// An engine that the code itself names.
    pub(crate) fn named(text: &str) -> Self {
        text.parse().expect("the name is right")
    }
}

impl std::str::FromStr for Engine {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text, ENGINES)
    }
}
