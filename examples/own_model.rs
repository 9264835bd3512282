//! A model of one's own: a rumour spreads round a ring of villages.
//!
//! ```sh
//! cargo run --release --example own_model -- run rumour --set villages=5000 --engine time-warp
//! cargo run --release --example own_model -- speedup rumour
//! ```

use getnext::{Channels, Codec, Configurable, Context, Id, InputError, Model, Observed, Parameter};
use getnext::{Period, ProcessModel, Registry, Tallies, Value, Values, json};
use std::process::ExitCode;

/// How long it takes to walk to the next village.
const WALK: f64 = 1.0;
const TELLINGS: usize = 0;
const RETOLD: usize = 1;

struct Rumour {
    villages: u32,
}

impl Configurable for Rumour {
    const NAME: &'static str = "rumour";
    const ABOUT: &'static str = "a rumour goes from village to village";
    const PARAMETERS: &'static [Parameter] = &[Parameter::count("villages", 1000, "villages")];

    fn build(values: &Values) -> Result<Self, InputError> {
        Ok(Self { villages: values.count("villages") })
    }
}

impl Model for Rumour {
    /// How often this version of the rumour has been told.
    type Event = u32;
    type Observation = u32;

    fn entities(&self) -> u32 {
        self.villages
    }

    fn until(&self) -> f64 {
        1000.0
    }

    fn tally(&self, seen: &Observed<u32>, _: Period, tallies: &mut Tallies) {
        tallies.count(TELLINGS);
        tallies.add(RETOLD, seen.what.into());
    }

    fn results(&self, tallies: &Tallies, _: Period) -> Value {
        json!({ "mean_retellings": tallies.sum(RETOLD) / tallies.sum(TELLINGS) })
    }
}

impl Rumour {
    fn neighbours(&self, village: Id) -> [Id; 2] {
        [(village + 1) % self.villages, (village + self.villages - 1) % self.villages]
    }
}

impl ProcessModel for Rumour {
    /// The most retold version that the village has heard.
    type State = u32;

    fn start(&self, cx: &mut Context<Self>) -> u32 {
        cx.schedule(0.0, 0);
        0
    }

    fn handle(&self, wildest: &mut u32, told: u32, cx: &mut Context<Self>) {
        *wildest = told.max(*wildest);
        cx.observe(told);
        let to = self.neighbours(cx.id())[cx.random().below(2) as usize];
        let delay = WALK + cx.exponential(1.0);
        cx.send(to, delay, *wildest + 1);
    }

    fn channels(&self, village: Id) -> Channels {
        Channels::to(self.neighbours(village)).lookahead(WALK)
    }

    fn codec() -> Option<Codec<u32>> {
        Some(Codec::serde())
    }
}

fn main() -> ExitCode {
    Registry::new().process_model::<Rumour>().main()
}
