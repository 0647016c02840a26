//! Each operation as a few launches on a GPU: cuBLAS for the products, and the kernels in `source`.
//!
//! A launch is sound if its arguments are what the kernel declares. No compiler checks that, so
//! launches stay within this module, each takes its sizes from the matrices that it passes, and a
//! GPU is compared with the CPU before it is used. One thread drives a GPU, so its work and the
//! freeing of its memory are in order.

#![allow(unsafe_code)]

mod attention;

mod elementwise;
mod launch;
mod layers;
mod lstm;
mod memory;

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use candle_core::cuda::cudarc::driver::{result, sys};
use candle_core::{CudaDevice, Tensor};

pub use self::attention::{attention, fits_a_block};
pub use self::elementwise::{activate, add, mix, token};
pub use self::layers::{layer_norm, linear};
pub use self::lstm::bilstm_at;
use self::memory::Buffer;
use super::node::{self, Gradient};

static IS_ON: AtomicBool = AtomicBool::new(true);

/// Chooses between the kernels and the composed operations, for every GPU of this process.
pub fn use_kernels(on: bool) {
    IS_ON.store(on, Ordering::Relaxed);
}

pub fn applies(x: &Tensor) -> bool {
    x.device().is_cuda() && x.elem_count() > 0 && IS_ON.load(Ordering::Relaxed)
}

/// Makes allocations cheap. By default each one makes two events, to order work between streams,
/// and each read gives the free memory back to the system, to be mapped again in the next step.
pub fn prepare(device: &CudaDevice) -> Result<()> {
    let (stream, mut kept_bytes) = (device.cuda_stream(), u64::MAX);
    // SAFETY: no tensor is used on two streams, and the threshold is the u64 that the driver reads.
    // A GPU without memory pools refuses, and then allocates in the plain way.
    unsafe {
        device.disable_event_tracking();
        if let Ok(pool) = result::device::get_default_mem_pool(stream.context().cu_device()) {
            let threshold = sys::CUmemPool_attribute::CU_MEMPOOL_ATTR_RELEASE_THRESHOLD;
            result::mem_pool::set_attribute(pool, threshold, (&raw mut kept_bytes).cast())?;
        }
    }
    Ok(())
}

/// Whether a backward pass may follow. `trains` is whether the operation has parameters in training.
fn is_tracked(inputs: &[&Tensor], trains: bool) -> bool {
    trains || inputs.iter().any(|input| input.track_op())
}

/// Makes the tensor. `backward` gets its gradient, [`memory::dense`]. It adds to the parameters'
/// gradients itself, and returns those of the inputs, of which the last may be left out if untracked.
fn with_backward(
    inputs: &[&Tensor],
    trains: bool,
    result: Buffer,
    backward: impl FnOnce(&Tensor) -> Result<Vec<Tensor>> + Send + 'static,
) -> Result<Tensor> {
    if !is_tracked(inputs, trains) {
        return Ok(result.into_tensor());
    }
    let (storage, shape) = result.into_parts();
    let kept = shape.clone();
    let backward = move |gradient: Gradient| {
        let found = backward(&memory::dense(&gradient.into_tensor(&kept)?)?)?;
        Ok(found.into_iter().map(Gradient::Device).collect())
    };
    node::record(inputs, storage, shape, Box::new(backward))
}
