//! The engines by name, with their options.

use crate::Error;
use getnext_models::wording::{quoted, unknown};
use std::fmt;
use std::str::FromStr;

/// An engine with its options, parsed from `NAME[:key=value]…`.
///
/// ```
/// let engine: getnext::Engine = "null-message:nulls=demand:buffer=10".parse().unwrap();
/// assert_eq!(engine.name(), "null-message");
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Engine {
    kind: &'static Kind,
    options: Vec<(&'static str, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheme {
    Sequential,
    Concurrent,
    NullMessage,
    DeadlockRecovery,
    Window,
    Hybrid,
    TimeWarp,
    Auto,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Kind {
    pub scheme: Scheme,
    pub name: &'static str,
    pub about: &'static str,
    pub options: &'static [Setting],
}

#[derive(Debug, PartialEq)]
pub(crate) struct Setting {
    pub name: &'static str,
    pub about: &'static str,
    /// The words it takes. The first is the default.
    pub words: &'static [&'static str],
    /// The least number it takes, if it takes numbers.
    pub least: Option<u32>,
}

const fn words(name: &'static str, words: &'static [&'static str], about: &'static str) -> Setting {
    Setting { name, about, words, least: None }
}

const fn number(
    name: &'static str,
    default: &'static [&'static str],
    about: &'static str,
) -> Setting {
    Setting { name, about, words: default, least: Some(1) }
}

const PARTITION: Setting =
    words("partition", &["auto", "block", "each"], "how processes are grouped into partitions");
const BUFFER: Setting =
    number("buffer", &["auto"], "messages by which a channel's sender may lead its receiver");
const SCHEDULE: Setting = Setting {
    least: Some(0),
    ..number("schedule", &["threads"], "a seed: interleave the workers repeatably on one thread")
};

pub(crate) const ENGINES: &[Kind] = &[
    Kind {
        scheme: Scheme::Sequential,
        name: "sequential",
        about: "one thread: the baseline",
        options: &[],
    },
    Kind {
        scheme: Scheme::Concurrent,
        name: "concurrent",
        about: "Jones: workers share one event set",
        options: &[
            number("batch", &["auto"], "events a turn; 1 is the paper's algorithm"),
            words(
                "release",
                &["early", "late"],
                "with batch=1: late keeps the current event until its children are in",
            ),
            words(
                "phases",
                &["on", "off"],
                "with batch=1: off acquires and cleans up in the state phase",
            ),
        ],
    },
    Kind {
        scheme: Scheme::NullMessage,
        name: "null-message",
        about: "Chandy and Misra: null messages carry time along channels",
        options: &[
            words("nulls", &["eager", "timeout", "demand", "predict"], "when a null is sent"),
            number("timeout", &["4"], "turns that nulls=timeout holds a null back"),
            BUFFER,
            PARTITION,
            SCHEDULE,
        ],
    },
    Kind {
        scheme: Scheme::DeadlockRecovery,
        name: "deadlock-recovery",
        about: "Chandy and Misra: run to deadlock, detect it, restart",
        options: &[
            words("detect", &["marker", "counts"], "how deadlock is found"),
            BUFFER,
            PARTITION,
            SCHEDULE,
        ],
    },
    Kind {
        scheme: Scheme::Window,
        name: "window",
        about: "synchronous rounds bounded by lookahead",
        options: &[PARTITION, SCHEDULE],
    },
    Kind {
        scheme: Scheme::Hybrid,
        name: "hybrid",
        about: "clusters that each share an event set, joined by null messages",
        options: &[
            number("clusters", &["auto"], "clusters; auto is the square root of the threads"),
            PARTITION,
            SCHEDULE,
        ],
    },
    Kind {
        scheme: Scheme::TimeWarp,
        name: "time-warp",
        about: "Jefferson: run ahead, and roll back when wrong",
        options: &[
            words("cancel", &["aggressive", "lazy"], "when anti-messages are sent"),
            number("checkpoint", &["auto"], "events between saved states"),
            PARTITION,
            SCHEDULE,
        ],
    },
    Kind { scheme: Scheme::Auto, name: "auto", about: "the fastest in short trials", options: &[] },
];

impl Engine {
    /// Every engine, with its default options.
    pub fn all() -> impl Iterator<Item = Engine> {
        ENGINES.iter().map(|kind| Engine { kind, options: Vec::new() })
    }

    /// Its name, without options.
    pub fn name(&self) -> &'static str {
        self.kind.name
    }

    /// An engine that the code itself names.
    pub(crate) fn named(text: &str) -> Self {
        text.parse().expect("the name is right")
    }

    pub(crate) fn scheme(&self) -> Scheme {
        self.kind.scheme
    }

    /// The option's value, or its default; empty if this engine has no such option.
    pub(crate) fn word(&self, key: &str) -> &str {
        let given = self.options.iter().rfind(|(name, _)| *name == key).map(|(_, it)| it.as_str());
        let default = || self.kind.options.iter().find(|it| it.name == key).map(|it| it.words[0]);
        given.or_else(default).unwrap_or("")
    }

    pub(crate) fn number(&self, key: &str) -> Option<u32> {
        self.word(key).parse().ok()
    }
}

impl Setting {
    pub fn choices(&self) -> String {
        let number = self.least.map(|least| format!("a whole number from {least}"));
        let words =
            self.words.iter().filter(|it| it.parse::<u32>().is_err()).map(|it| it.to_string());
        words.chain(number).collect::<Vec<_>>().join(", ")
    }

    fn check(&self, value: &str) -> Result<(), Error> {
        let is_number =
            self.least.zip(value.parse::<u32>().ok()).is_some_and(|(least, it)| it >= least);
        if is_number || self.words.contains(&value) {
            return Ok(());
        }
        Err(Error::input(format!(
            "`{}` cannot be {}. The choices are: {}",
            self.name,
            quoted(value),
            self.choices()
        )))
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut parts = text.split(':').map(str::trim);
        let name = parts.next().unwrap_or_default();
        let kind = ENGINES.iter().find(|kind| kind.name == name);
        let kind = kind.ok_or_else(|| {
            Error::input(unknown("engine", name, ENGINES.iter().map(|it| it.name)))
        })?;
        let option = |state: &str| {
            let (key, value) = state.split_once('=').unwrap_or((state, ""));
            let setting =
                kind.options.iter().find(|it| it.name == key.trim()).ok_or_else(|| {
                    Error::input(unknown(
                        &format!("{name} option"),
                        key,
                        kind.options.iter().map(|it| it.name),
                    ))
                })?;
            setting.check(value.trim()).map(|()| (setting.name, value.trim().to_owned()))
        };
        let engine = Self { kind, options: parts.map(option).collect::<Result<_, _>>()? };
        let has_timeout = engine.options.iter().any(|(name, _)| *name == "timeout");
        if engine.word("release") == "late" && engine.number("batch") != Some(1) {
            Err(Error::input("`release=late` needs `batch=1`"))
        } else if has_timeout && engine.word("nulls") != "timeout" {
            Err(Error::input("`timeout` needs `nulls=timeout`"))
        } else {
            Ok(engine)
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.kind.name)?;
        self.options.iter().try_for_each(|(key, value)| write!(f, ":{key}={value}"))
    }
}
