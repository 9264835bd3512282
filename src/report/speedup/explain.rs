//! What to tell the user about a study. Nothing is said that the intervals do not bear out.

use super::curves::{curves, form, method, placing};
use crate::experiment::platform::Platform;
use crate::experiment::speedup::{Conditions, Row, Study, Work};
use crate::experiment::statistics::{drifting_interval, median};
use crate::text::{distinct, nanos, number, threads};
use getnext_models::sorting;

/// Where a curve passes 1, given its rows in order of grain.
fn break_even(rows: &[&Row]) -> Option<String> {
    let at = |row: &Row| if row.grain_ns == 0 { "no grain".into() } else { row.grain() };
    let last_loss = rows.iter().rposition(|row| row.high < 1.0);
    let wins_from = rows
        .iter()
        .rposition(|row| row.low.is_nan() || row.low <= 1.0)
        .map_or(0, |place| place + 1);
    let last =
        rows.last().filter(|_| rows.len() > 1 && rows.iter().all(|row| !row.low.is_nan()))?;
    Some(match (last_loss.map(|place| rows[place]), rows.get(wins_from)) {
        (None, Some(_)) if wins_from == 0 => "wins at every grain tried".into(),
        (None, Some(win)) => format!("wins from {}, and does not clearly lose below that", at(win)),
        (Some(loss), Some(win)) => format!("breaks even between {} and {}", at(loss), at(win)),
        (Some(loss), None) if loss.grain_ns == last.grain_ns => {
            format!("still loses at {}", at(last))
        }
        (_, None) => format!("cannot be told from sequential at {}", at(last)),
    })
}

/// The leading rows that none beats, if any row is beaten.
fn fastest(study: &Study, rows: &[&Row]) -> Option<String> {
    let leaders = rows.iter().filter(|row| !rows.iter().any(|other| other.beats(row)));
    let names: Vec<String> =
        leaders.map(|row| format!("{} ({:.2})", method(study, row), row.speedup)).collect();
    match names.len() {
        _ if rows.len() < 2 || rows.iter().any(|row| row.low.is_nan()) => None,
        1 => Some(format!("the fastest is {}", names[0])),
        count if count == rows.len() => Some("no row can be told from another".into()),
        _ => Some(format!("the fastest, too close to tell apart, are {}", names.join(", "))),
    }
}

/// Which of these rows and their baselines gets through simulated time soonest, where they are of
/// several forms of the model, whose speedups cannot be compared.
fn soonest(study: &Study, rows: &[&Row]) -> Option<String> {
    let forms = distinct(rows.iter().map(|row| form(study, row)));
    if forms.len() < 2 {
        return None;
    }
    let mut paces = Vec::from_iter(rows.iter().map(|row| (method(study, row), row.paces(false))));
    for name in &forms {
        let row = rows.iter().find(|row| form(study, row) == *name)?;
        let with = if name.is_empty() { String::new() } else { format!(" with {name}") };
        paces.push((format!("sequential on {}{with}", row.baseline_queue), row.paces(true)));
    }
    let usual = median(&paces[rows.len()].1);
    let intervals: Vec<_> =
        paces.iter().map(|pace| drifting_interval(&pace.1)).collect::<Option<_>>()?;
    let best = intervals.iter().map(|(low, _)| *low).fold(0.0, f64::max);
    let leaders = paces.iter().zip(intervals).filter(|(_, (_, high))| *high >= best);
    let names = Vec::from_iter(
        leaders.map(|((name, speedup), _)| format!("{name} ({:.2})", median(speedup) / usual)),
    );
    Some(match &names[..] {
        [only] => only.clone(),
        _ => format!("too close to tell apart, {}", names.join(", ")),
    })
}

