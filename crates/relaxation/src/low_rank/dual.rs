//! The safe bound from any multipliers. With them the objective is at least `constant + z'Wz` at every solution.
//! If `W + diag(d)` is positive semidefinite, that is at least `constant - sum d`, as long as `d` is negative only where
//! `z^2 = 1`. The vectors suggest `d`, Lanczos's method tells how far to raise it, and a factorisation proves it.

use bilinea_dense::inner;
use bilinea_model::{Side, merge_terms};

use super::definite::Factoriser;
use super::lagrangian::{self, Lagrangian, Vector};
use super::program::Program;
use super::shifted::Certificate;

const BISECTIONS: usize = 40;
/// Lanczos's method falls short of the least eigenvalue, so growing multiples of it are tried in turn.
const FIRST_FACTOR: f64 = 1.15;
const FACTOR_GROWTH: f64 = 2.0;
const MOST_ATTEMPTS: usize = 10;
/// The least raise, in units of the rows' norms, which makes an optimal and thus singular matrix definite.
const LEAST_RAISE: f64 = 1e-6;
/// The multiplications that make about a microsecond.
const STEPS_PER_WORK: usize = 500;

pub(super) struct Dual {
    /// The program's offset and scale.
    offset: f64,
    scale: f64,
    /// The most terms in any sum behind the value or the matrix.
    summands: usize,
    lanczos_steps: usize,
    /// The entries of `W` above the diagonal.
    entries: Vec<((usize, usize), f64)>,
    /// The diagonal of `W + diag(d)`.
    diagonal: Vec<f64>,
    /// `constant - sum d`.
    value: f64,
    /// The sum of the magnitudes of all that went into the value and the matrix.
    magnitude: f64,
    /// Each entry of `d` is raised in proportion to this.
    norms: Vec<f64>,
    /// The estimate of the raise that makes the matrix semidefinite.
    raise: f64,
    /// The bound that a proof is likely to give.
    pub estimate: f64,
}

impl Dual {
    /// For the next multipliers of `lagrangian`, which was evaluated at `vectors`.
    pub fn new(
        program: &Program,
        lagrangian: &Lagrangian,
        vectors: &[Vector],
        lanczos_steps: usize,
        rng: &mut fastrand::Rng,
    ) -> Self {
        let (mut value, mut magnitude) = (0.0, program.costs.iter().map(|cost| cost.abs()).sum::<f64>());
        for (constraint, &y) in program.constraints.iter().zip(&lagrangian.next_multipliers).filter(|it| *it.1 != 0.0) {
            let side = constraint.sides[Side::minimising(-y)];
            value -= y * side;
            magnitude += y.abs() * program.terms_of(constraint).iter().fold(side.abs(), |sum, term| sum + term.1.abs());
        }
        let [mut shifts, mut diagonal, mut norms] = [(); 3].map(|()| vec![0.0; program.size()]);
        let mut entries = Vec::new();
        for ((moment, &weight), &at) in program.moments.iter().zip(&lagrangian.weights).zip(&lagrangian.values) {
            let [i, j] = moment.map(|index| index as usize);
            for end in [i, j] {
                shifts[end] -= 0.5 * weight * f64::from(at);
                norms[end] += weight * weight;
            }
            if i == j {
                diagonal[i] = weight;
            } else if weight != 0.0 {
                entries.push(((i, j), 0.5 * weight));
            }
        }
        for (i, &is_two_valued) in program.is_two_valued.iter().enumerate() {
            let shift = if is_two_valued { shifts[i] } else { shifts[i].max(0.0) };
            diagonal[i] += shift;
            value -= shift;
            magnitude += shift.abs();
            norms[i] = norms[i].sqrt().max(LEAST_RAISE);
        }
        let (offset, scale) = (program.offset, program.scale);
        let summands = program.constraints.len() + program.size() + 8;
        let mut dual = Self {
            offset,
            scale,
            summands,
            lanczos_steps,
            entries,
            diagonal,
            value,
            magnitude,
            norms,
            raise: 0.0,
            estimate: f64::NEG_INFINITY,
        };
        dual.estimate_raise(vectors, rng);
        dual
    }

