//! The error of every reader.

use std::fmt;

/// Why a file cannot be read. It displays as `FILE:LINE: cause`, or `FILE: cause` where no line is to blame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError(Box<Details>);

/// Boxed, so that the results in the readers' inner loops stay small.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    file: String,
    line: Option<usize>,
    cause: String,
}

impl ReadError {
    pub(crate) fn in_file(file: &str, cause: impl fmt::Display) -> Self {
        Self(Box::new(Details { file: file.into(), line: None, cause: cause.to_string() }))
    }

    /// An error on the line that holds the byte after `before`.
    pub(crate) fn after(file: &str, before: &[u8], cause: impl fmt::Display) -> Self {
        let mut error = Self::in_file(file, cause);
        error.0.line = Some(1 + before.iter().filter(|&&byte| byte == b'\n').count());
        error
    }

    /// The line to blame, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// What is wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line, cause } = &*self.0;
        match line {
            Some(line) => write!(f, "{file}:{line}: {cause}"),
            None => write!(f, "{file}: {cause}"),
        }
    }
}

impl std::error::Error for ReadError {}

/// A piece of a file, quoted and cut to fit into a message.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(60).is_some() { "..." } else { "" })
}
