//! A model of processes, as code that is compiled once for all models sees it.

use super::messages::Messages;
use crate::error::Entities;
use crate::kernel::state::Processes;
use crate::kernel::whole_loop::{self, Started};
use crate::kernel::{AnyWorkerState, Pass, WorkerMaker, guard_events};
use getnext_models::internals::{self, Addressed, DeclaredChannels, Message};
use getnext_models::{Id, ProcessModel};
use getnext_queues::Key;

use std::sync::Arc;

pub(crate) trait AnyModel: WorkerMaker {
    fn entities(&self) -> &dyn Entities;

    fn channels_of(&self, process: Id) -> DeclaredChannels;

    fn partition_of(&self, process: Id, count: u32) -> Option<u32>;

    /// See [`whole_loop::start_on_default_set`].
    fn start_whole(&self, worker: &mut dyn AnyWorkerState) -> Started;

    /// Whether its messages can be turned into bytes.
    fn has_codec(&self) -> bool;

    fn encode(&self, messages: &mut Messages, bytes: Vec<u8>) -> postcard::Result<Vec<u8>>;

    /// Takes so many messages from the front of `bytes`.
    fn decode(&self, count: usize, bytes: &mut &[u8]) -> postcard::Result<Messages>;
}

impl dyn AnyModel + '_ {
    /// Runs the first `events` on one thread, and passes each one's key and receiver to `count`,
    /// with how far ahead its channels in order then are. Returns the time that they have
    /// covered, unless the run failed.
    pub fn pilot(
        &self,
        pass: &Arc<Pass>,
        events: usize,
        count: &mut dyn FnMut(Key, Id, f64),
    ) -> Option<f64> {
        let piloted = guard_events(&mut *self.new_worker(pass), |worker| {
            let mut model = self.start_whole(worker)?;
            for _ in 0..events {
                if model.run(pass.end(), 1, worker) == 0 {
                    break;
                }
                worker.forget_all();
                let (key, receiver) = worker.event_in_hand();
                let backlog = model.header(receiver).last_sent().time() - key.time();
                count(key, receiver, backlog.max(0.0));
            }
            Ok(worker.event_in_hand().0.time() - pass.start_time)
        });
        piloted.ok()
    }
}

impl<M: ProcessModel> AnyModel for Arc<M> {
    fn entities(&self) -> &dyn Entities {
        &**self
    }

    fn channels_of(&self, process: Id) -> DeclaredChannels {
        DeclaredChannels::of(self.channels(process))
    }

    fn partition_of(&self, process: Id, count: u32) -> Option<u32> {
        ProcessModel::partition(&**self, process, count)
    }

    fn start_whole(&self, worker: &mut dyn AnyWorkerState) -> Started {
        whole_loop::start_on_default_set::<Processes<M>>(worker)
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
            bytes = internals::encode(&codec, &payload.event, bytes)?;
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
            (event, *bytes) = internals::decode(&codec, rest)?;
            let key = Key::from_words([time, rank, sent]);
            list.push(Message::<M> { key, payload: Addressed::new(slot as u32, event) });
        }
        Ok(Messages::of(list))
    }
}
