//! A dual active-set method for a strictly convex QP (Goldfarb and Idnani, "A numerically stable dual method for solving
//! strictly convex quadratic programs"). Its active set and factors carry over from one box to the next.

use bilinea_dense::{Matrix, inner};
use bilinea_model::{Interval, Side};

use super::unit_box::{ScaledRow, add_multiple};

const TOLERANCE: f64 = 1e-8;
/// The factors are built anew after this many updates, since each one adds rounding errors.
const MOST_UPDATES: usize = 5000;

/// One side of a coordinate's range, or of a row. The rows are numbered after the coordinates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Face {
    pub index: usize,
    pub side: Side,
}

/// Minimises a distance from a centre over a box and rows.
pub(super) struct Projection<'a> {
    /// The inverse of the distance's matrix, on the subspace of the equations.
    pub inverse: &'a Matrix,
    pub ranges: &'a [Interval],
    pub rows: &'a [ScaledRow],
}

impl Projection<'_> {
    /// The face's outward normal times `vector`.
    fn along(&self, face: Face, vector: &[f64]) -> f64 {
        face.side.sign()
            * match face.index.checked_sub(self.ranges.len()) {
                Some(row) => self.rows[row].terms.iter().map(|&(i, a)| a * vector[i]).sum(),
                None => vector[face.index],
            }
    }

    pub fn violation(&self, face: Face, point: &[f64]) -> f64 {
        let sides = self.ranges.get(face.index).unwrap_or_else(|| &self.rows[face.index - self.ranges.len()].sides);
        self.along(face, point) - face.side.sign() * sides[face.side]
    }

    /// Calls `visit` with each term of the face's outward normal.
    pub fn for_each_term(&self, face: Face, mut visit: impl FnMut(usize, f64)) {
        match face.index.checked_sub(self.ranges.len()) {
            Some(row) => self.rows[row].terms.iter().for_each(|&(i, a)| visit(i, face.side.sign() * a)),
            None => visit(face.index, face.side.sign()),
        }
    }

    /// Moves `point` as `multiplier` more on `face` does.
    fn push(&self, face: Face, multiplier: f64, point: &mut [f64]) {
        self.for_each_term(face, |i, a| add_multiple(point, -multiplier * a, &self.inverse[i]));
    }

    fn most_violated(&self, point: &[f64], active: &[Face]) -> Option<Face> {
        let activities = self.rows.iter().map(|row| (row.terms.iter().map(|&(i, a)| a * point[i]).sum(), &row.sides));
        let (mut worst, mut most) = (None, TOLERANCE);
        for (index, (value, sides)) in point.iter().copied().zip(self.ranges).chain(activities).enumerate() {
            let violation = (sides.lo - value).max(value - sides.hi);
            if violation > most && active.iter().all(|face| face.index != index) {
                (worst, most) = (Some(Face { index, side: Side::BOTH[usize::from(value > sides.hi)] }), violation);
            }
        }
        worst
    }
}

#[derive(Default)]
pub(super) struct ActiveSet {
    faces: Vec<Face>,
    multipliers: Vec<f64>,
    /// The rows of the Cholesky factor of the faces' Gram matrix.
    factor: Vec<Vec<f64>>,
    /// A face that could not be reached, with a multiplier large enough to show it.
    beyond_reach: Option<(Face, f64)>,
    updates: usize,
    pub operations: usize,
}

impl ActiveSet {
    /// The faces with their multipliers, none of which is negative.
    pub fn multipliers(&self) -> impl Iterator<Item = (Face, f64)> {
        let active = self.faces.iter().zip(&self.multipliers).map(|(&face, multiplier)| (face, multiplier.max(0.0)));
        active.chain(self.beyond_reach)
    }

    /// Moves `point` from the centre to its projection. If there is none, the multipliers lift the value by `spread`.
    pub fn solve(&mut self, problem: &Projection<'_>, point: &mut [f64], spread: f64) {
        if self.updates > MOST_UPDATES {
            *self = Self { operations: self.operations, ..Self::default() };
        }
        self.beyond_reach = None;
        self.return_to_faces(problem, point);
        let row_terms: usize = problem.rows.iter().map(|row| 2 + row.terms.len()).sum();
        for _ in 0..20 + 10 * point.len() {
            self.operations += 4 * row_terms;
            let Some(face) = problem.most_violated(point, &self.faces) else { break };
            if !self.add(problem, face, point, spread) {
                break;
            }
        }
    }

