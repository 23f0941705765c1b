//! The relaxation with concave inequalities as true second-order cones, and their way back into the LP.

use bilinea_convex::{ConicId, ConicProgram, ConicSolution, Lp};
use bilinea_form::Affine;
use bilinea_model::{ColId, Deadline};
use rustc_hash::FxHashMap;

use super::unit::{Concave, Factor, Piece};

/// A column that is at most the square root of a product, with the cone that says so.
type Root = (ColId, ConicId);

/// How a term is written: a row for each piece if it has several, and its root if a piece needs one.
struct Written {
    rows: Vec<ConicId>,
    root: Option<Root>,
}

pub(super) struct ConicRelaxation {
    program: ConicProgram,
    /// By the columns and the bits of the numbers of both factors.
    roots: FxHashMap<[(ColId, u64, u64); 2], Root>,
    inequalities: Vec<(Concave, Vec<Written>)>,
}

impl ConicRelaxation {
    pub fn new(lp: &Lp) -> Self {
        let program = ConicProgram::new(lp.costs(), lp.bounds(), lp.rows());
        Self { program, roots: FxHashMap::default(), inequalities: Vec::new() }
    }

    pub fn solve(&self, deadline: &Deadline, work: &mut u64) -> Option<ConicSolution> {
        self.program.solve(deadline, work)
    }

    pub fn add(&mut self, inequality: Concave) {
        let (mut sum, mut written) = (Affine { terms: Vec::new(), constant: -inequality.floor }, Vec::new());
        for (factors, pieces) in &inequality.terms {
            let root = pieces.iter().any(|piece| piece.on_root > 0.0).then(|| self.root(factors));
            let mut rows = Vec::new();
            if let [only] = &pieces[..] {
                sum.add_scaled(1.0, &expression(only, factors, root));
            } else {
                let least = self.program.add_free_column();
                for piece in pieces {
                    let mut room = expression(piece, factors, root);
                    room.terms.push((least, -1.0));
                    rows.push(self.program.require_non_negative(&room.terms, room.constant));
                }
                sum.terms.push((least, 1.0));
            }
            written.push(Written { rows, root });
        }
        self.program.require_non_negative(&sum.terms, sum.constant);
        self.inequalities.push((inequality, written));
    }

    /// `s^2 <= x y` is `norm(x - y, 2 s) <= x + y`.
    fn root(&mut self, factors: &[Factor; 2]) -> Root {
        let key = factors.map(|factor| (factor.term.0, factor.term.1.to_bits(), factor.constant.to_bits()));
        *self.roots.entry(key).or_insert_with(|| {
            let root = self.program.add_free_column();
            let [sum, difference] =
                [1.0, -1.0].map(|on_y| expression(&Piece { on_x: 1.0, on_y, ..Piece::default() }, factors, None));
            let cone =
                [(&sum.terms[..], sum.constant), (&difference.terms, difference.constant), (&[(root, 2.0)], 0.0)];
            (root, self.program.require_cone(&cone))
        })
    }

    /// One valid linear cut for each inequality, given the `solution` of the last solve.
    ///
    /// The multipliers say how to mix the pieces at a kink and where to touch each root, so that the LP with these
    /// cuts has the conic optimum. Tangents at the point alone would not.
    pub fn tangents(&self, solution: &ConicSolution) -> Vec<Affine> {
        let tangent = |(inequality, written): &(Concave, Vec<Written>)| {
            let mut cut = Affine { terms: Vec::new(), constant: inequality.floor };
            for ((factors, pieces), Written { rows, root }) in inequality.terms.iter().zip(written) {
                let ratio =
                    root.map(|root| solution.multipliers(root.1)).map_or(1.0, |z| (z[0] + z[1]) / (z[0] - z[1]));
                let weight = |piece: usize| rows.get(piece).map_or(1.0, |&row| solution.multipliers(row)[0].max(1e-30));
                let heaviest = (0..pieces.len()).map(weight).fold(0.0, f64::max);
                let kept = || (0..pieces.len()).filter(|&piece| weight(piece) > 1e-5 * heaviest);
                let total: f64 = kept().map(weight).sum();
                kept()
                    .for_each(|piece| pieces[piece].subtract_tangent(weight(piece) / total, factors, ratio, &mut cut));
            }
            cut
        };
        self.inequalities.iter().map(tangent).collect()
    }

    pub fn len(&self) -> usize {
        self.inequalities.len()
    }

    pub fn into_inequalities(self) -> impl Iterator<Item = Concave> {
        self.inequalities.into_iter().map(|entry| entry.0)
    }
}

fn expression(piece: &Piece, factors: &[Factor; 2], root: Option<Root>) -> Affine {
    let mut sum =
        Affine { terms: root.map(|root| (root.0, piece.on_root)).into_iter().collect(), constant: piece.constant };
    factors[0].add_to(piece.on_x, &mut sum);
    factors[1].add_to(piece.on_y, &mut sum);
    sum
}
