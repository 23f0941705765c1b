//! The instances and configurations of a campaign.

use std::io;
use std::path::{Path, PathBuf};

use crate::{Format, Settings};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cli::failure::Failure;
use crate::cli::options;

pub const DEFAULT: &str = "default";

pub struct Instance {
    /// The file's name, or its path if another file has the same name.
    pub name: String,
    pub path: PathBuf,
}

pub struct Config {
    pub name: String,
    pub settings: Settings,
}

impl Config {
    pub fn time_limit(&self) -> f64 {
        let setting = self.settings.list().into_iter().find(|setting| setting.key() == "time_limit");
        setting.and_then(|setting| setting.value().parse().ok()).unwrap_or(f64::INFINITY)
    }

    fn parse(text: &str, base: &Settings) -> Result<Self, Failure> {
        let Some((name, assignments)) = text.split_once(':').filter(|(name, _)| !name.trim().is_empty()) else {
            return Err(Failure::input("expected NAME:KEY=VALUE,..."));
        };
        let mut settings = base.clone();
        for assignment in assignments.split(',').filter(|assignment| !assignment.trim().is_empty()) {
            options::assign(&mut settings, assignment)?;
        }
        Ok(Self { name: name.trim().into(), settings })
    }
}

pub struct Plan {
    pub instances: Vec<Instance>,
    /// The default one comes first.
    pub configs: Vec<Config>,
}

impl Plan {
    pub fn new(paths: &[PathBuf], base: &Settings, named: &[String]) -> Result<Self, Failure> {
        let mut configs = vec![Config { name: DEFAULT.into(), settings: base.clone() }];
        for text in named {
            let config = Config::parse(text, base).map_err(|failure| failure.at(format_args!("--config {text}")))?;
            if configs.iter().any(|other| other.name == config.name) {
                return Err(Failure::input(format!("--config {text}: the name {} is taken", config.name)));
            }
            configs.push(config);
        }
        Ok(Self { instances: instances(paths)?, configs })
    }

    /// The instance that an outside file means by `name`: the one so called, or at that path, or with that file name.
    pub fn find(&self, name: &str) -> Option<&Instance> {
        let called = |name: &str| self.instances.iter().find(|instance| instance.name == name);
        let at = |real: PathBuf| self.instances.iter().find(|it| it.path.canonicalize().is_ok_and(|path| path == real));
        let path = Path::new(name);
        called(name).or_else(|| at(path.canonicalize().ok()?)).or_else(|| called(&file_name(path)))
    }
}

fn instances(paths: &[PathBuf]) -> Result<Vec<Instance>, Failure> {
    let mut files = Vec::new();
    for path in paths {
        files.extend(models_at(path).map_err(|why| Failure::input(why).at(path.display()))?);
    }
    let mut seen = FxHashSet::default();
    files.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
    let mut namesakes = FxHashMap::<String, usize>::default();
    files.iter().for_each(|path| *namesakes.entry(file_name(path)).or_default() += 1);
    let name = |path: &Path| if namesakes[&file_name(path)] > 1 { path.display().to_string() } else { file_name(path) };
    Ok(files.into_iter().map(|path| Instance { name: name(&path), path }).collect())
}

fn models_at(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.metadata()?.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut files = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    files.retain(|file| !file.is_dir() && Format::from_path(file).is_some());
    files.sort();
    if files.is_empty() { Err(io::Error::other("the folder holds no model files")) } else { Ok(files) }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}
