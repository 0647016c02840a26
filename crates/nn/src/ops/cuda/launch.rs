//! Compiles the kernels with NVRTC when they are first used, and launches them and cuBLAS.

use std::{cell::RefCell, collections::HashMap, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use candle_core::cuda::cudarc::{
    cublas::{result::gemm_ex, sys},
    driver::{CudaFunction, CudaModule, LaunchConfig, PushKernelArg},
    nvrtc::{CompileOptions, compile_ptx_with_opts},
};
use candle_core::{CudaDevice, DType, Shape, Tensor, cuda::DeviceId};
use stationcast_kernels::{Activation, Dropout, Norm};

use super::memory::{Buffer, LARGEST_PACK, Matrix};

/// The threads of a block, where a kernel leaves that open.
const BLOCK: usize = 256;
pub const WARP: usize = 32;

/// A file of `source`, with the sizes that it is compiled for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Elementwise,
    Lstm,
    Norm { width: usize },
    Attention { tokens: usize, depth: usize },
}

/// All that tells one compiled module from another.
type Build = (DeviceId, DType, Source, usize);

thread_local! {
    static MODULES: RefCell<HashMap<Build, Arc<CudaModule>>> = RefCell::default();
}

/// The largest pack, up to `most` values, that divides `size`.
pub fn pack_for(size: usize, most: usize) -> usize {
    1 << size.trailing_zeros().min(most.clamp(1, LARGEST_PACK).ilog2())
}

/// A GPU, and the element type of the tensors that an operation is given.
#[derive(Clone)]
pub struct Gpu {
    device: CudaDevice,
    dtype: DType,
}

impl Gpu {
    pub fn of(x: &Tensor) -> Result<Self> {
        Ok(Self { device: x.device().as_cuda_device()?.clone(), dtype: x.dtype() })
    }

    pub fn buffer(&self, shape: impl Into<Shape>) -> Result<Buffer> {
        Buffer::new(&self.device, shape, self.dtype)
    }

    pub fn zeros(&self, shape: impl Into<Shape>) -> Result<Buffer> {
        Buffer::zeros(&self.device, shape, self.dtype)
    }

    /// In f32 whatever the precision, for sums and for parameters' gradients.
    pub fn wide_buffer(&self, shape: impl Into<Shape>) -> Result<Buffer> {
        Buffer::new(&self.device, shape, DType::F32)
    }

