//! Damaged and cut-off files give an error or sound values, never a panic.
//!
//! `STATIONCAST_FUZZ_ROUNDS` sets how many mutations each file gets.

use parquet::basic::Compression;
use rand::Rng;
use rand::seq::IndexedRandom;
use stationcast_core::Dataset;
use stationcast_core::random::{Generator, Key};

use super::*;

const TABLE: &str = "station,time,wind_speed,temperature
A,2024-01-01T00:00Z,1.5,-10.25
A,2024-01-01T01:00Z,12.5,-11.75
AB,2024-01-01T12:00Z,13.5,-12.25
";
const TYPED: &str = "Mast 1\nDate;Time;Temp;Wind;Dir\n;;°F;mph;\n13/10/24;2:00 AM;50,5;3;NNE\n27/10/24;2:30 AM;51;--;W\n";
const GUIDANCE: &str =
    "station,issue_time,time,temp\ninner,2024-01-01 00:00,2024-01-01 03:00,1.5\n";
const SPLICES: [&str; 16] = [
    "\"",
    ",",
    "\n",
    "\r",
    "\0",
    "-",
    ":",
    ".",
    " ",
    "é",
    "（",
    "9999999999999999999",
    "24",
    "1e308",
    "\t",
    "#",
];

#[derive(Clone, Copy, PartialEq)]
enum Given {
    Observations,
    Stations,
    Grid,
    Guidance,
}

struct Bench {
    scratch: Scratch,
    sites: PathBuf,
}

impl Bench {
    fn new(sites: &str) -> Self {
        let scratch = Scratch::new();
        Self { sites: scratch.file("sites.csv", sites), scratch }
    }

    fn read(&self, given: Given, bytes: &[u8]) -> anyhow::Result<Dataset> {
        let path = self.scratch.file("037720-99999-2020", bytes);
        let mut inputs = InputFiles { hints: zone("Europe/Berlin"), ..InputFiles::default() };
        inputs.stations =
            matches!(given, Given::Grid | Given::Guidance).then(|| self.sites.clone());
        match given {
            Given::Observations => inputs.observations.push(path),
            Given::Stations => inputs.stations = Some(path),
            Given::Grid => inputs.grids.push(path),
            Given::Guidance => inputs.guidance.push(path.into()),
        }
        read(&inputs).map(|loaded| loaded.data)
    }

    /// Reads mutations of the first `reach` bytes, after `wrap`, and counts those refused.
    fn mutate(
        &self,
        given: Given,
        bytes: &[u8],
        reach: usize,
        rounds: u64,
        wrap: fn(&[u8]) -> Vec<u8>,
    ) -> u64 {
        self.read(given, &wrap(bytes)).unwrap();
        let asked = std::env::var("STATIONCAST_FUZZ_ROUNDS").ok();
        let refused = |round: &u64| {
            let random = &mut Key::new(*round).with(bytes.len() as u64).generator();
            self.read(given, &wrap(&mutated(bytes, reach, random))).is_err()
        };
        (0..asked.map_or(rounds, |text| text.parse().unwrap())).filter(refused).count() as u64
    }
}

fn mutated(bytes: &[u8], reach: usize, random: &mut Generator) -> Vec<u8> {
    let is_text = str::from_utf8(bytes).is_ok();
    let mut bytes = bytes.to_vec();
    for _ in 0..random.random_range(1..4) {
        let at = random.random_range(0..bytes.len().min(reach));
        // Binary formats notice a change of length at once, which would hide everything else.
        match random.random_range(0..if is_text { 6 } else { 3 }) {
            0 => bytes[at] ^= 1 << random.random_range(0..8),
            1 => bytes[at] = random.random(),
            2 => bytes[at] = *[0, 0x7f, 0xff, b'9'].choose(random).unwrap(),
            3 => drop(bytes.drain(at..(at + random.random_range(1..6)).min(bytes.len() - 1))),
            _ => drop(bytes.splice(at..at, SPLICES.choose(random).unwrap().bytes())),
        }
    }
    bytes
}

