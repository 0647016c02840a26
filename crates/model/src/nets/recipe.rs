//! The contest's network, with nothing added.

use anyhow::Result;
use stationcast_data::features::Features;
use stationcast_network::{Embedding, Layout, Network, Parameters, Pass};

use super::{Net, Output};
use crate::{Design, Inputs};

pub(crate) struct RecipeNet(Network);

impl RecipeNet {
    pub fn new(design: &Design<'_>, shape: &Features, parameters: &Parameters) -> Result<Self> {
        let window = design.config.window;
        let layout = Layout {
            embedding: Embedding::Shared { tokens: shape.tokens.len(), length: window.lookback },
            task_tokens: design.targets.iter().map(|&target| shape.token_of(target)).collect(),
            outputs: window.horizon,
        };
        Ok(Self(Network::new(&design.config.network, &layout, parameters)?))
    }
}

impl Net for RecipeNet {
    fn forward(&self, inputs: &Inputs, pass: &Pass) -> Result<Output> {
        Ok(Output {
            mean: self.0.forward(&inputs.values, pass)?,
            log_band: None,
            auxiliary: Vec::new(),
        })
    }
}
