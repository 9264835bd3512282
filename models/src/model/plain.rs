//! What can be done with an event whose type is a plain number, or has no size.

use std::any::Any;

macro_rules! of_numbers {
    ($event:ident, $number:ident => $result:expr; $($type:ty)*) => {
        None$(.or_else(|| ($event as &dyn Any).downcast_ref::<$type>().map(|$number| $result)))*
    };
}

/// Two events of one type that have the same bits are the same.
pub(crate) fn bits<E: 'static>(event: &E) -> Option<u128> {
    of_numbers!(event, number => *number as u128;
        u8 u16 u32 u64 usize i8 i16 i32 i64 isize bool char)
    .or(of_numbers!(event, number => number.to_bits().into(); f32 f64))
    .or((size_of::<E>() == 0).then_some(0))
}

pub(crate) fn text<E: 'static>(event: &E) -> Option<String> {
    of_numbers!(event, number => format!("{number:?}");
        u8 u16 u32 u64 usize i8 i16 i32 i64 isize bool char f32 f64 String)
}
