//! Opens a GPU, tries it, and says what its errors mean.

use anyhow::{Context, Error, Result, bail, ensure};
use candle_core::Device;

#[cfg(feature = "cuda")]
use crate::ops::cuda::use_kernels;
use crate::{Compute, Parity, Precision, Synthetic};

const OUT_OF_MEMORY: [&str; 3] = ["OUT_OF_MEMORY", "ALLOC_FAILED", "ALLOCATION_FAILED"];
/// Parts of the names of CUDA's errors, and what a user can do about each.
const CAUSES: [(&[&str], &str); 5] = [
    (
        &OUT_OF_MEMORY,
        "the GPU has too little free memory; stop what else runs on it, or choose a narrower network",
    ),
    (
        &["UNSUPPORTED_PTX_VERSION", "INSUFFICIENT_DRIVER", "DRIVER_MISMATCH"],
        "the NVIDIA driver is too old for this build's CUDA toolkit; update it, or build with the CUDA version that nvidia-smi shows",
    ),
    (
        &["NO_BINARY_FOR_GPU", "INVALID_PTX", "ARCH_MISMATCH"],
        "this build is for a newer GPU; build with this one's CUDA_COMPUTE_CAP",
    ),
    (
        &["ERROR_NOT_FOUND"],
        "this build has no kernel for that precision; bf16 needs an Ampere or newer GPU and a build for one, so use f16 or f32",
    ),
    (
        &["NO_DEVICE", "INVALID_DEVICE", "STUB_LIBRARY"],
        "the driver shows no such GPU; see nvidia-smi, CUDA_VISIBLE_DEVICES, and --gpus in a container",
    ),
];
/// Set to 0, it leaves our own kernels untried.
const KERNELS_VARIABLE: &str = "STATIONCAST_CUDA_KERNELS";
/// The probe looks for a broken device, so it allows this many times the usual differences.
const PROBE_LEEWAY: f32 = 10.0;

pub(crate) fn open(ordinal: usize, precision: Precision) -> Result<Compute> {
    ensure!(
        cfg!(feature = "cuda"),
        "CUDA needs a build with `--features cuda`; this one runs on the CPU only"
    );
    let opened = || {
        let device = Device::new_cuda(ordinal)?;
        let compute = Compute { free_memory: Some(prepare(&device)?), device, precision };
        choose_operations(&compute)?;
        Ok(compute)
    };
    opened().map_err(explain).with_context(|| format!("cannot use cuda:{ordinal} in {precision}"))
}

/// Our own kernels if they agree with the CPU, and else the composed operations if those do.
fn choose_operations(compute: &Compute) -> Result<()> {
    let is_wanted = std::env::var_os(KERNELS_VARIABLE).is_none_or(|value| value != "0");
    use_kernels(is_wanted);
    match probe(compute) {
        Err(failure) if is_wanted => {
            use_kernels(false);
            probe(compute)?;
            log::warn!(
                "stationcast's own kernels do not work on this GPU, so slower ones are used: {:#}",
                explain(failure)
            );
            Ok(())
        }
        outcome => outcome,
    }
}

/// Kernels are loaded at their first use, so a small network goes forward and back through them all.
fn probe(compute: &Compute) -> Result<()> {
    let found = Synthetic::named("probe")?.parity(compute)?;
    let Parity { output, gradient } = found;
    ensure!(
        found.is_within(PROBE_LEEWAY, compute.precision),
        "the GPU's results are wrong: a small network's output differs from the CPU's by {output:.1e} of its size, and its gradient by {gradient:.1e}"
    );
    Ok(())
}

#[cfg(not(feature = "cuda"))]
fn use_kernels(_: bool) {}

/// Gives the bytes that are free.
fn prepare(device: &Device) -> Result<usize> {
    #[cfg(feature = "cuda")]
    if let Device::Cuda(device) = device {
        crate::ops::cuda::prepare(device)?;
        return Ok(device.cuda_stream().context().mem_get_info()?.0);
    }
    bail!("{device:?} is no GPU")
}

/// candle passes CUDA's errors on as text.
fn mentions(error: &Error, names: &[&str]) -> bool {
    let text = format!("{error:#}");
    names.iter().any(|name| text.contains(name))
}

pub(crate) fn is_out_of_memory(error: &Error) -> bool {
    mentions(error, &OUT_OF_MEMORY)
}

/// Adds the likely cause to an error of CUDA's. Any other is left as it is.
pub fn explain(error: Error) -> Error {
    match CAUSES.iter().find(|(names, _)| mentions(&error, names)) {
        Some((_, cause)) => error.context(*cause),
        None => error,
    }
}
