//! What Chandy and Misra's protocols share.

pub(crate) mod clocks;
pub(crate) mod graph;
pub(crate) mod scheme;
