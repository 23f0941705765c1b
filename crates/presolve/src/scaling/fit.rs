//! The exponents that bring a model's numbers nearest to handy sizes.
//!
//! This is Curtis and Reid's least squares on logarithms ("On the automatic scaling of matrices for Gaussian
//! elimination"), with a loss that grows only linearly far out, so that a big M or a bound of 1e9 has little say.

use bilinea_model::Deadline;

/// The rounds in which the weights are renewed.
const ROUNDS: usize = 12;
/// The conjugate-gradient steps of one round.
const STEPS: std::ops::RangeInclusive<usize> = 3..=40;
/// The visits to observations that a fit may take, which is about a fifth of a second.
const VISITS: usize = 40_000_000;
/// A faint pull towards the user's units, which decides where nothing else does.
const RIDGE: f64 = 1e-5;
/// Exponents are rounded in the end, so a round that moves none by this much is the last.
const SETTLED: f64 = 0.02;

/// The fractions from which exponents may be rounded up, the fairest first, and how far the fit may be off.
const THRESHOLDS: [f64; 3] = [0.5, 0.75, 0.25];
const NEARBY: f64 = 0.12;

/// How much it matters that a number is off its handy size.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Loss {
    /// The weights of being too small and too large.
    pub weights: [f64; 2],
    /// The decades from which on the loss grows linearly.
    pub knee: f64,
}

/// One number of the model. Scaling makes its logarithm `offset` plus the signed sum of some exponents.
pub(super) struct Observation {
    /// Its decades above its handy size.
    pub offset: f64,
    /// Indices of exponents with their signs, which are zero for those that are not used.
    pub exponents: [(u32, f32); 3],
    pub loss: Loss,
}

impl Observation {
    fn shift(&self, exponents: &[f64]) -> f64 {
        self.exponents.iter().map(|&(index, sign)| f64::from(sign) * exponents[index as usize]).sum()
    }

    fn spread(&self, amount: f64, onto: &mut [f64]) {
        self.exponents.iter().for_each(|&(index, sign)| onto[index as usize] += f64::from(sign) * amount);
    }

    /// The weight of the square that has the slope of the loss at `residual`.
    fn weight(&self, residual: f64) -> f64 {
        self.loss.weights[usize::from(residual > 0.0)] / residual.abs().max(self.loss.knee)
    }
}

/// The `count` exponents with the least loss, by iteratively reweighted least squares.
pub(super) fn fit(observations: &[Observation], count: usize, deadline: &Deadline) -> Vec<f64> {
    let steps = (VISITS / ROUNDS / (observations.len() + count + 1)).clamp(*STEPS.start(), *STEPS.end());
    let mut exponents = vec![0.0; count];
    for _ in (0..ROUNDS).take_while(|_| !deadline.has_passed()) {
        let mut downhill: Vec<f64> = exponents.iter().map(|exponent| -RIDGE * exponent).collect();
        let mut weights = Vec::with_capacity(observations.len());
        for observation in observations {
            let residual = observation.offset + observation.shift(&exponents);
            let weight = observation.weight(residual);
            observation.spread(-weight * residual, &mut downhill);
            weights.push(weight);
        }
        let step = conjugate_gradients(observations, &weights, downhill, steps);
        exponents.iter_mut().zip(&step).for_each(|(exponent, change)| *exponent += change);
        if step.iter().all(|change| change.abs() < SETTLED) {
            break;
        }
    }
    exponents
}

/// Solves the weighted normal equations for the right-hand side `residual`, with the diagonal as preconditioner.
fn conjugate_gradients(
    observations: &[Observation],
    weights: &[f64],
    mut residual: Vec<f64>,
    steps: usize,
) -> Vec<f64> {
    let count = residual.len();
    let mut diagonal = vec![RIDGE; count];
    for (observation, weight) in observations.iter().zip(weights) {
        observation
            .exponents
            .iter()
            .for_each(|&(index, sign)| diagonal[index as usize] += weight * f64::from(sign * sign));
    }
    let (mut solution, mut direction, mut image) = (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
    let mut previous_size = f64::INFINITY;
    for _ in 0..steps {
        let size: f64 = residual.iter().zip(&diagonal).map(|(entry, pivot)| entry * entry / pivot).sum();
        if size < RIDGE * RIDGE {
            break;
        }
        for index in 0..count {
            direction[index] = residual[index] / diagonal[index] + size / previous_size * direction[index];
            image[index] = RIDGE * direction[index];
        }
        for (observation, weight) in observations.iter().zip(weights) {
            observation.spread(weight * observation.shift(&direction), &mut image);
        }
        let length = size / bilinea_dense::inner(&direction, &image);
        for index in 0..count {
            solution[index] += length * direction[index];
            residual[index] -= length * image[index];
        }
        previous_size = size;
    }
    solution
}

/// Whole exponents. Those that differ by whole numbers but for the fit's error are rounded alike, which keeps their
/// coefficients equal: they are rounded up from the fraction that has the fewest of them nearby.
pub(super) fn rounded(exponents: &[f64]) -> Vec<f64> {
    let crowd = |threshold: f64| exponents.iter().filter(|&&it| (it - it.floor() - threshold).abs() < NEARBY).count();
    let threshold = THRESHOLDS.into_iter().min_by_key(|&threshold| crowd(threshold)).unwrap_or(0.5);
    exponents.iter().map(|exponent| (exponent - threshold).ceil()).collect()
}
