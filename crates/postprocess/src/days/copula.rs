//! A sample of the Gaussian copula: where each scenario stands among the others at each lead.
//!
//! The draws are the same for every case, so a case's days depend on nothing but its own hours.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::{array, iter};

use rand::Rng;
use rand_distr::StandardNormal;
use stationcast_core::cholesky::{Cholesky, dot};
use stationcast_core::random::Key;
use stationcast_core::stats::{normal_cdf, normal_density};
use stationcast_core::{Target, Trajectory};

use crate::days::dependence::{Dependence, SpreadToSignalBin};

/// One for each value of a byte.
pub const SCENARIOS: usize = 256;
/// The second half of the scenarios mirrors the first.
const DRAWN: usize = SCENARIOS / 2;
/// Each lead's draws are made exactly uncorrelated with those of this many leads before it.
const UNCORRELATED: usize = 71;

type Draws = [f64; DRAWN];

/// `[lead][scenario]`; each lead holds every rank once.
#[derive(Clone)]
pub struct Copula(Arc<[[u8; SCENARIOS]]>);

impl Copula {
    pub fn new(
        target: Target,
        dependence: &Dependence,
        bin: SpreadToSignalBin,
        horizon: usize,
    ) -> Self {
        let shared = dependence.correlation_with_temperature;
        let mut shocks = draws(target, horizon);
        for (leader, shared) in
            dependence.follows.into_iter().chain([(Target::TEMPERATURE, shared)])
        {
            let rest = (1.0 - shared * shared).sqrt();
            for (own, other) in iter::zip(&mut shocks, draws(leader, horizon)) {
                *own = array::from_fn(|at| shared * other[at] + rest * own[at]);
            }
        }
        decorrelate(&mut shocks);
        let covariance = |a, b| dependence.components().covariance(bin.0.into(), a, b);
        let of_lead = |weights: &Vec<f64>| {
            let mut scores = [0.0; DRAWN];
            iter::zip(weights, &shocks)
                .for_each(|(&weight, shock)| add(&mut scores, weight, shock));
            ranked(|at| if at < DRAWN { scores[at] } else { -scores[at - DRAWN] })
        };
        Self(Cholesky::new(horizon, covariance).rows().iter().map(of_lead).collect())
    }

    /// That of the shipped constants for `trajectory`. Each is made once.
    pub(crate) fn of(target: Target, trajectory: &Trajectory) -> Self {
        type Made = BTreeMap<(Target, bool, SpreadToSignalBin, usize), Copula>;
        static MADE: Mutex<Made> = Mutex::new(BTreeMap::new());
        let is_guided = Dependence::is_guided(trajectory);
        let dependence = Dependence::of(target, is_guided);
        let (bin, horizon) = (dependence.bin(trajectory), trajectory.mean.len());
        let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Self::new(target, dependence, bin, horizon);
        made.entry((target, is_guided, bin, horizon)).or_insert_with(new).clone()
    }

    /// One whose scores at each lead have that `correlation` with those of an independent `leader`.
    pub(crate) fn following(&self, leader: &Self, correlation: impl Fn(usize) -> f32) -> Self {
        static SCORES: LazyLock<[f32; SCENARIOS]> = LazyLock::new(|| array::from_fn(normal_score));
        let score = |rank: u8| SCORES[usize::from(rank)];
        let of_lead = |(lead, (own, other)): (usize, (&[u8; SCENARIOS], &[u8; SCENARIOS]))| {
            let shared = correlation(lead);
            let rest = (1.0 - shared * shared).sqrt();
            let mixed: [f32; SCENARIOS] =
                array::from_fn(|at| shared * score(other[at]) + rest * score(own[at]));
            ranked(|at| mixed[at].into())
        };
        Self(iter::zip(self.ranks(), leader.ranks()).enumerate().map(of_lead).collect())
    }

    pub(crate) fn ranks(&self) -> &[[u8; SCENARIOS]] {
        &self.0
    }
}

fn draws(target: Target, horizon: usize) -> Vec<Draws> {
    let mut random = Key::new(0).named("scenarios").named(target.variable().name()).generator();
    (0..horizon).map(|_| array::from_fn(|_| random.sample(StandardNormal))).collect()
}

/// Gram-Schmidt. Chance correlations in so few draws would be the same error in every forecast.
fn decorrelate(shocks: &mut [Draws]) {
    for lead in 0..shocks.len() {
        let mut shock = shocks[lead];
        for earlier in &shocks[lead.saturating_sub(UNCORRELATED)..lead] {
            let overlap = dot(&shock, earlier);
            add(&mut shock, -overlap, earlier);
        }
        let length = dot(&shock, &shock).sqrt();
        shocks[lead] = shock.map(|value| value / length);
    }
}

/// By Newton's method.
fn normal_score(rank: usize) -> f32 {
    let share = (rank as f32 + 0.5) / SCENARIOS as f32;
    (0..12).fold(0.0, |score, _| score - (normal_cdf(score) - share) / normal_density(score))
}

fn ranked(score: impl Fn(usize) -> f64) -> [u8; SCENARIOS] {
    let mut order: [usize; SCENARIOS] = array::from_fn(|at| at);
    order.sort_by(|&a, &b| score(a).total_cmp(&score(b)));
    let mut ranks = [0; SCENARIOS];
    iter::zip(order, 0..=u8::MAX).for_each(|(scenario, rank)| ranks[scenario] = rank);
    ranks
}

fn add(sum: &mut Draws, weight: f64, values: &Draws) {
    iter::zip(sum, values).for_each(|(sum, value)| *sum += weight * value);
}
