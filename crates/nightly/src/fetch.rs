//! Runs the user's command that fetches new files.

use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use stationcast_data::Hour;

const POLL: Duration = Duration::from_millis(20);

/// Runs `script` with `sh` in `folder`, and ends it and its children at the timeout.
pub(crate) fn fetch(script: &str, folder: &Path, issue: Hour, timeout_seconds: u32) -> Result<()> {
    let mut child = Command::new("sh")
        .args(["-c", script])
        .current_dir(folder)
        .env("STATIONCAST_ISSUE_TIME", issue.to_string())
        .stdin(Stdio::null())
        .stdout(io::stderr())
        .process_group(0)
        .spawn()?;
    let deadline = Instant::now() + Duration::from_secs(timeout_seconds.into());
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "it ended with {status}");
            return Ok(());
        }
        thread::sleep(POLL);
    }
    // The standard library signals only a single process, and the shell's built-in a whole group.
    let _ = Command::new("sh").args(["-c", &format!("kill -s KILL -- -{}", child.id())]).status();
    child.kill()?;
    child.wait()?;
    bail!("it was stopped after {timeout_seconds} seconds")
}
