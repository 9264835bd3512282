//! The settings that no pass can run with, each with its reason.

use super::packed::PackedQueue;
use crate::settings::EventOrder;
use crate::{Engine, Error, ErrorKind, Settings};
use getnext_models::Period;
use getnext_queues::Key;
use std::time::Duration;

pub(super) const MOST_THREADS: usize = 1024;

/// `threads` and `period` have their defaults filled in.
pub(super) fn check_settings(
    settings: &Settings,
    threads: usize,
    period: Period,
) -> Result<(), Error> {
    let Period { warmup, until, .. } = period;
    let Settings { serial_share, max_chain, .. } = *settings;
    let reason = if !(1..=MOST_THREADS).contains(&threads) {
        format!("threads must be from 1 to {MOST_THREADS}, not {threads}")
    } else if !(0.0..=1e300).contains(&until) {
        format!("until must be a time from 0 to 1e300, not {until}")
    } else if warmup != 0.0 && !(0.0..until).contains(&warmup) {
        format!("warmup must be 0 or more, and before until ({until}), not {warmup}")
    } else if !(0.0..=1.0).contains(&serial_share) {
        format!("the serial share must be from 0 to 1, not {serial_share}")
    } else if settings.grain > Duration::from_secs(1) {
        "the grain must be at most 1s".into()
    } else if !(1..Key::MAX_DEPTH).contains(&max_chain) {
        format!("max-chain must be from 1 to {}, not {max_chain}", Key::MAX_DEPTH - 1)
    } else if settings.patience.is_zero() {
        "the patience must be more than 0".into()
    } else {
        return Ok(());
    };
    Err(Error::input(reason))
}

pub(super) fn check_queue(queue: &PackedQueue, engine: &Engine) -> Result<(), Error> {
    let name = queue.name;
    if queue.is_relaxed {
        let reason = format!(
            "{name} is relaxed, and an engine needs its events in order. It runs in `hold \
             --pattern push-pop`, and as `--engine share-everything:ready={}`",
            queue.library.map_or(name.into(), |library| library.path().to_string_lossy())
        );
        return Err(Error::new(ErrorKind::Unsupported, reason));
    }
    if queue.has_one_instance() && engine.spec.needs_many_sets {
        let reason = format!(
            "{name} allows only one instance, and {} keeps a set for each part of the model. It \
             runs in `sequential`, `concurrent` and `auto`",
            engine.name()
        );
        return Err(Error::new(ErrorKind::Unsupported, reason));
    }
    if engine.spec.order == EventOrder::Speculative {
        check_queue_goes_back(queue, engine)?;
    }
    Ok(())
}

pub(super) fn check_second_queue(queue: &PackedQueue) -> Result<(), Error> {
    if !queue.has_one_instance() {
        return Ok(());
    }
    let reason = format!(
        "{} allows only one instance, and the ready groups need a set for each of two rounds",
        queue.name
    );
    Err(Error::new(ErrorKind::Unsupported, reason))
}

/// For an engine that is to speculate.
pub(crate) fn check_queue_goes_back(queue: &PackedQueue, engine: &Engine) -> Result<(), Error> {
    if !queue.is_monotone {
        return Ok(());
    }
    let reason = format!(
        "{} is monotone, and {engine} puts back events that are earlier than the last one popped. \
         Any engine that does not speculate can run on it",
        queue.name
    );
    Err(Error::new(ErrorKind::Unsupported, reason))
}
