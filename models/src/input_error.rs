//! The error of bad input.

use std::fmt;

/// Why a model, a setting or a file was refused.
///
/// ```
/// use getnext::InputError;
///
/// fn side_of_torus(nodes: u32) -> Result<u32, InputError> {
///     let side = nodes.isqrt();
///     if side * side != nodes {
///         return Err(InputError::new(format!("nodes must be a square, and {nodes} is not")));
///     }
///     Ok(side)
/// }
///
/// assert_eq!(side_of_torus(10).unwrap_err().to_string(), "nodes must be a square, and 10 is not");
/// ```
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
