//! A model of processes, as code that is compiled once for all models sees it.

use super::messages::Messages;
use crate::error::Entities;
use crate::kernel::event_loop::EventLoop;
use crate::kernel::state::{Processes, WholeState};
use crate::kernel::{AnyWorkerState, Pass, WorkerState};
use getnext_models::internals::{Addressed, Message};
use getnext_models::{Channels, Id, ProcessModel};
use getnext_queues::Key;
use getnext_queues::sequential::Ladder;
use std::sync::Arc;

pub(crate) trait AnyModel: Sync {
    fn entities(&self) -> &dyn Entities;

    fn channels_of(&self, process: Id) -> Channels;

    fn partition_of(&self, process: Id, count: u32) -> Option<u32>;

    fn new_worker(&self, pass: &Arc<Pass>) -> Box<dyn AnyWorkerState>;

    /// Runs the first `events` on one thread, and passes each one's key and receiver to `count`, with how
    /// far ahead its channels in order then are. Returns the time reached, unless the run failed.
    fn pilot(
        &self,
        pass: &Arc<Pass>,
        events: usize,
        count: &mut dyn FnMut(Key, Id, f64),
    ) -> Option<f64>;

    /// Whether its messages can be turned into bytes.
    fn has_codec(&self) -> bool;

    fn encode(&self, messages: &mut Messages, bytes: Vec<u8>) -> postcard::Result<Vec<u8>>;

    /// Takes so many messages from the front of `bytes`.
    fn decode(&self, count: usize, bytes: &mut &[u8]) -> postcard::Result<Messages>;
}

impl<M: ProcessModel> AnyModel for Arc<M> {
    fn entities(&self) -> &dyn Entities {
        &**self
    }

    fn channels_of(&self, process: Id) -> Channels {
        self.channels(process)
    }

    fn partition_of(&self, process: Id, count: u32) -> Option<u32> {
        ProcessModel::partition(&**self, process, count)
    }

    fn new_worker(&self, pass: &Arc<Pass>) -> Box<dyn AnyWorkerState> {
        Box::new(WorkerState::new(self, pass))
    }

    fn pilot(
        &self,
        pass: &Arc<Pass>,
        events: usize,
        count: &mut dyn FnMut(Key, Id, f64),
    ) -> Option<f64> {
        let piloted = WorkerState::new(self, pass).guard(|worker| {
            let pending: &mut dyn EventLoop<Processes<M>> = &mut Ladder::default();
            // If the optimiser saw through the trait object, it would compile the loop a second time.
            let pending = std::hint::black_box(pending);
            let mut state = Processes::start(worker, &mut |message| pending.add(message))?;
            for _ in 0..events {
                if pending.run(&mut state, self, &mut worker.context, pass.end(), 1) == 0 {
                    break;
                }
                worker.context.forget_since([0; 3]);
                let (id, now) = (worker.context.receiver, worker.context.now.time());
                count(
                    worker.context.now,
                    id,
                    (state.0[id as usize].header.last_sent().time() - now).max(0.0),
                );
            }
            Ok(worker.context.now.time())
        });
        piloted.ok()
    }

    fn has_codec(&self) -> bool {
        M::codec().is_some()
    }

    fn encode(&self, messages: &mut Messages, mut bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        let codec = M::codec().ok_or(postcard::Error::WontImplement)?;
        bytes.reserve(32 * messages.len);
        for Message::<M> { key, payload } in messages.list().drain(..) {
            let [time, rank, sent] = key.to_words();
            let address = [time, rank, sent, payload.to().into()].map(u64::to_le_bytes);
            bytes.extend_from_slice(address.as_flattened());
            bytes = codec.append(&payload.event, bytes)?;
        }
        Ok(bytes)
    }

    fn decode(&self, count: usize, bytes: &mut &[u8]) -> postcard::Result<Messages> {
        let codec = M::codec().ok_or(postcard::Error::WontImplement)?;
        let mut list = Vec::with_capacity(count);
        for _ in 0..count {
            let (address, rest) =
                bytes.split_first_chunk::<32>().ok_or(postcard::Error::DeserializeUnexpectedEnd)?;
            let [time, rank, sent, slot] =
                std::array::from_fn(|at| u64::from_le_bytes(address.as_chunks().0[at]));
            let event;
            (event, *bytes) = codec.take(rest)?;
            let key = Key::from_words([time, rank, sent]);
            list.push(Message::<M> { key, payload: Addressed::new(slot as u32, event) });
        }
        Ok(Messages::of(list))
    }
}
