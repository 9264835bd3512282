//! Reads a model's channels into a table, once for each run, when the first worker needs it.

use super::spread;
use getnext_models::internals::{ChannelTable, DeclaredChannels, TablePart};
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

    /// Reads the processes of this rank, or else all, on so many threads. It must come before the
    /// workers start, since one that is pinned could not share its core out.
    pub fn read_ahead(&self, own: Option<Range<Id>>, threads: usize) {
        self.table.get_or_init(|| self.read(own.unwrap_or(0..self.processes), threads));
    }

    /// Takes the table that an earlier pass of the run has read.
    pub fn adopt(&self, table: ChannelTable) {
        self.table.get_or_init(|| table);
    }

    pub fn table(&self) -> ChannelTable {
        self.table.get_or_init(|| self.read(0..self.processes, 1)).clone()
    }

    fn read(&self, processes: Range<Id>, threads: usize) -> ChannelTable {
        let parts = spread(processes, threads, &|part| TablePart::read(part, &self.channels_of));
        ChannelTable::new(
            parts.into_iter().reduce(TablePart::followed_by).expect("there is a part"),
        )
    }
}