/// What the measurements say of a row that loses. `alone` is the same on one thread.
fn slowdown(row: &Row, alone: Option<&Row>) -> String {
    let lost = |row: &Row| row.baseline_nanos() * (1.0 / row.speedup - 1.0);
    if let Some(alone) = alone.filter(|alone| alone.high < 1.0 && lost(alone) > lost(row) / 2.0) {
        return format!(
            "It is {:.2} on one thread already, so most of that is the cost of the engine or the \
             queue itself",
            alone.speedup
        );
    }
    let messages: f64 = ["messages", "null_messages", "markers", "queries"]
        .iter()
        .map(|counter| row.rate(counter))
        .sum();
    let handoffs: Vec<f64> =
        row.conditions.iter().filter_map(|condition| condition.handoff_ns).collect();
    let seen = if row.rate("events_undone") > 0.2 {
        format!("it undoes {:.1} events for each that it keeps", row.rate("events_undone"))
    } else if row.rate("turns") > 0.5 && !handoffs.is_empty() {
        format!(
            "workers take turns at single events, a cache line took {} to change cores",
            nanos(median(&handoffs))
        )
    } else if row.rate("rounds") > 0.002 {
        format!("its workers meet every {:.1} events", 1.0 / row.rate("rounds"))
    } else if messages >= 0.01 {
        format!("it sends {messages:.2} messages for each event")
    } else {
        "its counters show no cause".into()
    };
    let waiting = 100.0 * row.phases.get("wait").unwrap_or(&0.0);
    let lead = alone.map_or(format!("On {}", threads(row.threads)), |alone| {
        format!("It is {:.2} on one thread. With more", alone.speedup)
    });
    format!("{lead}, {seen}, and workers wait {waiting:.0}% of the time")
}

/// The same as a sentence, with no full stop.
pub(super) fn slowdown_of(study: &Study, row: &Row) -> String {
    let name = method(study, row);
    let is_alone = |other: &&Row| {
        other.threads == 1 && other.grain_ns == row.grain_ns && method(study, other) == name
    };
    format!(
        "{name} gives {:.2} on events of {}. {}",
        row.speedup,
        nanos(row.baseline_nanos()),
        slowdown(row, study.measured().find(is_alone))
    )
}

