//! Products that linear rows only imply (Bestuzheva, Gleixner and Achterberg, "Efficient separation of RLT cuts for
//! implicit and explicit bilinear products").
//!
//! One relation between `w` and `y` that holds when a binary is one, and another that holds when it is zero,
//! bound the product of the binary and `y` by a linear expression.

use bilinea_form::{Affine, Problem};
use bilinea_model::{ColId, Id, IdVec, Interval, Side, merge_terms};
use rustc_hash::FxHashMap;

use crate::{Implications, Literal};

/// The most relations that are tried from one look-up, which keeps detection linear in the nonzeros.
const MOST_TRIED: usize = 8;
/// The pairs of relations that are looked for in all: these, or one for each nonzero if that is more.
const LOOK_UPS: usize = 300_000;
/// The most estimates that are kept for one product.
const MOST_KEPT: usize = 10;

/// A linear bound on the product `binary * other`.
#[derive(Clone, Debug, PartialEq)]
pub struct ImplicitProduct {
    /// The binary factor.
    pub binary: ColId,
    /// The other factor.
    pub other: ColId,
    /// The bound.
    pub estimate: Affine,
    /// Whether `estimate` lies below or above the product.
    pub side: Side,
}

/// `on_w * w + on_y * y <= limit`.
#[derive(Clone, Copy, Debug)]
struct Relation {
    on_w: f64,
    on_y: f64,
    limit: f64,
}

struct Detector<'a> {
    problem: &'a Problem,
    bounds: &'a IdVec<ColId, Interval>,
    implications: &'a Implications,
    /// Rows with three terms, by their sorted columns.
    triples: FxHashMap<[ColId; 3], Vec<usize>>,
    /// Rows with two terms, by their sorted columns.
    pairs: FxHashMap<[ColId; 2], Vec<usize>>,
    kept: FxHashMap<(ColId, ColId), Vec<usize>>,
    found: Vec<ImplicitProduct>,
    look_ups: usize,
}

/// The implicit products of `problem` within the global box `bounds`.
pub fn implicit_products(
    problem: &Problem,
    bounds: &IdVec<ColId, Interval>,
    implications: &Implications,
) -> Vec<ImplicitProduct> {
    if !problem.integer.contains(&true) {
        return Vec::new();
    }
    let (triples, pairs, kept) = Default::default();
    let mut detector = Detector { problem, bounds, implications, triples, pairs, kept, found: Vec::new(), look_ups: 0 };
    for (index, row) in problem.rows.iter().enumerate() {
        match row.terms[..] {
            [a, b] => detector.pairs.entry(sorted([a.0, b.0])).or_default().push(index),
            [a, b, c] => detector.triples.entry(sorted([a.0, b.0, c.0])).or_default().push(index),
            _ => {}
        }
    }
    let nonzeros: usize = problem.rows.iter().map(|row| row.terms.len()).sum();
    let (most, most_look_ups) = (1000 + 4 * nonzeros, LOOK_UPS.max(nonzeros));
    for (index, row) in problem.rows.iter().enumerate() {
        if let [(a, _), (b, _), (c, _)] = row.terms[..]
            && detector.look_ups < most_look_ups / 2
        {
            for [x, w, y] in [[a, b, c], [a, c, b], [b, a, c], [b, c, a], [c, a, b], [c, b, a]] {
                detector.pair_with_row(index, x, w, y);
            }
        }
    }
    for literal in (0..2 * problem.column_count()).map(Literal::new) {
        if detector.is_binary(literal.col) && detector.found.len() < most && detector.look_ups < most_look_ups {
            detector.pair_with_implied_bounds(literal);
        }
    }
    detector.found
}

fn sorted<const N: usize>(mut cols: [ColId; N]) -> [ColId; N] {
    cols.sort();
    cols
}

