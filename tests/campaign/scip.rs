//! SCIP as a second opinion, in a Python process that serves one model after another.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use bilinea_formats::{Format, write_model};
use bilinea_model::Model;
use serde::Deserialize;

/// What SCIP says of a minimisation.
#[derive(Deserialize)]
pub struct Opinion {
    pub status: String,
    pub bound: f64,
    pub solution: Option<serde_json::Map<String, serde_json::Value>>,
}

impl Opinion {
    pub fn point(&self, model: &Model) -> Option<Vec<f64>> {
        model.variables.iter().map(|variable| self.solution.as_ref()?.get(&variable.name)?.as_f64()).collect()
    }
}

pub struct Scip(Child);

impl Scip {
    pub fn start() -> io::Result<Self> {
        let mut python = Command::new("python3");
        python.args(["-c", include_str!("scip.py")]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        python.spawn().map(Self)
    }

    /// `None` means that SCIP has failed on the model.
    pub fn solve(&mut self, model: &Model) -> io::Result<Option<Opinion>> {
        let mut file = tempfile::Builder::new().suffix(".lp").tempfile()?;
        let mut text = Vec::new();
        write_model(model, Format::Lp, &mut text)?;
        file.write_all(&text)?;
        writeln!(self.0.stdin.as_mut().unwrap(), "{}", file.path().display())?;
        let mut lines = BufReader::new(self.0.stdout.as_mut().unwrap()).lines().map_while(Result::ok);
        let opinion = lines.find_map(|line| serde_json::from_str(&line).ok());
        if opinion.is_none() {
            *self = Self::start()?;
        }
        Ok(opinion)
    }
}

impl Drop for Scip {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.0.wait();
    }
}
