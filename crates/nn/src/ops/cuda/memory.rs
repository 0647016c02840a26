//! Memory on the GPU: buffers that kernels fill, and matrices within them or within tensors.

use std::{marker::PhantomData, ops::Range};

use anyhow::{Result, bail};
use candle_core::backend::BackendDevice;
use candle_core::cuda::{CudaStorageSlice, cudarc::driver::DevicePtr};
use candle_core::{CudaDevice, CudaStorage, DType, Shape, Storage, Tensor, op::BackpropOp};

/// The most values that a thread moves at once. Whatever a kernel is given starts at a multiple.
pub const LARGEST_PACK: usize = 8;

/// The values of `x` in row-major order, aligned, and outside candle's graph.
pub fn dense(x: &Tensor) -> Result<Tensor> {
    let is_dense = x.is_contiguous() && x.layout().start_offset().is_multiple_of(LARGEST_PACK);
    Ok(if is_dense { x.detach() } else { x.detach().force_contiguous()? })
}

fn address(storage: &CudaStorage) -> Result<u64> {
    let stream = storage.device.cuda_stream();
    Ok(match &storage.slice {
        CudaStorageSlice::F32(values) => values.device_ptr(&stream).0,
        CudaStorageSlice::F16(values) => values.device_ptr(&stream).0,
        CudaStorageSlice::BF16(values) => values.device_ptr(&stream).0,
        _ => bail!("the kernels take only f32, f16 and bf16"),
    })
}

/// Values that are not yet a tensor, so that kernels may still write them.
pub struct Buffer {
    storage: CudaStorage,
    shape: Shape,
    whole: Matrix<'static>,
}

impl Buffer {
    /// Its values are arbitrary until a kernel has written them.
    pub fn new(device: &CudaDevice, shape: impl Into<Shape>, dtype: DType) -> Result<Self> {
        let shape = shape.into();
        // SAFETY: any bits are a float.
        Self::holding(unsafe { device.alloc_uninit(&shape, dtype)? }, shape, dtype)
    }

    pub fn zeros(device: &CudaDevice, shape: impl Into<Shape>, dtype: DType) -> Result<Self> {
        let shape = shape.into();
        Self::holding(device.zeros_impl(&shape, dtype)?, shape, dtype)
    }

    fn holding(storage: CudaStorage, shape: Shape, dtype: DType) -> Result<Self> {
        Ok(Self { whole: Matrix::new(address(&storage)?, &shape, dtype), storage, shape })
    }

    pub fn matrix(&self) -> Matrix<'_> {
        self.whole
    }

    pub fn into_parts(self) -> (Storage, Shape) {
        (Storage::Cuda(self.storage), self.shape)
    }

    pub fn into_tensor(self) -> Tensor {
        let (storage, shape) = self.into_parts();
        Tensor::from_storage(storage, shape, BackpropOp::none(), false)
    }
}

/// Part of a buffer or a tensor. The last dimension is the columns, and all others are the rows.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    pub(super) address: u64,
    pub(super) dtype: DType,
    /// The values from one row to the next.
    pub(super) stride: usize,
    pub rows: usize,
    pub columns: usize,
    owner: PhantomData<&'a ()>,
}

impl<'a> Matrix<'a> {
    fn new(address: u64, shape: &Shape, dtype: DType) -> Self {
        let columns = shape.dims().last().copied().unwrap_or(1);
        let rows = shape.elem_count() / columns;
        Self { address, dtype, stride: columns, rows, columns, owner: PhantomData }
    }

    /// Of a tensor that is [`dense`].
    pub fn of(tensor: &'a Tensor) -> Result<Self> {
        let (storage, layout) = tensor.storage_and_layout();
        let (Storage::Cuda(storage), true) = (&*storage, layout.is_contiguous()) else {
            bail!("the kernels take only contiguous tensors on a GPU")
        };
        let whole = Self::new(address(storage)?, tensor.shape(), tensor.dtype());
        Ok(whole.after(layout.start_offset()))
    }

    fn after(self, values: usize) -> Self {
        Self { address: self.address + (values * self.dtype.size_in_bytes()) as u64, ..self }
    }

    pub fn count(self) -> usize {
        self.rows * self.columns
    }

    pub fn with_rows(self, rows: Range<usize>) -> Self {
        assert!(rows.end <= self.rows);
        Self { rows: rows.len(), ..self.after(rows.start * self.stride) }
    }

    pub fn with_columns(self, columns: Range<usize>) -> Self {
        assert!(columns.end <= self.columns);
        Self { columns: columns.len(), ..self.after(columns.start) }
    }

    /// The same values in `rows` longer rows.
    pub fn reshaped(self, rows: usize) -> Self {
        assert!(self.stride == self.columns && self.rows.is_multiple_of(rows));
        let columns = self.count() / rows;
        Self { rows, columns, stride: columns, ..self }
    }
}