    /// Projects onto the last active set, less the faces whose multipliers would be negative.
    fn return_to_faces(&mut self, problem: &Projection<'_>, point: &mut [f64]) {
        loop {
            let violations = self.faces.iter().map(|&face| problem.violation(face, point)).collect();
            self.multipliers = self.backward(self.forward(violations));
            self.operations += self.faces.len() * point.len();
            let negative: Vec<usize> = (0..self.faces.len()).filter(|&at| self.multipliers[at] < 0.0).collect();
            if negative.is_empty() {
                break;
            }
            negative.into_iter().rev().for_each(|at| self.remove(at));
        }
        self.faces.iter().zip(&self.multipliers).for_each(|(&face, &multiplier)| problem.push(face, multiplier, point));
    }

    /// Raises the multiplier of `face` until it is reached, dropping the faces in the way. Says whether it was reached.
    fn add(&mut self, problem: &Projection<'_>, face: Face, point: &mut [f64], spread: f64) -> bool {
        let (mut pull, mut multiplier) = (vec![0.0; point.len()], 0.0);
        problem.push(face, -1.0, &mut pull);
        let length = problem.along(face, &pull);
        loop {
            self.operations += (4 + 2 * self.faces.len()) * point.len();
            let mut row = self.forward(self.faces.iter().map(|&other| problem.along(other, &pull)).collect());
            let (rates, curvature) = (self.backward(row.clone()), length - inner(&row, &row));
            let violation = problem.violation(face, point).max(0.0);
            let is_independent = curvature > 1e-11 * length;
            let full = if is_independent { violation / curvature } else { f64::INFINITY };
            let blocking =
                (0..rates.len()).filter(|&at| rates[at] > 1e-9).map(|at| (self.multipliers[at] / rates[at], at));
            let blocking = blocking.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|first| first.0 < full);
            let step = match blocking {
                Some((step, _)) => step.max(0.0),
                None if is_independent => full,
                None => 4.0 * spread / violation.max(TOLERANCE),
            };
            add_multiple(&mut self.multipliers, -step, &rates);
            multiplier += step;
            if is_independent {
                add_multiple(point, -step, &pull);
                self.faces.iter().zip(&rates).for_each(|(&other, rate)| problem.push(other, -step * rate, point));
            }
            match blocking {
                Some((_, at)) => self.remove(at),
                None if is_independent => {
                    row.push(curvature.sqrt());
                    self.factor.push(row);
                    self.faces.push(face);
                    self.multipliers.push(multiplier);
                    return true;
                }
                None => {
                    self.beyond_reach = Some((face, multiplier));
                    return false;
                }
            }
        }
    }

    /// Drops a face, and makes the factor triangular again by rotations.
    fn remove(&mut self, at: usize) {
        self.faces.remove(at);
        self.multipliers.remove(at);
        self.factor.remove(at);
        let mut rotations: Vec<(f64, f64)> = Vec::with_capacity(self.factor.len() - at);
        for row in &mut self.factor[at..] {
            let mut carried = row[at];
            for (k, &(cosine, sine)) in (at..).zip(&rotations) {
                (row[k], carried) = (cosine * carried + sine * row[k + 1], cosine * row[k + 1] - sine * carried);
            }
            let (last, diagonal) = (row.pop().unwrap_or(0.0), row.len() - 1);
            row[diagonal] = (carried * carried + last * last).sqrt();
            rotations.push((carried / row[diagonal], last / row[diagonal]));
        }
        self.operations += 2 * rotations.len() * rotations.len();
        self.updates += 1;
    }

    fn forward(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for (at, row) in self.factor.iter().enumerate() {
            vector[at] = (vector[at] - inner(&row[..at], &vector)) / row[at];
        }
        vector
    }

    fn backward(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for (at, row) in self.factor.iter().enumerate().rev() {
            vector[at] /= row[at];
            let value = vector[at];
            add_multiple(&mut vector[..at], -value, row);
        }
        vector
    }
}
