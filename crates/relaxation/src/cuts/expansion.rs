//! The convex hull of a product with an expanded integer factor: each minimal cover of the bits, times each bound of
//! the other factor (Gupte, Ahmed, Cheon and Dey, "Solving mixed integer bilinear problems using MILP formulations",
//! Corollary 3.5 and Remarks 1 and 2).

use bilinea_form::{Affine, Expansion};
use bilinea_model::{ColId, Side};

use crate::{CutSink, RelaxedPoint, Scope, Separator};

pub(super) struct ExpansionCovers;

impl Separator for ExpansionCovers {
    fn name(&self) -> &'static str {
        "cuts.expansion_covers"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let mut steps = 0;
        for expansion in point.problem.expansions.iter().filter(|it| it.has_cuts && !point.deadline.has_passed()) {
            let upper = point.bounds[expansion.factor].hi;
            let is_global = upper == point.global_bounds[expansion.factor].hi;
            for inequality in hull_of_bits(expansion, upper) {
                for &partner in &expansion.partners {
                    offer_products(point, &inequality, partner, is_global, cuts);
                }
                steps += inequality.terms.len() * expansion.partners.len();
            }
        }
        1 + steps as u64 / 30
    }
}

/// The expressions that are at most zero on the hull of the bits of a factor that is at most `upper`.
/// A bit that is missing because it is fixed at zero only selects a face, so the same covers describe that hull.
fn hull_of_bits(expansion: &Expansion, upper: f64) -> Vec<Affine> {
    let at_most = |members: Vec<ColId>, count: usize| {
        let mut terms: Vec<_> = members.into_iter().map(|bit| (bit, 1.0)).collect();
        terms.extend(expansion.switch.map(|switch| (switch, -(count as f64))));
        Affine { terms, constant: if expansion.switch.is_some() { 0.0 } else { -(count as f64) } }
    };
    let (bits, most) = (&expansion.bits, (upper - expansion.least).max(0.0) as u64);
    let is_set = |position: &usize| most >> position & 1 == 1;
    // Each zero of the bound, with the ones above it, is a minimal cover.
    let cover = |zero: usize| {
        let members: Vec<ColId> = (zero + 1..bits.len()).filter(is_set).chain([zero]).map(|at| bits[at]).collect();
        let count = members.len() - 1;
        at_most(members, count)
    };
    let covers = (0..bits.len()).filter(|position| !is_set(position) && most >> bits.len() == 0).map(cover);
    let switched = bits.iter().filter(|_| expansion.switch.is_some()).map(|&bit| at_most(vec![bit], 1));
    covers.chain(switched).collect()
}

/// Offers `inequality` times the distance of `partner` from each of its bounds.
fn offer_products(
    point: &RelaxedPoint<'_>,
    inequality: &Affine,
    partner: ColId,
    is_global: bool,
    cuts: &mut CutSink<'_>,
) {
    let times_partner = |&(bit, a): &(ColId, f64)| point.problem.product_of(bit, partner).map(|it| (it.w, a));
    let Some(terms) = inequality.terms.iter().map(times_partner).collect::<Option<Vec<_>>>() else { return };
    let mut product = Affine { terms, constant: 0.0 };
    product.terms.push((partner, inequality.constant));
    for side in Side::BOTH {
        let (end, sign) = (point.bounds[partner][side], side.sign());
        if sign * (end * inequality.value(point.values) - product.value(point.values)) > 1e-6 {
            let mut cut = Affine::default();
            cut.add_scaled(sign * end, inequality);
            cut.add_scaled(-sign, &product);
            let is_global = is_global && end == point.global_bounds[partner][side];
            cuts.offer(cut.terms, -cut.constant, if is_global { Scope::Global } else { Scope::Local });
        }
    }
}

#[cfg(test)]
mod tests {
    use bilinea_model::testing::{feasible_grid, random_model};
    use bilinea_model::{Deadline, Id, Interval, Model, Quadratic, Row, Sense, VarId, Variable};
    use bilinea_presolve::{ExpansionStrategy, LiftSettings, lift};
    use fastrand::Rng;

