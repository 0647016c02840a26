//! What layers are built from: fresh values, stored weights, or weights being trained.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    thread::{self, ThreadId},
};

use anyhow::{Context, Result, ensure};
use candle_core::{Tensor, Var, backprop::GradStore};
use rand::Rng;
use rand_distr::StandardNormal;
use stationcast_core::random::Key;
use stationcast_kernels::{Dense, Products, add_scaled};

use crate::{Compute, DType, Precision, Weights, ops, weights::Array};

/// How a fresh parameter is filled.
#[derive(Clone, Copy, Debug)]
pub enum Init {
    Constant(f32),
    /// Uniform within ± this bound.
    Uniform(f32),
    /// Normal with this standard deviation.
    Normal(f32),
    /// A matrix with orthonormal columns; it needs at least as many rows as columns.
    Orthogonal,
}

impl Init {
    fn draw(self, shape: &[usize], key: Key) -> Vec<f32> {
        let mut random = key.generator();
        let count = shape.iter().product();
        let mut normal = |deviation: f32| deviation * random.sample::<f32, _>(StandardNormal);
        match self {
            Self::Constant(value) => vec![value; count],
            Self::Normal(deviation) => (0..count).map(|_| normal(deviation)).collect(),
            Self::Orthogonal => orthonormal((0..count).map(|_| normal(1.0)).collect(), shape[0]),
            Self::Uniform(bound) => {
                (0..count).map(|_| random.random_range(-bound..=bound)).collect()
            }
        }
    }
}

/// Gram-Schmidt on consecutive columns of `rows` values; the result is row-major.
fn orthonormal(mut columns: Vec<f32>, rows: usize) -> Vec<f32> {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let count = columns.len() / rows;
    for index in 0..count {
        let (done, rest) = columns.split_at_mut(index * rows);
        let column = &mut rest[..rows];
        for earlier in done.chunks(rows) {
            add_scaled(column, earlier, -dot(column, earlier));
        }
        let length = dot(column, column).sqrt();
        column.iter_mut().for_each(|value| *value /= length);
    }
    (0..columns.len()).map(|index| columns[index % count * rows + index / count]).collect()
}

/// A parameter's values and the forms derived from them, each made once for all threads.
struct Forms {
    array: Array,
    compute: Compute,
    /// With the thread that made it.
    tensor: OnceLock<(Tensor, ThreadId)>,
    dense: OnceLock<Dense>,
}

/// What kernels have added to a parameter's gradient, in f32. Each is empty until one does.
#[derive(Default)]
struct Sums {
    on_host: Vec<f32>,
    on_device: Option<Tensor>,
}

/// One named array of a layer.
#[derive(Clone)]
pub struct Parameter {
    forms: Arc<Forms>,
    /// Of this shard, in training.
    gradient: Option<Arc<Mutex<Sums>>>,
}

impl Parameter {
    fn new(array: Array, compute: &Compute) -> Self {
        let forms = Forms {
            array,
            compute: compute.clone(),
            tensor: OnceLock::new(),
            dense: OnceLock::new(),
        };
        Self { forms: Arc::new(forms), gradient: None }
    }

    pub(crate) fn fixed_beside(&self, shape: &[usize], values: Vec<f32>) -> Self {
        Self::new(Array::new(shape, values), &self.forms.compute)
    }

    /// The values on the device, in the compute precision, tracked by candle when training.
    pub fn tensor(&self) -> Result<Tensor> {
        let Forms { array, compute, tensor, .. } = &*self.forms;
        let Some((tensor, owner)) = tensor.get() else {
            return self.hold(Tensor::from_slice(&array.values, &*array.shape, &compute.device)?);
        };
        // Each thread has a CUDA stream of its own, and nothing orders the work of two.
        ensure!(
            !compute.is_accelerated() || *owner == thread::current().id(),
            "a tensor on the GPU was used by a second thread"
        );
        Ok(tensor.clone())
    }

    fn hold(&self, values: Tensor) -> Result<Tensor> {
        let mut made = values.to_dtype(self.dtype())?;
        if self.trains() {
            made = Var::from_tensor(&made)?.into_inner();
        }
        Ok(self.forms.tensor.get_or_init(|| (made, thread::current().id())).0.clone())
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.forms.array.shape
    }

    pub(crate) fn values(&self) -> &[f32] {
        &self.forms.array.values
    }

    pub(crate) fn dtype(&self) -> DType {
        self.forms.compute.dtype()
    }

    /// A weight matrix, packed for the fused products.
    pub(crate) fn dense(&self) -> &Dense {
        let Forms { array, compute, dense, .. } = &*self.forms;
        let products =
            if compute.precision == Precision::Bf16 { Products::Bf16 } else { Products::F32 };
        dense.get_or_init(|| Dense::new(array.values.clone(), array.shape[1], products))
    }

    pub(crate) fn trains(&self) -> bool {
        self.gradient.is_some()
    }

    /// Lets `add` add to this shard's gradient, which is thrown away if the parameter is fixed.
    pub(crate) fn add_gradient<R>(&self, add: impl FnOnce(&mut [f32]) -> R) -> R {
        let unused = Mutex::default();
        let sum = &mut lock(self.gradient.as_deref().unwrap_or(&unused)).on_host;
        sum.resize(self.values().len(), 0.0);
        add(sum)
    }

