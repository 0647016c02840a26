//! An `ingest` file that is wanted more than once. Opening it costs more than all that follows.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::loader::{Loaded, Loader};
use crate::records::parsed::ParsedFile;
use crate::unpack::catch_panic;
use crate::{Hints, nc};

pub struct DecodedFile {
    pub(super) path: PathBuf,
    pub(super) parsed: ParsedFile,
}

impl DecodedFile {
    /// The same bytes must have been read or written before, since they are not tried in a child
    /// process, and damage could end this one.
    pub fn of_sound(path: &Path) -> Result<Self> {
        let parsed = catch_panic("the netCDF file", || {
            let file = nc::reopen(&path.canonicalize()?)?;
            ensure!(nc::store::is_store(&file), "it was not written by stationcast");
            nc::store::read(&file)
        })?;
        Ok(Self { path: path.to_owned(), parsed })
    }

    /// What [`super::survey`] gives of the file.
    pub fn survey(&self) -> Result<Loaded> {
        let hints = Hints::default();
        let mut loader = Loader::new(&hints, false, None)?;
        loader.decoded = [(self.path.clone(), self.parsed.clone())].into();
        super::survey_with(loader, std::slice::from_ref(&self.path))
    }
}
