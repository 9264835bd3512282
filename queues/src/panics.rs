//! Catches a panic as a value, without the usual report on standard error.

use std::cell::{Cell, RefCell};
use std::panic::{self, UnwindSafe};
use std::sync::Once;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static LOCATION: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the message and source location of its panic if it has one.
///
/// The first call wraps the process's panic hook. Panics outside `work` still reach that hook.
pub fn catch<R>(work: impl FnOnce() -> R + UnwindSafe) -> Result<R, String> {
    let mut work = Some(work);
    let mut result = None;
    catch_once(&mut || result = work.take().map(|work| work()))?;
    Ok(result.expect("the work ran"))
}

/// Not generic, so that it is compiled once.
fn catch_once(work: &mut dyn FnMut()) -> Result<(), String> {
    static WRAP_HOOK: Once = Once::new();
    WRAP_HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if CATCHING.get() && cfg!(panic = "unwind") {
                LOCATION.set(info.location().map(ToString::to_string));
            } else {
                previous(info);
            }
        }));
    });
    let outer = CATCHING.replace(true);
    let result = panic::catch_unwind(panic::AssertUnwindSafe(work));
    CATCHING.set(outer);
    result.map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let message = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
        match LOCATION.take() {
            Some(location) => format!("{message} (at {location})"),
            None => message.to_owned(),
        }
    })
}
