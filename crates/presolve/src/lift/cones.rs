//! Rows that are second-order cones: sums of squares below one square whose root keeps its sign.

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_dense::eigenpairs;
use bilinea_form::{Affine, Cone, Problem};
use bilinea_model::{ColId, Deadline, Id, Interval, LinearRow, Quadratic, Side, merge_terms};

use super::{blocks, column};

/// The largest block whose eigenvalues are computed.
const LARGEST_BLOCK: usize = 60;
/// The most variables for which an LP decides the sign of the radius.
const LARGEST_SIGN_TEST: usize = 12;

/// The cone that the row `body` in `sides` amounts to within the linear rows of `problem`, if any.
pub(super) fn recognise(problem: &Problem, body: &Quadratic, sides: Interval, deadline: &Deadline) -> Option<Cone> {
    let side = Side::BOTH.into_iter().find(|side| sides[side.opposite()].is_infinite())?;
    let sign = side.sign();
    let blocks = blocks::split(body);
    let mut factors: Vec<_> = blocks.iter().flat_map(|block| &block.variables).collect();
    factors.sort_unstable();
    let (mut entries, mut radius) = (Vec::new(), None);
    for &(x, c) in body.linear.iter().filter(|term| factors.binary_search(&&term.0).is_err()) {
        // A binary is its own square.
        if !problem.is_binary(column(x)) || sign * c < 0.0 {
            return None;
        }
        entries.push(Affine { terms: vec![(column(x), c.abs().sqrt())], constant: 0.0 });
    }
    let mut constant = sign * (body.constant - sides[side]);
    let mut magnitude = constant.abs();
    for block in &blocks {
        let size = block.variables.len();
        if size > LARGEST_BLOCK || (size > 1 && block.variables.iter().all(|&x| problem.is_binary(column(x)))) {
            return None;
        }
        let pairs = eigenpairs(&block.matrix(sign), size)?;
        let largest = pairs.iter().fold(0.0, |most, pair| pair.value.abs().max(most));
        for pair in pairs {
            let slope: f64 = pair.vector.iter().zip(&block.linear).map(|(v, c)| sign * v * c).sum();
            if pair.value.abs() <= 1e-13 * largest {
                (slope.abs() <= 1e-13 * largest).then_some(())?;
                continue;
            }
            let (root, shift) = (pair.value.abs().sqrt(), 0.5 * slope / pair.value);
            constant -= pair.value * shift * shift;
            magnitude += (pair.value * shift * shift).abs();
            let terms = block.variables.iter().zip(&pair.vector).filter(|term| term.1.abs() > 1e-15);
            let form = Affine { terms: terms.map(|(&x, v)| (column(x), root * v)).collect(), constant: root * shift };
            if pair.value > 0.0 {
                entries.push(form);
            } else if radius.replace(form).is_some() {
                return None;
            }
        }
    }
    if constant < -1e-13 * magnitude || magnitude > 1e8 * sides[side].abs().max(1.0) {
        return None;
    }
    if constant > 1e-13 * magnitude {
        entries.push(Affine { terms: Vec::new(), constant: constant.sqrt() });
    }
    let radius = radius?;
    let mut opposite = Affine::default();
    opposite.add_scaled(-1.0, &radius);
    let radius = [radius, opposite].into_iter().find(|it| is_never_negative(problem, it, &entries, deadline))?;
    Some(Cone { entries, radius })
}

/// Whether the box and the short linear rows rule out the mirrored cone, where `radius` is negative.
fn is_never_negative(problem: &Problem, radius: &Affine, entries: &[Affine], deadline: &Deadline) -> bool {
    let range = LinearRow::new(radius.terms.clone(), Interval::ALL).range(&problem.bounds);
    if range.lo + radius.constant >= -1e-12 * radius.constant.abs() {
        return true;
    }
    let mut cols: Vec<ColId> = entries.iter().chain([radius]).flat_map(|it| &it.terms).map(|term| term.0).collect();
    cols.sort_unstable();
    cols.dedup();
    if cols.len() > LARGEST_SIGN_TEST || range.hi + radius.constant <= 0.0 {
        return false;
    }
    let local = |terms: &[(ColId, f64)]| -> Option<Vec<(ColId, f64)>> {
        terms.iter().map(|&(col, a)| Some((ColId::new(cols.binary_search(&col).ok()?), a))).collect()
    };
    let touching = cols.iter().flat_map(|&col| problem.rows_of[col].iter().take(50)).map(|it| &problem.rows[it.0]);
    let mut rows: Vec<LinearRow> =
        touching.filter_map(|row| Some(LinearRow::new(local(&row.terms)?, row.sides))).collect();
    for (entry, sign) in entries.iter().flat_map(|entry| [(entry, 1.0), (entry, -1.0)]) {
        let mut face = radius.clone();
        face.add_scaled(sign, entry);
        merge_terms(&mut face.terms);
        let largest = face.terms.iter().fold(0.0, |most, term| term.1.abs().max(most));
        face.terms.retain(|term| term.1.abs() > 1e-14 * largest);
        rows.extend(local(&face.terms).map(|terms| LinearRow::new(terms, Interval::at_most(-face.constant))));
    }
    let mut costs = vec![0.0; cols.len()];
    local(&radius.terms).into_iter().flatten().for_each(|(col, a)| costs[col.index()] = a);
    let mut lp = Lp::new(&costs, cols.iter().map(|&col| problem.bounds[col]).collect(), rows, deadline, 0);
    let status = lp.solve(LpOptions::default());
    matches!(status, LpStatus::Optimal | LpStatus::Infeasible) && lp.bound() + radius.constant >= -1e-9
}
