//! The binary's allocator: the system's, with huge pages under large blocks, and an error in place
//! of an abort when memory runs out.
//!
//! Without huge pages, page faults take a third of the time of a stage that reads or writes a large
//! table. No safe interface can give this advice about memory that another crate allocates.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

extern "C" fn end_for_want_of_memory(_signal: libc::c_int) {
    const MESSAGE: &str = "error: there is not enough memory, and no output was written\n  \
        help: ask for fewer particles or epochs, divide the objects with --shard, or give the \
        command more memory\n";
    // SAFETY: both calls are allowed in a signal handler, and the message is static.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(1)
    }
}

fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    const LEAST_BYTES: usize = 2 << 20;
    const PAGE_BYTES: usize = 4096;
    if block.is_null() {
        // A caller that can do without the block goes on. Any other aborts, and that is caught.
        let handler: extern "C" fn(libc::c_int) = end_for_want_of_memory;
        // SAFETY: the handler has the type that `signal` calls.
        unsafe { libc::signal(libc::SIGABRT, handler as libc::sighandler_t) };
    } else if bytes >= LEAST_BYTES {
        let lead = block.addr() % PAGE_BYTES;
        // SAFETY: this advice changes no content and no mapping. If it is refused, pages stay small.
        unsafe {
            libc::madvise(block.wrapping_sub(lead).cast(), lead + bytes, libc::MADV_HUGEPAGE)
        };
    }
    block
}

// SAFETY: every block is `System`'s, with the caller's own layout.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if layout.align() <= 16 {
            return advised(unsafe { System.alloc_zeroed(layout) }, layout.size());
        }
        // `System` would clear such a block itself, and so fault its pages before the advice.
        let block = unsafe { self.alloc(layout) };
        if !block.is_null() {
            // SAFETY: the block is new, and has this size.
            unsafe { block.write_bytes(0, layout.size()) };
        }
        block
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
