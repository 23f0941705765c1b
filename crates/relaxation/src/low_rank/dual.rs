//! The safe bound from any multipliers. With them the objective is at least `constant + z'Wz` at every solution.
//! If `W + diag(d)` is positive semidefinite, that is at least `constant - sum d`, as long as `d` is negative only where
//! `z^2 = 1`. The vectors suggest `d`, Lanczos's method tells how far to raise it, and a factorisation proves it.

use bilinea_dense::{eigenpairs, inner};
use bilinea_model::Side;

use super::definite::Factoriser;
use super::lagrangian::{self, Lagrangian, Vector};
use super::program::Program;

const LANCZOS_STEPS: usize = 50;
/// Lanczos's method falls short of the least eigenvalue, so these multiples of it are tried in turn.
const RAISES: [f64; 4] = [1.15, 1.6, 3.0, 10.0];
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
    /// The entries of `W` above the diagonal.
    entries: Vec<(usize, usize, f64)>,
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
}

impl Dual {
    /// For the next multipliers of `lagrangian`, which was evaluated at `vectors`.
    pub fn new(program: &Program, lagrangian: &Lagrangian, vectors: &[Vector], rng: &mut fastrand::Rng) -> Self {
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
                entries.push((i, j, 0.5 * weight));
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
        let mut dual = Self { offset, scale, summands, entries, diagonal, value, magnitude, norms, raise: 0.0 };
        // The vectors nearly span the eigenvectors of the least eigenvalues, unless their rank is too low.
        let mix = lagrangian::random_vector(rng);
        let start = vectors.iter().map(|it| f64::from(lagrangian::moment(it, &mix)) + 0.1 * (rng.f64() - 0.5));
        dual.raise = LEAST_RAISE - dual.least_eigenvalue(start.collect()).min(0.0);
        dual
    }

    /// The work of [`Dual::new`].
    pub fn work(&self) -> u64 {
        let steps = LANCZOS_STEPS * (2 * self.entries.len() + 4 * self.diagonal.len()) + 16 * self.summands;
        ((steps + 2 * LANCZOS_STEPS.min(self.diagonal.len()).pow(3)) / STEPS_PER_WORK) as u64
    }

    /// What the bound would be if the matrix needed no raise.
    pub fn unraised(&self) -> f64 {
        self.unscaled(self.value)
    }

    /// The bound that a proof is likely to give.
    pub fn estimate(&self) -> f64 {
        self.unscaled(self.value - RAISES[0] * self.raise * self.norms.iter().sum::<f64>())
    }

    /// The way to factorise the matrix.
    pub fn factoriser(&self) -> Factoriser<'_> {
        Factoriser::new(self.diagonal.len(), &self.entries)
    }

    /// A safe bound above `known`, if there is one. `is_definite` is asked about the matrix with several diagonals.
    pub fn prove(&self, known: f64, mut is_definite: impl FnMut(&[f64]) -> bool) -> Option<f64> {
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
        let mut attempts = RAISES.into_iter().map(attempt).take_while(|it| it.0 > known && it.0.is_finite());
        attempts.find(|it| is_definite(&it.1)).map(|it| it.0)
    }

    fn unscaled(&self, value: f64) -> f64 {
        (self.offset + self.scale * value).next_down()
    }

    /// An estimate from above for the matrix whose rows and columns are divided by the roots of their norms.
    fn least_eigenvalue(&self, start: Vec<f64>) -> f64 {
        let roots: Vec<f64> = self.norms.iter().map(|norm| norm.sqrt()).collect();
        let entries: Vec<_> = self.entries.iter().map(|&(i, j, a)| (i, j, a / (roots[i] * roots[j]))).collect();
        let mut next: Vec<f64> = start.iter().zip(&roots).map(|(entry, root)| entry * root).collect();
        let (mut current, mut tridiagonal) = (vec![0.0; next.len()], Vec::new());
        for _ in 0..LANCZOS_STEPS.min(next.len()) {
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
        let size = tridiagonal.len();
        let entry = |i: usize, j: usize| tridiagonal[i.max(j)].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let matrix: Vec<f64> = (0..size * size).map(|at| entry(at / size, at % size)).collect();
        eigenpairs(&matrix, size).and_then(|pairs| Some(pairs.first()?.value)).unwrap_or(f64::NEG_INFINITY)
    }
}
