//! A model with its types hidden.

use crate::error::Entities;
use crate::kernel::pause::Paused;
use crate::kernel::state::WholeState;
use crate::kernel::{ChannelReader, Halt, Pass, Totals, WorkerMaker, critical_path, whole_loop};
use crate::runtime::model::AnyModel;
use crate::view::View;
use getnext_models::{Model, Period, Statistic, Tallies};
use serde_json::Value;
use std::any::Any;
use std::sync::Arc;

pub(super) trait Subject: Send + Sync {
    fn model(&self) -> &dyn Any;
    fn entities(&self) -> &dyn Entities;
    fn period(&self) -> Period;
    fn processes(&self) -> Option<&dyn AnyModel>;
    fn results(&self, tallies: &Tallies, period: Period) -> Value;

    fn statistics(&self) -> Vec<Statistic>;
    fn channels(&self) -> ChannelReader;

    fn pause(&self, pass: &Pass, time: f64, totals: &mut Totals) -> Paused;

    /// Adds to the totals what the paused states would if the run ended here.
    fn close(&self, paused: &Paused, period: Period, totals: &mut Totals);

    fn exact(&self) -> Option<Value>;
    fn warnings(&self) -> Vec<String>;
    fn columns(&self) -> &[&str];
    fn parallelism(&self, pass: &Arc<Pass>, most_events: u64) -> Result<f64, Halt>;
}

pub(super) struct Viewed<V: View>(pub Arc<V::Model>);

impl<V: View> Subject for Viewed<V> {
    fn model(&self) -> &dyn Any {
        &self.0
    }

    fn entities(&self) -> &dyn Entities {
        &*self.0
    }

    fn period(&self) -> Period {
        Period::new(self.0.warmup(), self.0.until())
    }

    fn processes(&self) -> Option<&dyn AnyModel> {
        V::processes(&self.0)
    }

    fn results(&self, tallies: &Tallies, period: Period) -> Value {
        self.0.results(tallies, period)
    }

    fn statistics(&self) -> Vec<Statistic> {
        self.0.statistics()
    }

    fn channels(&self) -> ChannelReader {
        V::channels(&self.0)
    }

    fn pause(&self, pass: &Pass, time: f64, totals: &mut Totals) -> Paused {
        let channels = pass.channels.table();
        let earlier = pass.course.resumed.as_ref();
        Paused::gather(totals, time, channels, earlier, pass.horizon(), V::Whole::carry_over)
    }

    fn close(&self, paused: &Paused, period: Period, totals: &mut Totals) {
        for state in &paused.states {
            V::Whole::close_paused(&**state, &self.0, period, totals);
        }
    }

    fn exact(&self) -> Option<Value> {
        self.0.exact()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }

    fn columns(&self) -> &[&str] {
        self.0.columns()
    }

    fn parallelism(&self, pass: &Arc<Pass>, most_events: u64) -> Result<f64, Halt> {
        let start = whole_loop::start_on_default_set::<V::Whole>;
        critical_path::parallelism(
            start,
            &mut *self.0.new_worker(pass),
            self.entities().count(),
            most_events,
        )
    }
}
