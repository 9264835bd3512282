//! The terminal: results on standard output, progress and warnings on standard error, and Ctrl-C.

use crate::experiment::Audience;
use crate::report::file::{self, Files};
use crate::{Error, ErrorKind};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Only a request to stop, so it needs no ordering.
static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// It is set before any thread starts, so it needs no ordering.
static HAS_ECHOES: AtomicBool = AtomicBool::new(false);
/// A signal so soon after the first may be the same one again.
const ECHO: Duration = Duration::from_secs(1);
/// Work shorter than this shows no progress bar.
const QUIET_START: Duration = Duration::from_millis(500);
/// How long a run that is stuck may outlive a signal, where nobody is at hand to send a second.
const GRACE: Duration = Duration::from_secs(30);
const BAR_STEPS: u64 = 1000;

pub(super) fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// For a process whose parent passes signals on, so that one sent to both comes twice.
pub(super) fn expect_echoes() {
    HAS_ECHOES.store(true, Ordering::Relaxed);
}

fn quit() -> ! {
    file::discard_drafts();
    std::process::exit(super::INTERRUPTED.into())
}

/// Lets `install` set handlers, but a signal that is ignored, as under `nohup`, stays so.
#[cfg(unix)]
fn keeping_ignored_signals(install: impl FnOnce()) {
    use std::ptr::{null, null_mut};
    // SAFETY: zeros are valid for these plain C structures, and each call reads or writes only the
    // structures that it is given. No handler is set here.
    unsafe {
        let mut ignored = vec![libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
        ignored.retain(|signal| {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(*signal, null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        });
        // One that comes meanwhile waits, and ignoring it again discards it.
        let (mut held, mut before) = std::mem::zeroed();
        libc::sigemptyset(&mut held);
        for signal in &ignored {
            libc::sigaddset(&mut held, *signal);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &held, &mut before);
        install();
        for signal in &ignored {
            libc::signal(*signal, libc::SIG_IGN);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut());
    }
}

#[cfg(not(unix))]
fn keeping_ignored_signals(install: impl FnOnce()) {
    install();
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
                && plain
                    .chars()
                    .all(|letter| letter.is_alphanumeric() || "-_.,:=/".contains(letter)) =>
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
    pub files: Files,
    /// Hidden unless standard error is a terminal.
    bar: ProgressBar,
}

impl Console {
    pub fn new(json: bool, files: Files) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>4} {wide_msg}")
            .expect("the template is right");
        Self { json, files, bar: ProgressBar::new(BAR_STEPS).with_style(style) }
    }

    /// From here on, the first Ctrl-C asks for the results so far, and a second ends the process.
    pub fn catch_interrupts(&self) {
        let mut first = None;
        let on_signal = move || {
            let since_first = first.get_or_insert_with(Instant::now).elapsed();
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                if since_first > ECHO || !HAS_ECHOES.load(Ordering::Relaxed) {
                    quit();
                }
            } else if !io::stderr().is_terminal() {
                std::thread::spawn(|| {
                    std::thread::sleep(GRACE);
                    say(&format!("error: the run had not stopped {GRACE:?} after the signal"));
                    quit()
                });
            }
        };
        // It fails only if a handler has been set before, which then stays.
        keeping_ignored_signals(|| _ = ctrlc::set_handler(on_signal));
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

    pub fn prints_json(&self) -> bool {
        self.json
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
