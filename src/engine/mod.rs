//! The engines: one module for each, named as on the command line.
//!
//! Each has a `SPEC`, with its name, options and counters, and a `run`. That is compiled for every
//! pair of a model and an event set, so it only names the typed parts, and hands them to a
//! `run_any` that is compiled once.

pub(crate) mod auto;
mod chandy_misra;
mod concurrent;
mod deadlock_recovery;
pub(crate) mod diagnosis;
mod hybrid;
mod null_message;
mod sequential;
pub(crate) mod share_everything;
mod speculation;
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
                if const { is_compiled(&$whole::SPEC) } {
                    return $whole::run::<S, Q>(model, pass);
                }
                return Err(not_compiled(pass).into());
            })*
            Err(needs_processes(pass).into())
        }

        pub(crate) fn run_processes<M: ProcessModel, Q: Sets>(
            model: &Arc<M>,
            pass: &Arc<Pass>,
            ranks: Peers,
        ) -> Result<Totals, Halt> {
            $(if pass.engine.name() == $split::SPEC.name {
                if const { is_compiled(&$split::SPEC) } {
                    return $split::run::<M, Q>(model, pass, ranks);
                }
                return Err(not_compiled(pass).into());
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

/// The one engine to compile beside `sequential`, for a user who wants quick builds.
pub(crate) const ONLY_ENGINE: Option<&str> = match option_env!("GETNEXT_ENGINE") {
    Some(name) if !name.is_empty() => Some(name),
    _ => None,
};

const fn is_compiled(spec: &Spec) -> bool {
    match ONLY_ENGINE {
        None => true,
        Some(only) => !spec.is_parallel || spec.name.eq_ignore_ascii_case(only),
    }
}

const _: () = if let Some(only) = ONLY_ENGINE {
    let mut place = 0;
    while place < ENGINES.len() && !ENGINES[place].name.eq_ignore_ascii_case(only) {
        place += 1;
    }
    assert!(place < ENGINES.len(), "GETNEXT_ENGINE must name one engine, such as `sequential`");
};

fn not_compiled(pass: &Pass) -> Error {
    let message = format!(
        "{} is not in this program, which was built with GETNEXT_ENGINE={}. Build it without that",
        pass.engine.name(),
        ONLY_ENGINE.unwrap_or_default()
    );
    Error::new(ErrorKind::Unsupported, message)
}

fn needs_processes(pass: &Pass) -> Error {
    let message = format!(
        "{} needs a model of separate processes, and this one's events share one state. Use \
         sequential, concurrent or auto",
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
