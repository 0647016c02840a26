//! Progress, warnings and errors, all on standard error.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, Write};
use std::sync::Mutex;

use log::{Level, LevelFilter, Log, Metadata, Record};

/// A call that is wrong whatever the files hold. It exits with 2.
#[derive(Debug)]
pub struct WrongCall(pub String);

impl std::fmt::Display for WrongCall {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}

/// Names and rows come from files, and must not steer the terminal.
pub fn inert(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

struct Console;

/// Replays and backtests forecast many times; each warning is worth saying once.
static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

impl Log for Console {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("stationcast")
    }

    fn log(&self, record: &Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let label = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            _ => "",
        };
        let text = inert(&record.args().to_string());
        if record.level() == Level::Warn
            && WARNED.lock().is_ok_and(|mut printed| !printed.insert(text.clone()))
        {
            return;
        }
        let _ = writeln!(io::stderr(), "{label}{text}");
    }

    fn flush(&self) {}
}

pub fn start(quiet: bool) {
    if log::set_logger(&Console).is_ok() {
        log::set_max_level(if quiet { LevelFilter::Warn } else { LevelFilter::Info });
    }
}

/// The command line, as a shell would take it again.
fn this_call(arguments: &[OsString]) -> String {
    let quoted = |word: &OsString| {
        let word = word.to_string_lossy();
        let is_plain = |c: char| c.is_alphanumeric() || "_-+=:,./@".contains(c);
        match !word.is_empty() && word.chars().all(is_plain) {
            true => word.into_owned(),
            false => format!("'{}'", word.replace('\'', r"'\''")),
        }
    };
    arguments.iter().map(quoted).collect::<Vec<_>>().join(" ")
}

/// Returns the exit code.
pub fn fail(error: &anyhow::Error, arguments: &[OsString]) -> u8 {
    let closed_pipe = |cause: &(dyn std::error::Error + 'static)| {
        cause.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
    };
    if error.chain().any(closed_pipe) {
        return 0;
    }
    match error.downcast_ref::<stationcast_formats::Ambiguities>() {
        Some(doubts) if doubts.is_answered() => {
            // After `--`, flags would be taken for files.
            let (call, paths) = arguments
                .split_at(arguments.iter().position(|it| it == "--").unwrap_or(arguments.len()));
            let flags = stationcast_core::Remedy::joined(doubts.remedies());
            let command = format!("{} {flags} {}", this_call(call), this_call(paths));
            log::error!("{error:#}, as in:\n    {}", command.trim_end())
        }
        _ => log::error!("{error:#}"),
    }
    if error.is::<WrongCall>() { 2 } else { 1 }
}