/// Each has a heading and its lines.
pub(super) fn findings(study: &Study) -> Vec<(String, Vec<String>)> {
    let width = study.widest();
    let is_wide = |row: &&Row| !row.predicted && row.threads == width && width > 1;
    let wide: Vec<&Row> = study.measured().filter(is_wide).collect();
    let place = |row: &Row| (row.grain_ns, row.handler_share.unwrap_or(1.0));
    let mut places = distinct(wide.iter().map(|row| place(row)));
    sorting::sort_by(&mut places, |a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let ranking = |at: (u64, f64)| {
        // Rows of another form of the model have another baseline.
        let rows = wide.iter().filter(|row| place(row) == at && row.set == study.rows[0].set);
        let rows: Vec<&Row> = rows.copied().collect();
        let work = if at.0 == 0 {
            "With no grain".into()
        } else {
            format!("At {}, {}", rows.first()?.grain(), placing(Some(at.1)))
        };
        Some(format!("{work}, {}.", fastest(study, &rows)?))
    };
    let race = |at: &(u64, f64)| {
        let rows = Vec::from_iter(wide.iter().copied().filter(|row| place(row) == *at));
        Some(format!("Grain {}: {}.", rows.first()?.grain(), soonest(study, &rows)?))
    };
    let races: Vec<String> = places.iter().filter_map(race).collect();
    let crossings = curves(study).into_iter().filter_map(|curve| {
        Some(format!(
            "{}: {}.",
            curve.name,
            break_even(&Vec::from_iter(curve.rows.into_iter().filter(is_wide)))?
        ))
    });
    let cause = |name: String| {
        let own = || study.measured().filter(|row| method(study, row) == name);
        let losing =
            own().filter(is_wide).filter(|row| row.high < 1.0 && width <= study.platform.cores);
        let row = losing.min_by_key(|row| row.grain_ns)?;
        Some(slowdown_of(study, row) + ".")
    };
    let causes = distinct(wide.iter().map(|row| method(study, row))).into_iter().filter_map(cause);
    let sections = [
        (
            format!(
                "On {}{}",
                threads(width),
                if races.is_empty() { "" } else { ", with the model as given" }
            ),
            places.into_iter().filter_map(ranking).collect::<Vec<_>>(),
        ),
        (
            "Soonest through the simulated time, with its speed over sequential on the model as \
             given"
                .into(),
            races,
        ),
        ("Against the grain".into(), crossings.collect()),
        ("Slowdowns".into(), causes.collect()),
    ];
    sections.into_iter().filter(|(_, lines)| !lines.is_empty()).collect()
}

/// The least and the greatest median over tenths of the study, if they differ by this factor.
fn change(
    conditions: &[Conditions],
    factor: f64,
    measure: fn(&Conditions) -> Option<f64>,
) -> Option<(f64, f64)> {
    let mut values: Vec<f64> = conditions.iter().filter_map(measure).collect();
    // One reading serves many samples.
    values.dedup();
    let medians = values.chunks_exact((values.len() / 10).max(5)).map(median);
    let (least, most) = medians
        .fold((f64::INFINITY, 0.0), |(least, most), middle| (middle.min(least), middle.max(most)));
    (most > factor * least).then_some((least, most))
}

fn low_ceiling(platform: &Platform) -> Option<String> {
    let (ceiling, copies) = platform.ceiling.zip(platform.ceiling_copies)?;
    let quiet = platform.quiet_ceiling(copies);
    (ceiling < 0.9 * quiet).then(|| {
        format!(
            "{copies} independent runs reached only {ceiling:.2}× together, where these cores \
             should give {quiet:.0}×: something else uses them, or they slow down when all are \
             busy. Speedups are held down; measure again on a quiet machine."
        )
    })
}

/// The part of the run that no stretch has come from, if that is much of it.
fn unseen(study: &Study) -> Option<String> {
    let stretches = study.measured().filter(|row| row.work == Work::Stretches);
    let furthest = stretches.flat_map(|row| &row.stretches).map(|[_, to]| *to).reduce(f64::max)?;
    let reach = study.reach?.max(furthest);
    (reach < 0.8 * study.end).then(|| {
        format!(
            "Some figures come from the run up to time {} only, of {}. If its load changes later, \
             they will not hold. Raise --time, or give --until alone to time whole runs.",
            number(reach),
            number(study.end)
        )
    })
}

/// A warning for each of the first few reasons why rows have no figure.
fn absences(study: &Study) -> Vec<String> {
    const MOST: usize = 3;
    let reasons = distinct(study.rows.iter().filter_map(|row| row.reason.as_ref()));
    let warning = |reason: &&String| {
        let rows =
            Vec::from_iter(study.rows.iter().filter(|row| row.reason.as_ref() == Some(reason)));
        let figure = if rows[0].predicted { "prediction" } else { "figure" };
        let others = match rows.len() - 1 {
            0 => String::new(),
            more => format!(", or for {more} more"),
        };
        format!(
            "There is no {figure} for {} on {}, grain {}{others}: {reason}.",
            method(study, rows[0]),
            threads(rows[0].threads),
            rows[0].grain()
        )
    };
    let mut warnings = Vec::from_iter(reasons.iter().take(MOST).map(warning));
    if reasons.len() > MOST {
        warnings.push("More rows have no figure; the JSON gives each reason.".into());
    }
    warnings
}

/// Each gives the symptom, the cause and the remedy.
pub(crate) fn warnings(study: &Study) -> Vec<String> {
    let platform = &study.platform;
    let conditions = study.conditions();
    let mut warnings = study.unused_settings.clone();
    if platform.debug_build {
        warnings.push(
            "This is a debug build, so the figures say little. Build with --release.".to_owned(),
        );
    }
    if let Some(most) =
        study.measured().map(|row| row.threads).max().filter(|most| *most > platform.cores)
    {
        let cores = platform.cores;
        let has_predictions = study.rows.iter().any(|row| row.predicted && row.reason.is_none());
        let advice = if has_predictions { " Read the predicted rows for more cores." } else { "" };
        warnings.push(format!(
            "Rows with up to {most} threads shared {cores} cores, so they show the cost of \
             crowding, not speedup.{advice}"
        ));
    }
    warnings.extend(unseen(study));
    if study.rows_left_out > 0 {
        warnings.push(format!(
            "The time was too short for {} more rows, with other grains or fewer threads. Raise \
             --time to have them.",
            study.rows_left_out
        ));
    }
    warnings.extend(low_ceiling(platform));
    let handoff = change(&conditions, 1.6, |sample| sample.handoff_ns);
    let handoff = handoff
        .map(|(least, most)| format!("the handoff ran from {} to {}", nanos(least), nanos(most)));
    let ceiling = change(&conditions, 1.2, |sample| Some(sample.ceiling));
    let ceiling =
        ceiling.map(|(least, most)| format!("the ceiling ran from {least:.2} to {most:.2}"));
    if handoff.is_some() || ceiling.is_some() {
        let changes = Vec::from_iter(handoff.into_iter().chain(ceiling)).join(", and ");
        warnings.push(format!(
            "The machine changed under the study: {changes}. Each row has samples from before and \
             after, and the JSON has the conditions of each. For narrower intervals, use cores \
             that nothing else does."
        ));
    }
    let stalled: f64 = conditions.iter().map(|condition| condition.stalled_seconds).sum();
    if stalled > 0.05 * conditions.last().map_or(0.0, |last| last.at_seconds).max(1.0) {
        warnings.push(format!(
            "The process was stopped for {} during its runs, as on a loaded host. The times \
             leave that out, but are the less sure for it; measure again on a quiet machine.",
            nanos(stalled * 1e9)
        ));
    }
    let count =
        |is_amiss: &dyn Fn(&Row) -> bool| study.measured().filter(|row| is_amiss(row)).count();
    match study.precision.map(|precision| (precision, count(&|row| !row.is_within(precision)))) {
        Some((_, 0)) => {}
        Some((precision, rows)) => warnings.push(format!(
            "{rows} of the rows did not reach a precision of {}% in the time. Raise --time, \
             unless the machine itself varies by more.",
            100.0 * precision
        )),
        None => warnings.extend(
            Some(count(&|row| row.high > 1.3 * row.low)).filter(|count| *count > 0).map(|rows| {
                format!(
                    "{rows} of the rows have intervals wider than 30%. Close other programs, or \
                     give --precision and a longer --time."
                )
            }),
        ),
    }
    warnings.extend(absences(study));
    if study.interrupted {
        warnings.push(
            "The study was interrupted, so rows have fewer samples, and an interval only with six."
                .to_owned(),
        );
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An event takes the baseline 30 ns, and the interval is ±0.05.
    fn row(grain_ns: u64, threads: usize, speedup: f64) -> Row {
        let low = speedup - 0.05;
        let high = speedup + 0.05;
        let seconds = vec![[30e-9, 30e-9 / speedup]];
        let conditions = vec![Conditions {
            at_seconds: 0.0,
            handoff_ns: Some(150.0),
            ceiling: 2.0,
            stalled_seconds: 0.0,
        }];
        let counters = [("turns".to_owned(), 1.0)].into();
        Row {
            grain_ns,
            threads,
            speedup,
            low,
            high,
            seconds,
            events: 1,
            conditions,
            counters,
            ..Row::default()
        }
    }

    #[test]
    fn a_break_even_is_the_range_that_the_rows_leave() {
        let curve = |speedups: [f64; 3]| {
            let rows = [0, 1000, 10_000]
                .into_iter()
                .zip(speedups)
                .map(|(grain, speedup)| row(grain, 2, speedup));
            break_even(&Vec::from_iter(&rows.collect::<Vec<_>>())).unwrap()
        };
        assert_eq!(curve([0.9, 1.8, 1.9]), "breaks even between no grain and 1 µs");
        assert_eq!(curve([0.5, 1.02, 1.9]), "breaks even between no grain and 10 µs");
        assert_eq!(curve([0.5, 0.7, 1.02]), "cannot be told from sequential at 10 µs");
        assert_eq!(curve([1.2, 0.7, 0.9]), "still loses at 10 µs");
        assert_eq!(curve([1.1, 1.8, 1.9]), "wins at every grain tried");
    }

    #[test]
    fn the_handoff_is_not_blamed_for_a_slow_queue() {
        let losing = row(0, 2, 0.1);
        assert!(slowdown(&losing, Some(&row(0, 1, 0.12))).contains("the queue itself"));
        assert!(slowdown(&losing, Some(&row(0, 1, 0.8))).contains("cache line took 150 ns"));
        assert!(slowdown(&losing, None).starts_with("On 2 threads, workers take turns"));
    }

    #[test]
    fn siblings_and_slow_cores_are_not_taken_for_a_busy_machine() {
        use crate::machine::made_up::{laptop, server};
        use crate::machine::topology::Placement::Compact;
        let is_low = |platform: &Platform, copies, ceiling| {
            let measured = Platform {
                ceiling: Some(ceiling),
                ceiling_copies: Some(copies),
                ..platform.clone()
            };
            low_ceiling(&measured).is_some()
        };
        let [server, laptop] = [server, laptop].map(|made| Platform::of(&made(Compact), true));
        assert!(!is_low(&server, 384, 220.0) && is_low(&server, 384, 150.0));
        assert!(!is_low(&laptop, 16, 8.5) && is_low(&laptop, 16, 5.0));
        assert!(!is_low(&laptop, 4, 3.8) && is_low(&laptop, 4, 3.0));
    }

    #[test]
    fn only_a_lasting_change_in_the_machine_counts() {
        let changed = |handoff: fn(u32) -> f64| {
            let at = |second| Conditions {
                handoff_ns: Some(handoff(second) + f64::from(second % 2)),
                ..row(0, 2, 1.0).conditions[0]
            };
            change(&Vec::from_iter((0..200).map(at)), 1.6, |sample| sample.handoff_ns).is_some()
        };
        assert!(changed(|second| if second < 150 { 35.0 } else { 150.0 }));
        assert!(!changed(|second| if second % 40 == 0 { 2532.0 } else { 35.0 }));
    }
}
