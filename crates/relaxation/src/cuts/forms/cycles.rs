//! Triangle and odd-cycle inequalities (Padberg, "The Boolean quadric polytope"), separated by shortest paths
//! (Barahona and Mahjoub, "On the cut polytope").
//!
//! With two factors scaled to `s` and `t` in `[0, 1]`, their edge is cut to the extent `s + t - 2 s t`. At a corner of
//! the box a cycle has an even number of cut edges. So for an odd set of its edges, the extent to which those are uncut
//! and the others cut is at least one. That is multilinear and thus holds inside the box too.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bilinea_domain::{Domain, Implications, Literal};
use bilinea_form::Affine;
use bilinea_model::{ColId, Id, IdVec, Interval};
use rustc_hash::FxHashSet;

use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// A cycle is of interest below this length.
const LONGEST: f64 = 0.98;
/// Every edge is this much longer, so that paths with few edges win.
const HOP: f64 = 1e-3;
const MOST_CUTS_FROM_A_VERTEX: usize = 6;

struct Edge {
    ends: [ColId; 2],
    /// The product's column, or `None` if it is zero in every solution.
    product: Option<ColId>,
}

/// An edge, and whether it belongs to the odd set.
type Step = (usize, bool);

pub(super) struct OddCycles {
    edges: Vec<Edge>,
    /// For each column, its neighbours with the edges that lead there.
    neighbours: IdVec<ColId, Vec<(ColId, usize)>>,
    vertices: Vec<ColId>,
    next_vertex: usize,
    /// For each edge, the extent to which it is cut. NaN if it is of no use.
    extents: Vec<f64>,
    /// By twice the column plus the parity: the distance from the source, and the last step on the way.
    labels: Vec<(f64, Step)>,
    operations: usize,
}

impl OddCycles {
    /// `None` if the products form no cycle.
    pub fn new(domain: &Domain<'_>, implications: &Implications) -> Option<Self> {
        let (problem, bounds) = (domain.problem(), domain.bounds());
        let is_usable = |col: ColId| bounds[col].magnitude() < 1e6 && !bounds[col].is_point();
        let products = problem.products.iter().filter(|it| !it.is_square() && is_usable(it.x) && is_usable(it.y));
        let mut edges: Vec<Edge> = products.map(|it| Edge { ends: [it.x, it.y], product: Some(it.w) }).collect();
        let is_binary_factor = |col: ColId| problem.is_binary(col) && problem.is_factor(col) && is_usable(col);
        let conflicts = bounds.ids().filter(|&x| is_binary_factor(x)).flat_map(|x| {
            let zeros = implications.implied_by(Literal { col: x, value: true }).iter();
            zeros.filter(move |entry| entry.0 > x && entry.1 == Interval::point(0.0)).map(move |entry| [x, entry.0])
        });
        let conflicts = conflicts.filter(|&[x, y]| is_binary_factor(y) && problem.product_of(x, y).is_none());
        edges.extend(conflicts.take(2 * edges.len()).map(|ends| Edge { ends, product: None }));
        let mut neighbours: IdVec<ColId, Vec<(ColId, usize)>> = IdVec::filled(bounds.len(), Vec::new());
        for (index, &Edge { ends: [x, y], .. }) in edges.iter().enumerate() {
            neighbours[x].push((y, index));
            neighbours[y].push((x, index));
        }
        let vertices = drop_trees(&mut neighbours);
        let labels = vec![(f64::INFINITY, (0, false)); 2 * bounds.len()];
        let has_cycle = !vertices.is_empty();
        has_cycle.then(|| Self {
            edges,
            neighbours,
            vertices,
            next_vertex: 0,
            extents: Vec::new(),
            labels,
            operations: 0,
        })
    }

