//! A cellular network, after Carothers and Fujimoto, with power control.
//!
//! Each call that takes a channel sums the interference of the cell's other calls, so an event is
//! microseconds of work on kilobytes of state. A call changes cells in no time, so there is no
//! lookahead. The cells start empty.

use crate::{Channels, Codec, Configurable, Context, Id, InputError, Model, Parameter};
use crate::{ProcessModel, Statistic, Values};
use serde::{Deserialize, Serialize};

/// The ratio of signal to noise and interference that power control aims for.
const WANTED_RATIO: f64 = 10.0;
const NOISE: f64 = 1e-3;
/// The share of a phone's power that reaches its mast, from the edge of the cell.
const LEAST_GAIN: f64 = 0.25;

pub struct Pcs {
    cells: u32,
    /// The cells in a row. Each row runs on into the next, so any number of cells makes a torus.
    width: u32,
    channels: u32,
    mean_gap: f64,
    duration: f64,
    mobility: f64,
    /// The share of a call's power that leaks into each other channel.
    leak: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum CellEvent {
    NewCall,
    /// A call of this number ends.
    End(u64),
    /// A call moves out of the cell, with so long still to go.
    Leave {
        call: u64,
        remaining: f64,
    },
    Enter {
        remaining: f64,
    },
}

#[derive(Clone)]
struct Call {
    number: u64,
    power: f64,
}

#[derive(Clone, Default)]
pub struct Cell {
    calls: Vec<Call>,
    admitted: u64,
}

impl Configurable for Pcs {
    const NAME: &'static str = "pcs";
    const ABOUT: &'static str = "a cellular network with power control: heavy events, no lookahead";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("cells", 256, "hexagonal cells, on a torus").range(1.0, 1e7),
        Parameter::count("channels", 1000, "calls that a cell can carry").range(1.0, 1e6),
        Parameter::real("load", 0.75, "erlangs offered to a cell, for each of its channels")
            .range(1e-6, 100.0),
        Parameter::real("duration", 120.0, "mean length of a call, in seconds").range(1e-6, 1e9),
        Parameter::real("mobility", 0.4, "mean changes of cell in a call that is not dropped")
            .range(0.0, 1e3),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        let cells = values.count("cells");
        let channels = values.count("channels");
        let duration = values.real("duration");
        Ok(Self {
            cells,
            width: cells.isqrt(),
            channels,
            mean_gap: duration / (values.real("load") * f64::from(channels)),
            duration,
            mobility: values.real("mobility"),
            // Little enough that the powers settle even in a full cell.
            leak: LEAST_GAIN / (WANTED_RATIO * f64::from(channels)),
        })
    }
}

impl Pcs {
    fn neighbours(&self, cell: Id) -> [Id; 6] {
        let cells = i64::from(self.cells);
        let width = i64::from(self.width);
        let steps = [1, -1, width, -width, width + 1, -width - 1];
        steps.map(|step| (i64::from(cell) + step).rem_euclid(cells) as Id)
    }

    /// The power that a new call needs, over the others' with their Rayleigh fading.
    fn power_needed(&self, cell: &Cell, cx: &mut Context<Self>) -> f64 {
        let mut interference = 0.0;
        for call in &cell.calls {
            interference += self.leak * call.power * cx.random().exponential(1.0);
        }
        let gain = LEAST_GAIN + (1.0 - LEAST_GAIN) * cx.random().uniform();
        WANTED_RATIO * (NOISE + interference) / gain
    }

    /// Gives a call a channel, if one is free.
    fn admit(&self, cell: &mut Cell, kind: &str, remaining: f64, cx: &mut Context<Self>) {
        let is_full = cell.calls.len() == self.channels as usize;
        cx.measure_as("blocked", kind, if is_full { 1.0 } else { 0.0 });
        if is_full {
            return;
        }
        let power = self.power_needed(cell, cx);
        let call = cell.admitted;
        cell.admitted += 1;
        cell.calls.push(Call { number: call, power });
        cx.measure("power", power);
        cx.measure("busy", cell.calls.len() as f64);

        let stay = cx.exponential(self.duration / self.mobility);
        if stay < remaining {
            cx.schedule(stay, CellEvent::Leave { call, remaining: remaining - stay });
        } else {
            cx.schedule(remaining, CellEvent::End(call));
        }
    }

    fn free_channel(cell: &mut Cell, number: u64, cx: &mut Context<Self>) {
        let place = cell.calls.iter().position(|call| call.number == number);
        cell.calls.swap_remove(place.expect("a call ends or leaves only once"));
        cx.measure("busy", cell.calls.len() as f64);
    }
}

impl Model for Pcs {
    type Event = CellEvent;
    type Observation = ();

    fn entities(&self) -> u32 {
        self.cells
    }

    fn name(&self, cell: Id) -> String {
        format!("cell {cell}")
    }

    fn describe(&self, event: &CellEvent) -> Option<String> {
        Some(format!("{event:?}"))
    }

    fn until(&self) -> f64 {
        2.5 * self.duration
    }

    fn statistics(&self) -> Vec<Statistic> {
        vec![
            Statistic::values("blocked").by_label(["new", "handed_over"]),
            Statistic::values("power"),
            Statistic::level("busy"),
        ]
    }
}

impl ProcessModel for Pcs {
    type State = Cell;

    fn start(&self, cx: &mut Context<Self>) -> Cell {
        let gap = cx.exponential(self.mean_gap);
        cx.schedule(gap, CellEvent::NewCall);
        cx.measure("busy", 0.0);
        Cell::default()
    }

    #[inline]
    fn handle(&self, cell: &mut Cell, event: CellEvent, cx: &mut Context<Self>) {
        match event {
            CellEvent::NewCall => {
                let gap = cx.exponential(self.mean_gap);
                cx.schedule(gap, CellEvent::NewCall);
                let duration = cx.exponential(self.duration);
                self.admit(cell, "new", duration, cx);
            }
            CellEvent::End(call) => Self::free_channel(cell, call, cx),
            CellEvent::Leave { call, remaining } => {
                Self::free_channel(cell, call, cx);
                let next = self.neighbours(cx.id())[cx.random().below(6) as usize];
                cx.send(next, 0.0, CellEvent::Enter { remaining });
            }
            CellEvent::Enter { remaining } => self.admit(cell, "handed_over", remaining, cx),
        }
    }

    fn channels(&self, cell: Id) -> Channels {
        if self.mobility > 0.0 { Channels::to(self.neighbours(cell)) } else { Channels::to([]) }
    }

    fn codec() -> Option<Codec<CellEvent>> {
        Some(Codec::serde())
    }
}
