//! Deadlock detection and recovery (Misra 4.6). No nulls are sent: partitions run until all are
//! blocked, a circulating marker finds that out, and it restarts them at the least key any could
//! send. That is the least next event, or later by its lookahead.
//!
//! Between deadlocks it is safe as null messages are, by the clocks that real messages carry. A
//! restart is safe because the marker has seen every partition blocked with nothing in flight, so
//! the least of their promises is a bound on every message still to come.

use super::chandy_misra::{
    self, ChannelGraph, ChannelId, ChannelProtocol, OverChannels, PartitionClocks, Status,
};
use crate::kernel::sets::Sets;
use crate::kernel::{Halt, Pass, Totals};
use crate::runtime::model::AnyModel;
use crate::runtime::partition::{SerialPartition, Start};
use crate::runtime::transport::Helpers;
use crate::runtime::{self, Control, PartitionId, Peers, Reduction};
use crate::settings::{OptionReader, Spec};
use getnext_models::ProcessModel;
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub(super) const SPEC: Spec = Spec {
    options: |reader| _ = Options::read(reader),
    counters: &["null_messages", "markers", "deadlocks", "messages", "blocked_seconds"],
    ..Spec::new("deadlock-recovery", "Chandy and Misra: run to deadlock, detect it, restart")
};

struct Options {
    detection: Detection,
    buffer: Option<usize>,
}

/// See [`Method`].
#[derive(Clone, Copy)]
enum Detection {
    Marker,
    Counts,
}

impl Options {
    fn read(reader: &mut OptionReader) -> Self {
        let detection = reader.choice(
            "detect",
            "how deadlock is found",
            &[("marker", Detection::Marker), ("counts", Detection::Counts)],
        );
        let buffer = chandy_misra::read_buffer(reader);
        reader.partition();
        reader.schedule();
        Self { detection, buffer }
    }
}

pub(super) fn run<M: ProcessModel, Q: Sets>(
    model: &Arc<M>,
    pass: &Arc<Pass>,
    _: Peers,
) -> Result<Totals, Halt> {
    run_any(model, pass, &*SerialPartition::<M>::starter(Q::event_loop))
}

fn run_any(model: &dyn AnyModel, pass: &Arc<Pass>, start: &Start) -> Result<Totals, Halt> {
    let (plan, graph) = ChannelGraph::plan(model, pass, pass.threads, false)?;
    let Options { detection, buffer } = pass.engine.options(Options::read);
    runtime::run(pass, &plan, None, Helpers::NONE, &|id, runtime| {
        let clocks =
            PartitionClocks::new(id, start(id, &plan, &mut *runtime.worker_state)?, &graph, buffer);
        let marker =
            (id == 0 && !graph.all.is_empty()).then(|| Box::new(Marker::new(&graph, detection)));
        let received = vec![0; clocks.inputs.len()];
        let sent = vec![0; clocks.outputs.len()];
        let protocol = Recovery { marker, stirred: true, received, sent };
        Ok(Box::new(OverChannels { clocks, protocol }))
    })
}

#[derive(Serialize, Deserialize)]
enum RecoveryControl {
    Marker(Box<Marker>),
    /// A deadlock has been found, and every event up to this key is safe.
    Restart(Key),
}

impl Control for RecoveryControl {}

type Runtime<'a> = chandy_misra::Runtime<'a, RecoveryControl>;

#[derive(Serialize, Deserialize)]
struct Marker {
    /// It tours the partitions in order, round and round. This is the one that it is visiting, and
    /// to which it comes back from a trip down a channel.
    place: PartitionId,
    /// Visits in a row that are evidence of a deadlock.
    visits: usize,
    /// The key of the last restart.
    restarted: Key,
    method: Method,
}

#[derive(Serialize, Deserialize)]
enum Method {
    /// From each partition it goes down every channel used since its last visit, and so pushes
    /// before it any message in flight. A whole tour of partitions that did nothing between visits
    /// is a deadlock. Taking the unused channels too would cost the square of the partitions.
    Channels { lbts: Key },
    /// When every channel has delivered as many batches as were
    /// sent on it, the partitions were seen in a consistent state, and all were blocked.
    Counts { in_flight: InFlight, promises: Vec<Key> },
}

#[derive(Serialize, Deserialize)]
struct InFlight {
    /// For each channel, the batches sent less those received, as far as the marker has heard.
    batches: Vec<i64>,
    /// How many of those are not 0.
    unbalanced: usize,
}

impl InFlight {
    fn add(&mut self, channel: ChannelId, change: i64) {
        let batches = &mut self.batches[channel as usize];
        self.unbalanced -= usize::from(*batches != 0);
        *batches += change;
        self.unbalanced += usize::from(*batches != 0);
    }
}