    /// The short closed walks through `source` with an odd set, shortest first.
    fn walks_from(&mut self, source: ColId) -> Vec<Vec<(ColId, Step)>> {
        let (start, mut closings) = (2 * source.index(), Vec::new());
        let (mut heap, mut reached) = (BinaryHeap::from([Reverse((0u64, start))]), vec![start]);
        self.labels[start].0 = 0.0;
        while let Some(Reverse((bits, state))) = heap.pop() {
            let distance = f64::from_bits(bits);
            if distance > self.labels[state].0 {
                continue;
            }
            if distance > 0.5 * LONGEST || closings.len() >= 8 * MOST_CUTS_FROM_A_VERTEX {
                break;
            }
            let neighbours = &self.neighbours[ColId::new(state / 2)];
            self.operations += 12 + neighbours.len();
            for &(other, edge) in neighbours {
                for (is_odd, length) in [(false, self.extents[edge]), (true, 1.0 - self.extents[edge])] {
                    let (next, further) =
                        (2 * other.index() + ((state % 2) ^ usize::from(is_odd)), distance + length + HOP);
                    // The graph is symmetric in the parity, so the way back is a way out with the other parity.
                    let back = self.labels[next ^ 1].0;
                    if back <= distance && further + back < LONGEST {
                        closings.push((further + back, state, (edge, is_odd), next ^ 1));
                    }
                    if further < self.labels[next].0.min(0.5 * LONGEST) {
                        self.labels[next] = (further, (edge, is_odd));
                        reached.push(next);
                        heap.push(Reverse((further.to_bits(), next)));
                    }
                }
            }
        }
        closings.sort_by(|a, b| a.0.total_cmp(&b.0));
        closings.truncate(4 * MOST_CUTS_FROM_A_VERTEX);
        let walk = |&(_, near, step, far): &(f64, usize, Step, usize)| {
            let mut steps = self.steps_back(near, start);
            steps.reverse();
            steps.push(step);
            steps.extend(self.steps_back(far, start));
            let mut at = source;
            let arrive = |step: Step| {
                at = self.across(step.0, at);
                (at, step)
            };
            steps.into_iter().map(arrive).collect()
        };
        let walks: Vec<Vec<_>> = closings.iter().map(walk).collect();
        self.operations += 20 * walks.iter().map(Vec::len).sum::<usize>();
        reached.into_iter().for_each(|state| self.labels[state].0 = f64::INFINITY);
        walks
    }

    fn steps_back(&self, mut state: usize, start: usize) -> Vec<Step> {
        let mut steps = Vec::new();
        while state != start {
            let (edge, is_odd) = self.labels[state].1;
            steps.push((edge, is_odd));
            state = 2 * self.across(edge, ColId::new(state / 2)).index() + ((state % 2) ^ usize::from(is_odd));
        }
        steps
    }

    fn across(&self, edge: usize, from: ColId) -> ColId {
        let [x, y] = self.edges[edge].ends;
        if x == from { y } else { x }
    }

