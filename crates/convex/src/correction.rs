//! The least change of some numbers that meets linear equations. It corrects the last digits of points, rays and
//! multipliers, which are checked afterwards.

use bilinea_model::Deadline;

use crate::cholesky::UnitMatrix;

/// Added to the unit diagonal of the normal equations, so that dependent ones have a factor.
const RIDGE: f64 = 1e-13;
/// An unknown in more equations would fill the factor, so it is left to the conjugate gradients.
const LONGEST_COLUMN: usize = 300;
const MOST_ITERATIONS: usize = 20;
/// The iterations end when this share of the residual is left.
const ACCURACY: f64 = 1e-9;
/// The nonzeros that a unit of work multiplies with.
const NONZEROS_PER_WORK: usize = 200;

/// A wanted change of a linear expression.
#[derive(Clone, Debug, Default)]
pub struct Equation {
    /// The unknowns, each once, with their coefficients.
    pub terms: Vec<(usize, f64)>,
    /// By how much the expression should change.
    pub change: f64,
    /// Missing that by this much is as bad as moving an unknown by its unit. It is zero if the equation has to hold.
    pub leeway: f64,
}

/// The steps that meet `equations` as well as they can be met, and are shortest when measured in `units`.
/// An unknown whose unit is zero stays. There are none if that would take `work` beyond `most_work`.
pub fn least_change(
    equations: &[Equation],
    units: &[f64],
    deadline: &Deadline,
    most_work: u64,
    work: &mut u64,
) -> Option<Vec<f64>> {
    let system = System::new(equations, units);
    let nonzeros: usize = system.columns.iter().map(Vec::len).sum();
    let short = || system.columns.iter().filter(|column| column.len() <= LONGEST_COLUMN);
    let pairs: usize = short().map(|column| column.len().pow(2) / 2).sum();
    *work += (5 + (nonzeros + pairs) / 10) as u64;
    if system.changes.is_empty() || *work > most_work || deadline.has_passed() {
        return None;
    }
    let above = short().flat_map(|column| {
        let with_later =
            move |(at, &(i, a)): (usize, &Entry)| column[at + 1..].iter().map(move |&(j, b)| (i, j, a * b));
        column.iter().enumerate().flat_map(with_later)
    });
    let mut normal = UnitMatrix::new(system.changes.len(), above)?;
    (work.saturating_add(normal.factor_work()) <= most_work).then_some(())?;
    *work += normal.factor_work() + (MOST_ITERATIONS * nonzeros / NONZEROS_PER_WORK) as u64;
    let mut factor = normal.factorise(1.0 + RIDGE)?;
    let steps = system.solve(|vector| factor.solve(vector), deadline);
    Some(steps.iter().zip(units).map(|(step, unit)| step * unit).collect())
}

/// An equation's index with a coefficient.
type Entry = (usize, f64);

/// The equations in the units, with rows of length one. Each leeway is a further column.
struct System {
    columns: Vec<Vec<Entry>>,
    changes: Vec<f64>,
}

impl System {
    fn new(equations: &[Equation], units: &[f64]) -> Self {
        let mut system = Self { columns: vec![Vec::new(); units.len()], changes: Vec::new() };
        for Equation { terms, change, leeway } in equations {
            let scaled =
                || terms.iter().map(|&(unknown, a)| (unknown, a * units[unknown])).filter(|term| term.1 != 0.0);
            let length = (scaled().map(|term| term.1 * term.1).sum::<f64>() + leeway * leeway).sqrt();
            if length.is_normal() {
                let row = system.changes.len();
                scaled().for_each(|(unknown, a)| system.columns[unknown].push((row, a / length)));
                system.columns.extend((*leeway != 0.0).then(|| vec![(row, leeway / length)]));
                system.changes.push(change / length);
            }
        }
        system
    }

    /// Conjugate gradients for least squares, in the norm of `precondition`. Returns the iterate that misses least.
    fn solve(&self, mut precondition: impl FnMut(&mut [f64]), deadline: &Deadline) -> Vec<f64> {
        let mut weighted = |vector: &[f64]| {
            let mut copy = vector.to_vec();
            precondition(&mut copy);
            copy
        };
        let (mut steps, mut residual) = (vec![0.0; self.columns.len()], self.changes.clone());
        let (mut direction, mut last_descent) = (steps.clone(), f64::INFINITY);
        let first_miss = inner(&residual, &residual);
        let (mut best, mut least_miss) = (steps.clone(), first_miss);
        for _ in 0..MOST_ITERATIONS {
            if least_miss <= ACCURACY * ACCURACY * first_miss || deadline.has_passed() {
                break;
            }
            let prices = weighted(&residual);
            let price = |column: &Vec<Entry>| column.iter().map(|&(row, a)| a * prices[row]).sum();
            let slopes: Vec<f64> = self.columns.iter().map(price).collect();
            let descent = inner(&slopes, &slopes);
            direction
                .iter_mut()
                .zip(slopes)
                .for_each(|(entry, slope)| *entry = slope + *entry * descent / last_descent);
            last_descent = descent;
            let mut image = vec![0.0; residual.len()];
            for (column, entry) in self.columns.iter().zip(&direction) {
                column.iter().for_each(|&(row, a)| image[row] += a * entry);
            }
            let length = descent / inner(&image, &weighted(&image));
            if !length.is_finite() {
                break;
            }
            steps.iter_mut().zip(&direction).for_each(|(step, entry)| *step += length * entry);
            residual.iter_mut().zip(&image).for_each(|(miss, entry)| *miss -= length * entry);
            let miss = inner(&residual, &residual);
            // Where no step meets all equations, later iterations gain nothing but rounding, by ever longer steps.
            if miss < 0.5 * least_miss || least_miss == first_miss {
                (best, least_miss) = (steps.clone(), miss);
            }
        }
        best
    }
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(equations: &[Equation], units: &[f64]) -> Vec<f64> {
        least_change(equations, units, &Deadline::default(), u64::MAX, &mut 0).unwrap()
    }

    #[test]
    fn the_change_is_shared_by_the_squares_of_the_units() {
        let equation = Equation { terms: vec![(0, 1.0), (1, 1.0), (2, 1.0)], change: 9.0, leeway: 2.0 };
        let found = steps(&[equation], &[1.0, 2.0, 0.0]);
        assert!(found.iter().zip([1.0, 4.0, 0.0]).all(|(step, expected)| (step - expected).abs() < 1e-9));
    }

    #[test]
    fn equations_with_a_planted_solution_are_met_by_steps_that_are_no_longer() {
        for seed in 0..200 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let planted: Vec<f64> = (0..rng.usize(2..12)).map(|_| rng.f64() - 0.5).collect();
            let value = |terms: &[Entry], at: &[f64]| terms.iter().map(|&(index, a)| a * at[index]).sum::<f64>();
            let equation = |_| {
                let terms: Vec<Entry> =
                    (0..planted.len()).map(|index| (index, f64::from(rng.i8(-3..4)) + 0.5)).collect();
                Equation { change: value(&terms, &planted), terms, leeway: 0.0 }
            };
            let equations: Vec<Equation> = (0..=seed % 15).map(equation).collect();
            let found = steps(&equations, &vec![1.0; planted.len()]);
            assert!(equations.iter().all(|it| (value(&it.terms, &found) - it.change).abs() < 1e-7), "{seed}");
            assert!(inner(&found, &found) <= inner(&planted, &planted) + 1e-6, "{seed}");
        }
    }
}
