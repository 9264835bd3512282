//! An epidemic on a grid of towns. It starts along one edge, so nearly all events are in a narrow
//! front that crosses the grid.

use crate::{Channels, Codec, Configurable, Context, Field, Id, InputError, Model, Observed};
use crate::{Parameter, Period, ProcessModel, Statistic, Tallies, Values};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub struct Epidemic {
    columns: u32,
    rows: u32,
    people: u32,
    contacts: f64,
    travel: f64,
    journey: f64,
    measures: bool,
    last_row: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Happening {
    /// Someone infectious meets one of the town's people.
    Contact,
    Recovery,
}

#[derive(Clone, Default)]
pub struct Town {
    infected: u32,
    recovered: u32,
}

const INFECTED: usize = 0;
const RECOVERED: usize = 1;
const REACHED: usize = 2;

impl Configurable for Epidemic {
    const NAME: &'static str = "epidemic";
    const ABOUT: &'static str = "an SIR epidemic whose front crosses a grid of towns";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("columns", 32, "towns along the edge where it starts").range(1.0, 1e4),
        Parameter::count("rows", 256, "towns that the front crosses").range(1.0, 1e4),
        Parameter::count("people", 200, "people in each town"),
        Parameter::real("contacts", 3.0, "mean contacts of one case, whose mean length is 1")
            .range(0.0, 1e3),
        Parameter::real("travel", 0.1, "chance that a contact is in a neighbouring town")
            .range(0.0, 1.0),
        Parameter::real("journey", 0.25, "time to reach that town, which is the lookahead"),
        Parameter::switch("statistics", false, "measure the cases, the ill and the illnesses"),
        Parameter::count("stop", 0, "stop at the first case in this row, unless it is 0")
            .range(0.0, 1e4),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        Ok(Self {
            columns: values.count("columns"),
            rows: values.count("rows"),
            people: values.count("people"),
            contacts: values.real("contacts"),
            travel: values.real("travel"),
            journey: values.real("journey"),
            measures: values.switch("statistics"),
            last_row: values.count("stop"),
        })
    }
}

impl Epidemic {
    /// The towns on its four sides, with the town itself where the grid ends.
    fn neighbours(&self, town: Id) -> [Id; 4] {
        let row = town / self.columns;
        let column = town % self.columns;
        [
            if column > 0 { town - 1 } else { town },
            if column + 1 < self.columns { town + 1 } else { town },
            if row > 0 { town - self.columns } else { town },
            if row + 1 < self.rows { town + self.columns } else { town },
        ]
    }

    /// Adds a case, with its recovery and all of its contacts.
    fn infect(&self, town: &mut Town, cx: &mut Context<Self>) {
        if town.infected == 0 {
            cx.observe(());
            if self.last_row > 0 && cx.id() / self.columns == self.last_row {
                cx.stop();
            }
        }
        town.infected += 1;
        let illness = cx.exponential(1.0);
        let mut delay = cx.exponential(1.0 / self.contacts);
        cx.schedule(illness, Happening::Recovery);
        if self.measures {
            cx.measure_as("cases", if town.infected == 1 { "first" } else { "later" }, 1.0);
            cx.measure("illness", illness);
            cx.measure("ill", (town.infected - town.recovered).into());
        }
        while delay < illness {
            if cx.random().uniform() < self.travel {
                let to = self.neighbours(cx.id())[cx.random().below(4) as usize];
                cx.send(to, delay + self.journey, Happening::Contact);
            } else {
                cx.schedule(delay, Happening::Contact);
            }
            delay += cx.exponential(1.0 / self.contacts);
        }
    }
}

impl Model for Epidemic {
    type Event = Happening;
    /// A town's first case.
    type Observation = ();

    fn describe(&self, event: &Happening) -> Option<String> {
        Some(format!("{event:?}"))
    }

    fn entities(&self) -> u32 {
        self.columns * self.rows
    }

    fn name(&self, town: Id) -> String {
        format!("the town in row {}, column {}", town / self.columns, town % self.columns)
    }

    fn until(&self) -> f64 {
        400.0
    }

    fn statistics(&self) -> Vec<Statistic> {
        let all = [
            Statistic::count("cases").series(5.0).by_label(["first", "later"]).by_entity(),
            Statistic::values("illness").quantiles([0.5, 0.95]).histogram(0.0, 5.0, 20),
            Statistic::level("ill").series(5.0).quantiles([0.95]),
        ];
        if self.measures { all.into() } else { Vec::new() }
    }

    fn results(&self, tallies: &Tallies, _: Period) -> Value {
        let people = f64::from(self.entities()) * f64::from(self.people);
        json!({
            "share_infected": tallies.sum(INFECTED) / people,
            "share_recovered": tallies.sum(RECOVERED) / people,
            "towns_reached": tallies.sum(REACHED),
        })
    }

    fn columns(&self) -> &[&str] {
        &["first_case", "row", "column"]
    }

    fn record(&self, seen: &Observed<()>) -> Option<Vec<Field>> {
        let row = seen.entity / self.columns;
        let column = seen.entity % self.columns;
        Some(vec![seen.time.into(), row.into(), column.into()])
    }
}

impl ProcessModel for Epidemic {
    type State = Town;

    fn start(&self, cx: &mut Context<Self>) -> Town {
        let mut town = Town::default();
        if cx.id() < self.columns {
            for _ in 0..self.people.div_ceil(20) {
                self.infect(&mut town, cx);
            }
        }
        town
    }

    #[inline]
    fn handle(&self, town: &mut Town, happening: Happening, cx: &mut Context<Self>) {
        match happening {
            Happening::Recovery => {
                town.recovered += 1;
                if self.measures {
                    cx.measure("ill", (town.infected - town.recovered).into());
                }
            }
            Happening::Contact if cx.random().below(self.people) < town.infected => {}
            Happening::Contact => self.infect(town, cx),
        }
    }

    fn channels(&self, town: Id) -> Channels {
        Channels::to(self.neighbours(town)).lookahead(self.journey)
    }

    fn finish(&self, _: Id, town: &Town, _: Period, tallies: &mut Tallies) {
        tallies.add(INFECTED, town.infected.into());
        tallies.add(RECOVERED, town.recovered.into());
        tallies.add(REACHED, town.infected.min(1).into());
    }

    fn are_identical(one: &Happening, other: &Happening) -> bool {
        one == other
    }

    fn codec() -> Option<Codec<Happening>> {
        Some(Codec::serde())
    }
}
