//! A push-pop structure used by one thread at a time, so that any engine can run on a strict one.

use super::PushPopSet;
use crate::per_thread::PerThread;
use crate::purpose::Purpose;
use crate::{Event, Key, SequentialSet};

/// Makes a strict [`PushPopSet`] a [`SequentialSet`].
pub struct Alone<S: PushPopSet> {
    /// The least event, if a peek has had to take it out.
    peeked: Option<Event<S::Payload>>,
    locals: PerThread<S::Local>,
    set: S,
}

impl<S: PushPopSet> Default for Alone<S> {
    fn default() -> Self {
        Self::made_for(&Purpose::alone())
    }
}

impl<S: PushPopSet> SequentialSet for Alone<S> {
    type Payload = S::Payload;

    fn made_for(purpose: &Purpose) -> Self {
        Self { peeked: None, locals: PerThread::new(purpose.threads), set: S::new(purpose.threads) }
    }

    #[inline]
    fn push(&mut self, mut event: Event<S::Payload>) {
        if let Some(peeked) = self.peeked.as_mut().filter(|peeked| event.key < peeked.key) {
            std::mem::swap(peeked, &mut event);
        }
        self.set.push(self.locals.get(|thread| self.set.local(thread)), event);
    }

    #[inline]
    fn pop(&mut self) -> Option<Event<S::Payload>> {
        self.peeked
            .take()
            .or_else(|| self.set.pop(self.locals.get(|thread| self.set.local(thread))))
    }

    #[inline]
    fn peek(&mut self) -> Option<Key> {
        self.peeked = self.pop();
        self.peeked.as_ref().map(|event| event.key)
    }
}
