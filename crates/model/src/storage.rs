//! A model on disk: `manifest.json` beside one file for each checkpoint.
//!
//! Weights are written first, under names that hold their digest, and the manifest is swapped in
//! last. A reader therefore finds the old model or the new one, whole.

use std::borrow::Cow;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use stationcast_core::atomic;
use stationcast_core::stored::digest;

use crate::folder::{BUILTIN, MANIFEST, UNFINISHED, parse_manifest};
use crate::{Manifest, Model};

impl Model {
    pub fn open(folder: &Path) -> Result<Self> {
        let shown = folder.display();
        ensure!(folder.is_dir(), "there is no model folder at {shown}");
        if !folder.join(MANIFEST).exists() {
            if folder.join(UNFINISHED).exists() {
                bail!("training of {shown} has not finished; run the same train command again");
            }
            bail!("{shown} is not a model: it has no {MANIFEST}");
        }
        Self::load(folder, |name| Ok(fs::read(folder.join(name))?.into()))
    }

    /// The model inside the binary.
    pub fn builtin() -> Result<Self> {
        Self::load(Path::new("builtin"), |name| {
            Ok(BUILTIN.get_file(name).context("it is not in this build")?.contents().into())
        })
    }

    fn load(
        folder: &Path,
        read: impl Fn(&str) -> Result<Cow<'static, [u8]>> + Sync,
    ) -> Result<Self> {
        let unreadable = |name: &str| format!("cannot read {}", folder.join(name).display());
        let manifest = read(MANIFEST).and_then(|bytes| parse_manifest(&bytes));
        let manifest = manifest.with_context(|| unreadable(MANIFEST))?;
        let files = manifest.checkpoints.par_iter().map(|checkpoint| {
            let name = checkpoint.file_name();
            let bytes = read(&name).with_context(|| unreadable(&name))?;
            ensure!(
                digest(&bytes) == checkpoint.sha256,
                "{} is damaged: its checksum is not the manifest's; copy or train the model again",
                folder.join(name).display()
            );
            Ok(bytes)
        });
        let files = files.collect::<Result<Vec<_>>>()?;
        Self::new(manifest, files).with_context(|| unreadable(MANIFEST))
    }

    /// Replaces any model in `folder`, and leaves other files there alone.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let file_names = |manifest: &Manifest| -> Vec<String> {
            manifest.checkpoints.iter().map(|checkpoint| checkpoint.file_name()).collect()
        };
        let old = Self::manifest_in(folder)?.as_ref().map(file_names).unwrap_or_default();
        let new = file_names(self.manifest());
        let write = || {
            for (name, member) in new.iter().zip(self.members()) {
                atomic::write(&folder.join(name), member.bytes)?;
            }
            atomic::write_with(&folder.join(MANIFEST), |out| {
                serde_json::to_writer_pretty(&mut *out, self.manifest())?;
                Ok(writeln!(out)?)
            })
        };
        let written = write();
        let (unused, used) = if written.is_ok() { (&old, &new) } else { (&new, &old) };
        for name in unused.iter().filter(|name| !used.contains(name)) {
            let _ = fs::remove_file(folder.join(name));
        }
        written
    }

    /// The manifest that saving to `folder` would replace. One that is not ours is an error.
    pub fn manifest_in(folder: &Path) -> Result<Option<Manifest>> {
        let path = folder.join(MANIFEST);
        let Ok(bytes) = fs::read(&path) else { return Ok(None) };
        parse_manifest(&bytes).map(Some).with_context(|| {
            format!(
                "will not replace {}, which this build cannot read as a model's",
                path.display()
            )
        })
    }
}
