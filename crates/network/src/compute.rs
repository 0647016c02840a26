//! Where the arithmetic runs, and in what precision.

use std::{env, fmt, str::FromStr, sync::Once};

use anyhow::{Context, Result, bail, ensure};
use candle_core::{DType, Device, Tensor};
use serde::{Deserialize, Serialize};

/// Stops candle from splitting large element-wise operations over a thread pool of its own, unless
/// `CANDLE_NUM_THREADS` asks for one. Any thread may call this, before the first tensor is used.
///
/// Our threads already have a shard each, and that pool takes one caller at a time and spins while
/// it waits.
pub fn keep_candle_on_calling_threads() {
    if env::var_os("CANDLE_NUM_THREADS").is_none() {
        start_candle_alone();
    }
}

/// The same whatever the environment says, for a copy of candle that nobody else uses.
pub fn start_candle_alone() {
    static STARTED: Once = Once::new();
    // candle sizes the pool once, at its first use.
    let start = || _ = candle_core::utils::barrier_pool();
    STARTED.call_once(|| stationcast_kernels::with_variable(c"CANDLE_NUM_THREADS=1", start));
}

/// The precision of the arithmetic. Stored weights are always f32.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    #[default]
    F32,
    /// Trains with dynamic loss scaling. Slow on a CPU.
    F16,
    /// On a CPU only the matrix products take bf16 operands.
    Bf16,
}

impl FromStr for Precision {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "f32" => Ok(Self::F32),
            "f16" => Ok(Self::F16),
            "bf16" => Ok(Self::Bf16),
            _ => bail!("unknown precision `{text}`: expected f32, f16 or bf16"),
        }
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::F32 => "f32",
            Self::F16 => "f16",
            Self::Bf16 => "bf16",
        })
    }
}

/// A device by name: `cpu`, `cuda` or `cuda:N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Processor {
    Cpu,
    Cuda(usize),
}

impl FromStr for Processor {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = match text.to_ascii_lowercase().as_str() {
            "cpu" => Some(Self::Cpu),
            "cuda" => Some(Self::Cuda(0)),
            other => {
                other.strip_prefix("cuda:").and_then(|number| number.parse().ok()).map(Self::Cuda)
            }
        };
        found.with_context(|| format!("unknown device `{text}`: expected cpu, cuda or cuda:N"))
    }
}

/// A device and a precision. The default is the CPU in f32.
#[derive(Clone, Debug)]
pub struct Compute {
    pub device: Device,
    pub precision: Precision,
}

impl Default for Compute {
    fn default() -> Self {
        Self { device: Device::Cpu, precision: Precision::F32 }
    }
}

impl Compute {
    pub fn new(processor: Processor, precision: Precision) -> Result<Self> {
        let Processor::Cuda(ordinal) = processor else {
            return Ok(Self { device: Device::Cpu, precision });
        };
        ensure!(
            cfg!(feature = "cuda"),
            "CUDA needs a build with `--features cuda`; this one runs on the CPU only"
        );
        let device =
            Device::new_cuda(ordinal).with_context(|| format!("cannot open cuda:{ordinal}"))?;
        if precision == Precision::Bf16 {
            // candle compiles its bf16 kernels only from compute capability 8.0.
            let one = Tensor::new(&[1_f32], &device)?;
            let sum = one.to_dtype(DType::BF16).and_then(|one| &one + &one);
            sum.context("bf16 needs an Ampere or newer GPU, and a build for one; use f16 or f32")?;
        }
        Ok(Self { device, precision })
    }

    /// How many rows one call of `forward` should take: on a CPU, what stays in a core's cache.
    pub fn shard_rows(&self, tokens: usize, width: usize) -> usize {
        if !self.device.is_cpu() {
            return 2048;
        }
        // The matrix kernel takes six rows at a time.
        (80_000 / (tokens * width).max(1)).clamp(6, 96).next_multiple_of(6)
    }

    /// Rows per shard for training on `batch` rows: on a CPU, an even number of equal shards.
    /// It does not depend on the thread count, since the shards fix the order of summation.
    pub fn training_shard_rows(&self, batch: usize, tokens: usize, width: usize) -> usize {
        if !self.device.is_cpu() {
            // candle keeps the whole graph, about 1 kB for each value of a layer in f16: 4 GB here.
            return ((4 << 20) / (tokens * width).max(1)).clamp(32, 2048);
        }
        let most = self.shard_rows(tokens, width).clamp(16, 64);
        batch.div_ceil(batch.div_ceil(most).next_multiple_of(2).max(2)).max(1)
    }

    /// The element type of tensors inside the layers.
    pub(crate) fn dtype(&self) -> DType {
        match self.precision {
            Precision::F16 => DType::F16,
            Precision::Bf16 if !self.device.is_cpu() => DType::BF16,
            Precision::Bf16 | Precision::F32 => DType::F32,
        }
    }
}