    /// The same for a GPU's kernels.
    #[cfg(feature = "cuda")]
    pub(crate) fn add_gradient_on_device(&self, more: Tensor) -> Result<()> {
        let Some(sums) = &self.gradient else { return Ok(()) };
        let sum = &mut lock(sums).on_device;
        *sum = Some(sum_of(sum.take(), more.flatten_all()?)?);
        Ok(())
    }

    /// What a GPU's kernels have added and what candle found, as an f32 vector, if there is any.
    fn take_gradient_tensor(&self, composed: &GradStore) -> Result<Option<Tensor>> {
        let sum = self.gradient.as_ref().and_then(|sums| lock(sums).on_device.take());
        match self.forms.tensor.get().and_then(|(tensor, _)| composed.get(tensor)) {
            Some(found) => {
                sum_of(sum, found.detach().to_dtype(DType::F32)?.flatten_all()?).map(Some)
            }
            None => Ok(sum),
        }
    }

    /// The whole gradient, from every form of operation.
    fn take_gradient(&self, composed: &GradStore) -> Result<Vec<f32>> {
        let on_host = self.gradient.as_ref().map(|sums| std::mem::take(&mut lock(sums).on_host));
        let mut sum = on_host.unwrap_or_default();
        sum.resize(self.values().len(), 0.0);
        if let Some(found) = self.take_gradient_tensor(composed)? {
            add_scaled(&mut sum, &found.to_vec1()?, 1.0);
        }
        Ok(sum)
    }
}

fn sum_of(earlier: Option<Tensor>, more: Tensor) -> Result<Tensor> {
    Ok(earlier.map_or(Ok(more.clone()), |earlier| earlier + more)?)
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The source that layer constructors draw their parameters from, under a dotted scope.
#[derive(Clone)]
pub struct Parameters {
    prefix: String,
    /// Set when missing parameters are to be created.
    fresh: Option<Key>,
    all: Arc<Mutex<BTreeMap<String, Parameter>>>,
}

impl Parameters {
    /// Creates each parameter when it is asked for. Its values depend on the seed and its name only.
    pub fn fresh(seed: u64) -> Self {
        Self {
            prefix: String::new(),
            fresh: Some(Key::new(seed).named("weights")),
            all: Arc::default(),
        }
    }

    /// Looks parameters up in `weights`, checking their shapes.
    pub fn from_weights(weights: &Weights, compute: &Compute) -> Self {
        let all = weights.0.iter();
        Self::holding(
            all.map(|(name, array)| (name.clone(), Parameter::new(array.clone(), compute))),
        )
    }

    fn holding(all: impl Iterator<Item = (String, Parameter)>) -> Self {
        Self { prefix: String::new(), fresh: None, all: Arc::new(Mutex::new(all.collect())) }
    }

    /// Everything created or loaded so far, in every scope.
    pub fn into_weights(self) -> Weights {
        let all = lock(&self.all);
        Weights(all.iter().map(|(name, held)| (name.clone(), held.forms.array.clone())).collect())
    }

    pub fn scope(&self, name: impl std::fmt::Display) -> Self {
        Self { prefix: format!("{}{name}.", self.prefix), fresh: self.fresh, all: self.all.clone() }
    }

    pub fn get(&self, name: &str, shape: &[usize], init: Init) -> Result<Parameter> {
        let name = format!("{}{name}", self.prefix);
        ensure!(!shape.contains(&0), "`{name}` would be empty: its shape is {shape:?}");
        let mut all = lock(&self.all);
        if let Some(key) = self.fresh {
            all.entry(name.clone()).or_insert_with(|| {
                let array = Array::new(shape, init.draw(shape, key.named(&name)));
                Parameter::new(array, &Compute::default())
            });
        }
        let found = all.get(&name).with_context(|| format!("the weights have no `{name}`"))?;
        ensure!(
            found.shape() == shape,
            "`{name}` has shape {:?}, expected {shape:?}",
            found.shape()
        );
        Ok(found.clone())
    }

    /// The same values and packed forms, with gradients of their own for one shard.
    pub(crate) fn tracked(&self) -> Self {
        Self::holding(lock(&self.all).iter().map(|(name, held)| {
            (name.clone(), Parameter { forms: held.forms.clone(), gradient: Some(Arc::default()) })
        }))
    }

    /// The gradient of `loss` for every tracked parameter, in order of name.
    pub(crate) fn gradients(&self, loss: &Tensor) -> Result<Vec<Vec<f32>>> {
        let composed = loss.backward()?;
        lock(&self.all).values().map(|held| held.take_gradient(&composed)).collect()
    }

    /// The same as one f32 vector that stays on the device. A CPU's kernels do not reach it.
    pub(crate) fn gradient_vector(&self, loss: &Tensor) -> Result<Tensor> {
        let found = loss.backward()?;
        let of = |held: &Parameter| match held.take_gradient_tensor(&found)? {
            Some(gradient) => Ok(gradient),
            None => Ok(Tensor::zeros(held.values().len(), DType::F32, loss.device())?),
        };
        ops::concatenate(&lock(&self.all).values().map(of).collect::<Result<Vec<_>>>()?, 0)
    }

    /// Gives the parameter `name` other `values` on the device.
    pub(crate) fn replace_on_device(&self, name: &str, values: &Tensor) -> Result<()> {
        let mut all = lock(&self.all);
        let held = all.get_mut(name).with_context(|| format!("the weights have no `{name}`"))?;
        held.forms = Parameter::new(held.forms.array.clone(), &held.forms.compute).forms;
        held.hold(values.reshape(held.shape())?).map(drop)
    }
}
