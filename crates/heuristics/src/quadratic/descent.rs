//! Iterated coordinate descent: exact line searches to a local optimum, then a kick to a few variables.

use bilinea_model::Interval;
use fastrand::Rng;

use super::walk::Walk;

const MOST_SWEEPS: usize = 200;

pub(super) fn search(walk: &mut Walk, rng: &mut Rng, may_go_on: impl Fn(&Walk) -> bool) {
    let size = walk.point.len();
    let mut home = (f64::INFINITY, Vec::new());
    loop {
        descend(walk, 1e-5);
        if walk.value < walk.record() {
            descend(walk, 1e-10);
            walk.keep_if_best();
        }
        if !may_go_on(walk) {
            return;
        }
        // Now and then a worse optimum becomes the home, so that the walk can leave its valley.
        if walk.value < home.0 || walk.best.is_none() || rng.u8(..8) == 0 {
            home = (walk.value, walk.point.clone());
        }
        for (x, &value) in home.1.iter().enumerate() {
            if walk.point[x] != value {
                walk.set(x, value);
            }
        }
        for _ in 0..rng.usize(1..=2 + size / 3) {
            let x = rng.usize(..size);
            let range = room(walk, x);
            walk.set(x, if walk.point[x] < range.midpoint() { range.hi } else { range.lo });
        }
    }
}

/// Sweeps until a sweep gains less than the share `tolerance` of the objective.
fn descend(walk: &mut Walk, tolerance: f64) {
    for _ in 0..MOST_SWEEPS {
        let before = walk.value;
        for x in 0..walk.point.len() {
            let (range, at) = (room(walk, x), walk.point[x]);
            let best = if walk.squares[x] > 0.0 {
                let vertex = at - 0.5 * walk.gradient[x] / walk.squares[x];
                range.clamp(if walk.integer[x] { vertex.round() } else { vertex })
            } else if walk.change(x, range.lo - at) < walk.change(x, range.hi - at) {
                range.lo
            } else {
                range.hi
            };
            if walk.change(x, best - at) < 0.0 || !range.contains(at) {
                walk.set(x, best);
            }
            walk.operations += 3 + 2 * walk.rows_of[x].len();
        }
        if (before - walk.value).abs() <= tolerance * walk.value.abs() {
            break;
        }
    }
}

/// The values of `x` that satisfy its rows, or the nearest to them that is within its bounds.
fn room(walk: &Walk, x: usize) -> Interval {
    let (mut range, at) = (walk.bounds[x], walk.point[x]);
    for &(row, a) in &walk.rows_of[x] {
        let ends = [walk.sides[row].lo, walk.sides[row].hi].map(|side| at + (side - walk.activities[row]) / a);
        let allowed = Interval::new(ends[0].min(ends[1]), ends[0].max(ends[1]));
        let allowed = if walk.integer[x] { allowed.rounded_inwards() } else { allowed };
        range = Interval::new(range.clamp(allowed.lo), range.clamp(allowed.hi.max(allowed.lo)));
    }
    range
}
