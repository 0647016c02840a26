//! What the tests share: a scratch folder to run in, made-up weather and a tiny model.

use std::f32::consts::TAU;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;

use stationcast_core::Hour;
use stationcast_core::random::Key;

pub const BINARY: &str = env!("CARGO_BIN_EXE_stationcast");

/// Settings that train in a fraction of a second.
pub const TINY: &str = "
extends = 'network'
network = { width = 8, heads = 2, feed_forward = 8 }
head = { wide = 8, by_lead = 8 }
training = { epochs = 2, windows = 512, batch = 32 }
validation = { time = 0.2, cases = 200 }
ensemble = { seeds = [1] }
";

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A path under `../shared`, which must exist.
pub fn shared(path: &str) -> String {
    let path = repository().join("../shared").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path.display().to_string()
}

/// The first hour of [`observations`], 2020-01-01T00:00:00Z.
pub const START: Hour = Hour(438_288);

/// An observation table: a daily cycle, slow swings and noise. A longer one begins the same.
pub fn observations(stations: &[&str], hours: i32) -> String {
    let mut table =
        "station,time,temperature,wind_speed,wind_direction,dew_point,pressure\n".to_owned();
    for station in stations {
        let unit = |key: Key| (key.bits() % 1000) as f32 / 1000.0;
        let key = Key::new(0).named(station);
        for hour in 0..hours {
            let wave = |period: f32| (TAU * (hour as f32 / period + 0.1 * unit(key))).sin();
            let noise = |name| unit(key.named(name).with(hour as u64)) - 0.5;
            let temperature = 8.0 + 5.0 * wave(24.0) + 4.0 * wave(131.0) + 2.0 * noise("t");
            let wind = (3.0 + 1.5 * wave(24.0) + 2.0 * wave(89.0) + 2.0 * noise("w")).max(0.0);
            let (direction, pressure) = (180.0 + 170.0 * wave(61.0), 1013.0 - 9.0 * wave(131.0));
            let (time, dew_point) = (START + hour, temperature - 4.0 + noise("d"));
            writeln!(table, "{station},{time},{temperature:.1},{wind:.1},{direction:.0},{dew_point:.1},{pressure:.1}")
                .unwrap();
        }
    }
    table
}

/// A station table that puts each station a quarter of a degree north-east of the last.
pub fn coordinates(stations: &[&str]) -> String {
    let rows = stations.iter().zip(0_u8..).map(|(id, step)| {
        format!("{id},{},{}\n", 50.0 + f32::from(step) / 4.0, 8.0 + f32::from(step) / 4.0)
    });
    format!("station,latitude,longitude\n{}", rows.collect::<String>())
}

/// A model of [`TINY`], trained once on stations A, B and C over the 60 days from [`START`].
pub fn tiny_model() -> &'static str {
    static PATH: OnceLock<String> = OnceLock::new();
    PATH.get_or_init(|| {
        let path = format!("{}/tiny-model", env!("CARGO_TARGET_TMPDIR"));
        let _ = fs::remove_dir_all(&path);
        let scratch = Scratch::with_weather(&["A", "B", "C"], 60 * 24);
        scratch.ok(&[
            "train",
            "obs.csv",
            "--stations",
            "stations.csv",
            "--config",
            "tiny.toml",
            "--out",
            &path,
        ]);
        path
    })
}

/// A temporary folder in which commands run.
pub struct Scratch(tempfile::TempDir);

pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn of(command: &mut Command) -> Self {
        let Output { status, stdout, stderr } = command.output().unwrap();
        let [stdout, stderr] =
            [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!stderr.contains("panicked"), "{command:?}: {stderr}");
        Self { code: status.code(), stdout, stderr }
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `obs.csv`, `stations.csv` and `tiny.toml`.
    pub fn with_weather(stations: &[&str], hours: i32) -> Self {
        let scratch = Self::new();
        scratch.write("obs.csv", observations(stations, hours));
        scratch.write("stations.csv", coordinates(stations));
        scratch.write("tiny.toml", TINY);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        // Nothing listens there, so no test reaches a real service.
        command.env("STATIONCAST_SERVICES_URL", "http://127.0.0.1:9");
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// The same, on a clock that starts at `time` in UTC, such as `2020-02-05 01:30:00`.
    ///
    /// It preloads the library of `faketime`. That program itself would stand between a server and its
    /// signals, and it fails if a killed process of the same id has left its semaphore.
    pub fn command_at(&self, time: &str, arguments: &[&str]) -> Command {
        static LIBRARY: OnceLock<String> = OnceLock::new();
        let ask =
            |_| Finished::of(Command::new("faketime").args(["now", "printenv", "LD_PRELOAD"]));
        let find =
            || (0..20).map(ask).find(|it| it.code == Some(0)).expect("faketime works").stdout;
        let mut command = self.command(arguments);
        command.env("LD_PRELOAD", LIBRARY.get_or_init(find).trim()).env("TZ", "UTC");
        command.env("FAKETIME", format!("@{time}")).env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    /// Runs a call that must succeed.
    pub fn ok(&self, arguments: &[&str]) -> Finished {
        let finished = self.run(arguments);
        assert_eq!(finished.code, Some(0), "{arguments:?}: {}", finished.stderr);
        finished
    }

    /// Runs a call that must exit with `code` and mention each of `words`.
    pub fn fails(&self, arguments: &[&str], code: i32, words: &[&str]) {
        let Finished { code: found, stderr, .. } = self.run(arguments);
        assert_eq!(found, Some(code), "{arguments:?}: {stderr}");
        for word in words {
            assert!(stderr.contains(word), "{arguments:?} should mention {word:?}: {stderr}");
        }
    }
}

/// Splits a call that has no spaces within its arguments.
pub fn words(call: &str) -> Vec<&str> {
    call.split_whitespace().collect()
}

/// The cells of one column of a CSV.
pub fn column(table: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let index = reader.headers().unwrap().iter().position(|head| head == name).unwrap();
    reader.records().map(|row| row.unwrap()[index].to_owned()).collect()
}

pub fn numbers(table: &str, name: &str) -> Vec<f32> {
    column(table, name).iter().map(|cell| cell.parse().unwrap()).collect()
}

/// An [`observations`] table in which `change` rewrites the temperatures of `station` from hour `first` on.
pub fn with_temperatures(
    table: &str,
    station: &str,
    first: i32,
    change: impl Fn(f32) -> String,
) -> String {
    let row = |line: &str| {
        let mut cells: Vec<String> = line.split(',').map(str::to_owned).collect();
        if cells[0] == station && cells[1].parse::<Hour>().unwrap() >= START + first {
            cells[2] = change(cells[2].parse().unwrap());
        }
        cells.join(",") + "\n"
    };
    table.lines().map(row).collect()
}

/// An [`observations`] table with a column of gusts.
pub fn with_gusts(table: &str) -> String {
    let row = |line: &str| match line.split(',').nth(3).unwrap().parse::<f32>() {
        Ok(wind) => format!("{line},{:.1}\n", 1.0 + 1.4 * wind),
        Err(_) => format!("{line},wind_gust\n"),
    };
    table.lines().map(row).collect()
}

/// A forecast's table without the revision and the model's id, which differ where no value does.
pub fn values_of(table: &str) -> Vec<&str> {
    assert!(table.lines().next().unwrap().ends_with(",revision,model_id"));
    table.lines().map(|line| line.rsplitn(3, ',').last().unwrap()).collect()
}
