//! A text being read. Readers pass around slices of it, and a slice's line is counted only for a message.

use std::cell::{Cell, RefCell};
use std::fmt::Display;

use bilinea_model::tolerance::INFINITE;
use bilinea_model::{Model, Sos, SosKind, VarId};

use crate::error::quoted;
use crate::number::parse_number;
use crate::{ReadError, limits, names};

pub type Result<T> = std::result::Result<T, ReadError>;

pub struct Source<'a> {
    pub name: &'a str,
    pub text: &'a str,
    /// The size of the file before unpacking. The limits go by this, so that they do not multiply with gzip's.
    pub stored_bytes: usize,
    /// Held back until the file is accepted.
    warnings: RefCell<Vec<ReadError>>,
    warning_count: Cell<usize>,
}

impl<'a> Source<'a> {
    pub fn new(name: &'a str, text: &'a str, stored_bytes: usize) -> Self {
        Self { name, text, stored_bytes, warnings: RefCell::default(), warning_count: Cell::new(0) }
    }

    /// The empty slice after the last word.
    pub fn end(&self) -> &'a str {
        &self.text[self.text.trim_end().len()..][..0]
    }

    /// Where the slice `at` starts in the text.
    pub fn offset(&self, at: &str) -> usize {
        at.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr())
    }

    /// An error on the line of `at`, a slice of the text.
    #[cold]
    pub fn error(&self, at: &str, cause: impl Display) -> ReadError {
        match self.text.as_bytes().get(..self.offset(at)) {
            Some(before) => ReadError::after(self.name, before, cause),
            None => ReadError::in_file(self.name, cause),
        }
    }

    #[cold]
    pub fn warn(&self, at: &str, cause: impl Display) {
        if self.warning_count.replace(self.warning_count.get() + 1) < limits::WARNINGS {
            self.warnings.borrow_mut().push(self.error(at, cause));
        }
    }

    pub fn forget_warnings(&self) {
        self.warnings.take();
        self.warning_count.set(0);
    }

    /// A whole token as a number, which may be infinite.
    #[inline]
    pub fn number(&self, token: &str) -> Result<f64> {
        parse_number(token).ok_or_else(|| {
            let hint = if token.contains(',') { "; write a decimal point and no thousands separator" } else { "" };
            self.error(token, format!("{} is not a number{hint}", quoted(token)))
        })
    }

    /// A whole token as a finite number.
    #[inline]
    pub fn coefficient(&self, token: &str) -> Result<f64> {
        let value = self.number(token)?;
        if value.abs() < INFINITE {
            return Ok(value);
        }
        Err(self.error(token, format!("the coefficient {} is not below 1e20 in magnitude", quoted(token))))
    }

    /// A whole token as a count or an index.
    pub fn count(&self, token: &str) -> Result<usize> {
        token.parse().map_err(|_| self.error(token, format!("{} is not a count or an index", quoted(token))))
    }

    /// Normalises and checks what a reader made of the text, and shows the warnings.
    pub fn finish(&self, mut model: Model) -> Result<Model> {
        model.normalise();
        model.validate().map_err(|error| ReadError::in_file(self.name, error))?;
        for set in &model.sets {
            let mut members = set.members.clone();
            members.sort_unstable();
            if let Some(pair) = members.windows(2).find(|pair| pair[0] == pair[1]) {
                let cause = format!("set {} lists {} twice", set.name, model.variables[pair[0]].name);
                return Err(ReadError::in_file(self.name, cause));
            }
        }
        for warning in self.warnings.borrow().iter() {
            log::warn!("{warning}");
        }
        if self.warning_count.get() > limits::WARNINGS {
            log::warn!("{}: {} more warnings", self.name, self.warning_count.get() - limits::WARNINGS);
        }
        names::name_unnamed_rows(&mut model);
        Ok(model)
    }
}

/// The lines of a text, with any CR. They are short, which makes a plain loop faster than [`str::lines`].
pub struct Lines<'a>(pub &'a str);

impl<'a> Iterator for Lines<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let Some(end) = self.0.bytes().position(|byte| byte == b'\n') else {
            return Some(std::mem::take(&mut self.0)).filter(|rest| !rest.is_empty());
        };
        let line = &self.0[..end];
        self.0 = &self.0[end + 1..];
        Some(line)
    }
}

/// A set in the order of its weights. Members of equal weight keep the order of the file.
pub fn ordered_set(name: &str, kind: SosKind, mut weighted: Vec<(VarId, f64)>) -> Sos {
    weighted.sort_by(|a, b| (a.1 + 0.0).total_cmp(&(b.1 + 0.0)));
    Sos { name: name.into(), kind, members: weighted.into_iter().map(|(x, _)| x).collect() }
}

/// The type that `S1` or `S2` stands for.
pub fn set_kind(word: &str) -> Option<SosKind> {
    match word {
        "S1" | "s1" => Some(SosKind::One),
        "S2" | "s2" => Some(SosKind::Two),
        _ => None,
    }
}
