//! What `bench --plan` prints.

use super::{case_json, heading};
use crate::experiment::bench::{BYTES_FOR_EACH_CORE, Mode, Plan};
use crate::experiment::platform::Platform;
use crate::report::FORMAT;
use crate::text::{Table, bytes, cores};
use serde_json::{Value, json};

pub(crate) struct PlanReport<'a> {
    pub plan: &'a Plan,
    pub name: &'a str,
    pub platform: &'a Platform,
}

impl PlanReport<'_> {
    fn table(&self) -> Table {
        let most = self.plan.most_threads();
        let size = format!("size on {}", cores(most));
        let mut table = Table::new(["workload", "engine", &size], 3);
        for workload in self.plan.suite.workloads {
            let parameters = workload.parameters(most);
            let grown = parameters.get(workload.set.len());
            let size = grown.map_or("fixed".into(), |(key, value)| format!("{key}={value}"));
            let engine = if most > 1 { workload.engine } else { "sequential" };
            table.add([workload.name, engine, &size]);
        }
        table
    }

    pub fn text(&self) -> String {
        let plan = self.plan;
        let prediction = plan.predict();
        let mut text = if plan.most_threads() > self.platform.cores {
            let most = cores(plan.most_threads());
            format!("Suite {} on a machine of {most}, which this is not\n", plan.suite.number)
        } else {
            heading(plan.suite.number, self.name, self.platform)
        };
        text += &format!("\n{}\nEach runs on one core", self.table());
        if plan.cases.iter().any(|case| case.mode == Mode::Parallel) {
            let counts = Vec::from_iter(plan.thread_counts.iter().map(usize::to_string));
            let most = plan.most_threads();
            let counts = counts.join(", ");
            text += &format!(", as {most} copies,\nand as one simulation on {counts} cores");
        }
        text + &format!(
            ".\nMemory: {}, at {} for each core.\n\
             Predicted time: {:.0} s, for {} rounds. After the second, no round starts\n\
             that would end beyond {:.0} s.\n",
            bytes(plan.bytes()),
            bytes(BYTES_FOR_EACH_CORE),
            prediction.seconds,
            prediction.rounds,
            plan.limit.as_secs_f64(),
        )
    }

    pub fn json(&self, warnings: &[String]) -> Value {
        let prediction = self.plan.predict();
        let mut rows = Vec::from_iter(self.plan.cases.iter().map(case_json));
        for (row, runs) in rows.iter_mut().zip(prediction.runs) {
            row["predicted_runs"] = runs.into();
        }
        json!({
            "format": FORMAT,
            "suite": self.plan.suite.number,
            "name": self.name,
            "machine": self.platform,
            "warnings": warnings,
            "predicted_seconds": prediction.seconds,
            "predicted_rounds": prediction.rounds,
            "limit_seconds": self.plan.limit.as_secs_f64(),
            "memory_bytes": self.plan.bytes(),
            "rows": rows,
        })
    }
}
