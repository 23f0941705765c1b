//! The options that change settings, shared by the commands that solve.

use std::path::PathBuf;

use crate::Settings;

use crate::cli::failure::Failure;

#[derive(clap::Args)]
#[command(next_help_heading = "Settings")]
pub struct SettingOptions {
    /// Stop this many seconds after the start of the process
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    time_limit: Option<String>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    node_limit: Option<String>,
    /// Stop when the process holds this many megabytes, after trying depth first
    #[arg(long, value_name = "MB", allow_negative_numbers = true)]
    memory_limit: Option<String>,
    /// Stop at this relative gap [default: 1e-4]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    gap: Option<String>,
    /// Stop at this absolute gap [default: 1e-6]
    #[arg(long, value_name = "A", allow_negative_numbers = true)]
    abs_gap: Option<String>,
    /// The number of threads; 0 means one for each core
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    threads: Option<String>,
    /// The seed of all random choices
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    seed: Option<String>,
    /// Change any setting that `bilinea settings` lists; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Read settings from a TOML file; the other options override it
    #[arg(long, value_name = "FILE.toml")]
    pub settings: Option<PathBuf>,
}

impl SettingOptions {
    /// `settings` changed by the file, then by `--set`, then by the named options.
    pub fn apply(&self, mut settings: Settings) -> Result<Settings, Failure> {
        if let Some(path) = &self.settings {
            settings.read(path)?;
        }
        for assignment in &self.set {
            assign(&mut settings, assignment).map_err(|failure| failure.at("--set"))?;
        }
        let named = [
            ("time_limit", &self.time_limit),
            ("node_limit", &self.node_limit),
            ("memory_limit", &self.memory_limit),
            ("gap", &self.gap),
            ("abs_gap", &self.abs_gap),
            ("threads", &self.threads),
            ("seed", &self.seed),
        ];
        for (key, value) in named {
            if let Some(value) = value {
                settings.set(key, value)?;
            }
        }
        Ok(settings)
    }
}

/// Carries out a `KEY=VALUE`.
pub fn assign(settings: &mut Settings, assignment: &str) -> Result<(), Failure> {
    let Some((key, value)) = assignment.split_once('=') else {
        return Err(Failure::input(format!("expected KEY=VALUE, not '{assignment}'")));
    };
    settings.set(key.trim(), value)?;
    Ok(())
}

/// The settings that differ from the defaults, each as `KEY=VALUE`.
pub fn changes(settings: &Settings) -> Vec<String> {
    differences(settings, &Settings::new())
}

/// The settings that differ from `base`, each as `KEY=VALUE`.
pub fn differences(settings: &Settings, base: &Settings) -> Vec<String> {
    let changed = settings.list().into_iter().zip(base.list()).filter(|(ours, theirs)| ours != theirs);
    changed.map(|(setting, _)| format!("{}={}", setting.key(), setting.value())).collect()
}
