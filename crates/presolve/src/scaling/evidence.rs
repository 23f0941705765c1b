//! What each number of a model says about the units that would suit it.

use bilinea_model::{Id, Interval, Model, Quadratic, Side, VarId};

use rustc_hash::FxHashMap;

use super::all_rows;
use super::fit::{Loss, Observation};

/// The logarithm of the handy size of a variable and of a row. Coefficients are handy at one.
const HANDY_SIZE: f64 = 1.0;

/// The sharp knee makes many coefficients come out as exactly one, which the search for structure profits from.
const COEFFICIENT: Loss = Loss { weights: [1.0, 1.0], knee: 0.25 };
/// A limit on a size may be far too generous, but the size cannot exceed it.
const CEILING: Loss = Loss { weights: [2.0, 0.1], knee: 1.0 };
/// A least size, such as a demand, must neither be out of reach nor vanish in the tolerance.
const FLOOR: Loss = Loss { weights: [2.0, 2.0], knee: 1.0 };
/// Up to this it may be a mere epsilon that keeps a variable positive.
const LARGEST_EPSILON: f64 = 1e-3;
const EPSILON: Loss = Loss { weights: [0.02, 2.0], knee: 1.0 };
/// A number that limits no size is still likely to be of the right one, unless it is an epsilon.
const HINT: Loss = Loss { weights: [0.002, 0.1], knee: 1.0 };
/// A limit this many decades above the handy size may stand for "no limit".
const GENEROUS_DECADES: f64 = 3.0;
const UNUSED: (u32, f32) = (0, 0.0);

/// The exponents are those of the variables' units, then of the rows' factors, then of a factor for the objective.
pub(super) fn observations(model: &Model) -> Vec<Observation> {
    let mut evidence = Evidence { model, observations: Vec::new() };
    for (x, variable) in model.variables.enumerate().filter(|entry| !entry.1.integer) {
        evidence.add_range(variable.bounds, false, (x.index() as u32, -1.0));
    }
    let factor_of = |index: usize| ((model.variables.len() + index) as u32, 1.0);
    for (index, row) in all_rows(model).enumerate() {
        let sides = row.sides - Interval::point(row.body.constant);
        if row.sides.is_point() || !row.body.linear.iter().any(|term| model.variables[term.0].integer) {
            evidence.add_terms(&row.body, factor_of(index), COEFFICIENT);
            let (range, may_cancel) = evidence.range_of_terms(&row.body, sides);
            evidence.add_range(range, may_cancel, factor_of(index));
        } else {
            evidence.add_terms(&row.body, factor_of(index), CEILING);
            evidence.add_switched_sides(&row.body, sides, factor_of(index));
        }
    }
    evidence.add_terms(&model.objective, factor_of(all_rows(model).count()), COEFFICIENT);
    share_weight_among_equal_limits(&mut evidence.observations);
    evidence.observations
}

/// One generous number is often used for every bound or every M. That says no more than using it once.
fn share_weight_among_equal_limits(observations: &mut [Observation]) {
    let is_limit = |observation: &Observation| [CEILING, HINT].contains(&observation.loss);
    let mut counts: FxHashMap<u64, f64> = FxHashMap::default();
    observations.iter().filter(|it| is_limit(it)).for_each(|it| *counts.entry(it.offset.to_bits()).or_default() += 1.0);
    for observation in observations.iter_mut().filter(|it| is_limit(it) && it.offset >= GENEROUS_DECADES) {
        observation.loss.weights[1] /= counts[&observation.offset.to_bits()];
    }
}

struct Evidence<'m> {
    model: &'m Model,
    observations: Vec<Observation>,
}

impl Evidence<'_> {
    /// `on_integers` is the loss of the terms without a continuous variable, which in an inequality may be a big M.
    fn add_terms(&mut self, body: &Quadratic, factor: (u32, f32), on_integers: Loss) {
        let unit = |x: VarId| if self.model.variables[x].integer { UNUSED } else { (x.index() as u32, 1.0) };
        let linear = body.linear.iter().map(|&(x, c)| (c, [unit(x), UNUSED]));
        let products = body.products.iter().map(|&((x, y), q)| (q, [unit(x), unit(y)]));
        for (coefficient, [first, second]) in linear.chain(products) {
            let loss = if [first, second] == [UNUSED; 2] { on_integers } else { COEFFICIENT };
            let offset = coefficient.abs().log10();
            self.observations.push(Observation { offset, exponents: [factor, first, second], loss });
        }
    }

    /// A range that is open at one end limits no size. If it is the range of a sum, terms may cancel within it.
    fn add_range(&mut self, range: Interval, may_cancel: bool, exponent: (u32, f32)) {
        let least = range.clamp(0.0);
        self.add_size(least, exponent, if least.abs() <= LARGEST_EPSILON { EPSILON } else { FLOOR });
        if range.is_bounded() && !may_cancel {
            self.add_size(range.magnitude(), exponent, CEILING);
        } else {
            let ends = Side::BOTH.map(|side| range[side].abs()).into_iter().filter(|end| end.is_finite());
            self.add_size(ends.fold(0.0, f64::max), exponent, HINT);
        }
    }

    /// The range of a row's terms within `sides`, and whether they can have both signs.
    fn range_of_terms(&self, body: &Quadratic, sides: Interval) -> (Interval, bool) {
        let bounds = |x: VarId| self.model.variables[x].bounds;
        let linear = body.linear.iter().map(|&(x, c)| bounds(x) * c);
        let products = body
            .products
            .iter()
            .map(|&((x, y), q)| if x == y { Interval::NON_NEGATIVE } else { bounds(x) * bounds(y) } * q);
        let hull = linear.chain(products).fold(Interval::EMPTY, Interval::hull);
        match (hull.lo < 0.0, hull.hi > 0.0) {
            (false, _) => (sides.intersect(Interval::NON_NEGATIVE), false),
            (_, false) => (sides.intersect(-Interval::NON_NEGATIVE), false),
            _ => (sides, true),
        }
    }

    /// A side may hold a big M too. What counts is the least that the integers leave of it.
    fn add_switched_sides(&mut self, body: &Quadratic, sides: Interval, factor: (u32, f32)) {
        let on_integers = body.linear.iter().filter(|term| self.model.variables[term.0].integer).map(|term| term.1);
        let positive: f64 = on_integers.clone().map(|a| a.max(0.0)).sum();
        let negative: f64 = on_integers.clone().map(|a| a.min(0.0)).sum();
        for side in [sides.lo, sides.hi] {
            let left = on_integers.clone().chain([0.0, positive, negative]).map(|given| (side - given).abs());
            let least = left.fold(f64::INFINITY, f64::min);
            if least > bilinea_model::tolerance::TERM_ROUNDING * side.abs() {
                self.add_size(least, factor, CEILING);
            }
        }
    }

    fn add_size(&mut self, size: f64, exponent: (u32, f32), loss: Loss) {
        if size != 0.0 && size.is_finite() {
            let offset = size.abs().log10() - HANDY_SIZE;
            self.observations.push(Observation { offset, exponents: [exponent, UNUSED, UNUSED], loss });
        }
    }
}
