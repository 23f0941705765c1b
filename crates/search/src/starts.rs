//! The user's starting points.

use bilinea_model::{Id, Interval};

use crate::session::{Allowance, Session};
use crate::solve::solve_within;

/// Tries each given point, and completes it by a short search if it is partial or not quite feasible.
pub(crate) fn use_starts(session: &Session<'_>) {
    let variables = &session.model.variables;
    for start in &session.control.starts {
        let given = start.iter().filter(|(x, value)| x.index() < variables.len() && value.is_finite());
        let mut point = vec![f64::NAN; variables.len()];
        given.clone().for_each(|&(x, value)| point[x.index()] = value);
        let complete = |fixes_continuous: bool| {
            let mut model = session.model.clone();
            for &(x, value) in given.clone().filter(|entry| fixes_continuous || variables[entry.0].integer) {
                (model.variables[x].bounds, model.variables[x].semi) = (Interval::point(value), false);
            }
            let allowance = Allowance { work: 200_000 + 100 * model.term_count() as u64, ..Allowance::UNLIMITED };
            let solution = solve_within(session, &model, session.settings, allowance).0?.solution;
            solution.filter(|point| session.model.is_feasible(point))
        };
        let solution =
            if session.model.is_feasible(&point) { Some(point) } else { complete(true).or_else(|| complete(false)) };
        match solution {
            Some(point) => drop(session.offer(point, "start")),
            None => log::warn!("a starting point could not be completed to a solution"),
        }
    }
}
