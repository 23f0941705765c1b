//! Equations among differences, `(x - y) + (y - z) = x - z`. Bounds on `x`, `y` and `z` cannot carry what they say.

use bilinea_form::{Definition, Problem};
use bilinea_model::{ColId, Interval, LinearRow};
use rustc_hash::FxHashMap;

/// With more of them, propagating takes longer than the LP, unless that has a row for as many differences.
const TRIANGLES: usize = 1500;
/// The pairs of differences that are tried for each triangle that there is room for.
const PATHS_PER_TRIANGLE: usize = 50;

/// Rows that the definitions of the columns imply. They are for propagation, since the LP has them already.
pub(super) fn triangles(problem: &Problem) -> Vec<LinearRow> {
    // Each is `x - y = factor * column` for `x < y`.
    let mut differences: FxHashMap<ColId, Vec<(ColId, ColId, f64)>> = FxHashMap::default();
    for (col, definition) in problem.definitions.enumerate() {
        if let Definition::Sum(sum) = definition
            && let [(x, a), (y, b)] = sum.terms[..]
            && a == -b
            && a.abs() == 1.0
            && sum.constant == 0.0
        {
            differences.entry(x.min(y)).or_default().push((x.max(y), col, if x < y { a } else { b }));
        }
    }
    differences.values_mut().for_each(|list| list.sort_by_key(|difference| difference.0));
    let from = |x: ColId| differences.get(&x).map_or(&[][..], Vec::as_slice);
    // The triangles at the first point come first, and they reach every difference among its neighbours.
    let most = TRIANGLES.max(differences.values().map(Vec::len).sum());
    let paths = problem
        .bounds
        .ids()
        .flat_map(|x| from(x).iter().flat_map(move |first| from(first.0).iter().map(move |second| (x, first, second))));
    let closed = paths.take(PATHS_PER_TRIANGLE * most).filter_map(|(x, first, second)| {
        let direct = from(x)[from(x).binary_search_by_key(&second.0, |direct| direct.0).ok()?];
        Some(LinearRow::new(
            vec![(first.1, first.2), (second.1, second.2), (direct.1, -direct.2)],
            Interval::point(0.0),
        ))
    });
    closed.take(most).collect()
}

#[cfg(test)]
mod tests {
    use bilinea_formats::{Format, parse_model};
    use bilinea_model::{Deadline, Id, Side};
    use bilinea_presolve::{LiftSettings, lift};

    use super::*;
    use crate::Domain;

    fn points_apart(count: usize) -> Problem {
        let pairs = (0..count).flat_map(|i| (0..i).map(move |j| format!(" [x{i}^2 - 2 x{i} * x{j} + x{j}^2] >= 1\n")));
        let bounds: String = (0..count).map(|i| format!(" x{i} <= 100\n")).collect();
        let text = format!("Min\n x0\nst\n{}Bounds\n{bounds}End", String::from_iter(pairs));
        let mut model = parse_model(text.as_bytes(), Format::Lp, "test").unwrap();
        model.normalise();
        lift(&model, &LiftSettings::default(), &Deadline::default())
    }

    #[test]
    fn triangles_hold_at_every_point() {
        let (problem, mut rng) = (points_apart(5), fastrand::Rng::with_seed(0));
        let rows = triangles(&problem);
        assert_eq!(rows.len(), 10);
        for _ in 0..100 {
            let point = problem.lift_point(&[0; 5].map(|_| f64::from(rng.u8(..100))));
            assert!(rows.iter().all(|row| row.activity(&point) == 0.0));
        }
    }

    #[test]
    fn every_difference_of_many_points_is_in_a_triangle() {
        let rows = triangles(&points_apart(80));
        let reached: rustc_hash::FxHashSet<ColId> = rows.iter().flat_map(|row| &row.terms).map(|term| term.0).collect();
        assert_eq!((reached.len(), rows.len()), (80 * 79 / 2, 80 * 79 / 2));
    }

    #[test]
    fn two_differences_bound_the_third() {
        let problem = points_apart(3);
        let (mut domain, row) = (Domain::new(&problem), triangles(&problem).remove(0));
        for &(col, _) in &row.terms[..2] {
            domain.restrict(col, Interval::new(-2.0, 2.0)).unwrap();
        }
        domain.propagate().unwrap();
        assert!(domain.bounds()[row.terms[2].0][Side::Upper] < 4.001 && domain.bounds()[ColId::new(0)].width() > 90.0);
    }
}
