//! The options of `time-warp`.

use crate::settings::OptionReader;

#[derive(Clone, Copy)]
pub(super) struct Options {
    /// Whether an undone event's messages are cancelled only if it does not send them again.
    pub is_lazy: bool,
    /// The events from one saved state to the next, unless that adapts.
    pub checkpoint: Option<u32>,
}

impl Options {
    pub fn read(reader: &mut OptionReader) -> Self {
        let is_lazy = reader.choice(
            "cancel",
            "when anti-messages are sent",
            &[("aggressive", false), ("lazy", true)],
        );
        let checkpoint = reader.number_or_auto("checkpoint", "events between saved states");
        reader.partition();
        reader.schedule();
        Self { is_lazy, checkpoint }
    }
}
