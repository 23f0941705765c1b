//! Tangents of squares and cones, and their perspective form for on/off variables (Frangioni and Gentile,
//! "Perspective cuts for a class of convex 0-1 mixed integer programs").

use bilinea_model::{ColId, Id, Interval};
use bilinea_presolve::{Affine, Cone, Domain, Implications, Literal, Product};

use crate::envelope::Plane;
use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// The most switches that are tried for one square.
const MOST_SWITCHES: usize = 3;

/// A variable rests at `rest` unless the literal `on` holds.
#[derive(Clone, Copy)]
struct Switch {
    on: Literal,
    rest: f64,
}

pub(super) struct Tangents {
    squares: Vec<(Product, Vec<Switch>)>,
}

impl Tangents {
    pub fn new(domain: &Domain<'_>, implications: &Implications, perspective: bool) -> Self {
        let problem = domain.problem();
        let mut switches: Vec<Vec<Switch>> = vec![Vec::new(); problem.column_count()];
        for off in (0..2 * problem.column_count()).map(Literal::new).filter(|_| perspective) {
            for &(x, range) in implications.implied_by(off).iter().filter(|entry| entry.1.is_point()) {
                if switches[x.index()].len() < MOST_SWITCHES && domain.bounds()[off.col] == Interval::UNIT {
                    switches[x.index()].push(Switch { on: off.negated(), rest: range.lo });
                }
            }
        }
        let squares = problem.products.iter().filter(|product| product.is_square());
        Self { squares: squares.map(|square| (*square, std::mem::take(&mut switches[square.x.index()]))).collect() }
    }
}

impl Separator for Tangents {
    fn name(&self) -> &'static str {
        "cuts.tangents"
    }

    /// Tangents hold everywhere, but they are cheaper to make again than to keep, so they are offered as local.
    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let before = cuts.count();
        for (square, switches) in &self.squares {
            let (at_x, at_w) = (point.values[square.x], point.values[square.w]);
            let plain = Plane::tangent(at_x, point.problem.integral[square.x]).map(|plane| line(square.x, plane));
            let estimates = switches.iter().filter_map(|switch| perspective(square.x, *switch, point)).chain(plain);
            let best = estimates.max_by(|a, b| a.value(point.values).total_cmp(&b.value(point.values)));
            if let Some(mut best) = best.filter(|best| best.value(point.values) > at_w + 1e-9 * at_w.abs()) {
                best.terms.push((square.w, -1.0));
                cuts.offer(best.terms, -best.constant, Scope::Local);
            }
        }
        for cone in &point.problem.cones {
            if let Some(cut) = cone_tangent(cone, point.values) {
                cuts.offer(cut.terms, -cut.constant, Scope::Local);
            }
        }
        ((self.squares.len() + point.problem.cones.len()) / 10 + cuts.count() - before) as u64
    }
}

fn line(x: ColId, plane: Plane) -> Affine {
    Affine { terms: vec![(x, plane.on_x)], constant: plane.constant }
}

/// The tangent at `t`, lifted by `(t - rest)^2` while the variable is off, where it then meets the square too.
fn perspective(x: ColId, Switch { on, rest }: Switch, point: &RelaxedPoint<'_>) -> Option<Affine> {
    let share = Some(on.truth(point.values)).filter(|share| (1e-4..1.0 - 1e-6).contains(share))?;
    let at = point.bounds[x].clamp(rest + (point.values[x] - rest) / share);
    let (mut estimate, lift) = (line(x, Plane::tangent(at, false)?), (at - rest).powi(2));
    estimate.terms.push((on.col, if on.value { -lift } else { lift }));
    estimate.constant += if on.value { lift } else { 0.0 };
    Some(estimate)
}

/// An expression that is at most zero on the cone and positive at `values`, if they lie outside.
fn cone_tangent(cone: &Cone, values: &[f64]) -> Option<Affine> {
    let norm = cone.entries.iter().map(|entry| entry.value(values).powi(2)).sum::<f64>().sqrt();
    if norm <= cone.radius.value(values) + 1e-10 * norm {
        return None;
    }
    let mut cut = Affine::default();
    cut.add_scaled(-1.0, &cone.radius);
    cone.entries.iter().filter(|_| norm > 0.0).for_each(|entry| cut.add_scaled(entry.value(values) / norm, entry));
    Some(cut)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cases, parsed, root_bounds};

    fn tangents(domain: &Domain<'_>, implications: &Implications) -> Tangents {
        Tangents::new(domain, implications, true)
    }

    #[test]
    fn tangents_keep_every_solution() {
        assert!(cases(1500, 0.6).map(|case| case.count_valid_cuts(&tangents)).sum::<usize>() > 500);
    }

    #[test]
    fn tangents_converge_to_a_cone() {
        let problem = parsed("Min\n x + y\nst\n [x * y] >= 4\nBounds\n x <= 9\n y <= 9");
        assert!((root_bounds(&problem, 20, tangents).1 - 4.0).abs() < 1e-4);
    }

    #[test]
    fn perspective_cuts_close_the_gap_of_a_fixed_charge() {
        let problem = parsed("Min\n 3 b - 4 x + [2 x^2] / 2\nst\n x - 10 b <= 0\nBinaries\n b");
        let plain =
            root_bounds(&problem, 30, |domain: &Domain, table: &Implications| Tangents::new(domain, table, false));
        assert!(plain.1 < -3.0 && (root_bounds(&problem, 30, tangents).1 + 1.0).abs() < 1e-3);
    }
}
