//! A temporary folder to run the binary in, and models that several tests share.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bilinea::{Expr, Format, Model, Var};
use serde_json::Value;
use tempfile::TempDir;

/// Starts out with a copy of `instances/`.
pub struct Sandbox(TempDir);

pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        for path in instances() {
            fs::copy(&path, sandbox.0.path().join(path.file_name().unwrap())).unwrap();
        }
        sandbox
    }

    /// Also holds [`endless_model`] as `endless.lp`.
    pub fn with_endless_model() -> Self {
        let sandbox = Self::new();
        endless_model().write(Format::Lp, fs::File::create(sandbox.path("endless.lp")).unwrap()).unwrap();
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary with `arguments`, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bilinea"));
        command.args(arguments.split_whitespace()).current_dir(&self.0).env_remove("RUST_LOG");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        finish(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Finished {
        let finished = self.run(arguments);
        assert_eq!(finished.code, Some(0), "{arguments}: {}", finished.stderr);
        finished
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        let stdout = self.succeed(&format!("{arguments} --json -")).stdout;
        assert_eq!(stdout.lines().count(), 1, "{stdout}");
        serde_json::from_str(&stdout).unwrap()
    }

    /// Expects exit code 2, no output, and `message` on standard error.
    #[track_caller]
    pub fn refuse(&self, arguments: &str, message: &str) {
        let Finished { code, stdout, stderr } = self.run(arguments);
        assert_eq!((code, stdout.as_str()), (Some(2), ""), "{arguments}: {stderr}");
        assert!(stderr.contains(message), "{arguments}: {stderr}");
    }
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

pub fn instances() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../instances");
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| Format::from_path(path).is_some()).collect()
}

/// A market split problem, after Cornuéjols and Dawande: nodes are cheap, solutions are easy to find, and
/// branch and bound would need billions of nodes.
pub fn endless_model() -> Model {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut model = Model::new();
    let x: Vec<Var> = (0..50).map(|i| model.binary(format!("x{i}")).unwrap()).collect();
    let mut misses = Vec::new();
    for row in 0..6 {
        let weights: Vec<f64> = x.iter().map(|_| rng.u8(..100).into()).collect();
        let [over, under] = ["over", "under"].map(|name| model.continuous(format!("{name}{row}"), 0.0..=5e3).unwrap());
        let share: Expr = weights.iter().zip(&x).map(|(&weight, x)| weight * x).sum();
        model
            .add_row(format!("split{row}"), share - over + under, (weights.iter().sum::<f64>() / 2.0).floor())
            .unwrap();
        misses.extend([over, under]);
    }
    model.minimise(misses.iter().sum::<Expr>() + misses[0] * misses[2] + 1.0).unwrap();
    model
}

/// Within what the default gap and tolerances allow.
pub fn is_near(value: f64, expected: f64) -> bool {
    (value - expected).abs() <= 1.1e-4 * expected.abs() + 1e-4
}

#[track_caller]
pub fn assert_optimal(result: &Value, expected: f64) {
    assert_eq!(result["status"], "optimal", "{result}");
    for key in ["objective", "bound"] {
        assert!(is_near(result[key].as_f64().unwrap(), expected), "{key} is not {expected} in {result}");
    }
}
