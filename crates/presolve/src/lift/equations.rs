//! Equations times variables (Liberti, "Reduction constraints for the global optimization of NLPs").
//!
//! The result is exact and needs no bounds. It is worth new columns when most of its products exist already.

use bilinea_form::Problem;
use bilinea_model::{ColId, Id, LinearRow, merge_terms};
use rustc_hash::FxHashMap;

/// The products that the search for candidates may look at: these, and some for each product of the problem.
const LOOKS: usize = 2_000_000;
const LOOKS_PER_PRODUCT: usize = 8;

/// Adds the products of equations and variables that are worth their columns, within a limit on the growth.
pub(super) fn multiply(problem: &mut Problem) {
    let mut new_products = 20 + problem.products.len();
    let mut new_terms = 1000 + 2 * problem.rows.iter().map(|row| row.terms.len()).sum::<usize>() + 4 * new_products;
    let mut candidates = candidates(problem);
    candidates.sort_by_key(|&(missing, index, factor)| (missing, index, factor));
    for (_, index, factor) in candidates {
        let row = problem.rows[index].clone();
        let is_missing = |col| !is_own_square(problem, col, factor) && problem.product_of(col, factor).is_none();
        let missing = row.terms.iter().filter(|term| is_missing(term.0)).count();
        if missing > new_products || row.terms.len() > new_terms {
            continue;
        }
        (new_products, new_terms) = (new_products - missing, new_terms - row.terms.len());
        let mut terms = vec![(factor, -row.sides.lo)];
        for (col, a) in row.terms {
            terms.push((if is_own_square(problem, col, factor) { col } else { problem.add_product(col, factor).w }, a));
        }
        merge_terms(&mut terms);
        problem.add_row(LinearRow::new(terms, bilinea_model::Interval::point(0.0)));
    }
}

fn is_own_square(problem: &Problem, col: ColId, factor: ColId) -> bool {
    col == factor && problem.is_binary(col)
}

/// The pairs of an equation and a factor that are worth multiplying, each with the number of products that it lacks.
fn candidates(problem: &Problem) -> Vec<(usize, usize, ColId)> {
    let mut found = Vec::new();
    let mut present: FxHashMap<ColId, usize> = FxHashMap::default();
    let mut budget = LOOKS + LOOKS_PER_PRODUCT * problem.products.len();
    for (index, row) in problem.rows.iter().enumerate().filter(|(_, row)| row.sides.is_point()) {
        let is_bounded_variable = |col: ColId| col.index() < problem.variable_count && problem.bounds[col].is_bounded();
        present.clear();
        for &(col, _) in &row.terms {
            budget = budget.saturating_sub(problem.products_of[col].len());
            let products = problem.products_of[col].iter().map(|&id| &problem.products[id]);
            for product in products.filter(|product| !product.is_convex()).take(budget) {
                *present.entry(product.partner(col)).or_default() += 1;
            }
        }
        let can_grow = row.terms.iter().all(|term| is_bounded_variable(term.0));
        for (&factor, &count) in &present {
            let missing = row.terms.len() - count;
            let may_grow = can_grow && is_bounded_variable(factor) && !problem.is_binary(factor);
            if missing == 0 || (may_grow && count >= 2 && missing <= count) {
                found.push((missing, index, factor));
            }
        }
    }
    found
}
