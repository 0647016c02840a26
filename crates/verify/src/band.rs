//! Coverage, pinball loss and reliability of the quantiles.

use stationcast_data::{BAND, QUANTILE_LEVELS};

use crate::sample::ScoredCase;
use crate::{Band, QuantileScores};

const LEVELS: usize = QUANTILE_LEVELS.len();

/// Weighted sums.
pub(crate) struct BandSums {
    weight_by_lead: Vec<f64>,
    inside_by_lead: Vec<f64>,
    width: f64,
    below: [f64; LEVELS],
    pinball: [f64; LEVELS],
}

fn level(index: usize) -> f64 {
    f64::from(QUANTILE_LEVELS[index]) / 100.0
}

impl BandSums {
    pub fn new(horizon: usize) -> Self {
        Self {
            weight_by_lead: vec![0.0; horizon],
            inside_by_lead: vec![0.0; horizon],
            width: 0.0,
            below: [0.0; LEVELS],
            pinball: [0.0; LEVELS],
        }
    }

    pub fn add(&mut self, sample: &ScoredCase<'_>, model: usize) {
        for pair in sample.pairs(model) {
            let Some(quantiles) = sample.models[model].quantiles.get(pair.lead) else { return };
            let [low, high] = BAND.map(|index| quantiles[index]);
            self.weight_by_lead[pair.lead] += pair.weight;
            if (low..=high).contains(&pair.observed) {
                self.inside_by_lead[pair.lead] += pair.weight;
            }
            self.width += pair.weight * f64::from(high - low);
            for (index, &quantile) in quantiles.iter().enumerate() {
                let excess = f64::from(pair.observed) - f64::from(quantile);
                let below = if excess == 0.0 { 0.5 } else { f64::from(excess < 0.0) };
                self.below[index] += pair.weight * below;
                self.pinball[index] += pair.weight * excess * (level(index) - below);
            }
        }
    }

    pub fn finish(self) -> Option<Band> {
        let weight: f64 = self.weight_by_lead.iter().sum();
        let by_lead = (1..).zip(self.inside_by_lead.iter().zip(&self.weight_by_lead));
        let by_lead = by_lead.filter(|(_, (_, weight))| **weight > 0.0);
        let quantile = |index| QuantileScores {
            level: level(index),
            observed_below: self.below[index] / weight,
            pinball: self.pinball[index] / weight,
        };
        (weight > 0.0).then(|| Band {
            coverage: self.inside_by_lead.iter().sum::<f64>() / weight,
            mean_width: self.width / weight,
            pinball: self.pinball.iter().sum::<f64>() / weight / LEVELS as f64,
            coverage_by_lead: by_lead.map(|(lead, (inside, all))| (lead, inside / all)).collect(),
            quantiles: (0..LEVELS).map(quantile).collect(),
        })
    }
}
