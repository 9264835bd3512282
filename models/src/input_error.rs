//! The error of bad input.

use std::fmt;

/// Why a model, a setting or a file was refused.
#[derive(Clone, Debug, PartialEq)]
pub struct InputError(String);

impl InputError {
    /// An error with this message, which should name the cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for InputError {}
