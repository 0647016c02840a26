//! One small step of learning from windows whose outcomes have just become known.

use anyhow::Result;
use stationcast_data::random::Key;
use stationcast_data::{Case, Scene};
use stationcast_model::{Checkpoint, Design, Model};
use stationcast_network::{Compute, Learner, LearnerConfig, Weights};

use crate::neural::learner_config;
use crate::objective::Lesson;

/// A copy of `model` whose networks took one step on the main loss of `cases`.
///
/// The caller picks cases whose whole horizon has passed. Other members stay as they are.
pub fn learn_online(model: &Model, scene: &Scene, cases: &[Case], rate: f32) -> Result<Model> {
    if cases.is_empty() {
        return Ok(model.clone());
    }
    let compute = Compute::default();
    let mut manifest = model.manifest().clone();
    let mut files = Vec::new();
    for (member, checkpoint) in model.members().zip(&mut manifest.checkpoints) {
        if !checkpoint.run.kind.family().is_neural() {
            files.push(member.bytes.to_vec().into());
            continue;
        }
        let design = Design::new(model.config(), &checkpoint.run);
        let settings =
            LearnerConfig { weight_decay: 0.0, pgd: None, ..learner_config(&design, &compute) };
        let mut learner = Learner::new(Weights::from_bytes(member.bytes)?, &settings, &compute)?;
        let key = Key::new(checkpoint.run.seed).named(&checkpoint.sha256);
        let device = &compute.device;
        let lesson =
            Lesson { design, scene, cases, recency: &|_| 1.0, main_loss_only: true, device, key };
        learner.step(&lesson, cases.len(), rate, key.bits())?;
        let bytes = learner.weights().to_bytes()?;
        *checkpoint = Checkpoint::new(checkpoint.run, checkpoint.epoch, &bytes);
        files.push(bytes.into());
    }
    for &case in cases {
        let period = (case.issue + 1, case.issue + model.horizon() as i32);
        manifest.add_training(&scene.station(case).id, period);
    }
    manifest.fingerprint.clear();
    Model::new(manifest, files)
}
