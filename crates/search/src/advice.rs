//! Warnings that tell the user what to change in the model.

use bilinea_model::Model;
use bilinea_model::tolerance::INTEGRALITY;

use crate::outcome::{Outcome, Status};

/// From this ratio on, a fraction that passes for zero moves the row by a whole unit.
const UNSAFE_M: f64 = 1.0 / INTEGRALITY;
/// More names would bury the rest of the log.
const MOST_NAMED_ROWS: usize = 5;
const MOST_NAMED_VARIABLES: usize = 20;

/// Names the rows whose big M is too large to be safe.
pub fn warn_of_big_m(model: &Model) {
    let rows = model.rows.iter().filter(|row| !row.sides.is_point()).map(|row| (row, model.big_m_ratio(row)));
    let unsafe_rows: Vec<_> = rows.filter(|&(_, ratio)| ratio >= UNSAFE_M).collect();
    for (row, ratio) in unsafe_rows.iter().take(MOST_NAMED_ROWS) {
        log::warn!(
            "row {}: a big M of {ratio:.0e} times the other coefficients is too large to be safe; \
             use the least M that the model allows, or an indicator",
            row.name
        );
    }
    if unsafe_rows.len() > MOST_NAMED_ROWS {
        log::warn!("{} more rows have such a big M", unsafe_rows.len() - MOST_NAMED_ROWS);
    }
}

pub(crate) fn explain(outcome: &Outcome, model: &Model) {
    let named = outcome.variables_to_bound.iter().take(MOST_NAMED_VARIABLES);
    let names: Vec<&str> = named.map(|&x| &*model.variables[x].name).collect();
    match outcome.variables_to_bound.len() {
        _ if outcome.status != Status::Undecided => {}
        0 => log::warn!("a region is too small to split, yet its gap stays open: the model may be badly scaled"),
        count => {
            let more = if count > names.len() { format!(" and {} more", count - names.len()) } else { String::new() };
            log::warn!("an unbounded region cannot be decided: give finite bounds to {}{more}", names.join(", "));
        }
    }
}
