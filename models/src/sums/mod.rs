//! Sums that come to the same bits on every engine. All but [`Running`] take terms in any order.

mod exact;
mod running;
mod sketch;
mod tallies;
mod total;

pub(crate) use exact::Exact;
pub(crate) use running::Running;
pub(crate) use sketch::Sketch;
pub use tallies::Tallies;
pub(crate) use total::Total;
