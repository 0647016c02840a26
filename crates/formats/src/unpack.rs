//! Finds the files behind a path, opens archives, and tells kinds of file apart by content.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use tempfile::{NamedTempFile, TempPath};
use zip::ZipArchive;

use crate::records::parsed::EmptyFile;
use crate::text;
use crate::text::long::{self, LongText};
use crate::{Frame, limits};

const HEAD_BYTES: u64 = 1024;

pub enum Content {
    Text(Vec<u8>),
    LongText(LongText),
    Workbook(OnDisk),
    Parquet(OnDisk),
    Database(OnDisk),
    NetCdf(OnDisk),
    Grib(OnDisk),
    Frame(Frame),
}

/// A regular local file: the user's own, or a temporary one that lives as long as this.
pub enum OnDisk {
    Original(PathBuf),
    Extracted(TempPath),
}

impl OnDisk {
    pub fn path(&self) -> &Path {
        match self {
            Self::Original(path) => path,
            Self::Extracted(path) => path,
        }
    }
}

/// `path` itself, or the files below a folder in order of name.
pub fn files(path: &Path) -> Result<Vec<PathBuf>> {
    fn walk(folder: &Path, visited: &mut HashSet<PathBuf>, found: &mut Vec<PathBuf>) -> Result<()> {
        if !visited.insert(folder.canonicalize()?) {
            return Ok(());
        }
        ensure!(
            ![".zgroup", ".zarray", "zarr.json"].iter().any(|mark| folder.join(mark).exists()),
            "Zarr is not read; save it as netCDF, with xarray.open_zarr(FOLDER).to_netcdf(FILE)"
        );
        let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
        let mut entries = entries.collect::<Result<Vec<_>>>()?;
        entries.sort();
        for path in entries.into_iter().filter(|path| !is_side_file(path)) {
            if path.is_dir() {
                walk(&path, visited, found).with_context(|| path.display().to_string())?;
            } else if path.is_file() || !path.exists() {
                found.push(path);
            }
        }
        Ok(())
    }
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut found = Vec::new();
    walk(path, &mut HashSet::new(), &mut found)?;
    ensure!(!found.is_empty(), "the folder holds no data files");
    Ok(found)
}

/// Hidden files, lock files, Spark's markers and documentation, which lie beside data in folders and archives.
fn is_side_file(path: &Path) -> bool {
    const STARTS: [&str; 13] = [
        ".",
        "~$",
        "__macosx",
        "readme",
        "license",
        "licence",
        "beschreibung",
        "_success",
        "_metadata",
        "_common_metadata",
        "_committed_",
        "_started_",
        "_temporary",
    ];
    const ENDS: [&str; 15] = [
        ".md", ".pdf", ".html", ".png", ".jpg", ".idx", ".index", ".ini", ".db", ".part", ".tmp",
        ".toml", "-wal", "-shm", "-journal",
    ];
    const METADATA: [&str; 2] = ["metadaten_geographie", "metadaten_parameter"];
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    STARTS.iter().any(|start| name.starts_with(start))
        || ENDS.iter().any(|end| name.ends_with(end))
        || (name.starts_with("metadaten_") && !METADATA.iter().any(|start| name.starts_with(start)))
}

/// Calls `visit` with the path and content of the file, or of each member if it is an archive.
/// The path `-` is standard input.
pub fn each_member(path: &Path, visit: &mut dyn FnMut(&Path, Content) -> Result<()>) -> Result<()> {
    // A stream's size is not known, so it may expand as far as one table can.
    let mut budget = limits::TABLE_BYTES;
    if path.as_os_str() == "-" {
        return Unpacker { visit, budget, left: budget }.stream(path, &mut io::stdin(), None, 0);
    }
    let mut file = File::open(path)?;
    let found = file.metadata()?;
    if found.is_file() {
        budget = limits::expanded_bytes(found.len());
    }
    let original = found.is_file().then(|| path.canonicalize()).transpose()?;
    Unpacker { visit, budget, left: budget }.stream(path, &mut file, original, 0)
}

struct Unpacker<'a> {
    visit: &'a mut dyn FnMut(&Path, Content) -> Result<()>,
    budget: u64,
    /// Bytes that may still be expanded.
    left: u64,
}

