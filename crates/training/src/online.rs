//! One small step of learning from windows whose outcomes have just become known.

use anyhow::Result;
use stationcast_data::random::Key;
use stationcast_data::{Case, Scene};
use stationcast_model::{Checkpoint, Design, Model};
use stationcast_network::{Compute, Learner, LearnerConfig, Weights};

use crate::neural::learner_config;
use crate::objective::Lesson;

/// Adam's running moments, by checkpoint; empty for a member that has taken no step. Without them
/// every step would move each weight by the full rate, however small its gradient.
pub type Moments = Vec<Vec<u8>>;

/// A copy of `model` whose networks took one step on the main loss of `cases`.
///
/// The caller picks cases whose whole horizon has passed. Other members stay as they are.
pub fn learn_online(
    model: &Model,
    scene: &Scene,
    cases: &[Case],
    rate: f32,
    moments: &mut Moments,
) -> Result<Model> {
    if cases.is_empty() {
        return Ok(model.clone());
    }
    let compute = Compute::default();
    let mut manifest = model.manifest().clone();
    let mut files = Vec::new();
    moments.resize(manifest.checkpoints.len(), Vec::new());
    let withheld = manifest.unseen.withheld();
    for ((member, checkpoint), moments) in
        model.members().zip(&mut manifest.checkpoints).zip(moments)
    {
        if !checkpoint.run.kind.family().is_neural() {
            files.push(member.bytes.to_vec().into());
            continue;
        }
        let design = Design::new(model.config(), &checkpoint.run);
        let settings =
            LearnerConfig { weight_decay: 0.0, pgd: None, ..learner_config(&design, &compute) };
        let mut learner = Learner::new(Weights::from_bytes(member.bytes)?, &settings, &compute)?;
        if !moments.is_empty() {
            learner.take_moments(moments)?;
        }
        let key = Key::new(checkpoint.run.seed).named(&checkpoint.sha256);
        let device = &compute.device;
        let lesson = Lesson {
            design,
            scene,
            cases,
            withheld,
            recency: &|_| 1.0,
            main_loss_only: true,
            device,
            key,
        };
        learner.step(&lesson, cases.len(), rate, key.bits())?;
        *moments = learner.to_bytes()?;
        let bytes = learner.weights().to_bytes()?;
        *checkpoint = Checkpoint::new(checkpoint.run, checkpoint.epoch, &bytes);
        files.push(bytes.into());
    }
    for &case in cases {
        let period = (case.issue + 1, case.issue + model.horizon() as i32);
        manifest.add_training(scene.station(case), period);
    }
    manifest.fingerprint.clear();
    Model::new(manifest, files)
}
