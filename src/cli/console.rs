//! The terminal: results on standard output, progress and warnings on standard error, and Ctrl-C.

use crate::experiment::Audience;
use crate::report::file;
use crate::{Error, ErrorKind};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Only a request to stop, so it needs no ordering.
static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Work shorter than this shows no progress bar.
const QUIET_START: Duration = Duration::from_millis(500);
/// How long a run that is stuck may outlive a signal, where nobody is at hand to send a second.
const GRACE: Duration = Duration::from_secs(30);
const BAR_STEPS: u64 = 1000;

pub(super) fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

fn quit() -> ! {
    file::discard_drafts();
    std::process::exit(super::INTERRUPTED.into())
}

/// Writes a line to standard error, which may be closed.
pub(super) fn say(line: &str) {
    _ = writeln!(io::stderr(), "{line}");
}

/// The command line, as a shell would take it back.
pub(super) fn command() -> String {
    let word = |word: std::ffi::OsString| match word.to_string_lossy() {
        plain
            if !plain.is_empty()
                && plain.chars().all(|it| it.is_alphanumeric() || "-_.,:=/".contains(it)) =>
        {
            plain.into_owned()
        }
        other => format!("'{}'", other.replace('\'', r"'\''")),
    };
    ["getnext".to_owned()]
        .into_iter()
        .chain(std::env::args_os().skip(1).map(word))
        .collect::<Vec<_>>()
        .join(" ")
}

#[derive(Clone)]
pub(super) struct Console {
    json: bool,
    /// Hidden unless standard error is a terminal.
    bar: ProgressBar,
}

impl Console {
    pub fn new(json: bool) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>4} {wide_msg}")
            .expect("the template is right");
        Self { json, bar: ProgressBar::new(BAR_STEPS).with_style(style) }
    }

    /// From here on, the first Ctrl-C asks for the results so far, and a second ends the process.
    pub fn catch_interrupts(&self) {
        // It fails only if the program has a handler of its own, which then stays.
        _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                quit();
            } else if !io::stderr().is_terminal() {
                std::thread::spawn(|| {
                    std::thread::sleep(GRACE);
                    say(&format!("error: the run had not stopped {GRACE:?} after the signal"));
                    quit()
                });
            }
        });
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    pub fn warn(&self, warning: &str) {
        self.bar.suspend(|| say(&format!("warning: {warning}")));
    }

    /// Prints the result in the form that was asked for.
    pub fn show(
        &self,
        json: impl FnOnce() -> Value,
        text: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        self.clear();
        let output = if self.json { format!("{:#}\n", json()) } else { text() };
        let mut stdout = io::stdout().lock();
        match stdout.write_all(output.as_bytes()).and_then(|()| stdout.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::new(ErrorKind::System, format!("cannot write the result: {cause}")))
            }
            _ => Ok(()),
        }
    }

    pub fn shows_progress(&self) -> bool {
        !self.bar.is_hidden()
    }
}

impl Audience for Console {
    fn progress(&self, done: f64, doing: &str) {
        if self.bar.elapsed() > QUIET_START {
            if self.bar.message() != doing {
                self.bar.set_message(doing.to_owned());
            }
            self.bar.set_position((done * BAR_STEPS as f64) as u64);
        }
    }

    fn interrupted(&self) -> fn() -> bool {
        interrupted
    }
}
