//! Writes that leave either the whole new content or the old.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::{Builder, TempDir};

/// Starts the name of every temporary file and folder, so that leftovers of a crash can be found.
pub const TEMPORARY_PREFIX: &str = ".partial-";

/// Replaces `path` with what `fill` writes to a temporary path beside it.
///
/// As after a plain write, a link still leads to its file, and that file keeps its permissions.
pub fn replace(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let attempt = || -> Result<()> {
        let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        // A file in a private folder gets the usual permissions, which a temporary file does not.
        let scratch = scratch_beside(path)?;
        let temporary = scratch.path().join("file");
        fill(&temporary).map_err(|error| lack_of_room(&temporary).map_or(error, Into::into))?;
        let written = File::open(&temporary)?;
        if let Ok(old) = fs::metadata(path) {
            // Some file systems have no permissions to set.
            let _ = written.set_permissions(old.permissions());
        }
        written.sync_all()?;
        rename(&temporary, path)
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}

/// The error of writing on at the end of `draft`, if there is no room. The netCDF library reports
/// a full disk as "Permission denied" or "HDF error".
fn lack_of_room(draft: &Path) -> Option<io::Error> {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    let file = File::options().create(true).append(true).open(draft);
    let error = file.and_then(|mut file| file.write_all(&vec![1; 1 << 20])).err()?;
    matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge).then_some(error)
}

/// Replaces `path` with what `fill` writes. A device or pipe is written in place.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let write = |to: &Path| {
        let mut out = BufWriter::new(File::create(to)?);
        fill(&mut out)?;
        Ok(out.flush()?)
    };
    if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return write(path).with_context(|| format!("cannot write {}", path.display()));
    }
    replace(path, write)
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |out| Ok(out.write_all(bytes)?))
}

/// It is deleted when it is dropped.
pub type Scratch = TempDir;

/// A temporary folder on the file system of `path`, whose parent is created if need be.
pub fn scratch_beside(path: &Path) -> Result<Scratch> {
    let parent = parent(path);
    fs::create_dir_all(&parent)?;
    Ok(Builder::new().prefix(TEMPORARY_PREFIX).tempdir_in(parent)?)
}

/// Renames, and makes the new name survive a power cut where the file system allows.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to)?;
    // Some network file systems cannot sync a folder; the rename has happened all the same.
    let _ = File::open(parent(to)).and_then(|folder| folder.sync_all());
    Ok(())
}

fn parent(path: &Path) -> PathBuf {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new(".")).to_owned()
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_link_stays_a_link_and_its_file_keeps_its_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
        write(&file, b"old").unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        symlink("file", &link).unwrap();
        write(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        write(&path, b"old").unwrap();
        let failed = write_with(&path, |out| {
            out.write_all(b"half")?;
            anyhow::bail!("disk full")
        });
        assert!(format!("{:#}", failed.unwrap_err()).contains("out.csv: disk full"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
