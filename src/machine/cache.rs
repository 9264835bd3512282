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

/// An empty vector with room for many items that will be reached at random. On Linux it asks for
/// huge pages, which save most misses in the cache of addresses.
pub(crate) fn on_huge_pages<T>(capacity: usize) -> Vec<T> {
    let mut items = Vec::<T>::with_capacity(capacity);
    advise_huge_pages(items.as_mut_ptr().cast(), capacity * size_of::<T>());
    items
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(start: *mut u8, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let skipped = start.align_offset(HUGE_PAGE);
    let whole_pages = bytes.saturating_sub(skipped) / HUGE_PAGE;
    if whole_pages > 0 {
        let first = start.wrapping_add(skipped).cast();
        // SAFETY: this advice changes no contents, wherever it points. It may well be refused.
        unsafe { libc::madvise(first, whole_pages * HUGE_PAGE, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: *mut u8, _: usize) {}
