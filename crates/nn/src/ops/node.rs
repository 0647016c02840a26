//! Joins kernels, on a CPU or a GPU, to candle's tensors and its backward pass.
//!
//! candle adds each gradient to a fresh tensor of zeros, which costs as much as a small kernel. So
//! an operation is two nodes: a scalar [`Step`] that runs the backward kernel, and an [`Outlet`]
//! that holds the result. A fused operation that reads the result depends on the scalar instead,
//! and hands its gradient over directly. Any other reader reaches the step through the outlet.

use std::{
    cell::RefCell,
    sync::{Arc, Mutex, Weak},
};

use anyhow::{Context, Result, bail};
use candle_core::backend::{BackendDevice, BackendStorage};
use candle_core::{
    CpuStorage, CudaStorage, CustomOp1, CustomOp3, DType, Device, Layout, Shape, Storage, Tensor,
    TensorId, Var,
};
use stationcast_kernels::add_scaled;

use crate::parameters::lock;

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

thread_local! {
    /// This thread's tracked results that still exist.
    static RESULTS: RefCell<Vec<(TensorId, Weak<Source>)>> = const { RefCell::new(Vec::new()) };
}

/// A gradient as the kernels take it.
pub enum Gradient {
    Host(Vec<f32>),
    Device(Tensor),
}

impl Gradient {
    fn of(tensor: &Tensor) -> Result<Self> {
        Ok(match tensor.device().is_cpu() {
            true => Self::Host(tensor.flatten_all()?.to_vec1()?),
            false => Self::Device(tensor.clone()),
        })
    }

    pub fn into_tensor(self, shape: &Shape) -> Result<Tensor> {
        match self {
            Self::Host(values) => Ok(Tensor::from_vec(values, shape, &Device::Cpu)?),
            Self::Device(tensor) => Ok(tensor),
        }
    }
}

/// The sum of the gradients that have been handed to a step.
#[derive(Default)]
struct Inbox(Mutex<Option<Gradient>>);

impl Inbox {
    fn add(&self, gradient: Gradient) -> Result<()> {
        let mut held = lock(&self.0);
        match (&mut *held, gradient) {
            (None, gradient) => *held = Some(gradient),
            (Some(Gradient::Host(sum)), Gradient::Host(more)) => add_scaled(sum, &more, 1.0),
            (Some(Gradient::Device(sum)), Gradient::Device(more)) => *sum = super::add(sum, &more)?,
            _ => bail!("a result has gradients on two devices"),
        }
        Ok(())
    }
}

/// The step that made a result.
struct Source {
    step: Tensor,
    inbox: Arc<Inbox>,
}

impl Source {
    fn of(tensor: &Tensor) -> Option<Arc<Self>> {
        RESULTS
            .with_borrow(|results| results.iter().rfind(|(id, _)| *id == tensor.id())?.1.upgrade())
    }
}

/// A kernel's result, ready to become a tensor.
pub struct Computed<'a, const N: usize> {
    /// At most three, or two if the operation has parameters.
    pub inputs: [&'a Tensor; N],
    pub values: Vec<f32>,
    pub shape: &'a [usize],
    /// Whether the operation has parameters in training.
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
        let inputs = self.inputs.map(Tensor::detach);
        let backward = move |gradient| {
            let Gradient::Host(gradient) = gradient else { bail!("a gradient is not on the CPU") };
            let found = with_values(inputs.each_ref(), |inputs| backward(inputs, &gradient))?;
            Ok(found.map(Gradient::Host).into())
        };
        let storage = Storage::Cpu(CpuStorage::F32(self.values));
        record(&self.inputs, storage, self.shape.into(), Box::new(backward))
    }
}

/// From the result's gradient to the inputs'. What it holds is freed when it has run.
type Backward = Box<dyn FnOnce(Gradient) -> Result<Vec<Gradient>> + Send>;

