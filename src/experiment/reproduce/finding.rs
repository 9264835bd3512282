//! A paper's claim, our test of it, and a control under which that test must fail.

use serde::Serialize;

/// What one test saw, and whether that is what the claim says.
pub(super) struct Seen {
    pub ours: String,
    pub holds: bool,
}

impl Seen {
    /// Within 15% of the published figure, on either side.
    pub fn near(ours: f64, published: f64) -> Self {
        Self { ours: format!("{ours:.2}"), holds: (ours / published - 1.0).abs() <= 0.15 }
    }
}

#[derive(Serialize)]
pub(crate) struct Finding {
    pub claim: String,
    pub published: String,
    pub ours: String,
    pub verdict: &'static str,
    /// None only where the claim cannot be tested.
    pub control: Option<ControlCase>,
}

/// The same test, where the claim should be false.
#[derive(Serialize)]
pub(crate) struct ControlCase {
    pub condition: &'static str,
    pub ours: String,
    pub fails: bool,
}

impl std::fmt::Display for ControlCase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let outcome = if self.fails { "fails, as it should" } else { "passes, as it should not" };
        write!(f, "{}, {}: it {outcome}", self.condition, self.ours)
    }
}

impl Finding {
    pub(super) fn new(
        claim: &str,
        published: &str,
        seen: Seen,
        (condition, control): (&'static str, Seen),
    ) -> Self {
        let verdict = match (seen.holds, control.holds) {
            (true, true) => "inconclusive: the control passes too",
            (true, false) => "reproduced",
            (false, _) => "not reproduced",
        };
        let control = Some(ControlCase { condition, ours: control.ours, fails: !control.holds });
        Self { claim: claim.into(), published: published.into(), ours: seen.ours, verdict, control }
    }

    /// The same, if ours is a prediction.
    pub(super) fn predicted_if(self, is_predicted: bool) -> Self {
        let verdict = match self.verdict {
            _ if !is_predicted => return self,
            "reproduced" => "agrees with our prediction; not measured",
            "not reproduced" => "disagrees with our prediction; not measured",
            other => other,
        };
        Self { verdict, ours: self.ours + ", predicted", ..self }
    }

    /// The same, unless there is an `obstacle`, which must follow from the machine or the design
    /// and never from what was measured.
    pub(super) fn unless(self, obstacle: Option<&'static str>) -> Self {
        match obstacle {
            Some(verdict) => Self { verdict, control: None, ..self },
            None => self,
        }
    }

    pub(super) fn untestable(claim: &str, published: &str, verdict: &'static str) -> Self {
        Self {
            claim: claim.into(),
            published: published.into(),
            ours: "–".into(),
            verdict,
            control: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verdict_needs_the_test_to_pass_and_its_control_to_fail() {
        let verdict = |ours, control| {
            Finding::new("", "", Seen::near(ours, 2.0), ("", Seen::near(control, 2.0))).verdict
        };
        assert_eq!(verdict(2.1, 1.0), "reproduced");
        assert_eq!(
            [verdict(0.1, 1.0), verdict(9.0, 1.0), verdict(f64::NAN, 1.0)],
            ["not reproduced"; 3]
        );
        assert!(verdict(2.1, 1.9).starts_with("inconclusive"));
    }
}
