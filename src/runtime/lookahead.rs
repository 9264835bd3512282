//! The null-message rule, and the lookahead of a set of processes, such as those of a partition
//! that can send to another.
//!
//! A *promise* is a key: every message still to be sent comes after it. Every conservative engine
//! gets its promises from [`promise`].

use getnext_models::Outlook;
use getnext_models::internals::DeclaredChannels;
use getnext_queues::Key;

/// The promise of a process whose next event is no earlier than `cause`.
#[inline]
pub(crate) fn after(cause: Key, lookahead: f64) -> Key {
    // The sum is rounded as that of a send is.
    cause.max(Key::start_of(cause.time() + lookahead))
}

/// The same for a process that, by its outlook, sends nothing before `time`.
///
/// The model may add the same terms in another order, such as `now + (service + lookahead)`, and
/// round lower. So the promise is made a little early: by what 32 roundings could lose.
#[inline]
fn not_before(cause: Key, time: f64, lookahead: f64) -> Key {
    const ROUNDED_DOWN: f64 = 1.0 - 16.0 * f64::EPSILON;
    cause.max(Key::start_of((time + lookahead) * ROUNDED_DOWN))
}

/// What a partition's processes can tell of their next messages. They are named by slot.
pub(crate) trait Senders {
    fn outlook(&self, slot: u32) -> Outlook;

    /// The least of the last keys on its channels, if they are in order.
    fn last_sent(&self, slot: u32) -> Key;
}

/// A process whose promise depends on its state.
#[derive(Clone, Debug)]
pub(crate) struct Sender {
    slot: u32,
    lookahead: f64,
    has_outlook: bool,
    is_in_order: bool,
}

impl Sender {
    fn prospect(&self, senders: &dyn Senders) -> Prospect {
        Prospect {
            lookahead: self.lookahead,
            outlook: self.has_outlook.then(|| senders.outlook(self.slot)),
            last_sent: if self.is_in_order { senders.last_sent(self.slot) } else { Key::MIN },
        }
    }
}

/// All that is known of a channel's next message.
#[derive(Clone, Copy)]
pub(crate) struct Prospect {
    pub lookahead: f64,
    /// That of its sender, if it gives one.
    pub outlook: Option<Outlook>,
    /// The last key on the channel if that is in order, and otherwise [`Key::MIN`].
    pub last_sent: Key,
}

/// The null-message rule (Misra 4.2): nothing can be sent before the earliest event that could yet
/// happen to the sender, plus the lookahead. That event is the least pending one, `head`, or a
/// message that is still to come after `clock`. An outlook, or order on the channel, may promise
/// more.
#[inline]
pub(crate) fn promise(head: Key, clock: Key, prospect: Prospect) -> Key {
    let Prospect { lookahead, outlook, last_sent } = prospect;
    let next = head.min(clock);
    let Some(outlook) = outlook else { return after(next, lookahead).max(last_sent) };
    let by_plan = not_before(head, outlook.planned.max(0.0), lookahead);
    let reacted = next.time().max(outlook.busy_until) + outlook.reaction.max(0.0);
    by_plan.min(not_before(next, reacted, lookahead)).max(last_sent)
}

#[derive(Clone, Debug)]
pub(crate) struct Lookahead {
    /// The least lookahead of the members that are not among the `senders`.
    plain: f64,
    least: f64,
    senders: Vec<Sender>,
}

/// A promise in two parts: what the partition's pending events allow, and how soon a message from
/// outside can be answered.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Forecast {
    pub unprompted: Key,
    reaction: f64,
    lookahead: f64,
}

impl Forecast {
    /// The promise, if no message comes before `clock`.
    pub fn given(&self, clock: Key) -> Key {
        self.unprompted.min(not_before(clock, clock.time() + self.reaction, self.lookahead))
    }
}

impl Lookahead {
    pub const EMPTY: Lookahead =
        Lookahead { plain: f64::INFINITY, least: f64::INFINITY, senders: Vec::new() };

    /// Adds a member's channel that has this lookahead. Members come in order of slot.
    pub fn add(&mut self, slot: u32, channels: &DeclaredChannels, lookahead: f64) {
        let DeclaredChannels { has_outlook, is_in_order, .. } = *channels;
        self.least = self.least.min(lookahead);
        if !(has_outlook || is_in_order) || channels.receivers.is_none() {
            self.plain = self.plain.min(lookahead);
        } else if let Some(last) = self.senders.last_mut().filter(|last| last.slot == slot) {
            last.lookahead = last.lookahead.min(lookahead);
        } else {
            self.senders.push(Sender { slot, lookahead, has_outlook, is_in_order });
        }
    }

    /// Whether adding any of these channels would change nothing. It spares reading their list.
    pub fn covers(&self, channels: &DeclaredChannels) -> bool {
        self.plain <= channels.least_delay && !(channels.has_outlook || channels.is_in_order)
    }

    pub fn least(&self) -> f64 {
        self.least
    }

    /// The least [`promise`] of its members, whose least pending event is `head`.
    #[inline]
    pub fn promise(&self, head: Key, clock: Key, senders: &dyn Senders) -> Key {
        let plain = Prospect { lookahead: self.plain, outlook: None, last_sent: Key::MIN };
        let mut least = promise(head, clock, plain);
        for sender in &self.senders {
            least = least.min(promise(head, clock, sender.prospect(senders)));
        }
        least
    }

    pub fn forecast(&self, head: Key, senders: &dyn Senders) -> Forecast {
        let mut reaction = if self.plain.is_finite() { 0.0 } else { f64::INFINITY };
        for sender in &self.senders {
            let outlook = sender.prospect(senders).outlook;
            reaction = reaction.min(outlook.map_or(0.0, |outlook| outlook.reaction.max(0.0)));
        }
        Forecast {
            unprompted: self.promise(head, Key::MAX, senders),
            reaction,
            lookahead: self.least,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn promised(head: f64, clock: f64, outlook: Option<Outlook>, last_sent: f64) -> f64 {
        let prospect = Prospect { lookahead: 2.0, outlook, last_sent: Key::start_of(last_sent) };
        promise(Key::start_of(head), Key::start_of(clock), prospect).time()
    }

    #[test]
    fn a_promise_is_the_next_event_plus_the_lookahead_or_else_the_last_message() {
        assert_eq!(promised(5.0, 9.0, None, 0.0), 7.0);
        assert_eq!(promised(5.0, 3.0, None, 0.0), 5.0);
        assert_eq!(promised(5.0, 3.0, None, 8.0), 8.0);
    }

    #[test]
    fn an_outlook_promises_just_short_of_the_earlier_of_its_plan_and_its_reaction() {
        let cases = [
            (Outlook::new(6.0, 10.0), 8.0),
            (Outlook::new(60.0, 10.0), 15.0),
            (Outlook::new(60.0, 10.0).busy_until(20.0), 32.0),
        ];
        for (outlook, time) in cases {
            let promised = promised(5.0, 3.0, Some(outlook), 0.0);
            assert!(time - 1e-12 < promised && promised < time, "{promised} for {time}");
        }
    }
}
