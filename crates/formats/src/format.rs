//! The model formats and their names.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

/// A file format for models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The algebraic LP format.
    Lp,
    /// MPS, free or fixed.
    Mps,
    /// The XML format of Optimization Services.
    Osil,
    /// AMPL's format, text or binary.
    Nl,
    /// The format of the QPLIB library.
    Qplib,
}

impl Format {
    /// The format that the extension names, in any letter case and before an optional `.gz`.
    pub fn from_path(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1.parse().ok()
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Lp => "lp",
            Self::Mps => "mps",
            Self::Osil => "osil",
            Self::Nl => "nl",
            Self::Qplib => "qplib",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.extension())
    }
}

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Self, UnknownFormat> {
        [Self::Lp, Self::Mps, Self::Osil, Self::Nl, Self::Qplib]
            .into_iter()
            .find(|format| name.eq_ignore_ascii_case(format.extension()))
            .ok_or_else(|| UnknownFormat(name.into()))
    }
}

/// A word that names no [`Format`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown format `{0}`: use lp, mps, osil, nl or qplib")]
pub struct UnknownFormat(String);