    use super::*;
    use crate::testing::{Case, root_bounds};

    fn expanded(model: &Model, seed: u64) -> Case {
        let settings = LiftSettings { expansion: ExpansionStrategy::Covers, ..LiftSettings::termwise() };
        let problem = lift(model, &settings, &Deadline::default());
        Case { seed, solutions: feasible_grid(model, 2).iter().map(|it| problem.lift_point(it)).collect(), problem }
    }

    /// One product of a continuous and an integer variable, which is semi-integer for odd seeds.
    fn single_product(seed: u64) -> Case {
        let (rng, [x, y, switch]) = (&mut Rng::with_seed(seed), [0, 1, 2].map(VarId::new));
        let (lo, width) = (f64::from(rng.i32(-5..5)), f64::from(rng.i32(2..40)));
        let mut model = Model::default();
        model.variables.push(Variable::continuous("x", Interval::new(rng.f64() - 1.0, 2.5)));
        if seed.is_multiple_of(2) {
            model.variables.push(Variable::integer("y", Interval::new(lo, lo + width)));
        } else {
            let (least, most) = (lo + 6.0, lo + 6.0 + width);
            model.variables.push(Variable::integer("y", Interval::new(0.0, most)));
            model.variables.push(Variable::integer("switch", Interval::UNIT));
            for (end, sides) in [(least, Interval::at_least(0.0)), (most, Interval::at_most(0.0))] {
                model.rows.push(Row::new("", Quadratic::from_linear(vec![(y, 1.0), (switch, -end)]), sides));
            }
        }
        let body = Quadratic { products: vec![((x, y), 1.0)], ..Quadratic::default() };
        model.rows.push(Row::new("", body, Interval::new(-1e3, 1e3)));
        let mut case = expanded(&model, seed);
        assert_eq!(case.problem.expansions[0].switch.is_some(), seed % 2 == 1);
        case.problem.costs.iter_mut().for_each(|cost| *cost = rng.f64() - 0.5);
        case.problem.costs[ColId::new(1)] = 0.0;
        let w = case.problem.product_of(ColId::new(0), ColId::new(1)).unwrap().w;
        case.problem.costs[w] = 0.0;
        case
    }

    #[test]
    fn expansions_and_their_cuts_keep_every_solution() {
        let random = (0..400).map(|seed| expanded(&Model { sense: Sense::Minimise, ..random_model(seed, 0.3) }, seed));
        let (mut expansions, mut cuts) = (0, 0);
        for case in random.chain((0..100).map(single_product)).filter(|case| !case.solutions.is_empty()) {
            for point in &case.solutions {
                assert!(case.problem.rows.iter().all(|row| row.violation(point) <= 1e-9), "seed {}", case.seed);
            }
            expansions += case.problem.expansions.len();
            cuts += case.count_valid_cuts(&|_: &bilinea_domain::Domain<'_>, _: &_| ExpansionCovers);
        }
        assert!(expansions > 250 && cuts > 100, "{expansions} expansions, {cuts} cuts");
    }

    #[test]
    fn the_cuts_give_the_hull_also_with_a_switch_or_a_missing_bit() {
        let mut improved = 0;
        for mut case in (0..200).map(single_product) {
            if case.seed % 3 == 0 {
                let missing = case.problem.expansions[0].bits[1];
                case.problem.bounds[missing] = Interval::point(0.0);
                case.solutions.retain(|point| point[missing] == 0.0);
            }
            let best = case.solutions.iter().map(|it| case.problem.objective(it)).fold(f64::INFINITY, f64::min);
            let (plain, cut) = root_bounds(&case.problem, 30, |_: &bilinea_domain::Domain<'_>, _: &_| ExpansionCovers);
            assert!((cut - best).abs() < 1e-5, "seed {}: {cut} against {best}", case.seed);
            improved += usize::from(plain < best - 1e-3);
        }
        assert!(improved > 30, "{improved}");
    }
}
