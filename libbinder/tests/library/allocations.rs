//! What may not allocate: a steady small call, and a length that a sender made up.

use softbinder::java::{Bundle, List, Map};
use softbinder::*;

use crate::fixture::{Bus, is_on_kernel};
use crate::probe::*;
use crate::shelf::{Book, IShelf};

pub use counting::{bytes, count};

#[allow(unsafe_code)]
mod counting {
    use std::alloc::{GlobalAlloc, Layout, System};
    use std::cell::Cell;

    thread_local! {
        static COUNT: Cell<u64> = const { Cell::new(0) };
        static BYTES: Cell<usize> = const { Cell::new(0) };
    }

    /// How often this thread has allocated.
    pub fn count() -> u64 {
        COUNT.get()
    }

    /// How much this thread has allocated.
    pub fn bytes() -> usize {
        BYTES.get()
    }

    struct Counting;

    #[global_allocator]
    static ALLOCATOR: Counting = Counting;

    // SAFETY: all requests go to the system's allocator unchanged.
    unsafe impl GlobalAlloc for Counting {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            COUNT.set(COUNT.get() + 1);
            BYTES.set(BYTES.get() + layout.size());
            // SAFETY: the caller's promises are the same.
            unsafe { System.alloc(layout) }
        }

        unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
            // SAFETY: it came from `System.alloc`.
            unsafe { System.dealloc(pointer, layout) }
        }
    }
}

#[test]
fn a_steady_small_call_allocates_nothing_on_either_side() {
    if is_on_kernel() {
        return; // There a parcel is on the heap.
    }
    let bus = Bus::start();
    let shelf: Strong<dyn IShelf> = ask(&bus.probe, NEW_SHELF);
    let measure = || {
        let before = (count(), ask::<u64>(&bus.probe, ALLOCATIONS));
        for _ in 0..100 {
            shelf.reprice(&mut Book::default(), None).unwrap();
        }
        (count(), ask::<u64>(&bus.probe, ALLOCATIONS)) == before
    };
    // The first rounds may see the pool grow.
    assert!((0..20).any(|_| measure()));
}

#[test]
fn a_hostile_length_allocates_no_more_than_its_error() {
    let readers: [fn(&Parcel) -> Result<()>; 10] = [
        |parcel| parcel.read::<String>().map(drop),
        |parcel| parcel.read_string8().map(drop),
        |parcel| parcel.read::<Vec<u8>>().map(drop),
        |parcel| parcel.read::<Vec<i64>>().map(drop),
        |parcel| parcel.read::<Vec<Book>>().map(drop),
        |parcel| parcel.read::<[i32; 2]>().map(drop),
        |parcel| parcel.read::<List>().map(drop),
        |parcel| parcel.read::<Map>().map(drop),
        |parcel| Bundle::new().read_from_parcel(parcel),
        |parcel| parcel.resize_out_vec::<i64>(&mut Vec::new()),
    ];
    for length in [i32::MAX, 1 << 30, 1 << 20, -2, i32::MIN] {
        for (index, read) in readers.iter().enumerate() {
            let parcel = Parcel::from_bytes([length.to_ne_bytes(), *b"BNDL", [0; 4]].concat());
            let before = bytes();
            assert!(read(&parcel).is_err(), "reader {index} took {length}");
            assert!(bytes() - before < 512, "reader {index} allocated for {length}");
        }
    }
}
