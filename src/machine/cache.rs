//! Hints to the processor's caches.

const LINE: usize = 64;
/// A handler seldom touches all of a larger state.
const MOST_LINES: usize = 4;

/// Starts to fetch an item, and does not wait for it. `place` may be out of range.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], place: u32) {
    let item = items.as_ptr().wrapping_add(place as usize).cast::<u8>();
    for line in 0..size_of::<T>().div_ceil(LINE).min(MOST_LINES) {
        prefetch_line(item.wrapping_add(line * LINE));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 has the instruction, and it faults on no address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn prefetch_line(address: *const u8) {
    // SAFETY: the instruction changes nothing that a program can see, and faults on no address.
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags)
        );
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn prefetch_line(_: *const u8) {}
