//! What a model's author implements and calls.

pub(crate) mod base;
#[allow(missing_docs, reason = "only engines see it")]
pub(crate) mod bookkeeping;
pub(crate) mod channels;
pub(crate) mod codec;
pub(crate) mod context;
mod deferred;
mod effects;
mod fan_out;
pub(crate) mod field;
pub(crate) mod parameters;
mod plain;
pub mod scrutiny;
pub(crate) mod timer;
pub(crate) mod views;
