//! Programs written against each release. Between them they use every documented item, so they stop
//! compiling, or stop passing, if a release is broken. Add a folder for a new release, and never
//! edit an old one.
#![allow(clippy::type_complexity, reason = "whole signatures are spelt out")]

#[path = "8052399/library.rs"]
mod library_8052399;
#[path = "8052399/numbers.rs"]
mod numbers_8052399;
#[path = "8052399/queues.rs"]
mod queues_8052399;

#[path = "0.1.1/library.rs"]
mod library_0_1_1;
#[path = "0.1.1/queues.rs"]
mod queues_0_1_1;

#[path = "0.1.2/library.rs"]
mod library_0_1_2;
