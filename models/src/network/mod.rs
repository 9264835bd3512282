//! Queueing networks: read from a network file, simulated, and solved exactly.

mod description;
mod doubts;
mod figures;
mod file;
mod jmt;
mod simulation;
mod solve;
#[doc(hidden)]
pub mod study;

pub use description::Network;
#[doc(hidden)]
pub use {doubts::filling::Filling, doubts::long_run::Crowd, simulation::SharedNetwork};

use crate::InputError;
use serde_json::Value;
use std::path::Path;

impl Network {
    /// Reads a network file or a JMT file. Each setting is a dotted key and the value to give it.
    pub fn read(path: impl AsRef<Path>, settings: &[(&str, &str)]) -> Result<Self, InputError> {
        let path = path.as_ref();
        Self::parse(&path.to_string_lossy(), &file::load(path)?, settings)
    }

    /// Reads the contents of a network file. Errors call it `origin`.
    pub fn parse(
        origin: &str,
        bytes: &[u8],
        settings: &[(&str, &str)],
    ) -> Result<Self, InputError> {
        match crate::encoding::decode(bytes) {
            Ok(text) if jmt::is_xml(&text) => jmt::parse(origin, &text, settings),
            _ => file::parse(origin, bytes, settings),
        }
    }

    /// The name the file gives, or else where it came from.
    pub fn title(&self) -> &str {
        &self.name
    }

    /// A hash of the text and settings it was read from.
    #[doc(hidden)]
    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// The exact long-run figures of a product-form network, or why there are none.
    pub fn solve(&self) -> Result<Value, InputError> {
        solve::solve(self, solve::PATIENT).map_err(InputError::new)
    }

    /// What the file says that its author is unlikely to have meant.
    #[doc(hidden)]
    pub fn slips(&self) -> &[String] {
        &self.slips
    }

    /// What the file asks, if it is JMT's.
    #[doc(hidden)]
    pub fn study(&self) -> Option<&study::Study> {
        self.study.as_deref()
    }

    /// The figures that the file asks for by name.
    #[doc(hidden)]
    pub fn measures(&self) -> &[study::Measure] {
        self.study().map_or(&[], |study| &study.measures)
    }
}
