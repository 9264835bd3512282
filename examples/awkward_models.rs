//! The `getnext` command with three models that are hard on some engine. The soak and the figures
//! use it.

use getnext::{Channels, Configurable, Context, Id, InputError, Model, Parameter, ProcessModel};
use getnext::{Registry, Ticket, Values};
use std::process::ExitCode;

macro_rules! model {
    ($model:ident, $name:literal, $about:literal, $event:ty, $parameter:expr) => {
        /// Its processes, and its other parameter.
        struct $model(u32, f64);

        impl Configurable for $model {
            const NAME: &'static str = $name;
            const ABOUT: &'static str = $about;
            const PARAMETERS: &'static [Parameter] =
                &[Parameter::count("lps", 256, "processes").range(16.0, 1e6), $parameter];

            fn build(values: &Values) -> Result<Self, InputError> {
                Ok(Self(values.count("lps"), values.real(Self::PARAMETERS[1].name)))
            }
        }

        impl Model for $model {
            type Event = $event;
            type Observation = ();

            fn entities(&self) -> u32 {
                self.0
            }

            fn until(&self) -> f64 {
                300.0
            }
        }
    };
}

model!(
    LargeState,
    "large-state",
    "16 KB in each process, of which an event changes a word",
    (),
    Parameter::real("hashes", 150.0, "rounds of hashing in an event").range(0.0, 1e6)
);
model!(
    Timeouts,
    "timeouts",
    "each event cancels a distant timeout and sets another",
    (),
    Parameter::real("timeout", 1e9, "how distant").range(1.0, 1e18)
);
model!(
    FatTree,
    "fat-tree",
    "16 pods, with short links inside and long ones between",
    (),
    Parameter::real("short", 1e-4, "the least delay inside a pod")
);

fn seed_events<M: Model<Event = ()>>(cx: &mut Context<M>) {
    for _ in 0..8 {
        let delay = cx.exponential(1.0);
        cx.schedule(delay, ());
    }
}

impl ProcessModel for LargeState {
    type State = Vec<u64>;

    fn start(&self, cx: &mut Context<Self>) -> Vec<u64> {
        seed_events(cx);
        vec![1; 2048]
    }

    fn handle(&self, table: &mut Vec<u64>, (): (), cx: &mut Context<Self>) {
        let word = cx.random().word();
        let hash = |word: u64, _| (word ^ word >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let entry = &mut table[word as usize % 2048];
        *entry = (0..self.1 as u32).fold(*entry ^ word, hash);
        let to = if entry.is_multiple_of(4) { cx.random().below(self.0) } else { cx.id() };
        let delay = 0.1 + cx.exponential(1.0);
        cx.send(to, delay, ());
    }

    fn channels(&self, _: Id) -> Channels {
        Channels::any().lookahead(0.1)
    }
}

impl ProcessModel for Timeouts {
    type State = Ticket;

    fn start(&self, cx: &mut Context<Self>) -> Ticket {
        cx.schedule(0.0, ());
        cx.schedule(self.1, ())
    }

    fn handle(&self, timeout: &mut Ticket, (): (), cx: &mut Context<Self>) {
        if timeout.time() != cx.now() {
            cx.cancel(*timeout);
            *timeout = cx.schedule(self.1, ());
            let to = cx.random().below(self.0);
            let delay = 1.0 + cx.exponential(1.0);
            cx.send(to, delay, ());
        }
    }

    fn channels(&self, _: Id) -> Channels {
        Channels::any().lookahead(1.0)
    }
}

impl FatTree {
    /// The first 16 processes are the switches, and every 16th after one is a host of its pod.
    fn links(&self, process: Id) -> Vec<(Id, f64)> {
        if process >= 16 {
            return vec![(process % 16, self.1)];
        }
        let hosts = (process + 16..self.0).step_by(16).map(|host| (host, self.1));
        hosts.chain((0..16).filter(|to| *to != process).map(|switch| (switch, 1.0))).collect()
    }
}

impl ProcessModel for FatTree {
    type State = Vec<(Id, f64)>;

    fn start(&self, cx: &mut Context<Self>) -> Self::State {
        seed_events(cx);
        self.links(cx.id())
    }

    fn handle(&self, links: &mut Self::State, (): (), cx: &mut Context<Self>) {
        let (to, least) = links[cx.random().below(links.len() as u32) as usize];
        let delay = least + cx.exponential(0.3);
        cx.send(to, delay, ());
    }

    fn channels(&self, process: Id) -> Channels {
        Channels::each(self.links(process))
    }
}

fn main() -> ExitCode {
    let registry = Registry::new().process_model::<LargeState>().process_model::<Timeouts>();
    registry.process_model::<FatTree>().main()
}
