//! The options of `time-warp`.

use crate::engine::speculation::Manner;
use crate::settings::OptionReader;

pub(super) fn read(reader: &mut OptionReader) -> Manner {
    let is_lazy = reader.choice(
        "cancel",
        "when anti-messages are sent",
        &[("aggressive", false), ("lazy", true)],
    );
    let checkpoint = reader.number_or_auto("checkpoint", "events between saved states");
    reader.partition();
    reader.schedule();
    Manner { is_lazy, checkpoint, is_throttled: false }
}
