//! The engines, models and solver together, through the public interface.

mod ahead;
mod blocking;
mod cliffs;
mod control;
mod decimals;
mod disciplines;
mod edges;
mod failures;
mod fan_out;
mod fork_join;
mod measures;
mod network_file;
mod one_answer;
mod papers;
mod pinned;
mod promises;
mod script;
mod share_everything;
mod shortest_queue;
mod solver;
mod statistics;
mod support;
mod time_warp;
mod timer;
mod workloads;
