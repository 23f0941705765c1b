//! Propagation of a quadratic row as a whole (after Domes and Neumaier, "Constraint propagation on quadratic
//! constraints"). The row is a sum of pieces `a x^2 + [b] x`, where the interval `[b]` covers the partners of `x`.

use bilinea_form::QuadraticRow;
use bilinea_model::tolerance::SLACK;
use bilinea_model::{ColId, Id, Interval, VarId};
use rustc_hash::FxHashMap;

use super::{CROSSING, Domain, Infeasible, Reason};

#[derive(Clone)]
struct Piece {
    x: ColId,
    square: f64,
    linear: f64,
    partners: Vec<(ColId, f64)>,
    /// The range of `linear + partners`, as of the last forward pass.
    slope: Interval,
    /// The range of the piece, as of the last forward pass.
    range: Interval,
    /// The sum of the ranges of the pieces before this one.
    before: Interval,
}

#[derive(Clone, Default)]
pub(super) struct WholeRow {
    pieces: Vec<Piece>,
    pub queued: bool,
}

impl WholeRow {
    /// Gives each product to the factor that occurs more often.
    pub fn new(row: &QuadraticRow) -> Self {
        let mut frequency: FxHashMap<VarId, u32> = FxHashMap::default();
        row.body.variables().for_each(|x| *frequency.entry(x).or_default() += 1);
        let (mut pieces, mut positions) = (Vec::with_capacity(frequency.len()), FxHashMap::default());
        positions.reserve(frequency.len());
        let mut piece_of = |pieces: &mut Vec<Piece>, x: VarId| {
            *positions.entry(x).or_insert_with(|| {
                let (x, all) = (ColId::new(x.index()), Interval::ALL);
                let partners = Vec::new();
                pieces.push(Piece { x, square: 0.0, linear: 0.0, partners, slope: all, range: all, before: all });
                pieces.len() - 1
            })
        };
        for &(x, c) in &row.body.linear {
            let position = piece_of(&mut pieces, x);
            pieces[position].linear += c;
        }
        for &((x, y), q) in &row.body.products {
            let (owner, partner) = if frequency[&x] >= frequency[&y] { (x, y) } else { (y, x) };
            let position = piece_of(&mut pieces, owner);
            if x == y {
                pieces[position].square += q;
            } else {
                pieces[position].partners.push((ColId::new(partner.index()), q));
            }
        }
        Self { pieces, queued: true }
    }
}

impl Domain<'_> {
    pub(super) fn propagate_whole_row(&mut self, index: u32) -> Result<(), Infeasible> {
        let row = &self.problem.quadratic_rows[index as usize];
        let sides = row.sides.unwrap_or(Interval::at_most(self.cutoff)) - Interval::point(row.body.constant);
        if sides == Interval::ALL {
            return Ok(());
        }
        self.work += 12 * row.body.term_count() as u64;
        let mut pieces = std::mem::take(&mut self.whole_rows[index as usize].pieces);
        let result = self.propagate_pieces(&mut pieces, sides, Reason::Quadratic(index));
        self.whole_rows[index as usize].pieces = pieces;
        result
    }

    fn propagate_pieces(&mut self, pieces: &mut [Piece], sides: Interval, reason: Reason) -> Result<(), Infeasible> {
        let mut total = Interval::point(0.0);
        for piece in pieces.iter_mut() {
            let partners = piece.partners.iter().map(|&(y, q)| self.bounds[y] * q);
            piece.slope = partners.fold(Interval::point(piece.linear), |sum, term| sum + term);
            piece.range = parabola_range(piece.square, piece.slope, self.bounds[piece.x]);
            piece.before = total;
            total = total + piece.range;
        }
        if total.intersect(sides.widened(CROSSING)).is_empty() {
            return self.fail(reason);
        }
        let sides = sides.widened(SLACK);
        let mut after = Interval::point(0.0);
        for piece in pieces.iter().rev() {
            let target = sides - (piece.before + after);
            after = after + piece.range;
            if !target.encloses(piece.range) {
                self.solve_piece(piece, target, reason)?;
            }
        }
        Ok(())
    }

    fn solve_piece(&mut self, piece: &Piece, target: Interval, reason: Reason) -> Result<(), Infeasible> {
        let range = parabola_preimage(piece.square, piece.slope, target, self.bounds[piece.x].widened(SLACK));
        if range.is_empty() {
            // The row as a whole is within its tolerance.
            return Ok(());
        }
        self.deduce_range(piece.x, range, reason)?;
        let x = self.bounds[piece.x];
        let slope = target.quotient_within(x, Interval::ALL) - x * piece.square;
        if piece.partners.len() > 8 || slope.is_empty() || slope.encloses(piece.slope) {
            return Ok(());
        }
        for &(y, q) in &piece.partners {
            let others = piece.partners.iter().filter(|other| other.0 != y).map(|&(z, r)| self.bounds[z] * r);
            let rest = others.fold(Interval::point(piece.linear), |sum, term| sum + term);
            self.deduce_range(y, ((slope - rest) * (1.0 / q)).widened(SLACK), reason)?;
        }
        Ok(())
    }
}

/// The range of `a x^2 + b x` over `b` in `slope` and `x` in `within`.
fn parabola_range(a: f64, slope: Interval, within: Interval) -> Interval {
    let termwise = if a == 0.0 { slope * within } else { within.square() * a + slope * within };
    if a == 0.0 || !slope.is_bounded() {
        return termwise;
    }
    let completed = |b: f64| {
        let shift = Interval::point(b) * (0.5 / a);
        ((within + shift).square() - shift.square()) * a
    };
    completed(slope.lo).hull(completed(slope.hi)).intersect(termwise)
}

/// The hull of the `x` in `within` for which `a x^2 + b x` lies in `target` for some `b` in `slope`.
fn parabola_preimage(a: f64, slope: Interval, target: Interval, within: Interval) -> Interval {
    if a == 0.0 {
        return target.quotient_within(slope, within);
    }
    let non_negative = |slope: Interval, within: Interval| {
        let within = at_most(a, slope.lo, target.hi, within.intersect(Interval::NON_NEGATIVE));
        at_most(-a, -slope.hi, -target.lo, within)
    };
    non_negative(slope, within).hull(-non_negative(-slope, -within))
}

/// The hull of the `x` in `within` with `a x^2 + b x <= c`, for `a` other than zero.
fn at_most(a: f64, b: f64, c: f64, within: Interval) -> Interval {
    if within.is_empty() || !b.is_finite() || !c.is_finite() {
        return within;
    }
    let shift = Interval::point(b) * (0.5 / a);
    let level = Interval::point(c) * (1.0 / a) + shift.square();
    let squares = if a > 0.0 { Interval::at_most(level.hi) } else { Interval::at_least(level.lo) };
    let roots = squares.roots_within(within + shift);
    if roots.is_empty() { roots } else { (roots - shift).intersect(within) }
}
