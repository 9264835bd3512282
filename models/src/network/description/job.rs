//! A job, packed so that a signal has room for its kind beside it.

const KIND_BITS: u32 = 3;
pub(crate) const KINDS: u64 = (1 << KIND_BITS) - 1;
const NUMBER_SHIFT: u32 = KIND_BITS + 8;

/// A number and a class, with room below them for a kind.
#[inline(always)]
fn tag(number: u64, class: u8) -> u64 {
    number << NUMBER_SHIFT | u64::from(class) << KIND_BITS
}

/// A job, or a task of one.
#[derive(Clone, Copy)]
pub(crate) struct Job {
    pub tag: u64,
    /// When it entered the network, or began its cycle.
    pub entered: f64,
}

impl Job {
    #[inline(always)]
    pub fn new(number: u64, class: u8, entered: f64) -> Self {
        Self { tag: tag(number, class), entered }
    }

    #[inline(always)]
    pub fn entering(self, entered: f64) -> Self {
        Self { entered, ..self }
    }

    #[inline(always)]
    pub fn with_class(self, class: u8) -> Self {
        Self { tag: self.tag & !tag(0, u8::MAX) | tag(0, class), ..self }
    }

    #[inline(always)]
    pub fn number(self) -> u64 {
        self.tag >> NUMBER_SHIFT
    }

    #[inline(always)]
    pub fn class(self) -> u8 {
        (self.tag >> KIND_BITS) as u8
    }
}
