//! Results as CSV and JSON: ours going out, and other solvers' coming in.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::analysis::{Analysis, Closed};
use super::plan::Plan;
use super::run::Run;
use crate::cli::failure::Failure;

const VERSION: u32 = 1;
const COLUMNS: [&str; 17] = [
    "instance",
    "config",
    "status",
    "sense",
    "mccormick_bound",
    "root_bound",
    "bound",
    "objective",
    "best",
    "root_closed",
    "root_closed_difference",
    "closed",
    "closed_difference",
    "cuts",
    "nodes",
    "seconds",
    "error",
];
/// A spreadsheet would take text that starts with one of these for a formula, or drop the apostrophe.
const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

#[derive(Serialize)]
struct Row<'a> {
    #[serde(flatten)]
    run: &'a Run,
    best: Option<f64>,
    #[serde(flatten)]
    closed: Closed,
}

fn rows<'a>(analysis: &'a Analysis<'_>) -> impl Iterator<Item = Row<'a>> {
    analysis.contests.iter().flat_map(|contest| {
        contest.present().map(|(_, scored)| Row { run: scored.run, best: contest.best, closed: scored.closed })
    })
}

pub fn write_json(analysis: &Analysis<'_>, out: &mut dyn Write) -> io::Result<()> {
    let document = json!({"version": VERSION, "summary": analysis.summaries, "runs": Vec::from_iter(rows(analysis))});
    writeln!(out, "{document}")
}

pub fn write_csv(analysis: &Analysis<'_>, out: &mut dyn Write) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(COLUMNS)?;
    for row in rows(analysis) {
        let fields = serde_json::to_value(row)?;
        csv.write_record(COLUMNS.map(|column| match &fields[column] {
            Value::Null => String::new(),
            Value::String(text) if text.starts_with(FORMULA_STARTS) => format!("'{text}"),
            Value::String(text) => text.clone(),
            number => number.to_string(),
        }))?;
    }
    csv.flush()
}

/// The runs in `paths` on the plan's instances, under the plan's names for them.
pub fn import(paths: &[PathBuf], plan: &Plan) -> Result<Vec<Run>, Failure> {
    let (mut imported, mut seen) = (Vec::new(), FxHashSet::default());
    for path in paths {
        let refuse = |why: String| Failure::input(why).at(path.display());
        let before = imported.len();
        for mut run in read(path)? {
            let Some(instance) = plan.find(&run.instance) else { continue };
            run.instance.clone_from(&instance.name);
            let (name, config) = (&run.instance, &run.config);
            if config.is_empty() || plan.configs.iter().any(|ours| &ours.name == config) {
                return Err(refuse(format!("the config '{config}' needs a name that no other configuration has")));
            }
            if !(run.seconds >= 0.0 && run.seconds.is_finite()) {
                return Err(refuse(format!("{config} on {name}: seconds must be a number that is not negative")));
            }
            if !seen.insert((name.clone(), config.clone())) {
                return Err(refuse(format!("{config} on {name} is given twice")));
            }
            for value in [&mut run.objective, &mut run.bound, &mut run.root_bound, &mut run.mccormick_bound] {
                value.take_if(|value| value.is_nan() || value.abs() >= bilinea_model::tolerance::INFINITE);
            }
            run.status.make_ascii_lowercase();
            imported.push(run);
        }
        if imported.len() == before {
            return Err(refuse("it has no result for any of the instances".into()));
        }
    }
    Ok(imported)
}

fn read(path: &Path) -> Result<Vec<Run>, Failure> {
    let text = bilinea_formats::read_text(path).map_err(Failure::input)?;
    let runs = if text.trim_start().starts_with(['{', '[']) { parse_json(&text) } else { parse_csv(&text) };
    runs.map_err(|(line, cause)| Failure::input(format!("{}:{line}: {cause}", path.display())))
}

/// A line number and a cause.
type Fault = (u64, String);

fn parse_json(text: &str) -> Result<Vec<Run>, Fault> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with version and runs")]
    struct Versioned {
        version: u32,
    }
    #[derive(Deserialize)]
    struct Document {
        runs: Vec<Run>,
    }
    let located = |why: serde_json::Error| (why.line() as u64, why.to_string());
    match serde_json::from_str::<Versioned>(text).map_err(located)?.version {
        VERSION => Ok(serde_json::from_str::<Document>(text).map_err(located)?.runs),
        other => Err((1, format!("the format version is {other}, but {VERSION} is expected"))),
    }
}

fn parse_csv(text: &str) -> Result<Vec<Run>, Fault> {
    let mut csv = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
    let header: csv::StringRecord =
        csv.headers().map_err(|why| (1, why.to_string()))?.iter().map(str::to_lowercase).collect();
    if let Some(unknown) = header.iter().find(|column| !COLUMNS.contains(column)) {
        return Err((1, format!("no column is called '{unknown}'; the columns are {}", COLUMNS.join(", "))));
    }
    csv.set_headers(header.clone());
    let located = |why: csv::Error| {
        let cause = match why.kind() {
            csv::ErrorKind::Deserialize { err, .. } => match err.field().and_then(|at| header.get(at as usize)) {
                Some(column) => format!("column {column}: {}", err.kind()),
                None => err.kind().to_string(),
            },
            csv::ErrorKind::UnequalLengths { expected_len, len, .. } => format!("{len} fields, not {expected_len}"),
            _ => why.to_string(),
        };
        (why.position().map_or(1, csv::Position::line), cause)
    };
    let mut runs: Vec<Run> = csv.deserialize().collect::<Result<_, _>>().map_err(located)?;
    for text in runs.iter_mut().flat_map(|run| [&mut run.instance, &mut run.config]) {
        if text.strip_prefix('\'').is_some_and(|rest| rest.starts_with(FORMULA_STARTS)) {
            text.remove(0);
        }
    }
    Ok(runs)
}
