//! A solve from start to end.

use bilinea_model::Model;

use crate::{Control, Outcome, Settings, SolveError};

/// Solves `model` to global optimality or to a limit.
pub fn solve(model: &Model, _settings: &Settings, _control: &Control<'_>) -> Result<Outcome, SolveError> {
    model.validate()?;
    Err(SolveError::Internal("the tree search is not built yet".into()))
}
