//! Packets on a three-dimensional torus, with finite buffers and credits, as in CODES.
//!
//! A router stores each packet whole, and sends it on only with a *credit*: a free place in the
//! next router's buffer. Routes finish one dimension before the next. The links of the three
//! dimensions have different lengths. Times are in nanoseconds.

use crate::{Channels, Codec, Configurable, Context, Id, InputError, Model, Parameter};
use crate::{ProcessModel, Statistic, Values};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// The time that a signal takes on a link: on a board, within a rack, and between racks.
const LINK_DELAYS: [f64; 3] = [10.0, 40.0, 200.0];
/// The time to put a packet on a link.
const SENDING_TIME: f64 = 100.0;
/// Ports 2d and 2d + 1 lead up and down dimension d. An input has the number of the output that
/// feeds it.
const PORTS: usize = 6;
/// The input from the router's own node.
const SOURCE: usize = PORTS;
const MOST_ROUTERS: u64 = 1 << 28;

pub struct Packets {
    /// The routers along each dimension.
    sides: [u32; 3],
    reach: u32,
    buffer: u32,
    mean_gap: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Packet {
    destination: [u32; 3],
    created: f64,
    hops: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum RouterEvent {
    Create,
    Arrival {
        input: u8,
        packet: Packet,
    },
    Credit {
        output: u8,
    },
    /// The last of a packet has left.
    Sent {
        output: u8,
    },
}

#[derive(Clone)]
pub struct Router {
    place: [u32; 3],
    inputs: [VecDeque<Packet>; PORTS + 1],
    outputs: [Output; PORTS],
}

#[derive(Clone, Copy)]
struct Output {
    credits: u32,
    is_busy: bool,
}

impl Configurable for Packets {
    const NAME: &'static str = "packets";
    const ABOUT: &'static str = "a torus of routers with credits: unequal links, and congestion";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::count("planes", 16, "planes of routers, in a ring").range(1.0, 1e7),
        Parameter::count("side", 8, "routers along each side of a plane").range(3.0, 1e4),
        Parameter::count("reach", 3, "most hops of a packet in each dimension").range(1.0, 1e6),
        Parameter::count("buffer", 8, "packets that each input can hold").range(2.0, 1e6),
        Parameter::real("load", 0.5, "packets that a node makes in the time to send one")
            .range(1e-9, 100.0),
    ];

    fn build(values: &Values) -> Result<Self, InputError> {
        let sides = [values.count("side"), values.count("side"), values.count("planes")];
        let routers: u64 = sides.into_iter().map(u64::from).product();
        if routers > MOST_ROUTERS {
            return Err(InputError::new(format!(
                "`planes` and `side` make {routers} routers, and the limit is {MOST_ROUTERS}"
            )));
        }
        Ok(Self {
            sides,
            reach: values.count("reach"),
            buffer: values.count("buffer"),
            mean_gap: SENDING_TIME / values.real("load"),
        })
    }
}

impl Packets {
    fn place(&self, router: Id) -> [u32; 3] {
        let [side, _, _] = self.sides;
        [router % side, router / side % side, router / (side * side)]
    }

    fn neighbour(&self, mut place: [u32; 3], port: usize) -> Id {
        let length = self.sides[port / 2];
        let step = if port.is_multiple_of(2) { 1 } else { length - 1 };
        place[port / 2] = (place[port / 2] + step) % length;
        let [side, _, _] = self.sides;
        place[0] + side * (place[1] + side * place[2])
    }

    /// The output that a packet takes, by the shorter way round. None if it is there.
    fn route(&self, place: [u32; 3], packet: &Packet) -> Option<usize> {
        let dimension = (0..3).find(|axis| place[*axis] != packet.destination[*axis])?;
        let length = self.sides[dimension];
        let hops_up = (packet.destination[dimension] + length - place[dimension]) % length;
        Some(2 * dimension + usize::from(2 * hops_up > length))
    }

