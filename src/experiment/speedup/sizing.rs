//! How long a row's runs must be to say anything, and how long they can afford to be.

use crate::Error;
use crate::text::nanos;

pub(super) const LEAST_EVENTS: u64 = 1000;
/// Runs are sized to last this many times their setting up. Under twice, they are not believed.
const SET_UPS: f64 = 5.0;
const ATTEMPTS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct RunTimes {
    pub until: f64,
    pub events: u64,
    /// Setting up included.
    pub seconds: f64,
    pub set_up: f64,
    /// Whether it was stopped before the end that it was given.
    pub is_cut: bool,
}

/// Runs the baseline (0) or the row's own engine (1), until a time or for so many seconds after
/// setting up, whichever comes first.
pub(super) type Trial<'a> = &'a mut dyn FnMut(usize, f64, f64) -> Result<RunTimes, Error>;

/// In seconds for one pair of runs.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub wanted: f64,
    pub most: f64,
}

#[derive(Debug, PartialEq)]
pub(super) enum Size {
    Until(f64),
    /// Every event that the model has.
    Whole,
    /// A pair would take at least so many seconds.
    TooDear(f64),
}

/// `far` is an end that only a model which runs out of events reaches.
pub(super) fn size(trial: Trial, budget: Budget, far: f64) -> Result<Size, Error> {
    let pilot = trial(1, far, budget.wanted / 2.0)?;
    if !pilot.is_cut {
        return Ok(Size::Whole);
    }
    // The least is kept, since noise only ever adds.
    let mut set_ups = [f64::INFINITY, pilot.set_up];
    let mut until = pilot.until.max(far * 1e-15);
    let mut refusals = 0;
    for _ in 0..ATTEMPTS {
        let pair = [trial(0, until, budget.most)?, trial(1, until, budget.most)?];
        let mut needed = 1.1 * LEAST_EVENTS as f64 / pair[0].events.max(1) as f64;
        let mut working = 0.0;
        for (run, set_up) in pair.iter().zip(&mut set_ups) {
            *set_up = set_up.min(run.set_up);
            let whole = if run.is_cut { until / run.until.max(until * 1e-3) } else { 1.0 };
            let work = whole * (run.seconds - run.set_up).max(1e-7);
            needed = needed.max((SET_UPS - 1.0) * *set_up / work);
            working += work;
        }
        let setting_up = set_ups[0] + set_ups[1];
        let factor = needed.max((budget.wanted - setting_up) / working);
        // A short run says little of a much longer one.
        let cost = setting_up + working * factor.min(100.0);
        if cost > budget.most {
            refusals += 1;
            if refusals == 2 {
                return Ok(Size::TooDear(cost));
            }
            continue;
        }
        until *= factor.min(100.0);
        if until >= far {
            return Ok(Size::Whole);
        } else if (0.3..3.0).contains(&factor) && needed <= 1.0_f64.max(factor / 1.5) {
            break;
        } else if needed == factor && factor < 3.0 {
            until *= 1.2;
            break;
        }
    }
    Ok(Size::Until(until))
}