    /// The mean of two duals, in which the errors of their multipliers partly cancel.
    pub fn mean(&self, other: &Self, vectors: &[Vector], rng: &mut fastrand::Rng) -> Self {
        let mean = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| 0.5 * (a + b)).collect();
        let mut entries = self.entries.iter().chain(&other.entries).map(|&(at, a)| (at, 0.5 * a)).collect();
        merge_terms(&mut entries);
        let mut dual = Self {
            summands: self.summands.max(other.summands) + 1,
            lanczos_steps: other.lanczos_steps,
            entries,
            diagonal: mean(&self.diagonal, &other.diagonal),
            value: 0.5 * (self.value + other.value),
            magnitude: 0.5 * (self.magnitude + other.magnitude),
            norms: mean(&self.norms, &other.norms),
            ..*self
        };
        dual.estimate_raise(vectors, rng);
        dual
    }

    fn estimate_raise(&mut self, vectors: &[Vector], rng: &mut fastrand::Rng) {
        // The vectors nearly span the eigenvectors of the least eigenvalues, unless their rank is too low.
        let mix = lagrangian::random_vector(rng);
        let start = vectors.iter().map(|it| f64::from(lagrangian::moment(it, &mix)) + rng.f64() - 0.5);
        self.raise = LEAST_RAISE - self.least_eigenvalue(start.collect());
        self.estimate = self.unscaled(self.value - FIRST_FACTOR * self.raise * self.norms.iter().sum::<f64>());
    }

    /// The work of making it.
    pub fn work(&self) -> u64 {
        let steps = self.lanczos_steps * (2 * self.entries.len() + 4 * self.diagonal.len()) + 16 * self.summands;
        ((steps + 3 * self.lanczos_steps * BISECTIONS) / STEPS_PER_WORK) as u64
    }

    /// What the bound would be if the matrix needed no raise.
    pub fn unraised(&self) -> f64 {
        self.unscaled(self.value)
    }

    /// The way to factorise the matrix.
    pub fn factoriser(&self) -> Factoriser<'_> {
        Factoriser::new(self.diagonal.len(), &self.entries)
    }

    /// A safe bound above `known`, if there is one. `is_definite` is asked about the matrix with several diagonals.
    pub fn prove(&self, known: f64, mut is_definite: impl FnMut(&[f64]) -> bool) -> Option<Certificate> {
        let size = self.diagonal.len() as f64;
        let summands = self.summands as f64;
        let attempt = |factor: f64| {
            let raises = || self.norms.iter().map(|norm| factor * self.raise * norm);
            let diagonal: Vec<f64> = self.diagonal.iter().zip(raises()).map(|(entry, raise)| entry + raise).collect();
            let (raised, trace) = (raises().sum::<f64>(), diagonal.iter().map(|entry| entry.abs()).sum::<f64>());
            // The second part covers the least eigenvalue that a matrix with computed factors can have.
            let margin =
                f64::EPSILON * (4.0 * summands * (self.magnitude + raised) + 4.0 * size * (size + 2.0) * trace);
            (self.unscaled(self.value - raised - margin), diagonal)
        };
        let factors = std::iter::successors(Some(FIRST_FACTOR), |factor| Some(factor * FACTOR_GROWTH));
        let mut attempts = factors.take(MOST_ATTEMPTS).map(attempt).take_while(|it| it.0 > known && it.0.is_finite());
        let (bound, diagonal) = attempts.find(|it| is_definite(&it.1))?;
        Some(Certificate { bound, entries: self.entries.clone(), diagonal })
    }

    fn unscaled(&self, value: f64) -> f64 {
        (self.offset + self.scale * value).next_down()
    }

    /// An estimate from above for the matrix whose rows and columns are divided by the roots of their norms.
    fn least_eigenvalue(&self, start: Vec<f64>) -> f64 {
        let roots: Vec<f64> = self.norms.iter().map(|norm| norm.sqrt()).collect();
        let entries: Vec<_> = self.entries.iter().map(|&((i, j), a)| (i, j, a / (roots[i] * roots[j]))).collect();
        let mut next: Vec<f64> = start.iter().zip(&roots).map(|(entry, root)| entry * root).collect();
        let (mut current, mut tridiagonal) = (vec![0.0; next.len()], Vec::new());
        for _ in 0..self.lanczos_steps.min(2 * next.len()) {
            let length = inner(&next, &next).sqrt();
            if length < 1e-10 {
                break;
            }
            for (i, (current, next)) in current.iter_mut().zip(&mut next).enumerate() {
                let unit = *next / length;
                (*current, *next) = (unit, self.diagonal[i] / self.norms[i] * unit - length * *current);
            }
            for &(i, j, a) in &entries {
                next[i] += a * current[j];
                next[j] += a * current[i];
            }
            let along = inner(&next, &current);
            next.iter_mut().zip(&current).for_each(|(entry, unit)| *entry -= along * unit);
            tridiagonal.push([along, length]);
        }
        least_eigenvalue_of(&tridiagonal)
    }
}

/// By bisection, and at most zero. Each row is given as its diagonal entry and the entry before that.
fn least_eigenvalue_of(tridiagonal: &[[f64; 2]]) -> f64 {
    let is_below_all = |value: f64| {
        let next_pivot = |pivot: f64, &[diagonal, before]: &[f64; 2]| {
            Some(diagonal - value - before * before / pivot).filter(|&next| next > 0.0)
        };
        tridiagonal.iter().try_fold(f64::INFINITY, next_pivot).is_some()
    };
    let (mut lo, mut hi) = (-3.0 * tridiagonal.as_flattened().iter().fold(0.0, |most, it| it.abs().max(most)), 0.0);
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(lo, hi);
        *(if is_below_all(middle) { &mut lo } else { &mut hi }) = middle;
    }
    lo
}