impl Unpacker<'_> {
    fn stream(
        &mut self,
        name: &Path,
        source: &mut dyn Read,
        original: Option<PathBuf>,
        depth: usize,
    ) -> Result<()> {
        ensure!(depth <= limits::ARCHIVE_DEPTH, "archives are nested more than {} deep", depth - 1);
        let mut head = Vec::new();
        source.take(HEAD_BYTES).read_to_end(&mut head).map_err(damaged)?;
        let file_type = FileType::of(&head)?;
        let mut source = Cursor::new(head).chain(source);
        let content = match file_type {
            FileType::Gzip => {
                return self.stream(name, &mut MultiGzDecoder::new(source), None, depth + 1);
            }
            FileType::Bzip2 => {
                return self.stream(name, &mut MultiBzDecoder::new(source), None, depth + 1);
            }
            FileType::Zip => {
                let file = self.on_disk(&mut source, original)?;
                return self.zip(name, file, depth);
            }
            FileType::Text => self.text(&mut source, original)?,
            FileType::OldWorkbook => Content::Workbook(self.on_disk(&mut source, original)?),
            FileType::Parquet => Content::Parquet(self.on_disk(&mut source, original)?),
            FileType::Sqlite => Content::Database(self.on_disk(&mut source, original)?),
            FileType::NetCdf => Content::NetCdf(self.on_disk(&mut source, original)?),
            FileType::Grib => Content::Grib(self.on_disk(&mut source, original)?),
        };
        (self.visit)(name, content)
    }

    fn text(&mut self, source: &mut dyn Read, original: Option<PathBuf>) -> Result<Content> {
        let too_large = "the table is larger than the limit of 4 GiB; split it";
        let size = original.as_ref().map_or(Ok(0), |path| fs::metadata(path).map(|it| it.len()))?;
        ensure!(size <= limits::TABLE_BYTES, too_large);
        if let Some(path) = original.filter(|_| size >= long::LEAST_BYTES) {
            return text_in(File::open(path)?);
        }
        let most = self.left.min(limits::TABLE_BYTES);
        let (mut source, mut bytes) = (source.take(most + 1), Vec::with_capacity(size as usize));
        (&mut source).take(long::LEAST_BYTES).read_to_end(&mut bytes).map_err(damaged)?;
        // Without a temporary folder, memory serves.
        let is_long = bytes.len() as u64 == long::LEAST_BYTES;
        let mut file = is_long.then(tempfile::tempfile).and_then(Result::ok);
        match &mut file {
            Some(file) => {
                let mut all = Cursor::new(std::mem::take(&mut bytes)).chain(&mut source);
                io::copy(&mut all, file).map_err(damaged)?;
            }
            None => drop(source.read_to_end(&mut bytes).map_err(damaged)?),
        }
        let size = most + 1 - source.limit();
        self.spend(size)?;
        ensure!(size <= most, too_large);
        file.map_or(Ok(Content::Text(bytes)), text_in)
    }

    fn on_disk(&mut self, source: &mut dyn Read, original: Option<PathBuf>) -> Result<OnDisk> {
        if let Some(path) = original {
            return Ok(OnDisk::Original(path));
        }
        let mut file = NamedTempFile::new().context("cannot make a temporary file")?;
        self.spend(io::copy(&mut source.take(self.left + 1), &mut file).map_err(damaged)?)?;
        Ok(OnDisk::Extracted(file.into_temp_path()))
    }

    fn spend(&mut self, bytes: u64) -> Result<()> {
        self.afford(bytes)?;
        self.left -= bytes;
        Ok(())
    }

    fn afford(&self, bytes: u64) -> Result<()> {
        ensure!(
            bytes <= self.left,
            "it expands to more than {} MiB, the limit for an archive of its size",
            self.budget >> 20
        );
        Ok(())
    }

    fn zip(&mut self, name: &Path, file: OnDisk, depth: usize) -> Result<()> {
        let mut archive = ZipArchive::new(BufReader::new(File::open(file.path())?))
            .context("the ZIP archive is cut off or damaged")?;
        let most = limits::ARCHIVE_MEMBERS;
        ensure!(archive.len() <= most, "the archive has more members than the limit of {most}");
        let declared = archive.decompressed_size().unwrap_or(0);
        self.afford(u64::try_from(declared).unwrap_or(u64::MAX))?;
        let marks = ["xl/workbook.xml", "xl/workbook.bin", "content.xml"];
        if marks.iter().any(|mark| archive.index_for_name(mark).is_some()) {
            self.verify(&mut archive)?;
            return (self.visit)(name, Content::Workbook(file));
        }
        let mut members = Vec::new();
        for (index, member) in archive.file_names().enumerate() {
            let member = member?;
            if !member.ends_with('/') && !is_side_file(Path::new(&*member)) {
                members.push((member.into_owned(), index));
            }
        }
        ensure!(!members.is_empty(), "the archive holds no data files");
        members.sort();
        for (member, index) in members {
            // Only a label: nothing is ever written under a member's name.
            let label = name.join(member.trim_start_matches('/'));
            let mut source = archive.by_index(index).with_context(|| member.clone())?;
            self.stream(&label, &mut source, None, depth + 1).context(member)?;
        }
        Ok(())
    }

    /// The workbook library neither bounds expansion nor reads as far as the checksums.
    fn verify(&mut self, archive: &mut ZipArchive<impl Read + Seek>) -> Result<()> {
        for index in 0..archive.len() {
            let mut member = archive.by_index(index)?.take(self.left + 1);
            self.spend(io::copy(&mut member, &mut io::sink()).map_err(damaged)?)?;
        }
        Ok(())
    }
}

