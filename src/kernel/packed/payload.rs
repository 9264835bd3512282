//! One payload type for every model's events. A small plain event is kept in place; any other is
//! boxed.

use crate::kernel::audit::HasReceiver;
use getnext_models::Id;
use getnext_models::internals::Addressed;
use getnext_queues::Event;
use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::sync::{Mutex, PoisonError};

type Room = MaybeUninit<[u64; 2]>;

/// It is not `Clone`, so each event is unpacked at most once.
pub(crate) struct Packed(Contents);

enum Contents {
    /// `room` holds a value of the type that has the number `kind`.
    Inline {
        to: Id,
        kind: u16,
        room: Room,
    },
    Boxed {
        to: Id,
        event: Box<dyn Any + Send>,
    },
    Dummy,
}

impl HasReceiver for Packed {
    fn receiver(&self) -> Id {
        match self.0 {
            Contents::Inline { to, .. } | Contents::Boxed { to, .. } => to,
            Contents::Dummy => 0,
        }
    }
}

/// Packs and unpacks events of the type `E`.
pub(crate) struct Packer<E> {
    kind: u16,
    events: PhantomData<fn(E) -> E>,
}

fn number_of(event_type: TypeId) -> u16 {
    static TYPES: Mutex<Vec<TypeId>> = Mutex::new(Vec::new());
    let mut types = TYPES.lock().unwrap_or_else(PoisonError::into_inner);
    let number = types.iter().position(|known| *known == event_type).unwrap_or_else(|| {
        types.push(event_type);
        types.len() - 1
    });
    number.try_into().expect("a program has fewer than 65,536 event types")
}

impl<E: Send + 'static> Packer<E> {
    const FITS: bool = size_of::<E>() <= size_of::<Room>()
        && align_of::<E>() <= align_of::<Room>()
        && !std::mem::needs_drop::<E>();

    pub fn new() -> Self {
        Self {
            kind: if Self::FITS { number_of(TypeId::of::<E>()) } else { 0 },
            events: PhantomData,
        }
    }

    /// A payload of `None` makes a dummy.
    #[inline(always)]
    pub fn pack(&self, Event { key, payload }: Event<Option<Addressed<E>>>) -> Event<Packed> {
        let contents = match payload.map(|payload| (payload.to(), payload.event)) {
            None => Contents::Dummy,
            Some((to, event)) if Self::FITS => {
                let mut room = Room::uninit();
                // SAFETY: the room is large and aligned enough.
                unsafe { room.as_mut_ptr().cast::<E>().write(event) };
                Contents::Inline { to, kind: self.kind, room }
            }
            Some((to, event)) => Contents::Boxed { to, event: Box::new(event) },
        };
        Event { key, payload: Packed(contents) }
    }

    #[inline(always)]
    pub fn unpack(&self, Event { key, payload }: Event<Packed>) -> Event<Option<Addressed<E>>> {
        let payload = match payload.0 {
            Contents::Dummy => None,
            Contents::Inline { to, kind, room } if Self::FITS && kind == self.kind => {
                // SAFETY: only a packer of `E` writes this kind, and the value is moved out once.
                Some(Addressed::new(to, unsafe { room.as_ptr().cast::<E>().read() }))
            }
            Contents::Boxed { to, event } if !Self::FITS => {
                Some(Addressed::new(to, *event.downcast().unwrap_or_else(|_| foreign())))
            }
            _ => foreign(),
        };
        Event { key, payload }
    }
}

#[cold]
fn foreign() -> ! {
    panic!("the event set gave out an event of another model")
}

impl<E> Clone for Packer<E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for Packer<E> {}

#[cfg(test)]
mod tests {
    use super::*;
    use getnext_queues::Key;
    use std::sync::Arc;

    fn packed<E: Send + 'static>(event: E) -> Event<Packed> {
        Packer::new().pack(Event { key: Key::MIN, payload: Some(Addressed::new(7, event)) })
    }

    fn round_trip<E: Clone + Send + PartialEq + std::fmt::Debug + 'static>(event: E) {
        let unpacked = Packer::new().unpack(packed(event.clone()));
        assert_eq!(unpacked.payload, Some(Addressed::new(7, event)));
    }

    #[test]
    fn events_of_any_size_come_back() {
        round_trip(());
        round_trip((1u8, 2.5f64));
        round_trip(u128::MAX);
        round_trip([3u64; 40]);
        round_trip(String::from("text"));
        assert_eq!(size_of::<Packed>(), 24);
    }

    #[test]
    fn an_event_left_in_the_set_is_dropped() {
        let counted = Arc::new(());
        drop(packed(Arc::clone(&counted)));
        assert_eq!(Arc::strong_count(&counted), 1);
    }

    #[test]
    #[should_panic(expected = "another model")]
    fn an_event_is_never_read_as_another_type() {
        Packer::<&'static u8>::new().unpack(packed(0u64));
    }
}
