//! The choice of an engine, and what an engine says of itself.

use super::options::{CommonOptions, Findings, Given, ListedOption, OptionReader};
use crate::Error;
use getnext_models::wording::unknown;
use std::fmt;
use std::sync::Arc;

/// An engine with its options, parsed from `NAME[:key=value]…`.
///
/// ```
/// let engine: getnext::Engine = "null-message:nulls=demand:buffer=10".parse().unwrap();
/// assert_eq!(engine.name(), "null-message");
/// ```
#[derive(Clone)]
pub struct Engine {
    pub(crate) spec: &'static Spec,
    given: Arc<Given>,
    findings: Arc<Findings>,
}

/// The order in which an engine runs handlers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EventOrder {
    /// One at a time, in the total order.
    Total,
    /// In key order for each entity, and for each event set.
    ByEntity,
    /// As they come. It undoes what ran too soon, and so puts back events earlier than the last
    /// popped.
    Speculative,
}

/// What an engine says of itself.
pub(crate) struct Spec {
    pub name: &'static str,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub about: &'static str,
    /// Asks for each of its options. See [`OptionReader`].
    pub options: fn(&mut OptionReader),
    /// The counters that its outcomes have.
    pub counters: &'static [&'static str],
    pub is_parallel: bool,
    pub order: EventOrder,
    /// Whether it may have more than one event set at a time.
    pub needs_many_sets: bool,
    /// Whether its workers can go on after an event has failed or stopped the run, to find the
    /// first that does in event order.
    pub holds_back_halts: bool,
    /// Whether it may do acquisition and cleanup beside another event's handler.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub has_phases: bool,
    #[cfg_attr(not(feature = "mpi-library"), allow(dead_code))]
    pub runs_on_ranks: bool,
}

impl Spec {
    pub const fn new(name: &'static str, about: &'static str) -> Self {
        Self {
            name,
            about,
            options: |_| {},
            counters: &[],
            is_parallel: true,
            order: EventOrder::ByEntity,
            needs_many_sets: true,
            holds_back_halts: true,
            has_phases: false,
            runs_on_ranks: false,
        }
    }
}

impl Engine {
    /// With its default options.
    pub(crate) fn of(spec: &'static Spec) -> Self {
        Self::with_options(spec, Vec::new())
    }

    fn with_options(spec: &'static Spec, given: Vec<(String, String)>) -> Self {
        let mut reader = OptionReader::new(&given);
        (spec.options)(&mut reader);
        Self { spec, findings: Arc::new(reader.findings), given: given.into() }
    }

    pub(crate) fn parse(text: &str, specs: &[&'static Spec]) -> Result<Self, Error> {
        let mut parts = text.split(':').map(str::trim);
        let name = parts.next().unwrap_or_default();
        let Some(spec) = specs.iter().find(|spec| spec.name == name) else {
            let names = specs.iter().map(|spec| spec.name);
            return Err(Error::input(unknown("engine", name, names)));
        };
        let mut given = Vec::new();
        for part in parts {
            let (key, value) = part.split_once('=').unwrap_or((part, ""));
            given.push((key.trim().to_owned(), value.trim().to_owned()));
        }
        let engine = Self::with_options(spec, given);
        let known = || engine.listed_options().iter().map(|option| option.name);
        for (key, _) in engine.given.iter() {
            if !known().any(|known| known == key) {
                return Err(Error::input(unknown(&format!("{name} option"), key, known())));
            }
        }
        match &engine.findings.refusal {
            Some(refusal) => Err(Error::input(refusal)),
            None => Ok(engine),
        }
    }

    /// Its name, without options.
    pub fn name(&self) -> &'static str {
        self.spec.name
    }

    /// With one more option, which is not checked. An experiment may so give one that users cannot:
    /// see [`OptionReader::is_switched_off`].
    #[cfg(feature = "cli")]
    pub(crate) fn with(&self, key: &str, value: &str) -> Self {
        let mut given = self.given.to_vec();
        given.push((key.into(), value.into()));
        Self::with_options(self.spec, given)
    }

    /// Its options in the engine's own type. `read` is the function that its `SPEC` calls.
    pub(crate) fn options<T>(&self, read: fn(&mut OptionReader) -> T) -> T {
        read(&mut OptionReader::new(&self.given))
    }

    pub(crate) fn common_options(&self) -> &CommonOptions {
        &self.findings.common
    }

    pub(crate) fn listed_options(&self) -> &[ListedOption] {
        &self.findings.listed
    }

    /// One for each option that will not do what it says.
    pub(crate) fn warnings(&self) -> &[String] {
        &self.findings.warnings
    }
}

impl PartialEq for Engine {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name() && self.given == other.given
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        for (key, value) in self.given.iter() {
            write!(f, ":{key}={value}")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Engine({self})")
    }
}