fn text_in(mut file: File) -> Result<Content> {
    if let Some(text) = LongText::check(&file)? {
        return Ok(Content::LongText(text));
    }
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(Content::Text(bytes))
}

fn damaged(error: io::Error) -> anyhow::Error {
    use io::ErrorKind::{InvalidData, InvalidInput, StorageFull, UnexpectedEof};
    match error.kind() {
        UnexpectedEof | InvalidData | InvalidInput => {
            anyhow::Error::new(error).context("the archive is cut off or damaged")
        }
        StorageFull => anyhow::Error::new(error)
            .context("the temporary folder has no room to unpack it; TMPDIR names another"),
        _ => error.into(),
    }
}

enum FileType {
    Gzip,
    Bzip2,
    Zip,
    OldWorkbook,
    Parquet,
    Sqlite,
    NetCdf,
    Grib,
    Text,
}

impl FileType {
    fn of(head: &[u8]) -> Result<Self> {
        // Bulletins put a short heading before a GRIB message.
        let grib = |at: &[u8]| at.starts_with(b"GRIB") && matches!(at[7], 1 | 2);
        let marks: Vec<u8> = head
            .iter()
            .filter(|byte| byte.is_ascii_graphic())
            .map(u8::to_ascii_lowercase)
            .take(16)
            .collect();
        let starts_with =
            |starts: &[&str]| starts.iter().any(|start| marks.starts_with(start.as_bytes()));
        Ok(match head {
            [] => bail!(EmptyFile::NO_BYTES),
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'P', b'K', 3 | 5, 4 | 6, ..] => Self::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::OldWorkbook,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => Self::NetCdf,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Bzip2,
            [b'<', ..] if head.windows(4).any(|it| it == b"<kml") => Self::Text,
            [0xfd, b'7', b'z', b'X', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                bail!("only gzip, bzip2 and ZIP compression are read; decompress the file first")
            }
            [b'P', b'A', b'R', b'1', ..] => Self::Parquet,
            _ if head.starts_with(b"SQLite format 3\0") => Self::Sqlite,
            [0x93, b'N', b'U', b'M', ..] => bail!("NumPy arrays are read by `stationcast contest`"),
            _ if starts_with(&["<!doctype", "<html", "<?xml"]) => {
                bail!("this is a web page or XML, not a table; a download may have failed")
            }
            _ if head.windows(8).take(128).any(grib) => Self::Grib,
            _ if head.get(257..262) == Some(b"ustar") => bail!("unpack this tar archive first"),
            _ if text::marked_encoding(head).is_none() && is_binary(head) => {
                bail!("this is not a table, a workbook, Parquet, netCDF or GRIB")
            }
            _ => Self::Text,
        })
    }
}

fn is_binary(head: &[u8]) -> bool {
    let start = &head[..head.len().min(256)];
    let control = start.iter().filter(|byte| **byte < b' ' && !byte.is_ascii_whitespace()).count();
    control * 16 > start.len()
}

/// Turns a panic in a third-party decoder into an error, without the panic's own message.
pub fn catch_panic<T>(what: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    use std::cell::Cell;
    use std::panic;
    thread_local!(static CONTAINED: Cell<bool> = const { Cell::new(false) });
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !CONTAINED.get() {
                usual(info);
            }
        }));
    });
    let outer = CONTAINED.replace(true);
    let outcome = panic::catch_unwind(panic::AssertUnwindSafe(decode));
    CONTAINED.set(outer);
    outcome.unwrap_or_else(|_| bail!("{what} is damaged, or of a kind that cannot be decoded"))
}