fn binary_files(scratch: &Scratch) -> Vec<(Given, Vec<u8>)> {
    let [first, second] = grids::forecasts();
    let file = |path: PathBuf| fs::read(path).unwrap();
    drop(exports::weewx(&scratch.path("weewx"), 50));
    vec![
        (Given::Observations, file(scratch.path("weewx"))),
        (Given::Observations, shapes::parquet(Compression::ZSTD(Default::default()))),
        (Given::Observations, build::gzip(TABLE.as_bytes())),
        (Given::Observations, build::zip(&[("a.csv", TABLE.as_bytes())])),
        (Given::Observations, shapes::parquet(Compression::UNCOMPRESSED)),
        (Given::Observations, shapes::parquet(Compression::SNAPPY)),
        (Given::Observations, build::xlsx(spellings::workbook_sheet().as_bytes())),
        (
            Given::Observations,
            file(netcdf_series::cf_series(&scratch.path("a"), "contiguous ragged")),
        ),
        (Given::Observations, file(netcdf_series::cf_series(&scratch.path("b"), "by time"))),
        (Given::Grid, file(grids::old_cds(&scratch.path("c")))),
        (Given::Grid, build::bzip2(&first)),
        (Given::Grid, first),
        (Given::Guidance, second),
    ]
}

fn hdf5_files(scratch: &Scratch) -> [(Given, Vec<u8>); 2] {
    crate::write_ingest(&netcdf_series::everything(), &scratch.path("d.nc")).unwrap();
    [
        (Given::Observations, scratch.path("d.nc")),
        (Given::Grid, grids::new_cds(&scratch.path("e"), 2)),
    ]
    .map(|(given, path)| (given, fs::read(path).unwrap()))
}

#[test]
fn mutated_tables_never_panic() {
    let bench = Bench::new(grids::SITES);
    let observed = producers::FILES.iter().map(|file| file.1).chain([TABLE, TYPED]);
    let observed = observed.chain(shapes::SHAPES.iter().chain(&profiles::FILES).map(|file| file.0));
    let observed = observed.chain(exports::EXPORTS.map(|file| file.0)).chain([exports::BY_STATION]);
    let texts = observed.map(|text| (Given::Observations, text));
    for (given, text) in texts.chain([(Given::Stations, grids::SITES), (Given::Guidance, GUIDANCE)])
    {
        assert!(
            bench.mutate(given, text.as_bytes(), usize::MAX, 100, <[u8]>::to_vec) > 0,
            "{text}"
        );
    }
    let sheet = spellings::workbook_sheet();
    assert!(bench.mutate(Given::Observations, sheet.as_bytes(), usize::MAX, 100, build::xlsx) > 0);
}

#[test]
fn mutated_runs_never_panic() {
    let bench = Bench::new(exported_runs::SITE);
    let texts = exported_runs::RUNS.map(|(text, _)| text.as_bytes().to_vec());
    for bytes in texts.into_iter().chain([true, false].map(exported_runs::typed_parquet)) {
        assert!(bench.mutate(Given::Guidance, &bytes, usize::MAX, 100, <[u8]>::to_vec) > 0);
    }
}

#[test]
fn mutated_partitions_never_panic() {
    let bench = Bench::new(grids::SITES);
    let in_folders = |table: &[u8]| build::zip(&[("station=a/date=2020-06-01/part-0", table)]);
    let table = b"time,temperature,note\r\n00:00,5,\"a\nb\"\r\n01:00,6\r\n";
    assert!(bench.mutate(Given::Observations, table, usize::MAX, 300, in_folders) > 0);
}

#[test]
fn mutated_profiles_never_panic() {
    let scratch = Scratch::new();
    let log = scratch.file("log.txt", profiles::LOG);
    let rounds = std::env::var("STATIONCAST_FUZZ_ROUNDS").map_or(500, |it| it.parse().unwrap());
    let is_read = |round: &u64| {
        let text =
            mutated(profiles::MINE.as_bytes(), usize::MAX, &mut Key::new(*round).generator());
        let hints = Hints { profile: Some(scratch.file("p.toml", text)), ..Hints::default() };
        read(&InputFiles { hints, ..observations([log.clone()]) }).is_ok()
    };
    assert!((1..rounds as usize).contains(&(0..rounds).filter(is_read).count()));
}

