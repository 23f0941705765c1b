//! Tells from its name and its first bytes whether an existing file is plainly a model or a checkpoint.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use bilinea_checkpoint::ReadError;
use flate2::read::MultiGzDecoder;

use crate::Format;
use crate::cli::compare::JOURNAL_FORMAT;

/// Enough for the comments above a model, and little enough for a file of any size.
const HEAD_BYTES: u64 = 1 << 16;
/// How solution files, JSON, reports and CSV begin, in lower case. These are results whatever they are called.
const RESULT_OPENINGS: [&str; 4] = ["# bilinea solution", "{\"", "<!doctype html", "instance,"];
const SENSES: [&str; 8] = ["min", "minimize", "minimise", "minimum", "max", "maximize", "maximise", "maximum"];
const LP_SECTIONS: [&str; 7] = ["subject", "such", "st", "st.", "s.t.", "bounds", "end"];

/// What a file holds that a slip on the command line must not cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    Model,
    Checkpoint,
    Journal,
}

impl Contents {
    /// What the regular file at `path` holds, if it is one of these.
    pub fn of(path: &Path) -> Option<Self> {
        let head = head_of(path);
        if !head.is_empty() && !matches!(bilinea_checkpoint::read(&head), Err(ReadError::NotACheckpoint)) {
            return Some(Self::Checkpoint);
        }
        // Keywords are ASCII, so this also reads UTF-16 and drops a byte order mark.
        let ascii = head.iter().filter(|&&byte| byte != 0 && byte.is_ascii());
        let text: String = ascii.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
        let text = text.trim_start();
        if text.starts_with(&format!("{{\"format\":\"{JOURNAL_FORMAT}\"")) {
            return Some(Self::Journal);
        }
        if text.is_empty() || RESULT_OPENINGS.iter().any(|opening| text.starts_with(opening)) {
            return None;
        }
        let is_named_so = Format::from_path(path).or_else(|| Format::from_path(path.canonicalize().ok()?)).is_some();
        (is_named_so || opens_a_model(text, head.len() as u64 == HEAD_BYTES)).then_some(Self::Model)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Model => "a model",
            Self::Checkpoint => "a checkpoint",
            Self::Journal => "the finished runs of a comparison",
        }
    }
}

/// As much as can be read of the first bytes, gunzipped if need be.
fn head_of(path: &Path) -> Vec<u8> {
    fn head(input: impl Read) -> Vec<u8> {
        let mut bytes = Vec::new();
        // What came before an error still tells what the file is.
        let _ = input.take(HEAD_BYTES).read_to_end(&mut bytes);
        bytes
    }
    let stored = File::open(path).map(head).unwrap_or_default();
    let unpacked = head(MultiGzDecoder::new(&stored[..]));
    if unpacked.is_empty() { stored } else { unpacked }
}

/// Whether `text`, which is in lower case, begins as a model does. `goes_on` says that it is not the whole file.
fn opens_a_model(text: &str, goes_on: bool) -> bool {
    let lines = text.split(['\n', '\r']).filter(|line| !line.starts_with(['*', '$', '%']));
    let lines = lines.filter_map(|line| line.split(['\\', '#', '!']).next());
    let words = lines.map(|line| line.split([' ', '\t', ':']).filter(|word| !word.is_empty()).collect::<Vec<_>>());
    let lines: Vec<_> = words.filter(|words| !words.is_empty()).collect();
    let first_word = |line: usize| lines.get(line).map_or("", |words| words[0]);
    let is_count = |word: &&str| word.parse::<u64>().is_ok();

    let is_lp =
        SENSES.contains(&first_word(0)) && (goes_on || lines.iter().flatten().any(|it| LP_SECTIONS.contains(it)));
    let is_mps = ["rows", "columns"].iter().all(|section| lines.iter().any(|words| words[..] == [*section]))
        || (first_word(0) == "name" && lines.iter().any(|words| words[..] == ["rows"]));
    let is_osil = text.starts_with('<') && text.contains("<osil");
    let is_nl = first_word(0).starts_with(['g', 'b'])
        && lines.get(1).is_some_and(|sizes| sizes.len() >= 3 && sizes.iter().all(is_count));
    let is_qplib = first_word(1).len() == 3 && SENSES.contains(&first_word(2)) && is_count(&first_word(3));
    is_lp || is_mps || is_osil || is_nl || is_qplib
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_is_known_by_its_opening_and_other_text_is_not() {
        for model in [
            "\\ a comment\nminimize\n x\nsubject to\n c: x >= 1\nend\n",
            "max obj: x st c: x <= 1 end",
            "* a comment\nname\nrows\n n obj\n",
            "objsense\n max\nrows\n n obj\ncolumns\n",
            "<?xml version=\"1.0\"?>\n<osil xmlns=\"os\">",
            "g3 1 1 0 # problem\n 2 1 1 0 0 # sizes\n",
            "! a comment\nexample\nqcl\nminimize\n3 # variables\n",
        ] {
            assert!(opens_a_model(model, false), "{model}");
        }
        for other in ["old", "max 3\nmin 2\n", "g1 2\nb2 3\n", "name 1\nrows 2\ncolumns 3\n", "<p>"] {
            assert!(!opens_a_model(other, false), "{other}");
        }
    }
}
