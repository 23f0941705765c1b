//! Binaries that say whether an integer factor is positive, for factors that exclude each other (`x * y = 0`).
//!
//! McCormick's planes let both factors be half their upper bounds, which costs their other products next to nothing.
//! With switches, those products lose their share of their own upper bounds.

use bilinea_form::{Definition, Problem, Product};
use bilinea_model::{ColId, IdVec, Interval, LinearRow, merge_terms};

/// With a larger bound, a switch within the integrality tolerance of zero would allow a positive factor.
const LARGEST_BOUND: f64 = 1e5;

pub(super) fn add(problem: &mut Problem) {
    let is_count = |col: ColId| {
        problem.integer[col] && problem.bounds[col].lo == 0.0 && (2.0..=LARGEST_BOUND).contains(&problem.bounds[col].hi)
    };
    let is_zero = |it: &&Product| problem.bounds[it.w].hi == 0.0 && !it.is_square() && is_count(it.x) && is_count(it.y);
    let exclusions: Vec<Product> = problem.products.iter().filter(is_zero).copied().collect();
    let mut switches: IdVec<ColId, Option<ColId>> = IdVec::filled(problem.column_count(), None);
    for Product { x, y, .. } in exclusions {
        let mut terms =
            [x, y].map(|col| (*switches[col].get_or_insert_with(|| add_switch(problem, col)), 1.0)).to_vec();
        merge_terms(&mut terms);
        problem.add_row(LinearRow::new(terms, Interval::at_most(1.0)));
    }
}

/// Adds the switch of `factor`, and ties to it the factor and those of its products that a row caps.
fn add_switch(problem: &mut Problem, factor: ColId) -> ColId {
    let switch = problem.add_column(Definition::IsPositive(factor), Interval::UNIT, true);
    problem.integer[switch] = true;
    problem.add_row(LinearRow::new(vec![(factor, 1.0), (switch, -1.0)], Interval::at_least(0.0)));
    let is_capped = |it: &&Product| {
        let (most, uncapped) = (problem.bounds[it.w].hi, (problem.bounds[it.x] * problem.bounds[it.y]).hi);
        0.0 < most && most < (0.5 * uncapped).min(LARGEST_BOUND)
    };
    let products = problem.products_of[factor].iter().map(|&id| &problem.products[id]);
    let tied: Vec<ColId> = products.filter(is_capped).map(|it| it.w).chain([factor]).collect();
    for col in tied {
        problem.add_row(LinearRow::new(vec![(col, 1.0), (switch, -problem.bounds[col].hi)], Interval::at_most(0.0)));
    }
    switch
}

#[cfg(test)]
mod tests {
    use bilinea_model::testing::feasible_grid;
    use bilinea_model::{Deadline, Id, Model, Quadratic, Row, VarId, Variable};

    use super::*;
    use crate::{LiftSettings, lift};

    #[test]
    fn switches_keep_every_solution_and_exclude_two_positive_factors() {
        let (mut rng, mut switched) = (fastrand::Rng::with_seed(0), 0);
        for _ in 0..60 {
            let mut variable =
                |_| Variable::integer("", Interval::new(rng.i32(-1..8).min(0).into(), rng.i32(1..6).into()));
            let mut model = Model { variables: (0..4).map(&mut variable).collect(), ..Model::default() };
            for (x, y) in [(0, 2), (0, 3), (1, 2), (1, 3)] {
                let body = Quadratic { products: vec![((VarId::new(x), VarId::new(y)), 1.0)], ..Quadratic::default() };
                model.objective.add_scaled(-1.0, &body);
                model.rows.push(Row::new("", body, Interval::at_most(rng.i32(-3..7).max(0).into())));
            }
            let problem = lift(&model, &LiftSettings::default(), &Deadline::default());
            let holds = |point: &[f64]| problem.rows.iter().all(|row| row.violation(&problem.lift_point(point)) <= 0.0);
            assert!(feasible_grid(&model, 0).iter().all(|point| holds(point)));
            if problem.bounds.ids().any(|col| problem.is_switch(col)) {
                assert!(!holds(&[1.0; 4]));
                switched += 1;
            }
        }
        assert!(switched > 20, "{switched}");
    }
}