/// Why these pairs of runs can bear no figure, if they cannot.
pub(super) fn objection(pairs: &[[RunTimes; 2]], has_more_events: bool) -> Option<String> {
    let events = pairs.first()?[0].events;
    if events < LEAST_EVENTS && has_more_events {
        return Some(format!("a run has only {events} events, and {LEAST_EVENTS} are needed"));
    }
    let dominated = |side: usize| {
        let least = |time: fn(&RunTimes) -> f64| {
            pairs.iter().map(|pair| time(&pair[side])).fold(f64::INFINITY, f64::min)
        };
        let set_up = least(|run| run.set_up);
        let work = least(|run| run.seconds - run.set_up);
        (set_up > work).then(|| {
            format!(
                "setting up takes {} of a run of {}",
                nanos(set_up * 1e9),
                nanos((set_up + work) * 1e9)
            )
        })
    };
    dominated(0).or_else(|| dominated(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    const BUDGET: Budget = Budget { wanted: 0.04, most: 3.0 };

    /// A model of ten events in each unit of time, on a made-up clock.
    #[derive(Clone, Copy)]
    struct Made {
        per_event: [f64; 2],
        set_up: f64,
        last_event: f64,
    }

    const PLAIN: Made = Made { per_event: [3e-8, 5e-8], set_up: 1e-4, last_event: f64::INFINITY };

    impl Made {
        /// The clock jumps by `stall` just after setting up.
        fn run(&self, side: usize, until: f64, seconds: f64, stall: f64) -> RunTimes {
            let end = until.min(self.last_event);
            let per_unit = 10.0 * self.per_event[side];
            let reached = end.min(((seconds - stall) / per_unit).max(0.3));
            let seconds = self.set_up + stall + reached * per_unit;
            RunTimes {
                until: reached,
                events: (10.0 * reached) as u64,
                seconds,
                set_up: self.set_up,
                is_cut: reached < end,
            }
        }

        /// The bits of `stalled` say which of the first runs are.
        fn size(&self, mut stalled: u32) -> Size {
            let trial = &mut |side, until, seconds| {
                let stall = 0.04 * f64::from(stalled & 1);
                stalled >>= 1;
                Ok(self.run(side, until, seconds, stall))
            };
            size(trial, BUDGET, 1e10).unwrap()
        }

        fn pair(&self, stalled: u32) -> [RunTimes; 2] {
            let Size::Until(until) = self.size(stalled) else { panic!("no size") };
            [0, 1].map(|side| self.run(side, until, f64::INFINITY, 0.0))
        }
    }

    #[test]
    fn a_pair_fills_its_budget() {
        let pair = PLAIN.pair(0);
        assert!((pair[0].seconds + pair[1].seconds - BUDGET.wanted).abs() < 1e-3);
    }

    #[test]
    fn stalls_that_go_unseen_never_leave_a_figure_on_a_short_run() {
        let mut sound = 0;
        for stalled in 0..1 << 10 {
            if matches!(PLAIN.size(stalled), Size::TooDear(_)) {
                continue;
            }
            let pair = PLAIN.pair(stalled);
            assert!(pair[0].events >= LEAST_EVENTS, "{stalled:b}: {pair:?}");
            let is_long_enough = pair.iter().all(|run| run.seconds >= 2.0 * run.set_up);
            assert_eq!(objection(&[pair], true).is_none(), is_long_enough);
            sound += u32::from(is_long_enough);
        }
        assert!(sound > 512, "{sound}");
    }

    #[test]
    fn dear_events_and_long_set_ups_stretch_a_run_or_are_refused() {
        assert!(Made { per_event: [1e-4; 2], ..PLAIN }.pair(0)[0].events >= LEAST_EVENTS);
        assert!(Made { set_up: 0.1, ..PLAIN }.pair(0).iter().all(|run| run.seconds > 0.45));
        assert!(matches!(Made { per_event: [0.01; 2], ..PLAIN }.size(0), Size::TooDear(_)));
        assert!(matches!(Made { set_up: 1.0, ..PLAIN }.size(0), Size::TooDear(_)));
    }

    #[test]
    fn a_model_with_few_events_counts_only_if_they_outweigh_its_set_up() {
        let few = Made { last_event: 3.0, ..PLAIN };
        let whole = |model: Made| [[0, 1].map(|side| model.run(side, 1e10, 9.0, 0.0))];
        assert_eq!(few.size(0), Size::Whole);
        assert!(objection(&whole(few), false).unwrap().contains("setting up"));
        let few_but_dear = whole(Made { per_event: [1e-4; 2], ..few });
        assert_eq!(objection(&few_but_dear, false), None);
        assert!(objection(&few_but_dear, true).unwrap().contains("only 30 events"));
    }
}
