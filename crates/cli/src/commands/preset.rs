//! `stationcast preset`.

use std::io::{self, Write};

use anyhow::Result;
use clap::Args;
use stationcast_model::config::{PRESETS, preset_text};

use crate::console::WrongCall;

/// List the presets, or print one as a starting config
#[derive(Args, Debug)]
#[command(after_help = "Example:\n  stationcast preset default > mine.toml")]
pub struct Preset {
    name: Option<String>,
}

impl Preset {
    pub fn run(self) -> Result<()> {
        let mut out = io::stdout().lock();
        if let Some(name) = self.name {
            let text = preset_text(&name).map_err(|unknown| WrongCall(unknown.to_string()))?;
            return Ok(out.write_all(text.as_bytes())?);
        }
        for (name, text) in PRESETS {
            writeln!(
                out,
                "{name:<14}{}",
                text.lines().next().unwrap_or_default().trim_start_matches('#')
            )?;
        }
        Ok(())
    }
}
