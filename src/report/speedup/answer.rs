//! What a study comes to, in a few sentences. A row wins only if its whole interval is above 1.

use super::curves::{method, part_in_handler};
use super::explain::slowdown_of;
use crate::experiment::speedup::{Row, Study, Work};
use crate::text::{self, distinct, nanos, number, threads};

fn fastest<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<&'a Row> {
    rows.into_iter().max_by(|a, b| a.speedup.total_cmp(&b.speedup))
}

fn wins(row: &Row) -> bool {
    row.low > 1.0
}

struct Answer<'a> {
    study: &'a Study,
    /// The measured rows on the most threads.
    rows: Vec<&'a Row>,
    least_grain: u64,
}

/// The sentences, with the most important first.
pub(super) fn answer(study: &Study) -> Vec<String> {
    let rows = Vec::from_iter(study.measured().filter(|row| row.threads == study.widest()));
    let least_grain = rows.iter().map(|row| row.grain_ns).min().unwrap_or(0);
    let answer = Answer { study, rows, least_grain };
    let none = || "No row has a measured figure. The warnings say why.".into();
    let first = answer.at_least_grain().unwrap_or_else(none);
    let rest = [answer.in_handler(), answer.outside_handler(), answer.cause(), answer.prediction()];
    [first].into_iter().chain(rest.into_iter().flatten()).collect()
}

impl Answer<'_> {
    fn name(&self, row: &Row) -> String {
        method(self.study, row)
    }

    /// The rows at the least grain. Those with all of it in the handler, if there are any.
    fn least(&self) -> Vec<&Row> {
        let mut rows = self.rows.clone();
        rows.retain(|row| row.grain_ns == self.least_grain);
        if rows.iter().any(|row| part_in_handler(row).is_none()) {
            rows.retain(|row| part_in_handler(row).is_none());
        }
        rows
    }

    fn at_least_grain(&self) -> Option<String> {
        let rows = self.least();
        let winner = fastest(rows.iter().copied().filter(|row| wins(row)));
        let best = winner.or(fastest(rows.iter().copied()))?;
        let work = match (self.least_grain, part_in_handler(best)) {
            (0, _) => {
                format!("With no work added, an event takes {}", nanos(rows[0].baseline_nanos()))
            }
            (_, None) => format!("{} of work is added to each event", best.grain()),
            (_, Some(share)) => {
                format!(
                    "{} of work is added to each event, only {share} of it in the handler",
                    best.grain()
                )
            }
        };
        let on = threads(self.study.widest());
        let name = self.name(best);
        let figure = best.figure();
        if best.low.is_nan() {
            return Some(format!(
                "{work}. There are too few samples to name a winner: {name} leads, with {figure}."
            ));
        } else if winner.is_none() {
            let verdict = if rows.iter().all(|row| row.high < 1.0) {
                "nothing beats"
            } else {
                "nothing clearly beats"
            };
            return Some(format!(
                "{work}. On {on}, {verdict} sequential: the best speedup is {figure}, by {name}."
            ));
        }
        let rivals = rows.iter().filter(|row| !std::ptr::eq(**row, best) && !best.beats(row));
        let rivals = Vec::from_iter(
            rivals.take(3).map(|row| format!("{} ({:.2})", self.name(row), row.speedup)),
        );
        let close = match rivals.is_empty() {
            true => String::new(),
            false => format!(" Too close to tell from it: {}.", rivals.join(", ")),
        };
        Some(format!("{work}. On {on}, {name} wins, with a speedup of {figure}.{close}"))
    }

    /// Who wins among these rows with added work, and from how much of it.
    fn with_work(&self, rows: &[&Row]) -> Option<String> {
        let top_grain = rows.iter().map(|row| row.grain_ns).max()?;
        let at = |grain| fastest(rows.iter().copied().filter(|row| row.grain_ns == grain));
        let top = at(top_grain)?;
        let winners = || rows.iter().copied().filter(|row| wins(row));
        let Some(from) = winners().map(|row| row.grain_ns).min() else {
            return Some(format!(
                "nothing clearly wins, even at {}: the best is {:.2}, by {}",
                top.grain(),
                top.speedup,
                self.name(top)
            ));
        };
        let first = fastest(winners().filter(|row| row.grain_ns == from))?;
        let start = format!(
            "{} beats sequential from {} ({:.2} times as fast)",
            self.name(first),
            first.grain(),
            first.speedup
        );
        let below = rows.iter().map(|row| row.grain_ns).filter(|grain| *grain < from).max();
        Some(match (self.name(top), below) {
            (_, Some(below)) if from == top_grain => {
                format!("{start}; at {} nothing clearly does", text::grain(below))
            }
            _ if from == top_grain => start,
            (same, _) if same == self.name(first) => {
                format!("{start}, and reaches {:.2} at {}", top.speedup, top.grain())
            }
            (other, _) => {
                format!("{start}; at {} the best is {:.2}, by {other}", top.grain(), top.speedup)
            }
        })
    }

    fn with_more_work(&self, is_outside: bool) -> Vec<&Row> {
        let mut rows = self.rows.clone();
        rows.retain(|row| {
            row.grain_ns > self.least_grain && part_in_handler(row).is_some() == is_outside
        });
        rows
    }

    fn in_handler(&self) -> Option<String> {
        let rows = self.with_more_work(false);
        if !self.least().into_iter().any(wins) {
            return Some(format!(
                "With work added to each event's handler, {}.",
                self.with_work(&rows)?
            ));
        }
        let top_grain = rows.iter().map(|row| row.grain_ns).max()?;
        let best = fastest(rows.into_iter().filter(|row| row.grain_ns == top_grain))?;
        Some(format!(
            "With {} added to each event's handler, the best is {:.2}, by {}.",
            best.grain(),
            best.speedup,
            self.name(best)
        ))
    }

    fn outside_handler(&self) -> Option<String> {
        let rows = self.with_more_work(true);
        let share = part_in_handler(rows.first()?)?;
        Some(format!(
            "Jones's method runs one handler at a time. If only {share} of the added work is in \
             the handler, and the rest can overlap, {}.",
            self.with_work(&rows)?
        ))
    }

    /// Why the best row loses, if every row does.
    fn cause(&self) -> Option<String> {
        let best = fastest(self.least()).filter(|best| best.high < 1.0 && best.threads > 1)?;
        (!self.rows.iter().copied().any(wins)).then(|| {
            format!(
                "{}. To use the other cores, run replications side by side with \
                 `run --replications`.",
                slowdown_of(self.study, best)
            )
        })
    }

    fn prediction(&self) -> Option<String> {
        let predicted = self.study.rows.iter().filter(|row| row.predicted && row.reason.is_none());
        let widest = predicted.clone().map(|row| row.threads).max()?;
        let predicted =
            predicted.filter(|row| row.threads == widest && widest > self.study.widest());
        let grain = predicted.clone().map(|row| row.grain_ns).min()?;
        let at_grain = predicted.filter(|row| row.grain_ns == grain);
        let said = |is_bound: bool| {
            let best = fastest(at_grain.clone().filter(|row| row.upper_bound == is_bound))?;
            let reaches = if is_bound { "could reach at most" } else { "would reach" };
            let share = part_in_handler(best)
                .map_or(String::new(), |share| format!(" with {share} in the handler"));
            Some(format!("{} {reaches} {:.1}{share}", self.name(best), best.speedup))
        };
        let added = if grain == 0 { "no work".into() } else { text::grain(grain) };
        Some(format!(
            "Predicted, not measured: on {} with {added} added, {}.",
            threads(widest),
            Vec::from_iter([false, true].into_iter().filter_map(said)).join(", and ")
        ))
    }
}

