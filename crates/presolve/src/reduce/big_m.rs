//! Rows with a big M: keeping what their rounded sides meant, and shrinking M to what the bounds need.

use bilinea_model::tolerance::{BIG_M, SLACK, rounding_error};
use bilinea_model::{AccurateSum, IdVec, Interval, Model, Quadratic, Row, Side, VarId, Variable};

/// A row that its worst point misses by less, relative to its continuous terms, is as good as redundant already.
const LEAST_EXCESS: f64 = 1e-6;
/// A coefficient has to exceed what the row needs by this factor for shrinking it to be worth a round of presolve.
const LEAST_SURPLUS: f64 = 1.001;

/// The side `1e12 - 40.3` is rounded in its fourth decimal. If that went inwards, the row would lose solutions that its
/// twin with a small M has. So such a side moves out by its last digit, which the check of a solution allows.
/// `written` has each row's sides before scaling, and `model` the units in which M counts as big.
pub(super) fn widen_rounded_sides(model: &mut Model, written: &[Interval]) {
    for (index, written) in written.iter().enumerate() {
        let sides = model.rows[index].sides;
        let is_fractional = |side: Side| written[side].is_finite() && written[side].fract() != 0.0;
        // An equation is worth keeping as one, unless its last digit can be felt.
        let is_rounded =
            |side: Side| is_fractional(side) && (!sides.is_point() || f64::EPSILON * sides.hi.abs() > SLACK);
        if Side::BOTH.into_iter().any(is_rounded) && model.big_m_ratio(&model.rows[index]) >= BIG_M {
            let widened = &mut model.rows[index].sides;
            widened.lo = if is_rounded(Side::Lower) { sides.lo.next_down() } else { sides.lo };
            widened.hi = if is_rounded(Side::Upper) { sides.hi.next_up() } else { sides.hi };
        }
    }
}

/// If one step of an integer away from its worst end makes the row redundant, a smaller step does so too.
/// The row has only this `side`, and no constant.
pub(super) fn shrink_coefficients(row: &mut Row, side: Side, variables: &IdVec<VarId, Variable>) -> usize {
    let worst_end = |x: VarId, a: f64| variables[x].bounds[Side::minimising(-side.sign() * a)];
    let (on_integers, linear) = row.body.linear.iter().partition::<Vec<_>, _>(|term| variables[term.0].integer);
    if on_integers.is_empty() {
        return 0;
    }
    let others = Quadratic { linear, products: row.body.products.clone(), constant: 0.0 };
    let worst_of_others = super::range(&others, variables)[side];
    // Summed apart, since M and the side cancel.
    let mut beyond = AccurateSum::new(-row.sides[side]);
    on_integers.iter().for_each(|&(x, a)| beyond.add_product(a, worst_end(x, a)));
    beyond.add(worst_of_others);
    let (excess, size) = (beyond.value() * side.sign(), worst_of_others.abs().max(1.0));
    if !excess.is_finite() || excess < LEAST_EXCESS * size {
        return 0;
    }
    // Undoes the outward rounding where the data are whole, so that whole coefficients stay whole.
    let is_whole = (excess - excess.round()).abs() <= super::NOISE * size;
    let excess = if is_whole { excess.round() } else { excess + rounding_error(0, excess) };
    let (mut limit, mut changes) = (AccurateSum::new(row.sides[side]), 0);
    for (x, a) in row.body.linear.iter_mut().filter(|(x, a)| variables[*x].integer && a.abs() > LEAST_SURPLUS * excess)
    {
        limit.add_product(-*a, worst_end(*x, *a));
        *a = excess.copysign(*a);
        limit.add_product(*a, worst_end(*x, *a));
        changes += 1;
    }
    row.sides[side] = limit.value();
    changes
}