    /// Offers the cycle's inequality. Any closed walk with an odd set gives a valid one.
    fn offer(&self, cycle: &[Step], point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> bool {
        let (mut shortfall, mut scope) = (Affine { terms: Vec::new(), constant: 1.0 }, Scope::Global);
        for &(index, is_odd) in cycle {
            let edge = &self.edges[index];
            let (terms, constant) = extent(edge, point.bounds);
            let sign = if is_odd { 1.0 } else { -1.0 };
            shortfall.terms.extend(terms.map(|(col, a)| (col, sign * a)));
            shortfall.constant += sign * constant - f64::from(is_odd);
            if edge.ends.iter().any(|&col| point.bounds[col] != point.global_bounds[col]) {
                scope = Scope::Local;
            }
        }
        cuts.offer(shortfall.terms, -shortfall.constant, scope)
    }
}

/// The extent to which `edge` is cut, as terms and a constant.
fn extent(edge: &Edge, bounds: &IdVec<ColId, Interval>) -> ([(ColId, f64); 3], f64) {
    let [x, y] = edge.ends;
    let (scale, [at_x, at_y]) = (2.0 / (bounds[x].width() * bounds[y].width()), [x, y].map(|it| bounds[it].midpoint()));
    let product = edge.product.map_or((x, 0.0), |w| (w, -scale));
    ([(x, scale * at_y), (y, scale * at_x), product], 0.5 - scale * at_x * at_y)
}

/// Removes the vertices that lie on no cycle and between none, and returns the others.
fn drop_trees(neighbours: &mut IdVec<ColId, Vec<(ColId, usize)>>) -> Vec<ColId> {
    let mut degrees: IdVec<ColId, usize> = neighbours.iter().map(Vec::len).collect();
    let mut leaves: Vec<ColId> = degrees.ids().filter(|&col| degrees[col] == 1).collect();
    while let Some(leaf) = leaves.pop() {
        for &(other, _) in &neighbours[leaf] {
            degrees[other] -= 1;
            leaves.extend((degrees[other] == 1).then_some(other));
        }
    }
    neighbours.iter_mut().for_each(|list| list.retain(|entry| degrees[entry.0] > 1));
    degrees.ids().filter(|&col| degrees[col] > 1).collect()
}

/// The first cycle with an odd set in a closed walk that has one, given as its steps with the vertices they lead to.
fn odd_cycle_in(walk: &[(ColId, Step)]) -> Vec<Step> {
    let mut path: Vec<(ColId, Step)> = walk.last().copied().into_iter().collect();
    for &(vertex, step) in walk {
        let Some(at) = path.iter().position(|entry| entry.0 == vertex) else {
            path.push((vertex, step));
            continue;
        };
        let mut cycle: Vec<Step> = path.drain(at + 1..).map(|entry| entry.1).chain([step]).collect();
        if cycle.iter().filter(|step| step.1).count() % 2 == 1 {
            cycle.sort_unstable();
            return cycle;
        }
    }
    Vec::new()
}

impl Separator for OddCycles {
    fn name(&self) -> &'static str {
        "cuts.odd_cycles"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        // A cycle through a variable at its bound follows from McCormick's inequalities.
        let is_inside = |col: ColId| {
            let (range, value) = (point.bounds[col], point.values[col]);
            range.width() > 1e-4 * range.magnitude() && (value - range.lo).min(range.hi - value) > 1e-3 * range.width()
        };
        let measure = |edge: &Edge| match edge.ends.into_iter().all(is_inside) {
            true => {
                let (terms, constant) = extent(edge, point.bounds);
                (constant + bilinea_model::dot(&terms, point.values)).clamp(0.0, 1.0)
            }
            false => f64::NAN,
        };
        self.extents = self.edges.iter().map(measure).collect();
        self.operations = 4 * self.edges.len();
        let budget = (20_000 + 200 * self.edges.len()) * if point.depth == 0 { 8 } else { 1 };
        let mut seen = FxHashSet::default();
        for _ in 0..self.vertices.len() {
            if self.operations > budget || point.deadline.has_passed() {
                break;
            }
            self.next_vertex = (self.next_vertex + 1) % self.vertices.len();
            let source = self.vertices[self.next_vertex];
            let walks = if is_inside(source) { self.walks_from(source) } else { Vec::new() };
            let cycles = walks.iter().map(|walk| odd_cycle_in(walk));
            let new = cycles.filter(|cycle| cycle.len() >= 3 && seen.insert(cycle.clone()));
            let kept = new.filter(|cycle| self.offer(cycle, point, cuts)).take(MOST_CUTS_FROM_A_VERTEX).count();
            self.operations += 200 * kept;
        }
        self.operations as u64 / 150
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::form_cases;
    use super::*;
    use crate::testing::{parsed, root_bounds};

    fn cycles(domain: &Domain<'_>, implications: &Implications) -> OddCycles {
        OddCycles::new(domain, implications).unwrap()
    }

    #[test]
    fn odd_cycles_keep_every_solution() {
        assert!(form_cases(150, false).map(|case| case.count_valid_cuts(&cycles)).sum::<usize>() > 300);
    }

    #[test]
    fn no_cut_of_a_pentagon_has_five_edges() {
        let problem = parsed(
            "Min\n -2 a - 2 b - 2 c - 2 d - 2 e + [4 a * b + 4 b * c + 4 c * d + 4 d * e + 4 e * a] / 2\n\
             Binaries\n a b c d e",
        );
        let (before, after) = root_bounds(&problem, 3, cycles);
        assert!((before + 5.0).abs() < 1e-6 && (after + 4.0).abs() < 1e-6);
    }
}
