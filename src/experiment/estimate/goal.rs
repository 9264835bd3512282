//! The precision that is asked for, and how much more work it needs.

use super::Estimate;
use crate::Simulation;
use getnext_models::sorting;
use getnext_models::wording::quoted;
use serde_json::Value;

/// The work is raised by this much more than seems needed, so that it is seldom raised again. A run
/// that passes only by luck has too narrow an interval.
pub(super) const MARGIN: f64 = 1.8;
/// With less room than this to spare, a run would too often fall short.
const LEAST_MARGIN: f64 = 1.2;
pub(super) const MOST_GROWTH: f64 = 64.0;
/// So many events take some seconds.
const QUICK_EVENTS: f64 = 1e8;

#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The widest half-width, as a share of its mean. Without it, a JMT file's measures have their
    /// own.
    pub share: Option<f64>,
    /// An interval that would take more events than this is given up.
    pub most_events: f64,
}

/// A figure's name, with how many times the work so far it needs.
type Need = (String, f64);

fn add_needs(path: &str, [mean, half_width]: [&Value; 2], share: f64, needs: &mut Vec<Need>) {
    let mut inside =
        |path: String, both| add_needs(path.trim_start_matches('.'), both, share, needs);
    match mean {
        Value::Object(all) => all
            .iter()
            .for_each(|(key, value)| inside(format!("{path}.{key}"), [value, &half_width[key]])),
        Value::Array(all) => all
            .iter()
            .enumerate()
            .for_each(|(at, value)| inside(format!("{path}[{at}]"), [value, &half_width[at]])),
        _ => {
            let both = mean.as_f64().zip(half_width.as_f64());
            let need = both.map(|(mean, half_width)| (half_width / (share * mean)).powi(2));
            needs.extend(need.filter(|factor| *factor > 1.0).map(|need| (path.to_owned(), need)));
        }
    }
}

impl Goal {
    /// The figures that are not yet precise enough, the worst first.
    fn needs(self, simulation: &Simulation, estimate: &Estimate) -> Vec<Need> {
        let both = [&estimate.outcome.results, &estimate.half_widths];
        let mut needs = Vec::new();
        let measures = simulation.measures();
        for measure in measures {
            let share =
                self.share.unwrap_or(measure.precision / estimate.widening(measure.confidence));
            add_needs(
                &measure.name,
                both.map(|all| &all["measures"][&measure.name]),
                share,
                &mut needs,
            );
        }
        if measures.is_empty() {
            add_needs("", both, self.share.unwrap_or(0.03), &mut needs);
        }
        sorting::sort_by(&mut needs, |a, b| b.1.total_cmp(&a.1));
        needs
    }

    /// How many times the work of this estimate the next may be.
    pub(super) fn room(self, simulation: &Simulation, estimate: &Estimate) -> f64 {
        let events = (estimate.outcome.events as f64).max(1.0);
        self.budget(&self.needs(simulation, estimate), events, estimate.is_doubtful) / events
    }

    /// The events that the next estimate may take. If the precision cannot be reached in any case,
    /// the figures that are left are not worth a long wait.
    fn budget(self, needs: &[Need], events: f64, is_doubtful: bool) -> f64 {
        let is_in_reach = |(_, need): &Need| need * MARGIN * events <= self.most_events;
        if needs.iter().all(is_in_reach) && !is_doubtful {
            return self.most_events;
        }
        self.most_events.min(QUICK_EVENTS).max(self.most_events / 10.0)
    }

    /// How many times the work to do next, if any more is of use. It notes in the estimate how that
    /// stands.
    pub(super) fn growth(
        self,
        simulation: &Simulation,
        estimate: &mut Estimate,
        most_growth: f64,
    ) -> Option<f64> {
        let needs = self.needs(simulation, estimate);
        let events = (estimate.outcome.events as f64).max(1.0);
        let growth = self.growth_for(&needs, events, estimate.is_doubtful, most_growth);
        let interrupted = estimate.outcome.interrupted;
        estimate.is_precise = Some(needs.is_empty() && !interrupted && !estimate.is_doubtful);
        if let ([(worst, need), others @ ..], None) = (&needs[..], growth) {
            let others = if others.is_empty() {
                String::new()
            } else {
                format!(" and {} more", others.len())
            };
            estimate.outcome.warnings.push(format!(
                "the precision was not reached for {}{others}: that would take about {:.1e} \
                 events, so the search stopped at {events:.1e}. Ask for less, or raise \
                 --max-events",
                quoted(worst),
                need * MARGIN * events
            ));
        }
        growth.filter(|_| !interrupted)
    }

    /// The growth for the neediest figure that there is room for.
    fn growth_for(
        self,
        needs: &[Need],
        events: f64,
        is_doubtful: bool,
        most_growth: f64,
    ) -> Option<f64> {
        let room = most_growth.min(self.budget(needs, events, is_doubtful) / events);
        // A short run can make a figure look out of reach when it is not.
        let is_early = most_growth.min(self.most_events / events) > MOST_GROWTH * MOST_GROWTH;
        let mut each = needs.iter().map(|(_, need)| need);
        let need = each.find(|need| *need * LEAST_MARGIN <= room || is_early)?;
        Some((need * MARGIN).min(MOST_GROWTH).min(room))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The events of the last run of a search, for figures that take so many each.
    fn last_run(most_events: f64, takes: &[f64]) -> f64 {
        let goal = Goal { share: None, most_events };
        let mut events = 1e5;
        loop {
            let unmet = takes.iter().filter(|takes| **takes > events);
            let needs = Vec::from_iter(unmet.map(|takes| (String::new(), takes / events)));
            match goal.growth_for(&needs, events, false, f64::INFINITY) {
                Some(growth) => events *= growth,
                None => return events,
            }
        }
    }

    #[test]
    fn the_whole_budget_is_spent_only_on_a_precision_that_it_is_likely_to_reach() {
        assert!(last_run(1e9, &[5e8, 1e6]) >= 5e8);
        // One is out of reach, and then one is too near the limit to count on.
        assert!((5e7..=1e8).contains(&last_run(1e9, &[3e10, 5e8, 5e7])));
        assert!((1e6..=1e7).contains(&last_run(1e9, &[8e8, 1e6])));
        // A small budget is no long wait.
        assert!(last_run(1e7, &[3e10, 8e6]) >= 8e6);
    }

    #[test]
    fn a_figure_is_not_given_up_on_the_word_of_a_very_short_run() {
        let goal = Goal { share: None, most_events: 1e9 };
        let growth = |events: f64| {
            goal.growth_for(&[(String::new(), 2e9 / events)], events, false, f64::INFINITY)
        };
        assert_eq!((growth(1e5), growth(1e7)), (Some(MOST_GROWTH), None));
    }
}
