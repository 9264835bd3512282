//! Ryang's table 3.2, batch by batch.

use super::control::Runtime;
use crate::engine::chandy_misra::{ChannelControl, ChannelGraph, PartitionClocks};
use crate::kernel::Pass;

use crate::kernel::sets::{Indirect, Sets};
use crate::runtime::partition::SerialPartition;
use crate::{Channels, Context, Engine, Id, Model, ProcessModel};
use getnext_queues::Key;

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, OnceLock};

/// A source feeds P1, which sends every job to P2 and none to P3. Both lead to P4.
struct Diamond;

const DELAYS: [f64; 5] = [0.0, 2.0, 4.0, 3.0, 5.0];
const RECEIVERS: [&[Id]; 5] = [&[1], &[2, 3], &[4], &[4], &[]];

impl Model for Diamond {
    type Event = ();
    type Observation = ();

    fn entities(&self) -> u32 {
        5
    }
}

impl ProcessModel for Diamond {
    type State = ();

    fn start(&self, cx: &mut Context<Self>) {
        if cx.id() == 0 {
            for time in [1.0, 5.0, 15.0, 20.0] {
                cx.schedule(time, ());
            }
        }
    }

    fn handle(&self, (): &mut (), (): (), cx: &mut Context<Self>) {
        if let Some(to) = RECEIVERS[cx.id() as usize].first() {
            cx.send(*to, DELAYS[cx.id() as usize], ());
        }
    }

    fn channels(&self, id: Id) -> Channels {
        Channels::to(RECEIVERS[id as usize].iter().copied()).lookahead(DELAYS[id as usize])
    }
}

#[test]
fn ryangs_table_of_messages_and_nulls() {
    let engine = Engine::named("null-message:nulls=eager:partition=each");
    let pass = Pass::for_test(engine, 100.0);
    let model = Arc::new(Diamond);
    let regions = OnceLock::new();
    let (plan, graph) = ChannelGraph::plan(&model, &pass, 1, true).unwrap();
    let runtime = &mut Runtime::new(&pass, &plan);
    runtime.time_limit = Key::MAX;
    let mut start = |id| {
        let start = SerialPartition::<Diamond>::starter(Indirect::event_loop);
        let partition = start(id, &plan, &mut *runtime.worker_state).unwrap();
        super::protocol(
            PartitionClocks::new(id, partition, &graph, None),
            &regions,
            super::Options::EAGER,
        )
    };
    let mut partitions: Vec<_> = (0..5).map(&mut start).collect();
    // The table starts with the first job, so the source's first promise is made by hand.
    let first = ChannelControl::Clock { channel: 0, clock: Key::start_of(1.0), attached: None };
    runtime.send(0, 1, None, first);
    while partitions[0].step(1, runtime).unwrap() {}

    let mut real = BTreeMap::<_, Vec<f64>>::new();
    let mut null = BTreeMap::<_, Vec<f64>>::new();
    let mut flying = VecDeque::from(std::mem::take(&mut runtime.outbox));
    while let Some(batch) = flying.pop_front() {
        let channel = (batch.from, batch.to);
        let partition = &mut partitions[batch.to as usize];
        match (&batch.messages, &batch.control) {
            (Some(messages), _) => {
                messages.each_key(|key| real.entry(channel).or_default().push(key.time()))
            }
            (None, ChannelControl::Clock { clock, .. }) => {
                null.entry(channel).or_default().push(clock.time())
            }
            _ => panic!("eager nulls need no other control message"),
        }
        partition.receive(batch, runtime).unwrap();
        while partition.step(1, runtime).unwrap() {}
        flying.extend(runtime.outbox.drain(..));
    }
    assert_eq!(real[&(1, 2)], [3.0, 7.0, 17.0, 22.0]);
    assert_eq!(real[&(2, 4)], [7.0, 11.0, 21.0, 26.0]);
    // The last null on a channel says that nothing more will come.
    assert_eq!(null[&(1, 3)], [3.0, 7.0, 17.0, 22.0, f64::INFINITY]);
    assert_eq!(null[&(3, 4)], [6.0, 10.0, 20.0, 25.0, f64::INFINITY]);
    assert!(!real.contains_key(&(1, 3)) && !real.contains_key(&(3, 4)));
}
