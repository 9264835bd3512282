//! Puts what an event did into words, for `verify`.

use super::bookkeeping::{Effect, Note, NoteKind};
use crate::{Field, Id, Statistic, Tallies};

/// An event's effects, as they are found.
#[derive(Default)]
pub(super) struct Effects(pub Vec<Effect>);

impl Effects {
    pub fn add_sent(&mut self, to: Id, time: f64, payload: Option<String>) {
        self.0.push(Effect::Sent { to, time, payload });
    }

    pub fn add_tallied(&mut self, tally: &dyn Fn(&mut Tallies)) {
        for (index, term) in Tallies::terms_of(tally) {
            self.0.push(Effect::Other(format!("adds {term:?} to sum {index}")));
        }
    }

    pub fn add_recorded(&mut self, record: Option<Vec<Field>>) {
        if let Some(fields) = record {
            self.0.push(Effect::Other(format!("records {fields:?}")));
        }
    }

    pub fn add_measured(&mut self, notes: &[Note], statistics: &[Statistic]) {
        for note in notes {
            let (NoteKind::Measured(measured) | NoteKind::Held(measured)) = note.kind else {
                continue;
            };
            let statistic = &statistics[measured.statistic as usize];
            // A level is told as it is taken up, and not again as it ends.
            if statistic.is_level() == matches!(note.kind, NoteKind::Held(_)) {
                let mut words = format!("measures {:?} for {}", measured.value, statistic.name());
                if let Some(label) = measured.label {
                    words += &format!(" as {}", statistic.label(label));
                }
                self.0.push(Effect::Other(words));
            }
        }
    }
}

pub(super) fn bytes_as_text(bytes: Option<Vec<u8>>) -> Option<String> {
    bytes.filter(|bytes| !bytes.is_empty()).map(|bytes| format!("bytes {bytes:02x?}"))
}