struct Recovery {
    marker: Option<Box<Marker>>,
    /// Whether it has simulated or received anything since the marker's last visit.
    stirred: bool,
    /// Batches received and sent since then, on each channel.
    received: Vec<i64>,
    sent: Vec<i64>,
}

impl Marker {
    fn new(graph: &ChannelGraph, detection: Detection) -> Self {
        let method = match detection {
            Detection::Marker => Method::Channels { lbts: Key::MAX },
            Detection::Counts => Method::Counts {
                in_flight: InFlight { batches: vec![0; graph.all.len()], unbalanced: 0 },
                promises: vec![Key::MIN; graph.partitions()],
            },
        };
        Self { place: 0, visits: 0, restarted: Key::MIN, method }
    }
}

impl Recovery {
    /// Where the marker must go before a visit counts: down a channel that has been used, or back.
    fn detour(&mut self, marker: &Marker, clocks: &PartitionClocks) -> Option<PartitionId> {
        if marker.place != clocks.id {
            return Some(marker.place);
        } else if matches!(marker.method, Method::Counts { .. }) {
            return None;
        }
        let used = self.sent.iter_mut().position(|batches| std::mem::take(batches) > 0)?;
        // Messages from the start are sent with no event.
        self.stirred = true;
        Some(clocks.outputs[used].channel.to)
    }

    /// The marker visits this partition, which is blocked. Returns the key to restart at, on a
    /// deadlock.
    fn visit(&mut self, marker: &mut Marker, clocks: &PartitionClocks, own: Key) -> Option<Key> {
        marker.visits += 1;
        let partitions = clocks.graph.partitions();
        let found = match &mut marker.method {
            Method::Channels { lbts } => {
                if std::mem::take(&mut self.stirred) {
                    marker.visits = 1;
                    *lbts = Key::MAX;
                }
                *lbts = own.min(*lbts);
                if marker.visits <= partitions {
                    return None;
                }
                std::mem::replace(lbts, Key::MAX)
            }
            Method::Counts { in_flight, promises } => {
                for (input, received) in clocks.inputs.iter().zip(&mut self.received) {
                    in_flight.add(input.channel, -std::mem::take(received));
                }
                for (channel, sent) in clocks.graph.outputs(clocks.id).zip(&mut self.sent) {
                    in_flight.add(channel, std::mem::take(sent));
                }
                promises[clocks.id as usize] = own;
                if marker.visits < partitions || in_flight.unbalanced > 0 {
                    return None;
                }
                promises.iter().copied().fold(Key::MAX, Key::min)
            }
        };
        marker.visits = 0;
        // The same key again means that the last restart is still on its way.
        if found <= marker.restarted {
            return None;
        }
        marker.restarted = found;
        Some(found)
    }
}

impl ChannelProtocol<RecoveryControl> for Recovery {
    fn hear_clock(&mut self, channel: ChannelId, _: bool, clocks: &mut PartitionClocks) {
        self.stirred = true;
        self.received[clocks.graph[channel].input] += 1;
    }

    fn hear(&mut self, control: RecoveryControl, clocks: &mut PartitionClocks) {
        match control {
            RecoveryControl::Marker(marker) => self.marker = Some(marker),
            RecoveryControl::Restart(lbts) => clocks.raise(lbts),
        }
    }

    fn step(
        &mut self,
        clocks: &mut PartitionClocks,
        budget: u32,
        runtime: &mut Runtime,
    ) -> Result<bool, Halt> {
        let before = runtime.steps;
        let status = clocks.advance(budget, runtime)?;
        self.stirred |= runtime.steps > before;
        for (at, sent) in self.sent.iter_mut().enumerate() {
            if clocks.outputs[at].messages.is_some() {
                *sent += 1;
                clocks.send(at, None, runtime);
            }
        }
        let Some(mut marker) = self.marker.take_if(|_| status != Status::Running) else {
            return Ok(status == Status::Running);
        };
        let to = self.detour(&marker, clocks).unwrap_or_else(|| {
            let own = runtime.plan.bounds_of(clocks.id, &mut *clocks.partition).lbts;
            let partitions = clocks.graph.partitions() as PartitionId;
            if let Some(lbts) = self.visit(&mut marker, clocks, own) {
                runtime.count("deadlocks", 1);
                for to in 0..partitions {
                    clocks.tell(to, RecoveryControl::Restart(lbts), runtime);
                }
            }
            marker.place = (marker.place + 1) % partitions;
            marker.place
        });
        runtime.count("markers", 1);
        clocks.tell(to, RecoveryControl::Marker(marker), runtime);
        Ok(false)
    }

    /// No rescue: deadlocks are for the marker to find.
    fn conclude(&mut self, _: &Reduction, _: &mut PartitionClocks, _: &mut Runtime) {}
}