    /// Any other router within reach. So a larger torus has the same load on each link.
    fn draw_destination(&self, source: [u32; 3], cx: &mut Context<Self>) -> [u32; 3] {
        let mut destination = source;
        while destination == source {
            for (coordinate, length) in destination.iter_mut().zip(self.sides) {
                let reach = self.reach.min((length - 1) / 2);
                let step = length - reach + cx.random().below(2 * reach + 1);
                *coordinate = (*coordinate + step) % length;
            }
        }
        destination
    }

    fn await_packet(&self, cx: &mut Context<Self>) {
        let gap = cx.exponential(self.mean_gap);
        cx.schedule(gap, RouterEvent::Create);
    }

    fn create(&self, router: &mut Router, cx: &mut Context<Self>) {
        self.await_packet(cx);
        if router.inputs[SOURCE].len() == self.buffer as usize {
            return cx.count("refused");
        }
        let destination = self.draw_destination(router.place, cx);
        router.inputs[SOURCE].push_back(Packet { destination, created: cx.now(), hops: 0 });
    }

    /// Moves on the first packet of an input, and says whether it could.
    fn forward(&self, router: &mut Router, input: usize, cx: &mut Context<Self>) -> bool {
        let Some(&packet) = router.inputs[input].front() else { return false };
        if let Some(port) = self.route(router.place, &packet) {
            // A packet that enters a ring must leave a place free, so that no ring can deadlock.
            let needed = if port == input { 1 } else { 2 };
            let output = &mut router.outputs[port];
            if output.is_busy || output.credits < needed {
                return false;
            }
            *output = Output { credits: output.credits - 1, is_busy: true };
            cx.schedule(SENDING_TIME, RouterEvent::Sent { output: port as u8 });
            let packet = Packet { hops: packet.hops + 1, ..packet };
            let arrival = RouterEvent::Arrival { input: port as u8, packet };
            let next = self.neighbour(router.place, port);
            cx.send(next, SENDING_TIME + LINK_DELAYS[port / 2], arrival);
        } else {
            cx.measure("latency", cx.now() - packet.created);
            cx.measure("hops", packet.hops.into());
        }
        router.inputs[input].pop_front();
        if input != SOURCE {
            let previous = self.neighbour(router.place, input ^ 1);
            cx.send(previous, LINK_DELAYS[input / 2], RouterEvent::Credit { output: input as u8 });
        }
        true
    }
}

impl Model for Packets {
    type Event = RouterEvent;
    type Observation = ();

    fn entities(&self) -> u32 {
        self.sides.iter().product()
    }

    fn name(&self, router: Id) -> String {
        format!("the router at {:?}", self.place(router))
    }

    fn describe(&self, event: &RouterEvent) -> Option<String> {
        Some(format!("{event:?}"))
    }

    fn until(&self) -> f64 {
        1e5
    }

    fn statistics(&self) -> Vec<Statistic> {
        vec![
            Statistic::values("latency").quantiles([0.99]),
            Statistic::values("hops"),
            Statistic::count("refused"),
        ]
    }
}

impl ProcessModel for Packets {
    type State = Router;

    fn start(&self, cx: &mut Context<Self>) -> Router {
        self.await_packet(cx);
        let outputs = [Output { credits: self.buffer, is_busy: false }; PORTS];
        Router { place: self.place(cx.id()), inputs: Default::default(), outputs }
    }

    #[inline]
    fn handle(&self, router: &mut Router, event: RouterEvent, cx: &mut Context<Self>) {
        match event {
            RouterEvent::Create => self.create(router, cx),
            RouterEvent::Arrival { input, packet } => {
                router.inputs[usize::from(input)].push_back(packet);
            }
            RouterEvent::Credit { output } => router.outputs[usize::from(output)].credits += 1,
            RouterEvent::Sent { output } => router.outputs[usize::from(output)].is_busy = false,
        }
        // The packets that have come furthest go first, and new ones last.
        for input in (0..PORTS).rev().chain([SOURCE]) {
            while self.forward(router, input, cx) {}
        }
    }

    fn channels(&self, router: Id) -> Channels {
        let place = self.place(router);
        Channels::each((0..PORTS).map(|port| (self.neighbour(place, port), LINK_DELAYS[port / 2])))
    }

    fn codec() -> Option<Codec<RouterEvent>> {
        Some(Codec::serde())
    }
}
