//! Vectorised CPU kernels for stationcast.

/// Adds Gaussian noise of `noise` times the series' standard deviation, then standardises.
pub fn standardise(series: &[f32], noise: f32, key: u64, out: &mut [f32]) -> (f32, f32) {
    let moments = |x: &[f32]| {
        let mean = x.iter().map(|&x| f64::from(x)).sum::<f64>() / x.len() as f64;
        let squares = x.iter().map(|&x| (f64::from(x) - mean).powi(2)).sum::<f64>();
        (mean as f32, (squares / x.len() as f64) as f32)
    };
    let (mean, variance) = moments(series);
    for (i, (out, x)) in out.iter_mut().zip(series).enumerate() {
        let normal = (-2.0 * uniform(key, 2 * i).ln()).sqrt()
            * (std::f32::consts::TAU * uniform(key, 2 * i + 1)).cos();
        *out = x - mean + noise * variance.sqrt() * normal;
    }
    let (shift, variance) = moments(out);
    let scale = (variance + 1e-5).sqrt();
    out.iter_mut().for_each(|x| *x = (*x - shift) / scale);
    (mean + shift, scale)
}

fn uniform(key: u64, index: usize) -> f32 {
    let mut z = key.wrapping_add((index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((z >> 40) + 1) as f32 / (1 << 24) as f32
}

/// One use of dropout.
#[derive(Clone, Copy, Debug)]
pub struct Dropout {
    pub rate: f32,
    pub key: u64,
}

impl Dropout {
    pub const NONE: Self = Self { rate: 0.0, key: 0 };

    pub fn mask(self, length: usize) -> Vec<f32> {
        (0..length)
            .map(|i| f32::from(uniform(self.key, i) > self.rate) / (1.0 - self.rate))
            .collect()
    }
}

pub fn add_scaled(sum: &mut [f32], values: &[f32], factor: f32) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

pub fn sum_of_squares(values: &[f32]) -> f64 {
    values.iter().map(|&x| f64::from(x).powi(2)).sum()
}

#[derive(Clone, Copy, Debug)]
pub struct AdamW {
    pub rate: f32,
    pub weight_decay: f32,
    pub step: u64,
    pub gradient_factor: f32,
}

impl AdamW {
    pub fn update(
        self,
        weights: &mut [f32],
        gradient: &[f32],
        first: &mut [f32],
        second: &mut [f32],
    ) {
        let correction = |beta: f64| (1.0 - beta.powf(self.step as f64)) as f32;
        let (c1, c2) = (correction(0.9), correction(0.999));
        for (((w, g), m), v) in weights.iter_mut().zip(gradient).zip(first).zip(second) {
            let g = g * self.gradient_factor;
            *m = 0.9 * *m + 0.1 * g;
            *v = 0.999 * *v + 0.001 * g * g;
            *w = *w * (1.0 - self.rate * self.weight_decay)
                - self.rate * *m / c1 / ((*v / c2).sqrt() + 1e-8);
        }
    }
}
