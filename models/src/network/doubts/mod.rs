//! Why a network's figures may not be what they seem: overloads, deadlocks, rounding, queues that
//! are still filling, and services with long tails.

mod deadlock;
pub(crate) mod filling;
pub(crate) mod long_run;
pub(crate) mod review;
pub(crate) mod tails;
