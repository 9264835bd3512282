//! A parallel discrete-event simulator.
