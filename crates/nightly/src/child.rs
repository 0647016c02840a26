//! Runs another program, which outlives neither its time limit nor this process.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use stationcast_core::Hour;

const POLL: Duration = Duration::from_millis(20);
/// How long output may still come after the command's end; a child of its may keep the pipe open.
const LAST_WORDS: Duration = Duration::from_millis(500);
/// The end of the command's output that a failure quotes.
const QUOTED_BYTES: usize = 600;

/// A process group that is killed when this is dropped, or when the job dies in any way.
///
/// Its leader waits on a pipe that only the job holds, so not even SIGKILL leaves it running.
struct Tether(Child);

impl Tether {
    fn new() -> io::Result<Self> {
        let mut leader = Command::new("sh");
        leader.args(["-c", "trap '' HUP INT TERM; read -r _; kill -s KILL 0"]).process_group(0);
        leader.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(Self)
    }

    /// Lets what the command has left in the background live on.
    fn release(mut self) {
        let _ = self.0.kill();
    }
}

impl Drop for Tether {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.0.wait();
    }
}

/// A command from the config, which `sh` runs in the config's folder.
pub(crate) struct Script<'a> {
    pub text: &'a str,
    pub folder: &'a Path,
    pub timeout_seconds: u32,
}

impl Script<'_> {
    /// Fails with the command's last words unless it exits with 0.
    pub fn run(&self, issue: Hour, input: Vec<u8>, stop: &AtomicBool) -> Result<()> {
        let mut command = Command::new("sh");
        command.args(["-c", self.text]).current_dir(self.folder);
        command.env("STATIONCAST_ISSUE_TIME", issue.to_string());
        let (status, quote) = supervise(command, input, self.timeout_seconds, stop)?;
        ensure!(status.success(), "it ended with {status}{quote}");
        Ok(())
    }
}

/// Runs `command` on `input`, and ends it and its children at the timeout or once `stop` is set.
/// Returns how it ended and, after a colon, its last words.
pub fn supervise(
    mut command: Command,
    input: Vec<u8>,
    timeout_seconds: u32,
    stop: &AtomicBool,
) -> Result<(ExitStatus, String)> {
    let (tether, (reader, writer)) = (Tether::new()?, io::pipe()?);
    command.stdin(Stdio::piped()).stdout(writer.try_clone()?).stderr(writer);
    let mut child = command.process_group(tether.0.id().cast_signed()).spawn()?;
    // It holds the pipe open.
    drop(command);
    // A command need not read its input, and one that is slow to must still be stopped in time.
    let feed = child.stdin.take();
    thread::spawn(move || feed.map(|mut feed| feed.write_all(&input)));
    let mut output = Transcript { pieces: relay(reader), tail: Vec::new() };
    let started = Instant::now();
    while started.elapsed().as_secs() < timeout_seconds.into() && !stop.load(Ordering::Relaxed) {
        if let Some(status) = child.try_wait()? {
            tether.release();
            return Ok((status, output.quote()));
        }
        if !output.collect(POLL) {
            thread::sleep(POLL);
        }
    }
    let seconds = started.elapsed().as_secs().min(timeout_seconds.into());
    drop(tether);
    child.kill()?;
    child.wait()?;
    bail!("it was stopped after {seconds} seconds{}", output.quote())
}

/// Copies `reader` to standard error, and passes each piece on.
fn relay(mut reader: io::PipeReader) -> Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::sync_channel(1);
    thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(length @ 1..) = reader.read(&mut buffer) {
            let _ = io::stderr().write_all(&buffer[..length]);
            let _ = sender.send(buffer[..length].to_vec());
        }
    });
    receiver
}

struct Transcript {
    pieces: Receiver<Vec<u8>>,
    tail: Vec<u8>,
}

impl Transcript {
    /// Takes what comes within `time`. False once the pipe has closed.
    fn collect(&mut self, time: Duration) -> bool {
        let until = Instant::now() + time;
        while let Some(left) = until.checked_duration_since(Instant::now()) {
            match self.pieces.recv_timeout(left) {
                Ok(piece) => self.tail.extend(piece),
                Err(end) => return end == mpsc::RecvTimeoutError::Timeout,
            }
            self.tail.drain(..self.tail.len().saturating_sub(QUOTED_BYTES));
        }
        true
    }

    /// The command's last words on one line, after a colon; empty if it said nothing.
    fn quote(&mut self) -> String {
        self.collect(LAST_WORDS);
        let text = String::from_utf8_lossy(&self.tail).replace(char::is_control, " ");
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
        if words.is_empty() { words } else { format!(": {words}") }
    }
}
