//! Reads a model's channels into a table, once for each pass, when the first worker needs it.

use getnext_models::internals::{ChannelTable, DeclaredChannels};
use getnext_models::{Channels, Id};
use std::ops::Range;
use std::sync::OnceLock;

pub(crate) struct ChannelReader {
    channels_of: Box<dyn Fn(Id) -> DeclaredChannels + Send + Sync>,
    processes: u32,
    table: OnceLock<ChannelTable>,
}

impl ChannelReader {
    pub fn new(
        processes: u32,
        channels_of: impl Fn(Id) -> DeclaredChannels + Send + Sync + 'static,
    ) -> Self {
        Self { channels_of: Box::new(channels_of), processes, table: OnceLock::new() }
    }

    /// For a model with no processes, whose entities may send anywhere.
    pub fn of_none() -> Self {
        Self::new(1, |_| DeclaredChannels::of(Channels::any()))
    }

    /// Leaves out the processes of other ranks. It must come before the first worker.
    pub fn read_only(&self, own: Range<Id>) {
        self.table.get_or_init(|| ChannelTable::new(own, &self.channels_of));
    }

    pub fn table(&self) -> ChannelTable {
        self.table.get_or_init(|| ChannelTable::new(0..self.processes, &self.channels_of)).clone()
    }
}
