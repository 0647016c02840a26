//! The neural members, composed from the layers of `stationcast-network`.

mod gru;
mod recipe;
mod smooth;
mod station;

use anyhow::Result;
use candle_core::Tensor;
use stationcast_network::Pass;

pub(crate) use gru::GruNet;
pub(crate) use recipe::RecipeNet;
pub(crate) use smooth::SmoothNet;
pub(crate) use station::StationNet;

/// A batch on its device.
pub struct InputTensors {
    /// `[rows, values]`.
    pub(crate) values: Tensor,
    /// `[rows, horizon × channels]`; absent for a design that has none.
    pub(crate) by_lead: Option<Tensor>,
    /// `[rows, tasks × horizon]` twice: 1 where there is no guidance, and the guidance or 0.
    pub(crate) guidance: Option<(Tensor, Tensor)>,
}

/// Each tensor is `[rows, tasks, horizon]` in f32, in units of the batch's scale.
pub struct NetOutput {
    pub mean: Tensor,
    /// The logarithms of the distances from the mean down to the 10 % and up to the 90 % quantile.
    pub log_band: Option<[Tensor; 2]>,
    /// Forecasts of running means of the future, each with its span in hours.
    pub auxiliary: Vec<(usize, Tensor)>,
}

impl NetOutput {
    /// `draft` is `[rows, tasks × horizon]`. `by_lead` is `[rows, horizon, 3 × tasks]`: what to add to
    /// it, and the band's two sides.
    fn refined(mut draft: Tensor, by_lead: &Tensor, inputs: &InputTensors) -> Result<Self> {
        let refined = by_lead.transpose(1, 2)?.contiguous()?;
        let tasks = refined.dim(1)? / 3;
        let [change, below, above] = [0, 1, 2].map(|part| refined.narrow(1, part * tasks, tasks));
        let change = change?;
        // Where there is guidance, the refinement corrects that and not the draft.
        if let Some((absent, guidance)) = &inputs.guidance {
            draft = ((draft * absent)? + guidance)?;
        }
        let mean = (draft.reshape(change.shape())? + change)?;
        Ok(Self { mean, log_band: Some([below?, above?]), auxiliary: Vec::new() })
    }
}

pub trait Net: Send + Sync {
    fn forward(&self, inputs: &InputTensors, pass: &Pass) -> Result<NetOutput>;
}
