//! The pq-formulation for pools that are written with qualities.
//!
//! A pool has a balance `sum f_i = sum y_j` of non-negative flows and rows `sum c_i f_i = p * sum y_j`. With the shares
//! `q_i = f_i / sum f` and the paths `v_ij = q_i y_j`, every solution has `sum_j v_ij = f_i`, `sum_i v_ij = y_j` and
//! `p y_j = sum_i c_i v_ij`. These rows are the pq-formulation (Tawarmalani and Sahinidis, "Convexification and global
//! optimization in continuous and mixed-integer nonlinear programming"). Nothing has to enforce the new products.

use bilinea_form::{Affine, Definition, Problem};
use bilinea_model::{ColId, Interval, LinearRow};

/// A quality `factor` with its value in each inflow.
struct Quality {
    factor: ColId,
    of_inflow: Vec<f64>,
}

/// Flows, each with the positive weight that it has in the balance.
type Flows = Vec<(ColId, f64)>;

pub(super) fn add_shares(problem: &mut Problem) {
    let mut room = 100 + 4 * problem.products.len();
    for index in 0..problem.rows.len() {
        let row = &problem.rows[index];
        if row.sides != Interval::point(0.0) || row.terms.iter().any(|term| problem.bounds[term.0].lo < 0.0) {
            continue;
        }
        let flows = |sign: f64| row.terms.iter().map(move |&(col, a)| (col, sign * a)).filter(|term| term.1 > 0.0);
        let (positive, negative): (Flows, Flows) = (flows(1.0).collect(), flows(-1.0).collect());
        for (inflows, outflows) in [(&positive, &negative), (&negative, &positive)] {
            let paths = inflows.len() * outflows.len();
            if inflows.len() < 2 || outflows.len() < 2 || paths > room {
                continue;
            }
            let qualities = qualities(problem, inflows, outflows);
            if !qualities.is_empty() {
                room -= paths;
                add_pool(problem, inflows, outflows, &qualities);
            }
        }
    }
}

fn qualities(problem: &Problem, inflows: &Flows, outflows: &Flows) -> Vec<Quality> {
    let (first, weight) = outflows[0];
    let quality = |factor: ColId, row: &LinearRow, scale: f64| {
        let on = |col: ColId| row.terms.iter().find(|term| term.0 == col).map_or(0.0, |term| term.1);
        let matches = |&(y, b): &(ColId, f64)| {
            problem.product_of(factor, y).is_some_and(|it| (on(it.w) - scale * b).abs() <= 1e-14 * (scale * b).abs())
        };
        if row.sides != Interval::point(0.0) || !outflows.iter().all(matches) {
            return None;
        }
        let of_inflow: Vec<f64> = inflows.iter().map(|&(f, a)| -on(f) / (scale * a)).collect();
        let is_carried =
            |f: ColId| outflows.iter().any(|it| problem.product_of(factor, it.0).is_some_and(|it| it.w == f));
        if inflows.iter().any(|&(f, _)| is_carried(f)) {
            return None;
        }
        let explained = outflows.len() + of_inflow.iter().filter(|&&c| c != 0.0).count();
        (explained == row.terms.len()).then_some(Quality { factor, of_inflow })
    };
    let products = problem.products_of[first].iter().map(|&id| &problem.products[id]);
    let found = products.filter_map(|product| {
        let mut rows = problem.rows_of[product.w].iter();
        rows.find_map(|&(index, a)| quality(product.partner(first), &problem.rows[index], a / weight))
    });
    found.collect()
}

fn add_pool(problem: &mut Problem, inflows: &Flows, outflows: &Flows, qualities: &[Quality]) {
    let zero = Interval::point(0.0);
    let whole = Affine { terms: inflows.clone(), constant: 0.0 };
    let mut shares = Vec::new();
    for &(f, a) in inflows {
        let part = Affine { terms: vec![(f, a)], constant: 0.0 };
        let share = Definition::Share(part, whole.clone(), 1.0 / inflows.len() as f64);
        let q = problem.add_column(share, Interval::UNIT, false);
        let paths = outflows.iter().map(|&(y, b)| (problem.add_product(q, y).w, b));
        let row = LinearRow::new(paths.chain([(f, -a)]).collect(), zero);
        problem.add_row(row);
        shares.push(q);
    }
    problem.add_row(LinearRow::new(shares.iter().map(|&q| (q, 1.0)).collect(), Interval::point(1.0)));
    for &(y, _) in outflows {
        let paths: Vec<ColId> = shares.iter().map(|&q| problem.add_product(q, y).w).collect();
        problem.add_row(LinearRow::new(paths.iter().map(|&v| (v, 1.0)).chain([(y, -1.0)]).collect(), zero));
        for Quality { factor, of_inflow } in qualities {
            let carried = paths.iter().copied().zip(of_inflow.iter().copied()).filter(|term| term.1 != 0.0);
            let row = LinearRow::new(carried.chain([(problem.add_product(*factor, y).w, -1.0)]).collect(), zero);
            problem.add_row(row);
        }
    }
}
