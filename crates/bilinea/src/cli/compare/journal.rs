//! The resume file: a header line, then one line of JSON for each finished run.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::plan::Config;
use super::run::Run;
use crate::cli::failure::Failure;

pub const FORMAT: &str = "bilinea-compare-resume";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Line {
    key: String,
    run: Run,
}

/// The default keeps nothing.
#[derive(Default)]
pub struct Journal {
    file: Option<File>,
    earlier: FxHashMap<String, Run>,
}

impl Journal {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let refuse = |why: &dyn std::fmt::Display| Failure::input(why).at(path.display());
        let mut file = File::options().read(true).append(true).create(true).open(path).map_err(|why| refuse(&why))?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|why| refuse(&why))?;
        if bytes.is_empty() {
            append(&mut file, &Header { format: FORMAT.into(), version: VERSION }).map_err(|why| refuse(&why))?;
            return Ok(Self { file: Some(file), ..Self::default() });
        }

        // A last line without its end was cut short by a crash or a full disk.
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut lines = bytes[..whole].split_inclusive(|&byte| byte == b'\n');
        let header = lines.next().and_then(|line| serde_json::from_slice::<Header>(line).ok());
        match header.filter(|header| header.format == FORMAT).map(|header| header.version) {
            Some(VERSION) => {}
            Some(other) => return Err(refuse(&format!("its format version is {other}, but {VERSION} is expected"))),
            None => return Err(refuse(&"not a resume file of bilinea compare")),
        }
        let mut earlier = FxHashMap::default();
        for (number, line) in (2..).zip(lines).filter(|(_, line)| !line.trim_ascii().is_empty()) {
            let Line { key, run } = serde_json::from_slice(line).map_err(|_| {
                Failure::input(format!("{}:{number}: the line is damaged; delete it to repeat its run", path.display()))
            })?;
            earlier.insert(key, run);
        }
        file.set_len(whole as u64).map_err(|why| refuse(&why))?;
        Ok(Self { file: Some(file), earlier })
    }

    /// One key for each configuration, which changes with the model's bytes, any setting and the solver's version.
    /// There are none if nothing is kept or the model is unreadable.
    pub fn keys(&self, model: &Path, configs: &[Config]) -> Option<Vec<String>> {
        self.file.as_ref().filter(|_| model.is_file())?;
        let mut bytes = BufReader::new(File::open(model).ok()?).bytes();
        let contents = bytes.try_fold(FNV_BASIS, |hash, byte| byte.map(|byte| fnv(hash, byte))).ok()?;
        let key = |config: &Config| {
            let settings = config.settings.list().into_iter().map(|it| format!("{}={},", it.key(), it.value()));
            let recipe = String::from_iter(settings) + env!("CARGO_PKG_VERSION") + &config.name;
            format!("{contents:016x}-{:016x}", recipe.bytes().fold(FNV_BASIS, fnv))
        };
        Some(configs.iter().map(key).collect())
    }

    pub fn earlier(&self, key: &str) -> Option<&Run> {
        self.earlier.get(key)
    }

    /// Losing the file is no reason to lose the campaign, so a failure only warns.
    pub fn keep(&mut self, key: &str, run: &Run) {
        let line = Line { key: key.into(), run: run.clone() };
        if let Some(Err(why)) = self.file.as_mut().map(|file| append(file, &line)) {
            log::warn!("cannot write the resume file, so further runs are not kept in it: {why}");
            self.file = None;
        }
    }
}

fn append(file: &mut File, line: &impl Serialize) -> io::Result<()> {
    file.write_all((serde_json::to_string(line)? + "\n").as_bytes())
}

const FNV_BASIS: u64 = 0xcbf2_9ce4_8422_2325;

/// A step of FNV-1a, whose values, unlike those of the usual hashers, never change between versions.
fn fnv(hash: u64, byte: u8) -> u64 {
    (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
}
