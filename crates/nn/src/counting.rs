//! Counts the operations that a GPU would launch without our kernels, and the memory that it would hold.
//!
//! The composed path builds the same graph on a CPU. Each operation that is not a view gives its
//! result new storage, which candle keeps in an allocation of one size, so those are counted.
//! The counting allocator is sound because it passes every call on to the system's unchanged.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use candle_core::{DType, Storage};

use crate::compute::TRAINING_FOOTPRINT;
use crate::testing::like_a_gpu;
use crate::{Device, Learner, LearnerConfig, Precision, Synthetic, Tensor};

/// With its lock, and the two counts of its `Arc`.
const STORAGE_BYTES: usize = size_of::<Storage>() + 3 * size_of::<usize>();

thread_local! {
    static OPERATIONS: Cell<usize> = const { Cell::new(0) };
    /// Those in use, and the most that were.
    static BYTES: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on unchanged, and the counters never allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        add_operations(usize::from(layout == Layout::new::<[usize; STORAGE_BYTES / 8]>()));
        add_bytes(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        add_bytes(-(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }
}

pub fn add_operations(count: usize) {
    OPERATIONS.set(OPERATIONS.get() + count);
}

fn add_bytes(bytes: isize) {
    let (used, most) = BYTES.get();
    BYTES.set((used + bytes, most.max(used + bytes)));
}

/// The operations and the peak bytes of `work` on this thread.
fn measure(work: impl FnOnce()) -> (usize, usize) {
    OPERATIONS.set(0);
    BYTES.set((0, 0));
    work();
    (OPERATIONS.get(), BYTES.get().1 as usize)
}

/// Of one step of the contest network with two tasks, in mixed precision.
fn measure_step(rows: usize, shard_rows: usize) -> (usize, usize) {
    let job = Synthetic::named("two").unwrap().resized(rows, &Device::Cpu).unwrap();
    let config = LearnerConfig { weight_decay: 0.0, pgd: None, shard_rows, clip_norm: None };
    let mut learner =
        Learner::new(job.weights().unwrap(), &config, &like_a_gpu(Precision::F16)).unwrap();
    measure(|| _ = learner.step(&job, rows, 1e-3, 0).unwrap())
}

#[test]
fn arithmetic_is_counted_and_views_are_not() {
    let x = Tensor::zeros((3, 5), DType::F32, &Device::Cpu).unwrap();
    let work = || _ = (x.t().unwrap().narrow(0, 1, 2).unwrap().exp().unwrap() * 2.0).unwrap();
    assert_eq!(measure(work).0, 2);
}

#[test]
fn a_shard_of_the_contest_network_takes_at_most_2500_operations() {
    let (one, two) = (measure_step(2, 2).0, measure_step(4, 2).0);
    println!("{} operations for each shard, and {} more for the step", two - one, 2 * one - two);
    assert!((1000..=2500).contains(&(two - one)), "{}", two - one);
}

#[test]
fn a_window_takes_no_more_memory_than_shards_are_sized_for() {
    let bytes = (measure_step(48, 48).1 - measure_step(24, 24).1) / 24;
    let allowed = TRAINING_FOOTPRINT * DType::F16.size_in_bytes() * 56 * 128;
    println!("{bytes} bytes for each window, of {allowed}");
    assert!((allowed / 2..=allowed).contains(&bytes), "{bytes} of {allowed}");
}
