//! `bilinea solve`.

mod json;
pub mod progress;
mod summary;

use std::io::{self, Read};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::{Format, Model, Outcome, Solver};

use crate::cli::failure::Failure;
use crate::cli::options::{self, SettingOptions};
use crate::cli::output::{Output, Outputs, note};
use crate::cli::signals;
use progress::ProgressTable;

#[derive(clap::Args)]
pub struct Arguments {
    /// The model: LP, MPS, OSiL, AMPL .nl or QPLIB, gzipped or not; - is standard input
    file: PathBuf,
    /// The model's format, if its extension does not tell: lp, mps, osil, nl or qplib
    #[arg(long)]
    format: Option<Format>,
    /// Write the outcome as one line of JSON; - is standard output
    #[arg(long, value_name = "PATH")]
    json: Option<PathBuf>,
    /// Write the best solution; - is standard output
    #[arg(long, value_name = "PATH")]
    solution: Option<PathBuf>,
    /// Start from a full or partial solution; may be repeated
    #[arg(long, value_name = "FILE")]
    start: Vec<PathBuf>,
    /// Fail, naming the step, if the solver cuts off this optimal solution
    #[arg(long, value_name = "FILE")]
    debug_solution: Option<PathBuf>,
    /// Show no progress, and only the result in the summary
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    options: SettingOptions,
}

pub fn run(arguments: &Arguments, start: Instant) -> Result<(), Failure> {
    let settings = arguments.options.apply(crate::Settings::new())?;
    // The solution may replace a start, so that one command can be repeated to improve on it.
    let inputs = [&arguments.file].into_iter().chain(&arguments.options.settings).chain(&arguments.debug_solution);
    let mut outputs = Outputs::sparing(inputs);
    let json = outputs.claim(arguments.json.as_deref())?;
    let solution = outputs.claim(arguments.solution.as_deref())?;

    // The process is about to end when this is no longer needed, and freeing it row by row takes time.
    let model = ManuallyDrop::new(read_model(&arguments.file, arguments.format)?);
    let mut solver = Solver::new(&model, &settings).clock_from(start);
    for path in &arguments.start {
        solver = solver.start(model.read_solution(path)?);
    }
    if let Some(path) = &arguments.debug_solution {
        solver = solver.debug_solution(model.read_solution(path)?);
    }
    solver = solver.cancel_on(signals::catch()?);

    let mut table = ProgressTable::default();
    if !arguments.quiet {
        note(format_args!("bilinea {}\n{}: {}", env!("CARGO_PKG_VERSION"), arguments.file.display(), *model));
        let changes = options::changes(&settings);
        if !changes.is_empty() {
            note(format_args!("settings: {}", changes.join(" ")));
        }
        solver = solver.on_progress(|progress| table.observe(progress));
    }
    let outcome = solver.solve().map_err(|why| Failure::from(why).at(arguments.file.display()))?;
    if !arguments.quiet {
        table.finish(&outcome);
    }

    let summary = outputs.stdout_is_free().then(|| summary::render(&model, &outcome, arguments.quiet));
    let written = [
        solution.map(|output| write_solution(&output, &model, &outcome)),
        json.map(|output| output.write(|out| json::write(&model, &outcome, out))),
        summary.map(|summary| Output::Stdout.write_text(&summary)),
    ];
    Failure::gather(written.into_iter().flatten())
}

fn read_model(path: &Path, format: Option<Format>) -> Result<Model, Failure> {
    match (path == Path::new("-"), format) {
        (false, None) => Ok(Model::read(path)?),
        (false, Some(format)) => Ok(Model::read_as(path, format)?),
        (true, None) => Err(Failure::input("a model on standard input needs --format")),
        (true, Some(format)) => {
            let mut contents = Vec::new();
            io::stdin().read_to_end(&mut contents).map_err(|why| Failure::input(why).at("standard input"))?;
            Ok(Model::parse(contents, format, "standard input")?)
        }
    }
}

fn write_solution(output: &Output, model: &Model, outcome: &Outcome) -> Result<(), Failure> {
    if outcome.values().is_none() {
        log::warn!("there is no solution to write, so the path given with --solution is left as it was");
        return Ok(());
    }
    output.write(|out| model.write_solution(outcome, out).map_err(io::Error::other))
}
