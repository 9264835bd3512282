//! What to tell the user about a study.

use crate::experiment::speedup::{Row, Study};
use crate::text::nanos;

/// The grain at which an engine starts to win.
pub(crate) enum BreakEven {
    Always,
    Near(f64),
    Beyond(f64),
}

impl std::fmt::Display for BreakEven {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Always => write!(f, "wins at every grain tried"),
            Self::Near(grain) => write!(f, "breaks even near {}", nanos(*grain)),
            Self::Beyond(grain) => write!(f, "still loses at {}", nanos(*grain)),
        }
    }
}

/// The break-even grain of each engine, on the most threads that had cores.
pub(crate) fn break_even(study: &Study) -> Vec<(String, BreakEven)> {
    let mut curves: Vec<(String, Vec<&Row>)> = Vec::new();
    for row in study.measured().filter(|row| row.threads == study.widest() && row.threads > 1) {
        match curves.iter_mut().find(|(label, _)| *label == row.label()) {
            Some((_, rows)) => rows.push(row),
            None => curves.push((row.label(), vec![row])),
        }
    }
    let crossing = |rows: &[&Row]| {
        // The time lost on each event is close to linear in the grain, as the speedup is not.
        let lost = |row: &Row| row.baseline_nanos() * (1.0 / row.speedup - 1.0);
        let Some(last_loss) = rows.iter().rposition(|row| row.speedup < 1.0) else {
            return BreakEven::Always;
        };
        let (loss, grain) = (rows[last_loss], rows[last_loss].grain_ns as f64);
        rows.get(last_loss + 1).map_or(BreakEven::Beyond(grain), |win| {
            BreakEven::Near(
                grain + (win.grain_ns as f64 - grain) * lost(loss) / (lost(loss) - lost(win)),
            )
        })
    };
    curves.into_iter().map(|(label, rows)| (label, crossing(&rows))).collect()
}

/// Why the first slowdown, at the finest grain that has one, is one.
pub(crate) fn slowdown(study: &Study) -> Option<String> {
    let parallel = study
        .measured()
        .filter(|row| (2..=study.platform.cores).contains(&row.threads) && row.high < 1.0);
    let row = parallel.min_by_key(|row| row.grain_ns)?;
    let per_event = |counter: &str| {
        row.counters.get(counter).map_or(0.0, |count| count / row.events.max(1) as f64)
    };
    let messages = per_event("messages")
        + per_event("null_messages")
        + per_event("markers")
        + per_event("queries");
    let cause = if per_event("events_undone") > 0.2 {
        format!("undoes {:.1} events for each it keeps", per_event("events_undone"))
    } else if per_event("turns") > 0.5 {
        "passes the state and the head of the set between cores for every event".to_owned()
    } else if per_event("rounds") > 0.002 {
        format!("meets at a barrier every {:.1} events", 1.0 / per_event("rounds"))
    } else if messages > 0.0 {
        format!(
            "sends {messages:.2} messages for each event, and waits {:.0}% of the time",
            100.0 * row.phases["wait"]
        )
    } else {
        "finds little to do outside the state phase, and moves the state between cores".to_owned()
    };
    let handoff = study.platform.handoff_ns.map_or(String::new(), |it| {
        format!(" while a cache line takes {} to change cores", nanos(it))
    });
    Some(format!(
        "Why the slowdown: an event takes {}{handoff}, and {} ({:.2}×) {cause}. Costlier events (--grain) repay that.",
        nanos(row.baseline_nanos()),
        row.engine,
        row.speedup
    ))
}

/// Each gives the symptom, the cause and the remedy.
pub(crate) fn warnings(study: &Study) -> Vec<String> {
    let (platform, mut warnings) = (&study.platform, Vec::new());
    if platform.debug_build {
        warnings.push(
            "This is a debug build, so the figures say little. Build with --release.".to_owned(),
        );
    }
    if let Some(most) =
        study.measured().map(|row| row.threads).max().filter(|most| *most > platform.cores)
    {
        let cores = platform.cores;
        warnings.push(format!("Rows with up to {most} threads shared {cores} cores, so they show the cost of crowding, not speedup. Read the predicted rows for more cores."));
    }
    if let Some((ceiling, copies)) = platform
        .ceiling
        .zip(platform.ceiling_copies)
        .filter(|(it, copies)| *it < 0.9 * *copies as f64)
    {
        warnings.push(format!("{copies} independent runs reached only {ceiling:.2}× together: the cores are shared, or are siblings. Speedups are held down; measure again on a quiet machine."));
    }
    let noisy = study.measured().filter(|row| row.high > 1.3 * row.low).count();
    if noisy > 0 {
        warnings.push(format!("{noisy} rows have intervals wider than 30%, from noise or from runs that are too short. Close other programs, or raise --time."));
    }
    if study.interrupted {
        warnings.push("The sweep was interrupted: only the finished rows are here.".to_owned());
    }
    warnings
}
