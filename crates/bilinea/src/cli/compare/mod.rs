//! `bilinea compare`: configurations against the default one on a set of instances.

mod analysis;
mod campaign;
pub mod child;
mod exchange;
mod html;
mod journal;
mod plan;
mod run;
mod tables;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::Settings;

use crate::cli::failure::Failure;
use crate::cli::options::SettingOptions;
use crate::cli::output::{Output, Outputs, Role};
use analysis::Analysis;
pub use journal::FORMAT as JOURNAL_FORMAT;
use journal::Journal;
use plan::Plan;

const DEFAULT_TIME_LIMIT: f64 = 60.0;

#[derive(clap::Args)]
#[command(after_help = "Unless the settings say otherwise, each run has one thread and 60 seconds.")]
pub struct Arguments {
    /// Models, or folders of them
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// A configuration to run beside the default one; may be repeated
    #[arg(long, value_name = "NAME:KEY=VALUE,...")]
    config: Vec<String>,
    /// Take in another solver's results from a CSV or JSON file; may be repeated
    #[arg(long, value_name = "FILE")]
    import: Vec<PathBuf>,
    /// The number of runs at a time
    #[arg(long, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// Keep each finished run in this file, and skip the runs that it already holds
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    /// Write one row for each run; - is standard output
    #[arg(long, value_name = "PATH")]
    csv: Option<PathBuf>,
    /// Write the runs and the averages; - is standard output
    #[arg(long, value_name = "PATH")]
    json: Option<PathBuf>,
    /// Write a self-contained report with charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    options: SettingOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut defaults = Settings::new();
    defaults.threads(1)?.time_limit(DEFAULT_TIME_LIMIT)?;
    let plan = Plan::new(&arguments.files, &arguments.options.apply(defaults)?, &arguments.config)?;
    let imported = exchange::import(&arguments.import, &plan)?;

    let models = plan.instances.iter().map(|instance| &instance.path);
    let mut outputs = Outputs::sparing(models.chain(&arguments.import).chain(&arguments.options.settings));
    let csv = outputs.claim(arguments.csv.as_deref())?;
    let json = outputs.claim(arguments.json.as_deref())?;
    let html = outputs.claim(arguments.report.as_deref())?;
    let journal = match outputs.claim_as(Role::Journal, arguments.resume.as_deref())? {
        None => Journal::default(),
        Some(Output::File(path)) => Journal::open(&path)?,
        Some(_) => return Err(Failure::input("--resume needs a regular file")),
    };

    for config in &plan.configs {
        config.settings.warnings().iter().for_each(|warning| log::warn!("configuration {}: {warning}", config.name));
    }
    let mut runs = campaign::carry_out(&plan, journal, arguments.jobs.get(), arguments.quiet)?;
    let (finished, planned) = (runs.len(), plan.instances.len() * plan.configs.len());
    let verdict = if finished < planned {
        let advice = if arguments.resume.is_some() { "; the same command goes on from there" } else { "" };
        Err(Failure::other(format!("interrupted after {finished} of {planned} runs{advice}")))
    } else if runs.iter().all(run::Run::has_failed) {
        Err(Failure::other("every run failed"))
    } else {
        Ok(())
    };
    if runs.iter().all(run::Run::has_failed) {
        // An earlier report is worth more than an empty one.
        return verdict;
    }

    runs.extend(imported);
    let analysis = Analysis::new(&plan, &runs);
    analysis.contradictions().for_each(|contradiction| log::warn!("{contradiction}"));
    let written = [
        csv.map(|output| output.write(|out| exchange::write_csv(&analysis, out))),
        json.map(|output| output.write(|out| exchange::write_json(&analysis, out))),
        html.map(|output| output.write_text(&html::render(&analysis))),
        outputs.stdout_is_free().then(|| Output::Stdout.write_text(&tables::render(&analysis))),
        Some(verdict),
    ];
    Failure::gather(written.into_iter().flatten())
}