#[test]
fn mutated_binary_files_never_panic() {
    let bench = Bench::new(grids::SITES);
    for (given, bytes) in binary_files(&bench.scratch) {
        assert!(bench.mutate(given, &bytes, usize::MAX, 100, <[u8]>::to_vec) > 0);
    }
}

#[test]
fn mutated_projections_and_packings_never_panic() {
    for (number, case) in regional::cases().chunk_by(|a, b| a.file == b.file).enumerate() {
        let bench = Bench::new(&regional::sites(case));
        let bytes = fs::read(case[0].path()).unwrap();
        let given = [Given::Guidance, Given::Grid][number % 2];
        assert!(bench.mutate(given, &bytes, usize::MAX, 100, <[u8]>::to_vec) > 0);
    }
}

#[test]
fn mutated_hdf5_files_never_panic() {
    let bench = Bench::new(grids::SITES);
    for (given, bytes) in hdf5_files(&bench.scratch) {
        assert!(bench.mutate(given, &bytes, usize::MAX, 100, <[u8]>::to_vec) > 0);
    }
}

#[test]
fn a_cut_off_binary_file_is_an_error() {
    let bench = Bench::new(grids::SITES);
    for (given, bytes) in binary_files(&bench.scratch).into_iter().chain(hdf5_files(&bench.scratch))
    {
        bench.read(given, &bytes).unwrap();
        let last = bytes.len() - 20..bytes.len();
        for end in (0..bytes.len()).step_by(bytes.len() / 150 + 1).chain(last) {
            // GRIB has no index, so a file that ends between messages is a whole, shorter one.
            let whole = bytes[..end].ends_with(b"7777");
            assert!(
                whole || bench.read(given, &bytes[..end]).is_err(),
                "{end} of {:?}",
                &bytes[..4]
            );
        }
    }
}

#[test]
fn a_cut_off_table_never_yields_a_wrong_value() {
    let bench = Bench::new(grids::SITES);
    for text in producers::FILES.iter().map(|file| file.1).chain([TABLE]) {
        // Each cut row follows a whole copy of the table, two years earlier.
        let last_row = text.trim_end().rfind('\n').map_or(0, |at| at + 1);
        let earlier = text.replace("2020", "2018").replace("2024", "2022");
        let text = format!("{earlier}{}", &text[last_row..]);
        let whole = bench.read(Given::Observations, text.as_bytes()).unwrap();
        for end in earlier.len()..text.len() {
            let cut = bench.read(Given::Observations, &text.as_bytes()[..end]).unwrap();
            for (station, variable) in
                cut.stations().iter().flat_map(|it| Variable::ALL.map(|v| (it, v)))
            {
                let truth = &whole.station(&station.id).unwrap().readings[variable];
                let wrong = station.readings[variable]
                    .iter()
                    .find(|&(hour, value)| truth.get(hour) != Some(value));
                assert_eq!(wrong, None, "{:?}", &text[earlier.len()..end]);
            }
        }
    }
}

mod shared {
    use super::*;

    /// Full-size fields, as NCEP and ECMWF pack them.
    #[test]
    #[ignore = "needs ../shared"]
    fn mutated_real_grib_never_panics() {
        let bench = Bench::new(grids::SITES);
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/formats/grib2");
        for (name, rounds) in [("gfs.t12z.pgrb2.1p00.f000", 100), ("ifs_opendata_2t_msl.grib2", 20)]
        {
            let bytes = fs::read(format!("{folder}/{name}")).unwrap();
            // The last message alone, since the first may be a field that is never decoded.
            let start =
                bytes.windows(8).rposition(|at| at.starts_with(b"GRIB") && at[7] == 2).unwrap();
            assert!(bench.mutate(Given::Grid, &bytes[start..], 300, rounds, <[u8]>::to_vec) > 0);
        }
    }
}