fn range_relations(range: Interval) -> impl Iterator<Item = Relation> {
    let finite = Side::BOTH.into_iter().filter(move |&side| range[side].is_finite());
    finite.map(move |side| Relation { on_w: side.sign(), on_y: 0.0, limit: side.sign() * range[side] })
}

impl Detector<'_> {
    fn is_binary(&self, col: ColId) -> bool {
        self.problem.integer[col] && self.bounds[col] == Interval::UNIT
    }

    /// Starts from a row with three terms and looks for a relation that holds at the binary's other value.
    fn pair_with_row(&mut self, index: usize, x: ColId, w: ColId, y: ColId) {
        if !self.is_binary(x) || self.problem.product_of(x, y).is_some() {
            return;
        }
        for literal in [false, true].map(|value| Literal { col: x, value }) {
            let firsts = self.row_relations(index, Some(literal), w, y);
            if firsts.is_empty() {
                continue;
            }
            let rows = self.triples[&sorted([x, w, y])].iter().filter(|&&other| other != index).take(MOST_TRIED);
            let mut seconds: Vec<Relation> =
                rows.flat_map(|&other| self.row_relations(other, Some(literal.negated()), w, y)).collect();
            seconds.extend(range_relations(self.range_given(literal.negated(), w)));
            seconds.extend(self.unconditional_relations(w, y));
            self.combine(literal, &firsts, &seconds, w, y);
        }
    }

    /// Starts from a bound that the literal implies and looks for a relation that always holds.
    fn pair_with_implied_bounds(&mut self, literal: Literal) {
        let (problem, implications) = (self.problem, self.implications);
        let implied = implications.implied_by(literal).iter().map(|entry| entry.0);
        let mates = implications.cliques_of(literal).flatten().map(|mate| mate.col).take(MOST_TRIED);
        for w in implied.take(4 * MOST_TRIED).chain(mates).filter(|&w| w != literal.col) {
            let range = self.range_given(literal, w);
            let is_tighter = |it: &Relation| it.limit < (self.bounds[w] * it.on_w).hi;
            let firsts: Vec<Relation> = range_relations(range).filter(is_tighter).collect();
            let rows = problem.rows_of[w].iter().take(8 * MOST_TRIED).map(|entry| &problem.rows[entry.0].terms);
            let by_rows = rows.filter(|terms| terms.len() == 2).flatten().map(|term| term.0);
            let by_cliques = [false, true].map(|value| Literal { col: w, value });
            let by_cliques = by_cliques.into_iter().flat_map(|it| implications.cliques_of(it)).flatten();
            let partners = by_rows.chain(by_cliques.map(|mate| mate.col)).filter(|&y| y != w && y != literal.col);
            for y in partners.take(MOST_TRIED).filter(|&y| problem.product_of(literal.col, y).is_none()) {
                self.combine(literal, &firsts, &self.unconditional_relations(w, y), w, y);
            }
        }
    }

    /// The range of `w` from its global bounds, implied bounds and cliques.
    fn range_given(&self, literal: Literal, w: ColId) -> Interval {
        let range = self.bounds[w].intersect(self.implications.implied_range(literal, w));
        let is_excluded =
            |&value: &bool| self.is_binary(w) && self.implications.exclude(literal, Literal { col: w, value });
        [false, true].into_iter().find(is_excluded).map_or(range, |value| Interval::point(f64::from(!value)))
    }

    /// The sides of a row on `w` and `y`. With a literal, those that it makes tighter than its negation does.
    fn row_relations(&self, index: usize, given: Option<Literal>, w: ColId, y: ColId) -> Vec<Relation> {
        let row = &self.problem.rows[index];
        let on = |col| row.terms.iter().find(|term| term.0 == col).map_or(0.0, |term| term.1);
        let relation = |side: Side| {
            let (sign, on_x) = (side.sign(), given.map_or(0.0, |literal| on(literal.col)));
            let is_active = given.is_none_or(|literal| (sign * on_x > 0.0) == literal.value);
            let shift = if given.is_some_and(|literal| literal.value) { on_x } else { 0.0 };
            let limit = sign * (row.sides[side] - shift);
            (is_active && limit.is_finite()).then(|| Relation { on_w: sign * on(w), on_y: sign * on(y), limit })
        };
        Side::BOTH.into_iter().filter_map(relation).collect()
    }

    /// The relations from rows with two terms, from cliques, and from the bounds that a binary `y` implies.
    fn unconditional_relations(&self, w: ColId, y: ColId) -> Vec<Relation> {
        let rows = self.pairs.get(&sorted([w, y])).into_iter().flatten().take(MOST_TRIED);
        let mut relations: Vec<Relation> = rows.flat_map(|&index| self.row_relations(index, None, w, y)).collect();
        if relations.is_empty() && self.is_binary(y) {
            let [off, on] = [false, true].map(|value| self.range_given(Literal { col: y, value }, w));
            for side in Side::BOTH.into_iter().filter(|&side| (off[side] - on[side]).is_normal()) {
                let sign = side.sign();
                relations.push(Relation { on_w: sign, on_y: sign * (off[side] - on[side]), limit: sign * off[side] });
            }
        }
        relations
    }

    /// Keeps the estimates from each of `firsts`, which hold with `literal`, and `seconds`, which hold without.
    fn combine(&mut self, literal: Literal, firsts: &[Relation], seconds: &[Relation], w: ColId, y: ColId) {
        self.look_ups += 1;
        for (&first, &second) in firsts.iter().flat_map(|first| seconds.iter().map(move |second| (first, second))) {
            let (on, off) = if literal.value { (first, second) } else { (second, first) };
            let Some(product) = estimate(on, off, literal.col, w, y) else { continue };
            let kept = self.kept.entry((literal.col, y)).or_default();
            if kept.len() < MOST_KEPT && kept.iter().all(|&index| self.found[index] != product) {
                kept.push(self.found.len());
                self.found.push(product);
            }
        }
    }
}

