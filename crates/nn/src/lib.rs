//! The neural networks and optimiser of stationcast.
//!
//! [`Network`] is the one definition of the network. It is written in terms of [`ops`], each of
//! which runs as a fused kernel on a CPU or a GPU, and else as composed candle operations.

mod candle_pool;
mod compute;
mod config;
#[cfg(test)]
mod counting;
mod gpu;
mod import;
mod layers;
mod learner;
mod network;
pub mod ops;
mod parameters;
mod pass;
#[cfg(test)]
mod shared;
mod synthetic;
#[cfg(test)]
mod testing;
mod weights;

pub use candle_core::{DType, Device, Tensor};
pub use candle_pool::{keep_candle_on_calling_threads, start_candle_alone};
pub use compute::{Compute, Precision, Processor};
pub use config::{Embedding, Layout, NetworkConfig};
pub use gpu::explain as explain_gpu_error;
pub use import::import_checkpoint;
pub use layers::{Gru, LayerNorm, Linear};
pub use learner::{Diverged, Learner, LearnerConfig, Objective, Pgd, Prefetched, Step};
pub use network::Network;
pub use parameters::{Init, Parameter, Parameters};
pub use pass::Pass;
pub use stationcast_kernels::standardise;
pub use synthetic::{Parity, Synthetic};
pub use weights::Weights;
