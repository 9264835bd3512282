//! Nulls get nowhere if a lookahead is lost in rounding, or is tiny beside the gap to the next
//! event. Then the results of reductions take the clocks there. Every partition hears the same
//! reductions, so all start and stop together.

use crate::runtime::{Control, PartitionId, Reduction, Runtime};

/// Reductions with no event, beyond one for each partition, that show the nulls to be crawling.
const PATIENCE: u32 = 12;
const LONGEST_RESCUE: u32 = 1 << 16;
/// A rescue this long is no passing gap.
const WORTH_A_WARNING: u32 = 1 << 10;

#[derive(Default)]
pub(in crate::engine) struct Rescue {
    /// The reductions left in this rescue, and its length.
    left: u32,
    length: u32,
    /// The reductions with events since it ended.
    healthy: u32,
}

impl Rescue {
    /// While this holds, nulls are pointless, and workers answer reductions as soon as they are
    /// idle.
    pub fn is_under_way(&self) -> bool {
        self.left > 0
    }

    /// The partition `id` hears a result. Returns whether it is to raise its clocks by that.
    pub fn conclude<C: Control>(
        &mut self,
        id: PartitionId,
        reduction: &Reduction,
        runtime: &mut Runtime<C>,
    ) -> bool {
        let is_needed = self.hear(reduction, runtime.plan.partitions());
        if is_needed && id == 0 {
            runtime.count("rescues", 1);
            if self.length == WORTH_A_WARNING && self.left == self.length {
                runtime.pass.warn(&format!(
                    "the least lookahead between partitions is {:e}, far less than the gaps \
                     between events, so nulls get nowhere and {} is advancing by global minima. \
                     Give those channels a longer delay, keep their processes in one partition, \
                     or use sequential or time-warp",
                    runtime.plan.least_lookahead,
                    runtime.pass.engine.name()
                ));
            }
        }
        is_needed
    }

    /// A rescue that is needed again at once is four times as long.
    fn hear(&mut self, reduction: &Reduction, partitions: usize) -> bool {
        if self.left > 0 {
            self.left -= 1;
            return true;
        }
        self.healthy = self.healthy.saturating_add(u32::from(reduction.eventless_streak == 0));
        let patience = PATIENCE + partitions.min(243) as u32;
        let is_stuck = reduction.quiet_streak >= 4 || reduction.eventless_streak >= patience;
        if is_stuck {
            let is_again = std::mem::take(&mut self.healthy) <= 4;
            self.length = if is_again { (4 * self.length).clamp(1, LONGEST_RESCUE) } else { 1 };
            self.left = self.length - u32::from(self.length == 1);
        }
        is_stuck
    }
}