    pub fn kernel(&self, source: Source, pack: usize, name: &str) -> Result<Kernel<'_>> {
        let build = (self.device.id(), self.dtype, source, pack);
        let module = match MODULES.with_borrow(|modules| modules.get(&build).cloned()) {
            Some(module) => module,
            None => {
                let module = self.compile(source, pack)?;
                MODULES.with_borrow_mut(|modules| modules.insert(build, module.clone()));
                module
            }
        };
        Ok(Kernel { function: module.load_function(name)?, device: &self.device, pack })
    }

    fn compile(&self, source: Source, pack: usize) -> Result<Arc<CudaModule>> {
        let (text, sizes) = match source {
            Source::Elementwise => {
                (include_str!("source/elementwise.cu"), format!("LEAK={:e}f", Activation::LEAK))
            }
            Source::Lstm => (include_str!("source/lstm.cu"), String::new()),
            Source::Norm { width } => (
                include_str!("source/norm.cu"),
                format!("WIDTH={width} EPSILON={:e}f", Norm::EPSILON),
            ),
            Source::Attention { tokens, depth } => {
                (include_str!("source/attention.cu"), format!("TOKENS={tokens} DEPTH={depth}"))
            }
        };
        let macros = format!("{} PACK={pack} {sizes}", self.dtype.as_str().to_uppercase());
        let macros = macros.split_whitespace().map(|it| format!("-D{it}"));
        let options = CompileOptions {
            options: macros.chain(["-std=c++17".to_owned()]).collect(),
            // The driver compiles this further for its own GPU, so the oldest that can do it serves.
            arch: (self.dtype == DType::BF16).then_some("compute_80"),
            ..CompileOptions::default()
        };
        let ptx = compile_ptx_with_opts([include_str!("source/common.cu"), text].concat(), options)
            .context("NVRTC cannot compile the kernels")?;
        Ok(self.device.cuda_stream().context().load_module(ptx)?)
    }

    /// Writes the product of `a` and `b` to `out`, which may be in f32. The sums are in f32.
    pub fn multiply(&self, a: Factor<'_>, b: Factor<'_>, out: Matrix<'_>) -> Result<()> {
        let ((rows, inner), (given, columns)) = (a.shape(), b.shape());
        ensure!(
            (inner, rows, columns) == (given, out.rows, out.columns),
            "cannot multiply {rows} × {inner} by {given} × {columns}"
        );
        let kind = |matrix: Matrix<'_>| match matrix.dtype {
            DType::F32 => Ok(sys::cudaDataType::CUDA_R_32F),
            DType::F16 => Ok(sys::cudaDataType::CUDA_R_16F),
            DType::BF16 => Ok(sys::cudaDataType::CUDA_R_16BF),
            other => bail!("cannot multiply in {other:?}"),
        };
        let ((turn_a, a), (turn_b, b)) = (a.parts(), b.parts());
        // SAFETY: the shapes agree, and each matrix lies within memory that it borrows.
        // cuBLAS is column-major, so it is asked for the transposed product.
        unsafe {
            gemm_ex(
                *self.device.cublas_handle().handle(),
                turn_b,
                turn_a,
                columns.try_into()?,
                rows.try_into()?,
                inner.try_into()?,
                std::ptr::from_ref(&1f32).cast(),
                b.address as _,
                kind(b)?,
                b.stride.try_into()?,
                a.address as _,
                kind(a)?,
                a.stride.try_into()?,
                std::ptr::from_ref(&0f32).cast(),
                out.address as _,
                kind(out)?,
                out.stride.try_into()?,
                sys::cublasComputeType_t::CUBLAS_COMPUTE_32F,
                sys::cublasGemmAlgo_t::CUBLAS_GEMM_DEFAULT,
            )?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub enum Factor<'a> {
    Plain(Matrix<'a>),
    Transposed(Matrix<'a>),
}

impl<'a> Factor<'a> {
    fn shape(self) -> (usize, usize) {
        match self {
            Self::Plain(matrix) => (matrix.rows, matrix.columns),
            Self::Transposed(matrix) => (matrix.columns, matrix.rows),
        }
    }

    fn parts(self) -> (sys::cublasOperation_t, Matrix<'a>) {
        match self {
            Self::Plain(matrix) => (sys::cublasOperation_t::CUBLAS_OP_N, matrix),
            Self::Transposed(matrix) => (sys::cublasOperation_t::CUBLAS_OP_T, matrix),
        }
    }
}

pub struct Kernel<'a> {
    function: CudaFunction,
    device: &'a CudaDevice,
    pack: usize,
}

impl Kernel<'_> {
    /// With a thread for each pack of `count` values. The count is the last argument.
    pub fn over_values(&self, count: usize, arguments: &[&dyn Argument]) -> Result<()> {
        ensure!(i32::try_from(count).is_ok(), "{count} values are too many for one kernel");
        self.launch((count / self.pack).div_ceil(BLOCK), BLOCK, &[arguments, &[&count]].concat())
    }

    pub fn over_warps(&self, warps: usize, arguments: &[&dyn Argument]) -> Result<()> {
        self.launch(warps.div_ceil(BLOCK / WARP), BLOCK, arguments)
    }

    pub fn launch(&self, blocks: usize, threads: usize, arguments: &[&dyn Argument]) -> Result<()> {
        let words: Vec<[u64; 2]> = arguments.iter().map(|it| it.words()).collect();
        let stream = self.device.cuda_stream();
        let mut call = stream.launch_builder(&self.function);
        words.iter().for_each(|words| _ = call.arg(words));
        let config = LaunchConfig {
            grid_dim: (blocks.try_into()?, 1, 1),
            block_dim: (threads.try_into()?, 1, 1),
            shared_mem_bytes: 0,
        };
        // SAFETY: see the module `cuda`.
        unsafe { call.launch(config)? };
        Ok(())
    }
}

/// A kernel's argument. The driver reads as many of its bytes as the parameter has, so a matrix
/// serves as a pointer or as `Rows`, and a number as an integer of any size.
pub trait Argument {
    fn words(&self) -> [u64; 2];
}

impl Argument for usize {
    fn words(&self) -> [u64; 2] {
        [*self as u64, 0]
    }
}

impl Argument for isize {
    fn words(&self) -> [u64; 2] {
        [*self as u64, 0]
    }
}

impl Argument for Matrix<'_> {
    fn words(&self) -> [u64; 2] {
        [self.address, self.stride as u64]
    }
}

impl Argument for Buffer {
    fn words(&self) -> [u64; 2] {
        self.matrix().words()
    }
}

/// `None` is a null pointer.
impl<A: Argument> Argument for Option<A> {
    fn words(&self) -> [u64; 2] {
        self.as_ref().map_or([0; 2], A::words)
    }
}

impl Argument for Activation {
    fn words(&self) -> [u64; 2] {
        match self {
            Self::Identity => [0, 0],
            Self::Gelu => [1, 0],
            Self::LeakyRelu => [2, 0],
        }
    }
}

impl Argument for Dropout {
    fn words(&self) -> [u64; 2] {
        let join = |[low, high]: [u32; 2]| u64::from(low) | u64::from(high) << 32;
        [join(self.seeds()), join([self.rate, self.kept()].map(f32::to_bits))]
    }
}
