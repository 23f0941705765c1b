//! The model that a command works on, and reading that yields to the time limit and to signals.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use bilinea_model::Deadline;

use crate::{Format, Model};

use crate::cli::failure::Failure;

const POLL: Duration = Duration::from_millis(20);
/// Lets a small file be read, or refused, even with a time limit of zero.
const GRACE: Duration = Duration::from_millis(300);

#[derive(clap::Args, Clone)]
pub struct ModelFile {
    /// The model: LP, MPS, OSiL, AMPL .nl or QPLIB, gzipped or not; - is standard input
    #[arg(value_name = "FILE")]
    pub path: PathBuf,
    /// The model's format, if its extension does not tell: lp, mps, osil, nl or qplib
    #[arg(long)]
    format: Option<Format>,
}

impl ModelFile {
    /// What messages call it.
    pub fn name(&self) -> Cow<'_, str> {
        if self.is_stdin() { "standard input".into() } else { self.path.to_string_lossy() }
    }

    pub fn read(&self) -> Result<Model, Failure> {
        match (self.is_stdin(), self.format) {
            (false, None) => Ok(Model::read(&self.path)?),
            (false, Some(format)) => Ok(Model::read_as(&self.path, format)?),
            (true, None) => Err(Failure::input("a model on standard input needs --format")),
            (true, Some(format)) => bilinea_formats::read_model_from(io::stdin(), format.inner(), &self.name())
                .map(Model::wrap)
                .map_err(Failure::input),
        }
    }

    fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }
}

/// What `read` returns, or `None` if `deadline` passes first.
///
/// A read from a pipe can block for good, so it runs on a thread that is left to end with the process.
pub fn read_before<T: Send + 'static>(
    deadline: &Deadline,
    read: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<Option<T>, Failure> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new()
        .spawn(move || drop(sender.send(read())))
        .map_err(|why| Failure::other(format!("cannot start a thread: {why}")))?;
    loop {
        let is_late = deadline.has_passed();
        match receiver.recv_timeout(if is_late { GRACE } else { POLL }) {
            Ok(result) => return result.map(Some),
            Err(RecvTimeoutError::Timeout) if is_late => return Ok(None),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(Failure::other("internal error: reading panicked")),
        }
    }
}
