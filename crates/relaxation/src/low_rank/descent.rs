//! Limited-memory BFGS on the spheres of the vectors.

use std::collections::VecDeque;

use bilinea_model::Deadline;

use super::lagrangian::{Lagrangian, Vector, WIDTH, add_multiple, inner, normalise};
use super::program::Program;

/// The steps that shape the next direction.
const MEMORY: usize = 4;
/// A step that has been shortened this often gains less than single precision shows.
const MOST_BACKTRACKS: usize = 6;
const BACKTRACK: f32 = 0.3;
/// The share of the predicted gain that a step has to reach.
const SUFFICIENT_GAIN: f64 = 1e-4;

/// A step, the change of the gradient over it, and their inner product.
struct Secant {
    step: Vec<Vector>,
    change: Vec<Vector>,
    curvature: f64,
}

fn dot(a: &[Vector], b: &[Vector]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(inner(a, b))).sum()
}

fn add(target: &mut [Vector], factor: f64, source: &[Vector]) {
    target.iter_mut().zip(source).for_each(|(target, source)| add_multiple(target, factor as f32, source));
}

/// Takes at most `steps` steps and leaves `lagrangian` evaluated at the last. Returns the number of evaluations.
pub(super) fn descend(
    program: &Program,
    lagrangian: &mut Lagrangian,
    vectors: &mut Vec<Vector>,
    steps: usize,
    deadline: &Deadline,
) -> u64 {
    let (mut value, mut evaluations) = (lagrangian.evaluate(program, vectors), 1);
    let preconditioner = lagrangian.preconditioner(program);
    let (mut gradient, mut trial) = (vec![[0.0; WIDTH]; vectors.len()], vectors.clone());
    lagrangian.gradient(program, vectors, &mut gradient);
    let mut secants: VecDeque<Secant> = VecDeque::new();
    for _ in (0..steps).take_while(|_| !deadline.has_passed()) {
        let mut step = newton_step(&gradient, &secants, &preconditioner);
        let slope = dot(&step, &gradient);
        let mut lengths = std::iter::successors(Some(1.0), |length| Some(length * BACKTRACK)).take(MOST_BACKTRACKS);
        let accepted = lengths.find_map(|length| {
            trial.copy_from_slice(vectors);
            add(&mut trial, -f64::from(length), &step);
            trial.iter_mut().for_each(normalise);
            evaluations += 1;
            let reached = lagrangian.evaluate(program, &trial);
            (reached < value - SUFFICIENT_GAIN * f64::from(length) * slope).then_some(reached)
        });
        let Some(reached) = accepted else {
            lagrangian.evaluate(program, vectors);
            break;
        };
        value = reached;
        step.copy_from_slice(&trial);
        add(&mut step, -1.0, vectors);
        std::mem::swap(vectors, &mut trial);
        let mut change: Vec<Vector> = gradient.iter().map(|slope| slope.map(|entry| -entry)).collect();
        lagrangian.gradient(program, vectors, &mut gradient);
        add(&mut change, 1.0, &gradient);
        let curvature = dot(&step, &change);
        if curvature > 0.0 {
            secants.truncate(MEMORY - 1);
            secants.push_front(Secant { step, change, curvature });
        }
    }
    evaluations
}

/// The approximate inverse Hessian times `gradient`, by the two-loop recursion. The newest secant comes first.
fn newton_step(gradient: &[Vector], secants: &VecDeque<Secant>, preconditioner: &[f32]) -> Vec<Vector> {
    let (mut step, mut shares) = (gradient.to_vec(), [0.0; MEMORY]);
    for (secant, share) in secants.iter().zip(&mut shares) {
        *share = dot(&secant.step, &step) / secant.curvature;
        add(&mut step, -*share, &secant.change);
    }
    let scale = secants.front().map_or(0.5, |newest| {
        let weighted = newest.change.iter().zip(preconditioner).map(|(it, weight)| f64::from(weight * inner(it, it)));
        (newest.curvature / weighted.sum::<f64>()) as f32
    });
    for (vector, weight) in step.iter_mut().zip(preconditioner) {
        vector.iter_mut().for_each(|entry| *entry *= scale * weight);
    }
    for (secant, share) in secants.iter().zip(shares).rev() {
        let correction = share - dot(&secant.change, &step) / secant.curvature;
        add(&mut step, correction, &secant.step);
    }
    step
}
