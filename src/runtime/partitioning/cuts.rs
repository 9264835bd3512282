//! What it costs to cut the line at each place, in events per unit of simulated time.

use super::Coupling;
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;

/// What one synchronisation, and one message between partitions, cost each side, in events.
const SYNCHRONISATION: f64 = 40.0;
const MESSAGE: f64 = 0.2;
const NULL: f64 = 2.0;

/// The least lookahead across each place, in one direction.
struct Tightest {
    lookahead: Vec<f64>,
    /// Leads from a place to the next that has no lookahead yet.
    skip: Vec<usize>,
}

impl Tightest {
    fn new(places: usize) -> Self {
        Self { lookahead: vec![f64::INFINITY; places], skip: (0..=places).collect() }
    }

    /// Channels must come in order of lookahead.
    fn cross(&mut self, places: std::ops::Range<usize>, lookahead: f64) {
        let mut place = places.start;
        while place < places.end {
            if self.skip[place] == place {
                self.lookahead[place] = lookahead;
                self.skip[place] += 1;
            }
            let next = self.skip[place];
            self.skip[place] = self.skip[next];
            place = next;
        }
    }
}

/// The channels across one cut: the least lookahead each way, and their messages in a unit of time.
pub(crate) struct Crossing {
    pub forward: f64,
    pub backward: f64,
    traffic: f64,
}

/// What crosses the cut just before each place on the `line`, given each channel's lookahead and
/// each sender's rate.
pub(crate) fn crossings(
    channels: &[DeclaredChannels],
    line: &[Id],
    is_ring: bool,
    lookahead: &dyn Fn(Id, Id) -> f64,
    rate: &dyn Fn(Id) -> f64,
) -> Vec<Crossing> {
    let count = line.len();
    let from = |from: Id| {
        channels[from as usize].listed().iter().map(move |to| (lookahead(from, *to), from, *to))
    };
    let mut links = Vec::from_iter((0..count as Id).flat_map(from));
    links.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut place_of = vec![0; count];
    for (place, id) in line.iter().enumerate() {
        place_of[*id as usize] = place;
    }

    let mut tightest = [Tightest::new(count), Tightest::new(count)];
    let mut traffic_change = vec![0.0; count + 1];
    for (lookahead, sender, receiver) in links {
        let traffic = rate(sender) / channels[sender as usize].listed().len() as f64;
        let from = place_of[sender as usize];
        let to = place_of[receiver as usize];
        let low = from.min(to) + 1;
        let high = from.max(to) + 1;
        // On a ring, a channel goes the shorter way round.
        let wraps = is_ring && 2 * (high - low) > count;
        for places in if wraps { [0..low, high..count] } else { [low..high, 0..0] } {
            traffic_change[places.start] += traffic;
            traffic_change[places.end] -= traffic;
            tightest[usize::from((from < to) == wraps)].cross(places, lookahead);
        }
    }
    let mut traffic = 0.0;
    let crossing = |place: usize| {
        traffic += traffic_change[place];
        let [forward, backward] = tightest.each_ref().map(|side| side.lookahead[place]);
        Crossing { forward, backward, traffic }
    };
    (0..count).map(crossing).collect()
}

/// The cost of a cut just before each place on the `line`.
pub(crate) fn costs(
    channels: &[DeclaredChannels],
    rates: &[f64],
    line: &[Id],
    is_ring: bool,
    coupling: Coupling,
) -> Vec<f64> {
    // An outlook is worth about the time between a process's events.
    let lookahead = |id: Id, to: Id| {
        channels[id as usize].delay_to(to)
            + if channels[id as usize].has_outlook { 0.5 / rates[id as usize] } else { 0.0 }
    };
    let total = rates.iter().sum::<f64>();
    // A process that waits holds up no other, so little is lost but the null.
    let synchronisation = if coupling == Coupling::Processes { NULL } else { SYNCHRONISATION };
    let cost = |Crossing { forward, backward, traffic }| {
        // Rounds wait for the tighter direction. Otherwise the two sides may drift by both, and a
        // ring's way back is by another cut like this one.
        let slack = match forward.min(backward) {
            least if coupling == Coupling::Rounds => least,
            least if is_ring && (forward + backward).is_infinite() => 2.0 * least,
            _ => forward + backward,
        };
        synchronisation * total.min(1.0 / slack) + MESSAGE * traffic.max(0.0)
    };
    let crossings = crossings(channels, line, is_ring, &lookahead, &|id| rates[id as usize]);
    crossings.into_iter().map(cost).collect()
}