/// What the rows have timed.
pub(super) fn work_timed(study: &Study) -> Option<String> {
    let describe = |row: &Row| match row.work {
        Work::Whole => format!("whole runs, to time {}", number(row.until)),
        Work::Lengthened => "runs made longer than the model's own".into(),
        Work::Stretches if row.stretches.iter().all(|[from, _]| *from == 0.0) => {
            "the first part of the run".into()
        }
        Work::Stretches => "stretches from across the run".into(),
    };
    let kinds = distinct(study.measured().map(describe));
    let timed = Some(kinds.join(", or ")).filter(|_| !kinds.is_empty())?;
    Some(format!("What was timed: {timed}. Rows with equal work added ran the same events."))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::platform::Platform;

    /// Each row is an engine, a grain, the part of that in the handler, and a speedup ±0.05.
    fn answer_for(rows: &[(&str, u64, f64, f64)]) -> String {
        let row = |&(engine, grain_ns, share, speedup): &(&str, u64, f64, f64)| Row {
            engine: engine.into(),
            queue: "seq-ladder".into(),
            threads: 2,
            grain_ns,
            handler_share: Some(share),
            speedup,
            low: speedup - 0.05,
            high: speedup + 0.05,
            seconds: vec![[30e-9, 30e-9 / speedup]],
            events: 1,
            ..Row::default()
        };
        let mut study = Study::empty(Platform { cores: 2, ..Platform::describe(false) });
        study.rows = rows.iter().map(row).collect();
        answer(&study).join("\n")
    }

    #[test]
    fn it_says_which_method_wins_and_from_how_much_work() {
        let answer = answer_for(&[
            ("concurrent", 0, 1.0, 0.8),
            ("null-message", 0, 1.0, 0.6),
            ("concurrent", 1000, 1.0, 1.0),
            ("concurrent", 1000, 0.25, 1.02),
            ("null-message", 1000, 1.0, 1.6),
            ("concurrent", 10_000, 0.25, 1.9),
            ("null-message", 10_000, 1.0, 1.8),
        ]);
        for words in [
            "an event takes 30 ns. On 2 threads, nothing beats sequential",
            "handler, Chandy–Misra (null-message) beats sequential from 1 µs (1.60 times as fast), \
             and reaches 1.80 at 10 µs.",
            "If only 25% of the added work is in the handler, and the rest can overlap, Jones's \
             method in batches (concurrent) beats sequential from 10 µs (1.90 times as fast); at 1 \
             µs nothing clearly does.",
        ] {
            assert!(answer.contains(words), "{answer}");
        }
    }

    #[test]
    fn a_winner_is_set_apart_only_as_far_as_the_intervals_allow() {
        let answer = answer_for(&[
            ("window", 0, 1.0, 1.5),
            ("time-warp", 0, 1.0, 1.45),
            ("hybrid", 0, 1.0, 1.2),
        ]);
        assert!(answer.contains("window wins") && answer.contains("from it: time-warp (1.45)."));
        assert!(answer_for(&[("window", 0, 1.0, 1.03)]).contains("nothing clearly beats"));
        assert!(answer_for(&[("window", 0, 1.0, f64::NAN)]).contains("too few samples"));
        assert!(answer_for(&[("window", 0, 1.0, 0.5)]).contains("--replications"));
    }
}