/// The estimate of `x * y` from a relation that holds at `x = 1` and one that holds at `x = 0`.
fn estimate(on: Relation, off: Relation, x: ColId, w: ColId, y: ColId) -> Option<ImplicitProduct> {
    let (left, right) = (on.on_w * off.on_y, off.on_w * on.on_y);
    let determinant = left - right;
    if on.on_w * off.on_w <= 0.0 || determinant.abs() <= 1e-3 * (left.abs() + right.abs()) {
        return None;
    }
    let on_x = on.on_w * off.limit - off.on_w * on.limit;
    let mut terms = vec![(w, on.on_w * off.on_w / determinant), (x, on_x / determinant), (y, left / determinant)];
    merge_terms(&mut terms);
    let side = if on.on_w / determinant > 0.0 { Side::Lower } else { Side::Upper };
    let constant = -on.on_w * off.limit / determinant;
    let is_tame = terms.iter().map(|term| term.1).chain([constant]).all(|value| value.abs() < 1e6);
    is_tame.then_some(ImplicitProduct { binary: x, other: y, estimate: Affine { terms, constant }, side })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_general_formula_gives_a_known_estimate() {
        // The rows 2w + 3x + y <= 4 and w - 2x + 3y <= 5.
        let [x, w, y] = [0, 1, 2].map(ColId::new);
        let (on, off) = (Relation { on_w: 2.0, on_y: 1.0, limit: 1.0 }, Relation { on_w: 1.0, on_y: 3.0, limit: 5.0 });
        let product = estimate(on, off, x, w, y).unwrap();
        assert_eq!(product.side, Side::Lower);
        assert_eq!(product.estimate, Affine { terms: vec![(x, 1.8), (w, 0.4), (y, 1.2)], constant: -2.0 });
        assert_eq!(estimate(on, Relation { on_w: -1.0, ..off }, x, w, y), None);
    }
}
