//! What a reader of the scores should know. Each warning gives the symptom and the remedy.

use crate::experiment::bench::{Benchmark, Plan, Score};
use crate::experiment::platform::Platform;
use crate::text::{cores, distinct};

/// The share of a run's time that other work may take, and the width that an interval may have.
const MOST_LOST: f64 = 0.1;
const WIDEST_INTERVAL: f64 = 1.5;

/// Those that are known before anything runs.
pub(crate) fn before(plan: &Plan, platform: &Platform) -> Vec<String> {
    let mut warnings = Vec::new();
    if platform.debug_build {
        warnings.push(
            "This is a debug build, so it is slow and the scores say little. Build with --release."
                .to_owned(),
        );
    }
    if plan.most_threads() > platform.cores {
        warnings.push(format!(
            "{} threads share {}, so the scores show the cost of crowding. Leave out --threads.",
            plan.most_threads(),
            cores(platform.cores)
        ));
    }
    warnings
}

pub(crate) fn after(benchmark: &Benchmark) -> Vec<String> {
    let mut warnings = Vec::new();
    let is_crowded = benchmark.plan.most_threads() > benchmark.platform.cores;
    let is_wide = |score| {
        let [_, low, high] = benchmark.score(score);
        high > WIDEST_INTERVAL * low
    };
    if benchmark.lost_share > MOST_LOST && !is_crowded {
        warnings.push(format!(
            "Other work took {:.0}% of the cores' time, so the scores are too low. Measure again \
             when the machine is quiet.",
            100.0 * benchmark.lost_share
        ));
    } else if let Some(score) = Score::ALL.into_iter().find(|score| is_wide(*score)) {
        let remedy = match benchmark.rounds() {
            ..4 => "the suite was repeated only a few times. Give a longer --time",
            _ => "the machine's speed varied. Close other programs, and measure again",
        };
        warnings.push(format!("The score for {} is unsure by over 20%: {remedy}.", score.name()));
    }
    let cut = benchmark.rows.iter().filter(|row| row.until < row.case.workload.until);
    let cut = distinct(cut.map(|row| row.case.workload.name));
    if !cut.is_empty() {
        warnings.push(format!(
            "The parallel runs of {} were so slow that they were cut short, and their rates are \
             for only a part of the work. See that each thread has a core to itself.",
            cut.join(", ")
        ));
    }
    let missing = benchmark.rows.iter().filter(|row| row.samples.is_empty()).count();
    if benchmark.interrupted {
        warnings.push("The suite was interrupted, so it has fewer rounds.".to_owned());
    } else if missing > 0 {
        warnings.push(format!(
            "The time ran out, so the curves lack {missing} of their points. The scores do not \
             need them; to have them, give a longer --time."
        ));
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::bench::tests::small;

    #[test]
    fn each_reason_to_doubt_the_scores_is_named() {
        let mut benchmark = small(3);
        benchmark.platform.cores = 3;
        benchmark.lost_share = 0.02;
        for row in &mut benchmark.rows {
            row.samples.fill(5.0);
        }
        assert_eq!(after(&benchmark), [""; 0]);
        benchmark.rows[0].samples[..3].fill(1.0);
        assert!(after(&benchmark)[0].contains("one core is unsure by over 20%: the machine's"));
        benchmark.rows[0].samples = vec![1.0, 5.0];
        assert!(after(&benchmark)[0].ends_with("Give a longer --time."));
        benchmark.lost_share = 0.5;
        benchmark.rows.last_mut().unwrap().samples.clear();
        benchmark.rows[1].until /= 2.0;
        let [busy, cut, missing] = &after(&benchmark)[..] else { panic!() };
        assert!(cut.starts_with("The parallel runs of pcs were"));
        assert!(busy.contains("took 50%") && missing.contains("lack 1 of"));
    }
}
