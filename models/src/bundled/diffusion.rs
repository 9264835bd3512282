//! Reaction and diffusion by the next-subvolume method of Elf and Ehrenberg. The reaction is
//! A + B ⇌ C.
//!
//! Each subvolume has one event pending. A molecule reaches a neighbour in no time, and changes its
//! rates, so every arrival cancels an event.

use crate::{Channels, Codec, Configurable, Context, Id, InputError, Model, Parameter, Period};
use crate::{ProcessModel, Statistic, Tallies, Ticket, Values};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// The species, as places in a subvolume's counts.
const A: usize = 0;
const B: usize = 1;
const C: usize = 2;

pub struct Diffusion {
    subvolumes: u32,
    /// The subvolumes in a row. Each row runs on into the next, so any number makes a torus.
    width: u32,
    molecules: u32,
    binding: f64,
    parting: f64,
    jumping: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Change {
    /// A reaction happens here, or a molecule leaves.
    Due,
    /// A molecule of this species comes in.
    Arrival(u8),
}

#[derive(Clone)]
pub struct Subvolume {
    counts: [u32; 3],
    /// None while nothing can happen here.
    pending: Option<Ticket>,
}

impl Configurable for Diffusion {
    const NAME: &'static str = "diffusion";
    const ABOUT: &'static str = "reaction and diffusion: no lookahead, and many cancellations";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("subvolumes", 16_384, "square subvolumes, on a torus").range(1.0, 1e8),
        Parameter::count("molecules", 10, "molecules of A, and of B, in each at the start")
            .range(0.0, 1e6),
        Parameter::real("binding", 0.02, "rate at which an A and a B in one subvolume make a C")
            .range(0.0, 1e9),
        Parameter::real("parting", 0.1, "rate at which a C falls apart").range(0.0, 1e9),
        Parameter::real("jumping", 1.0, "rate at which a molecule leaves its subvolume")
            .range(0.0, 1e9),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        let subvolumes = values.count("subvolumes");
        Ok(Self {
            subvolumes,
            width: subvolumes.isqrt(),
            molecules: values.count("molecules"),
            binding: values.real("binding"),
            parting: values.real("parting"),
            jumping: values.real("jumping"),
        })
    }
}

impl Diffusion {
    fn neighbours(&self, subvolume: Id) -> [Id; 4] {
        let steps = [1, self.subvolumes - 1, self.width, self.subvolumes - self.width];
        steps.map(|step| (subvolume + step) % self.subvolumes)
    }

    /// Those of a jump by each species, and then of binding and of parting.
    fn rates(&self, counts: [u32; 3]) -> [f64; 5] {
        let [a, b, c] = counts.map(f64::from);
        let jumping = self.jumping;
        [jumping * a, jumping * b, jumping * c, self.binding * a * b, self.parting * c]
    }

    fn schedule_next(&self, here: &mut Subvolume, cx: &mut Context<Self>) {
        let rate: f64 = self.rates(here.counts).iter().sum();
        here.pending = None;
        if rate > 0.0 {
            let delay = cx.exponential(1.0 / rate);
            here.pending = Some(cx.schedule(delay, Change::Due));
        }
    }

    /// A place in [`Self::rates`], each as likely as its rate.
    fn choose(&self, counts: [u32; 3], cx: &mut Context<Self>) -> usize {
        let rates = self.rates(counts);
        let drawn = cx.random().uniform() * rates.iter().sum::<f64>();
        let mut sum = 0.0;
        let mut chosen = 0;
        for (place, rate) in rates.into_iter().enumerate() {
            if rate > 0.0 && sum <= drawn {
                chosen = place;
            }
            sum += rate;
        }
        chosen
    }

    fn react_or_jump(&self, counts: &mut [u32; 3], cx: &mut Context<Self>) {
        const BIND: usize = 3;
        match self.choose(*counts, cx) {
            species @ (A | B | C) => {
                counts[species] -= 1;
                let next = self.neighbours(cx.id())[cx.random().below(4) as usize];
                cx.send(next, 0.0, Change::Arrival(species as u8));
            }
            BIND => {
                *counts = [counts[A] - 1, counts[B] - 1, counts[C] + 1];
                cx.count("bindings");
            }
            _ => {
                *counts = [counts[A] + 1, counts[B] + 1, counts[C] - 1];
                cx.count("partings");
            }
        }
    }
}

impl Model for Diffusion {
    type Event = Change;
    type Observation = ();

    fn entities(&self) -> u32 {
        self.subvolumes
    }

    fn name(&self, subvolume: Id) -> String {
        format!("subvolume {subvolume}")
    }

    fn describe(&self, change: &Change) -> Option<String> {
        Some(format!("{change:?}"))
    }

    fn until(&self) -> f64 {
        10.0
    }

    fn statistics(&self) -> Vec<Statistic> {
        vec![Statistic::count("bindings"), Statistic::count("partings")]
    }

    fn results(&self, tallies: &Tallies, _: Period) -> Value {
        let mean = |species| tallies.sum(species) / f64::from(self.subvolumes);
        json!({ "a_at_end": mean(A), "b_at_end": mean(B), "c_at_end": mean(C) })
    }
}

impl ProcessModel for Diffusion {
    type State = Subvolume;

    fn start(&self, cx: &mut Context<Self>) -> Subvolume {
        let mut here = Subvolume { counts: [self.molecules, self.molecules, 0], pending: None };
        self.schedule_next(&mut here, cx);
        here
    }

    #[inline]
    fn handle(&self, here: &mut Subvolume, change: Change, cx: &mut Context<Self>) {
        match change {
            Change::Due => self.react_or_jump(&mut here.counts, cx),
            Change::Arrival(species) => {
                here.counts[usize::from(species)] += 1;
                if let Some(ticket) = here.pending {
                    cx.cancel(ticket);
                }
            }
        }
        self.schedule_next(here, cx);
    }

    fn channels(&self, subvolume: Id) -> Channels {
        Channels::to(self.neighbours(subvolume))
    }

    fn finish(&self, _: Id, here: &Subvolume, _: Period, tallies: &mut Tallies) {
        for (species, count) in here.counts.into_iter().enumerate() {
            tallies.add(species, count.into());
        }
    }

    fn are_identical(one: &Change, other: &Change) -> bool {
        one == other
    }

    fn codec() -> Option<Codec<Change>> {
        Some(Codec::serde())
    }
}
