//! The options of `null-message`.

use crate::engine::chandy_misra;
use crate::settings::{OptionReader, Partitioning};

#[derive(Clone, Copy)]
pub(in crate::engine) struct Options {
    pub(super) nulls: Nulls,
    /// The turns for which [`Nulls::Timeout`] holds a null back.
    pub(super) timeout: u32,
    /// Whether [`Nulls::Predict`] predicts. An experiment's control keeps only its rules for
    /// sending.
    pub(super) predicts: bool,
    /// None if the model's channels are to decide.
    pub(super) clocks: Option<ClockOwner>,
    pub(super) buffer: Option<usize>,
    partitioning: Partitioning,
}

/// When a null is sent.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nulls {
    Eager,
    Timeout,
    Demand,
    Predict,
}

/// What advances by its own clocks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ClockOwner {
    Process,
    Partition,
}

impl Options {
    /// Eager nulls between partitions.
    pub const EAGER: Self = Self {
        nulls: Nulls::Eager,
        timeout: 0,
        predicts: false,
        clocks: Some(ClockOwner::Partition),
        buffer: None,
        partitioning: Partitioning::Auto,
    };

    pub(super) fn read(reader: &mut OptionReader) -> Self {
        let nulls = reader.choice(
            "nulls",
            "when a null is sent",
            &[
                ("eager", Nulls::Eager),
                ("timeout", Nulls::Timeout),
                ("demand", Nulls::Demand),
                ("predict", Nulls::Predict),
            ],
        );
        let timeout = reader.number("timeout", "turns that nulls=timeout holds a null back", 4);
        if reader.is_last_given() && nulls != Nulls::Timeout {
            reader.refuse("`timeout` needs `nulls=timeout`");
        }
        let clocks = reader.choice(
            "clocks",
            "what advances by its own clocks; auto is process where channels are in order",
            &[
                ("auto", None),
                ("process", Some(ClockOwner::Process)),
                ("partition", Some(ClockOwner::Partition)),
            ],
        );
        let buffer = chandy_misra::read_buffer(reader);
        let partitioning = reader.partition();
        reader.schedule();
        let predicts = !reader.is_switched_off("prediction");
        let options = Self { nulls, timeout, predicts, clocks, buffer, partitioning };
        if clocks == Some(ClockOwner::Process) && !options.allow_process_clocks() {
            reader.refuse("`clocks=process` needs `nulls=eager` and `buffer=auto`");
        }
        options
    }

    fn allow_process_clocks(&self) -> bool {
        self.nulls == Nulls::Eager && self.buffer.is_none()
    }

    /// Whether a clock for each process is allowed, and would differ from one for each partition.
    pub(super) fn suit_process_clocks(&self) -> bool {
        self.allow_process_clocks() && self.partitioning != Partitioning::Each
    }
}
