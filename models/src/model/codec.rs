//! Events as bytes, for MPI.

use serde::Serialize;
use serde::de::DeserializeOwned;

type Failure = postcard::Error;
type Decoded<'a, E> = Result<(E, &'a [u8]), Failure>;

/// Turns a model's events into bytes and back.
///
/// ```
/// use getnext::Codec;
///
/// #[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
/// struct Packet {
///     destination: u32,
///     bytes: u16,
/// }
///
/// // The body of `ProcessModel::codec`.
/// fn codec() -> Option<Codec<Packet>> {
///     Some(Codec::serde())
/// }
/// # codec();
/// ```
pub struct Codec<E> {
    encode: fn(&E, Vec<u8>) -> Result<Vec<u8>, Failure>,
    decode: fn(&[u8]) -> Decoded<'_, E>,
}

impl<E> Codec<E> {
    /// The codec for an event type that derives serde's traits.
    pub fn serde() -> Self
    where
        E: Serialize + DeserializeOwned,
    {
        Self {
            encode: |event, bytes| postcard::to_extend(event, bytes),
            decode: |bytes| postcard::take_from_bytes(bytes),
        }
    }

    pub(crate) fn append(&self, event: &E, bytes: Vec<u8>) -> Result<Vec<u8>, Failure> {
        (self.encode)(event, bytes)
    }

    pub(crate) fn take<'a>(&self, bytes: &'a [u8]) -> Decoded<'a, E> {
        (self.decode)(bytes)
    }
}
