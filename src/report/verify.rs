//! Where two runs parted, and what usually causes that.

use super::FORMAT;
use crate::experiment::verify::{Parting, Trial, Verdict};
use crate::{Logged, Simulation};
use getnext_models::internals::Effect;
use getnext_models::wording::printable;
use getnext_queues::Key;
use serde_json::{Value, json};

/// An event's effects are shown from a little before the first that differs.
const EFFECTS_SHOWN: usize = 6;

fn cause(trial: Trial) -> &'static str {
    match trial {
        Trial::Repeat => {
            "The model differs from one run to the next. The usual causes are iterating over a \
             HashMap or a HashSet (use a BTreeMap, or sort); a global or thread-local variable \
             (put it in the state); and a clock, an address, or a random generator other than \
             cx.random()."
        }
        Trial::Reorder | Trial::Chosen => {
            "The model depends on the order in which different entities run, or on their thread. \
             The usual cause is something that they share and change: a global or thread-local \
             variable, an atomic or a Mutex in the model, or an Arc in several states. Send it \
             in events instead."
        }
        Trial::Rehearse | Trial::Rollback => {
            "The model does not survive an event being undone, as Time Warp does. The usual \
             causes are a state or an event whose Clone shares something (an Arc of a Mutex or \
             of an atomic) or leaves out a field; and a handler that changes something outside \
             its state."
        }
    }
}

pub(crate) struct Report<'a> {
    pub verdict: &'a Verdict,
    pub simulation: &'a Simulation,
}

impl Report<'_> {
    fn name(&self, entity: u32) -> String {
        self.simulation.name_of(entity)
    }

    fn event(&self, logged: &Logged) -> String {
        if logged.key == Key::MIN {
            return format!("the start of {}", self.name(logged.receiver));
        }
        let payload =
            logged.payload.as_ref().map_or(String::new(), |payload| format!(": {payload}"));
        format!(
            "the event at time {} for {}, from {}{payload}",
            logged.time,
            self.name(logged.receiver),
            self.name(logged.sender)
        )
    }

    fn effect(&self, effect: &Effect) -> String {
        match effect {
            Effect::Sent { to, time, payload } => {
                let payload =
                    payload.as_ref().map_or(String::new(), |payload| format!(": {payload}"));
                format!("sends to {} for time {time}{payload}", self.name(*to))
            }
            Effect::Other(words) => words.clone(),
        }
    }

    pub fn json(&self) -> Value {
        let Verdict { events, until, runs, parting, .. } = self.verdict;
        let side = |logged: &Logged| {
            let effects = Vec::from_iter(logged.effects.iter().map(|effect| self.effect(effect)));
            json!({
                "time": logged.time,
                "receiver": logged.receiver,
                "sender": logged.sender,
                "is_start": logged.is_start(),
                "payload": logged.payload,
                "effects": effects,
            })
        };
        let parting = parting.as_ref().map(|Parting { trial, after, sides, remark }| {
            let [reference, other] = sides.each_ref().map(|logged| logged.as_ref().map(side));
            json!({
                "run": runs.last(),
                "after": after,
                "reference": reference,
                "other": other,
                "remark": remark,
                "cause": cause(*trial),
            })
        });
        json!({
            "format": FORMAT,
            "same": parting.is_none(),
            "events": events,
            "until": until,
            "runs": runs,
            "parting": parting,
        })
    }

    pub fn text(&self) -> String {
        let Verdict { events, until, runs, parting, has_payloads } = self.verdict;
        let mut lines = vec![format!("Against {events} events of sequential, until {until}:")];
        for (run, number) in runs.iter().zip(1..) {
            let has_parted = parting.is_some() && number == runs.len();
            lines.push(format!("  {} {run}", if has_parted { "DIFFERS " } else { "the same" }));
        }
        lines.extend(parting.iter().flat_map(|parting| self.parting(parting)));
        if !has_payloads {
            lines.push(
                "No payload was compared. If events carry any, give the model a `describe`.".into(),
            );
        }
        lines.iter().map(|line| printable(line) + "\n").collect()
    }

    fn parting(&self, Parting { trial, after, sides, remark }: &Parting) -> Vec<String> {
        let mut lines = vec![String::new()];
        if let Some(remark) = remark {
            lines.push(format!("In that run, {remark}."));
        } else {
            lines.push(format!("The runs part after {after} events."));
            let [ours, theirs] = sides
                .each_ref()
                .map(|side| side.as_ref().map_or(&[][..], |logged| &logged.effects));
            let skipped =
                ours.iter().zip(theirs).take_while(|(a, b)| a == b).count().saturating_sub(2);
            for (title, side) in ["First run:", "That run: "].into_iter().zip(sides) {
                lines.push(format!(
                    "{title} {}",
                    side.as_ref().map_or("has ended".into(), |logged| self.event(logged))
                ));
                let effects = side
                    .iter()
                    .flat_map(|logged| &logged.effects)
                    .skip(skipped)
                    .take(EFFECTS_SHOWN);
                lines.extend(
                    (skipped > 0).then(|| format!("    … the same up to effect {skipped}")),
                );
                lines.extend(effects.map(|effect| format!("    {}", self.effect(effect))));
            }
        }
        lines.extend([String::new(), cause(*trial).into()]);
        lines
    }
}
