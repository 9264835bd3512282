//! Lets a second pass go on writing records and the log from where the first left off.
//!
//! Every pass makes the same lines in the same order, so it is enough to count them.

use crate::{Logged, Settings};
use getnext_models::Field;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// How many lines the passes have written. Each writer's lock orders its count.
#[derive(Default)]
pub(super) struct Written {
    records: Arc<AtomicU64>,
    logged: Arc<AtomicU64>,
}

/// Says of each of a pass's lines in turn whether no pass has written it.
fn newness(written: &Arc<AtomicU64>) -> impl FnMut() -> bool + use<> {
    let written = Arc::clone(written);
    let mut lines = 0;
    move || {
        lines += 1;
        written.fetch_max(lines, Ordering::Relaxed) < lines
    }
}

impl Written {
    /// The settings for one pass, which leaves out the lines that an earlier one wrote.
    pub fn continuing(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        if let Some(write) = settings.recorder.take() {
            let mut is_new = newness(&self.records);
            settings = settings.records(move |fields: &[Field]| {
                if !is_new() {
                    return Ok(());
                }
                write.lock().unwrap_or_else(PoisonError::into_inner)(fields)
            });
        }
        if let Some(write) = settings.logger.take() {
            let mut is_new = newness(&self.logged);
            settings.logger = Some(Arc::new(Mutex::new(move |event: Logged| {
                if !is_new() {
                    return Ok(());
                }
                write.lock().unwrap_or_else(PoisonError::into_inner)(event)
            })));
        }
        settings
    }
}
