//! Triangle inequalities `1 + s t + t u + s u >= 0`, where `s`, `t` and `u` are three coordinates with any signs.
//! With the first coordinate they are McCormick's inequalities. Only triangles of which the program has two moments
//! are looked at. Each brings in the third, so that rounds of them close ever longer odd cycles.

use super::lagrangian::{Vector, moment};
use super::program::{Moment, Program};

/// A smaller violation is not worth a constraint.
const LEAST_VIOLATION: f32 = 0.01;
/// The pairs of neighbours that one search looks at, for each moment of the program.
const PAIRS_PER_MOMENT: usize = 60;
/// Keeps the triangles of a round spread over the coordinates.
const MOST_AT_A_CORNER: usize = 40;
/// The inner products that make about a microsecond.
const PAIRS_PER_WORK: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Triangle {
    /// In ascending order.
    corners: [u32; 3],
    /// Whether the second and the third have the other sign than the first.
    is_flipped: [bool; 2],
}

impl Triangle {
    /// The terms, whose sum is at least minus one.
    pub fn terms(self) -> [(Moment, f64); 3] {
        let ([i, j, k], [s, t]) = (self.corners, self.is_flipped.map(|is_flipped| if is_flipped { -1.0 } else { 1.0 }));
        [([i, j], s), ([i, k], t), ([j, k], s * t)]
    }

    /// The inequality on `apex` and two others that their moments violate most, if any, with its violation.
    #[inline]
    fn violated(apex: u32, (j, to_j): (u32, f32), (k, to_k): (u32, f32), between: f32) -> Option<(f32, Self)> {
        let (alike, unlike) = ((to_j + to_k).abs() - between, (to_j - to_k).abs() + between);
        let violation = alike.max(unlike) - 1.0;
        (violation > LEAST_VIOLATION).then(|| {
            let is_j_flipped = if alike > unlike { to_j + to_k > 0.0 } else { to_j > to_k };
            let mut signed = [(apex, false), (j, is_j_flipped), (k, is_j_flipped == (alike > unlike))];
            signed.sort_unstable();
            let is_flipped = [signed[1].1 != signed[0].1, signed[2].1 != signed[0].1];
            (violation, Self { corners: signed.map(|corner| corner.0), is_flipped })
        })
    }
}

/// Violated triangles, the worst first and some of them repeated, and the work that finding them took.
pub(super) fn violated(program: &Program, vectors: &[Vector], rng: &mut fastrand::Rng) -> (Vec<Triangle>, u64) {
    let value = |i: u32, j: u32| moment(&vectors[i as usize], &vectors[j as usize]);
    let (mut found, mut neighbours) = (Vec::new(), vec![Vec::new(); program.size()]);
    for &[i, j] in program.moments.iter().filter(|&&[i, j]| i != j && i != 0) {
        let between = value(i, j);
        found.extend(Triangle::violated(0, (i, value(0, i)), (j, value(0, j)), between));
        neighbours[i as usize].push((j, between));
        neighbours[j as usize].push((i, between));
    }
    let most_neighbours = (2 * PAIRS_PER_MOMENT * program.moments.len() / program.size()).isqrt();
    let (mut at_corner, mut pairs) = (Vec::new(), 6 * program.moments.len());
    for (apex, around) in (0..).zip(&mut neighbours) {
        rng.shuffle(around);
        around.truncate(most_neighbours);
        for (at, &first) in around.iter().enumerate() {
            let closed = |&second: &(u32, f32)| Triangle::violated(apex, first, second, value(first.0, second.0));
            at_corner.extend(around[..at].iter().filter_map(closed));
            pairs += at;
        }
        pairs += 3 * at_corner.len();
        if at_corner.len() > MOST_AT_A_CORNER {
            at_corner.select_nth_unstable_by(MOST_AT_A_CORNER, |a, b| b.0.total_cmp(&a.0));
        }
        found.extend(at_corner.drain(..).take(MOST_AT_A_CORNER));
    }
    found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let work = (pairs + 10 * found.len()) / PAIRS_PER_WORK;
    (found.into_iter().map(|entry| entry.1).collect(), work as u64)
}
