//! What a record is made of.

use serde::{Deserialize, Serialize};

/// One field of a record.
///
/// ```
/// use getnext::Field;
///
/// let record: Vec<Field> = vec![2.5.into(), 7u32.into(), "lost".into()];
/// assert_eq!(record[..2], [Field::Real(2.5), Field::Whole(7)]);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Field {
    /// A real number.
    Real(f64),
    /// A count or identifier.
    Whole(u64),
    /// Text.
    Text(String),
}

impl From<f64> for Field {
    fn from(number: f64) -> Self {
        Field::Real(number)
    }
}

impl From<u64> for Field {
    fn from(number: u64) -> Self {
        Field::Whole(number)
    }
}

impl From<u32> for Field {
    fn from(number: u32) -> Self {
        Field::Whole(number.into())
    }
}

impl From<String> for Field {
    fn from(text: String) -> Self {
        Field::Text(text)
    }
}

impl From<&str> for Field {
    fn from(text: &str) -> Self {
        Field::Text(text.to_owned())
    }
}