/// Makes a tracked tensor of `values`, which came from one to three `inputs`.
pub fn record(
    inputs: &[&Tensor],
    values: Storage,
    shape: Shape,
    backward: Backward,
) -> Result<Tensor> {
    let sources: Vec<_> = inputs.iter().map(|input| Source::of(input)).collect();
    let mut links: Vec<Tensor> = (inputs.iter().zip(&sources))
        .map(|(&input, source)| source.as_ref().map_or(input, |source| &source.step).clone())
        .collect();
    // A variable makes candle visit the node even when only the node's parameters need gradients.
    if !links.iter().any(Tensor::track_op) {
        links.push(Var::zeros((), DType::F32, inputs[0].device())?.into_inner());
    }
    let [a, b, c] = [0, 1, 2].map(|index| &links[index.min(links.len() - 1)]);
    let (inbox, backward) = (Arc::<Inbox>::default(), Mutex::new(Some(backward)));
    let step = a.apply_op3(b, c, Step { backward, inbox: inbox.clone(), sources })?;
    let source = Arc::new(Source { step, inbox });
    let outlet = Outlet { values: Mutex::new(Some(values)), shape, source: source.clone() };
    let result = source.step.apply_op1(outlet)?;
    RESULTS.with_borrow_mut(|results| {
        results.retain(|(_, source)| source.strong_count() > 0);
        results.push((result.id(), Arc::downgrade(&source)));
    });
    Ok(result)
}

struct Step {
    backward: Mutex<Option<Backward>>,
    inbox: Arc<Inbox>,
    /// For each input, its step if it has one.
    sources: Vec<Option<Arc<Source>>>,
}

impl Step {
    /// What candle is given for each of the `links`: a gradient, or `zero` where one was handed over.
    fn run(&self, links: [&Tensor; 3], zero: &Tensor) -> Result<[Option<Tensor>; 3]> {
        let (backward, gradient) = (lock(&self.backward).take(), lock(&self.inbox.0).take());
        let (backward, gradient) = backward.zip(gradient).context("a step back was taken twice")?;
        let mut given = [None, None, None];
        let found = backward(gradient)?.into_iter().zip(&self.sources);
        for (((gradient, source), link), given) in found.zip(links).zip(&mut given) {
            if let Some(source) = source {
                source.inbox.add(gradient)?;
                *given = Some(zero.clone());
            } else if link.track_op() {
                *given = Some(gradient.into_tensor(link.shape())?);
            }
        }
        Ok(given)
    }
}

impl CustomOp3 for Step {
    fn name(&self) -> &'static str {
        "fused step"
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
        Ok((CpuStorage::F32(vec![0.0]), ().into()))
    }

    fn cuda_fwd(
        &self,
        beside: &CudaStorage,
        _: &Layout,
        _: &CudaStorage,
        _: &Layout,
        _: &CudaStorage,
        _: &Layout,
    ) -> candle_core::Result<(CudaStorage, Shape)> {
        Ok((beside.device().zeros_impl(&().into(), DType::F32)?, ().into()))
    }

    fn bwd(
        &self,
        a: &Tensor,
        b: &Tensor,
        c: &Tensor,
        _: &Tensor,
        zero: &Tensor,
    ) -> candle_core::Result<(Option<Tensor>, Option<Tensor>, Option<Tensor>)> {
        self.run([a, b, c], zero).map(Into::into).map_err(for_candle)
    }
}

/// With its causes, by which a lack of memory is known.
fn for_candle(error: anyhow::Error) -> candle_core::Error {
    candle_core::Error::msg(format!("{error:#}"))
}

struct Outlet {
    values: Mutex<Option<Storage>>,
    shape: Shape,
    source: Arc<Source>,
}

impl CustomOp1 for Outlet {
    fn name(&self) -> &'static str {
        "fused result"
    }

    fn cpu_fwd(&self, _: &CpuStorage, _: &Layout) -> candle_core::Result<(CpuStorage, Shape)> {
        match lock(&self.values).take() {
            Some(Storage::Cpu(values)) => Ok((values, self.shape.clone())),
            _ => candle_core::bail!("a result is not on the CPU"),
        }
    }

    fn cuda_fwd(&self, _: &CudaStorage, _: &Layout) -> candle_core::Result<(CudaStorage, Shape)> {
        match lock(&self.values).take() {
            Some(Storage::Cuda(values)) => Ok((values, self.shape.clone())),
            _ => candle_core::bail!("a result is not on a GPU"),
        }
    }

    fn bwd(
        &self,
        step: &Tensor,
        _: &Tensor,
        gradient: &Tensor,
    ) -> candle_core::Result<Option<Tensor>> {
        Gradient::of(gradient).and_then(|it| self.source.inbox.add(it)).map_err(for_candle)?;
        step.zeros_like().map(Some)
    }
}
