//! The names of sources of guidance, and what is known of the usual ones.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use stationcast_core::spelling::narrow;
use unicode_normalization::UnicodeNormalization;

use crate::limits;
use crate::text::excerpt;

/// Hours from a run's start until it can be had. Each is at the late end of what services state
/// (4 to 6 hours for global models, 1 to 3 for regional ones), so that a hindcast is not flattered.
/// ECMWF's open data takes 7 to 9.
const DELAY_HOURS: [(u16, &str); 4] = [
    (8, "ecmwf ifs ecmwf_ifs ecmwf_ifs04 ecmwf_ifs025"),
    (6, "gfs gfs_global icon icon_global"),
    (3, "hrrr gfs_hrrr icon_d2 icon-d2"),
    (2, "mosmix"),
];
/// WMO's common code table C-11: each centre's number, ecCodes' abbreviation, and our name.
const CENTRES: [(u16, &str, &str); 7] = [
    (7, "kwbc", "ncep"),
    (34, "rjtd", "jma"),
    (54, "cwao", "eccc"),
    (74, "egrr", "ukmo"),
    (78, "edzw", "dwd"),
    (85, "lfpw", "meteofrance"),
    (98, "ecmf", "ecmwf"),
];

/// A file or folder of guidance.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GuidanceFile {
    /// The source that all of it belongs to, whatever it says itself.
    pub name: Option<String>,
    pub path: PathBuf,
}

impl GuidanceFile {
    /// Reads `NAME=PATH` or `PATH`. Text that `exists` as it is written is a path.
    pub fn parse(text: impl AsRef<Path>, exists: impl Fn(&Path) -> bool) -> Result<Self> {
        let text = text.as_ref();
        match text.to_str().and_then(|text| text.split_once('=')) {
            Some((name, path)) if !name.contains(std::path::is_separator) && !exists(text) => {
                ensure!(!path.is_empty(), "no file follows {name}=");
                Ok(Self { name: Some(source_name(name)?.to_string()), path: path.into() })
            }
            _ => Ok(text.to_owned().into()),
        }
    }
}

impl From<PathBuf> for GuidanceFile {
    fn from(path: PathBuf) -> Self {
        Self { name: None, path }
    }
}

/// A source's name as it is kept and compared: in lower case, without blanks or a full stop.
pub fn source_name(text: &str) -> Result<Arc<str>> {
    let name = text
        .split_whitespace()
        .flat_map(str::chars)
        .nfc()
        .map(narrow)
        .collect::<String>()
        .to_lowercase();
    let name = name.trim_end_matches('.');
    let most = limits::SOURCE_NAME_CHARACTERS;
    ensure!(!name.is_empty(), "the name of a source is empty");
    ensure!(
        name.chars().count() <= most && !name.contains(char::is_control),
        "the name of a source has at most {most} printable characters, unlike {}",
        excerpt(text)
    );
    Ok(name.into())
}

pub(crate) fn known_delay_hours(name: &str) -> Option<u16> {
    let known = DELAY_HOURS.iter().find(|(_, names)| names.split(' ').any(|known| known == name));
    known.map(|(hours, _)| *hours)
}

/// Who made a GRIB field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GribModel {
    pub centre: u16,
    /// The centre's own number for the generating process.
    pub process: Option<u8>,
}

impl GribModel {
    /// From a centre as cfgrib writes it: an abbreviation, or else a number.
    pub fn abbreviated(centre: &str, process: Option<u8>) -> Option<Self> {
        let known = CENTRES.iter().find(|(_, short, _)| *short == centre);
        Some(Self { centre: known.map(|it| it.0).or_else(|| centre.parse().ok())?, process })
    }

    /// `None` where the centre is marked as missing. NCEP's numbers are in Office Note 388, table A.
    pub fn name(self) -> Option<Arc<str>> {
        let known = CENTRES.iter().find(|(number, ..)| *number == self.centre);
        let centre = known.map_or_else(|| format!("centre{}", self.centre), |it| it.2.to_owned());
        Some(match (self.centre, self.process) {
            (255 | 65_535, _) => return None,
            // A run of GFS starts with its analysis, which has a number of its own.
            (7, Some(81 | 96)) => "gfs".into(),
            (7, Some(83)) => "hrrr".into(),
            (7, Some(84)) => "nam".into(),
            (7, Some(104)) => "nbm".into(),
            (7, Some(105)) => "rap".into(),
            (7, Some(107)) => "gefs".into(),
            (78, Some(1)) => "icon".into(),
            (78, Some(2)) => "icon_eu".into(),
            (78, Some(11)) => "icon_d2".into(),
            (85, Some(211)) => "arpege".into(),
            // The IFS gets a new number with each upgrade.
            (98, Some(0 | 100..)) | (_, None) => centre.into(),
            (_, Some(process)) => format!("{centre}-{process}").into(),
        })
    }
}
