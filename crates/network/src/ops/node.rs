//! Joins kernels on slices to candle's tensors and its backward pass.

use std::sync::{LazyLock, Mutex, PoisonError};

use anyhow::{Result, anyhow, bail};
use candle_core::{CpuStorage, CustomOp3, DType, Device, Layout, Shape, Storage, Tensor, Var};

/// Calls `work` with the values of f32 tensors on the CPU, in row-major order.
pub fn with_values<const N: usize, R>(
    tensors: [&Tensor; N],
    work: impl FnOnce([&[f32]; N]) -> R,
) -> Result<R> {
    let tensors =
        tensors.iter().map(|tensor| tensor.contiguous()).collect::<Result<Vec<_>, _>>()?;
    let held: Vec<_> = tensors.iter().map(Tensor::storage_and_layout).collect();
    let mut slices = [&[][..]; N];
    for (slice, (storage, layout)) in slices.iter_mut().zip(&held) {
        let Storage::Cpu(storage) = &**storage else { bail!("a fused operation needs the CPU") };
        *slice =
            &storage.as_slice::<f32>()?[layout.start_offset()..][..layout.shape().elem_count()];
    }
    Ok(work(slices))
}

/// Fills a node's unused inputs. As a variable, it makes candle visit the node even when only the
/// node's parameters need gradients.
static ANCHOR: LazyLock<candle_core::Result<Var>> =
    LazyLock::new(|| Var::zeros((), DType::F32, &Device::Cpu));

/// A kernel's result, ready to become a tensor.
pub struct Computed<'a, const N: usize> {
    pub inputs: [&'a Tensor; N],
    pub values: Vec<f32>,
    pub shape: &'a [usize],
    /// Whether the operation has parameters in training. It must then have at most two inputs.
    pub trains: bool,
}

impl<const N: usize> Computed<'_, N> {
    /// Makes the tensor. `backward` gets the inputs and the result's gradient. It adds to the
    /// parameters' gradients itself, and returns the inputs': any that is not needed may be empty.
    pub fn with_backward(
        self,
        backward: impl Fn([&[f32]; N], &[f32]) -> [Vec<f32>; N] + Send + Sync + 'static,
    ) -> Result<Tensor> {
        if !self.trains && !self.inputs.iter().any(|input| input.track_op()) {
            return Ok(Tensor::from_vec(self.values, self.shape, &Device::Cpu)?);
        }
        let anchor = ANCHOR.as_ref().map_err(|error| anyhow!("{error}"))?.as_tensor();
        let input = |index: usize| self.inputs.get(index).copied().unwrap_or(anchor);
        let backward = Box::new(move |[a, b, c, gradient]: [&[f32]; 4]| {
            backward(std::array::from_fn(|index| [a, b, c][index]), gradient).into()
        });
        let node = Node { values: Mutex::new(self.values), shape: self.shape.into(), backward };
        Ok(input(0).apply_op3(input(1), input(2), node)?)
    }
}

/// From three inputs and the result's gradient to the gradients of the inputs in use.
type Backward = dyn Fn([&[f32]; 4]) -> Vec<Vec<f32>> + Send + Sync;

struct Node {
    values: Mutex<Vec<f32>>,
    shape: Shape,
    backward: Box<Backward>,
}

impl CustomOp3 for Node {
    fn name(&self) -> &'static str {
        "fused"
    }

    fn cpu_fwd(
        &self,
        _: &CpuStorage,
        _: &Layout,
        _: &CpuStorage,
        _: &Layout,
        _: &CpuStorage,
        _: &Layout,
    ) -> candle_core::Result<(CpuStorage, Shape)> {
        let mut values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        Ok((CpuStorage::F32(std::mem::take(&mut values)), self.shape.clone()))
    }

    fn bwd(
        &self,
        a: &Tensor,
        b: &Tensor,
        c: &Tensor,
        _: &Tensor,
        gradient: &Tensor,
    ) -> candle_core::Result<(Option<Tensor>, Option<Tensor>, Option<Tensor>)> {
        let found =
            with_values([a, b, c, gradient], &self.backward).map_err(candle_core::Error::msg)?;
        let mut found = found.into_iter();
        let mut next = |input: &Tensor| {
            let values = found.next().filter(|_| input.track_op());
            values.map(|values| Tensor::from_vec(values, input.shape(), &Device::Cpu)).transpose()
        };
        Ok((next(a)?, next(b)?, next(c)?))
    }
}
