//! Why a command failed, and its exit code.

use std::fmt::Display;

use crate::cli::output::note;

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    code: u8,
    message: String,
}

impl Failure {
    /// Bad input or usage.
    pub fn input(message: impl Display) -> Self {
        Self { code: 2, message: message.to_string() }
    }

    /// The command did its work, and the answer is no.
    pub fn rejection(message: impl Display) -> Self {
        Self { code: 3, message: message.to_string() }
    }

    pub fn other(message: impl Display) -> Self {
        Self { code: 1, message: message.to_string() }
    }

    /// Names the file or option at fault.
    pub fn at(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// All failures among `results` as one, so that none hides another.
    pub fn gather(results: impl IntoIterator<Item = Result<(), Self>>) -> Result<(), Self> {
        let join = |a: Self, b: Self| Self { message: format!("{}\nerror: {}", a.message, b.message), ..a };
        results.into_iter().filter_map(Result::err).reduce(join).map_or(Ok(()), Err)
    }

    pub fn report(&self) -> u8 {
        note(format_args!("error: {}", self.message));
        self.code
    }
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        if error.kind() == crate::ErrorKind::Input { Self::input(error) } else { Self::other(error) }
    }
}
