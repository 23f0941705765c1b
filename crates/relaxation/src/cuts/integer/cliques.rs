//! Clique cuts: at most one of a set of literals holds if each two of them exclude each other.

use bilinea_domain::{Implications, Literal};
use bilinea_model::{Id, IdVec};
use rustc_hash::FxHashSet;

use super::STEPS_PER_WORK;
use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// The most literals in the graph that is searched.
const MOST_VERTICES: usize = 1500;
/// The most literals that are tried when a violated clique is extended.
const MOST_EXTENSIONS: usize = 100;

#[derive(Default)]
pub(super) struct Cliques {
    /// The fractional literals, truest first.
    vertices: Vec<Literal>,
    vertex_of: IdVec<Literal, Option<u16>>,
    /// One row of bits for each vertex.
    adjacency: Vec<u64>,
    steps: u64,
}

/// The literals that cannot hold together with `literal`, some of them more than once.
fn opponents<'a>(point: &'a RelaxedPoint<'_>, literal: Literal) -> impl Iterator<Item = Literal> + 'a {
    let implications: &Implications = point.implications;
    let fixed = implications.implied_by(literal).iter().filter(|it| it.1.is_point() && point.problem.is_binary(it.0));
    let by_probing = fixed.map(|&(col, range)| Literal { col, value: range.lo == 0.0 });
    implications.cliques_of(literal).flatten().copied().chain(by_probing).filter(move |other| other.col != literal.col)
}

impl Cliques {
    /// Returns the number of words in a row of the adjacency matrix.
    fn build_graph(&mut self, point: &RelaxedPoint<'_>, budget: u64) -> usize {
        self.vertex_of.refill(std::iter::repeat_n(None, 2 * point.values.len()));
        let binaries = point.fractional_columns().filter(|&col| point.problem.is_binary(col));
        self.vertices.clear();
        self.vertices.extend(binaries.flat_map(|col| [false, true].map(|value| Literal { col, value })));
        self.vertices.retain(|&literal| opponents(point, literal).next().is_some());
        self.vertices.sort_by(|a, b| b.truth(point.values).total_cmp(&a.truth(point.values)));
        self.vertices.truncate(MOST_VERTICES);
        self.vertices.iter().zip(0..).for_each(|(&literal, vertex)| self.vertex_of[literal] = Some(vertex));
        let words = self.vertices.len().div_ceil(64);
        self.adjacency.clear();
        self.adjacency.resize(words * self.vertices.len(), 0);
        for (vertex, &literal) in self.vertices.iter().enumerate() {
            if self.steps > budget {
                break;
            }
            for other in opponents(point, literal) {
                self.steps += 1;
                if let Some(other) = self.vertex_of[other].map(usize::from) {
                    self.adjacency[vertex * words + other / 64] |= 1 << (other % 64);
                    self.adjacency[other * words + vertex / 64] |= 1 << (vertex % 64);
                }
            }
        }
        words
    }

    /// Starting from `first`, always takes the truest literal that excludes all taken so far.
    fn grow(&mut self, first: usize, words: usize) -> Vec<Literal> {
        let (mut clique, mut open) = (vec![self.vertices[first]], self.adjacency[first * words..][..words].to_vec());
        while let Some(word) = open.iter().position(|&bits| bits != 0) {
            let vertex = 64 * word + open[word].trailing_zeros() as usize;
            clique.push(self.vertices[vertex]);
            open.iter_mut().zip(&self.adjacency[vertex * words..]).for_each(|(bits, row)| *bits &= row);
            self.steps += 4 + words as u64;
        }
        clique
    }

    /// Adds literals that are false at the point, which makes the cut stronger elsewhere.
    fn extend(&mut self, point: &RelaxedPoint<'_>, clique: &mut Vec<Literal>) {
        for other in opponents(point, clique[0]).filter(|it| point.is_open_binary(it.col)).take(MOST_EXTENSIONS) {
            let excludes = |member: &Literal| {
                self.steps += 10;
                member.col != other.col && point.implications.exclude(*member, other)
            };
            if clique.iter().rev().all(excludes) {
                clique.push(other);
            }
        }
    }
}

impl Separator for Cliques {
    fn name(&self) -> &'static str {
        "cuts.cliques"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let (budget, mut seen) = (point.step_budget(), FxHashSet::default());
        self.steps = 2 * point.values.len() as u64;
        let words = self.build_graph(point, budget / 2);
        for first in 0..self.vertices.len() {
            if self.steps > budget {
                break;
            }
            let mut clique = self.grow(first, words);
            clique.sort_unstable_by_key(|literal| literal.index());
            if clique.iter().map(|it| it.truth(point.values)).sum::<f64>() > 1.01 && seen.insert(clique.clone()) {
                self.extend(point, &mut clique);
                let terms = clique.iter().map(|it| (it.col, if it.value { 1.0 } else { -1.0 })).collect();
                cuts.offer(terms, 1.0 - clique.iter().filter(|it| !it.value).count() as f64, Scope::Global);
            }
        }
        self.steps / STEPS_PER_WORK
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{count_valid_cuts, plain};
    use super::*;
    use crate::testing::{parsed, root_bounds};

    #[test]
    fn cuts_keep_every_solution() {
        assert!(count_valid_cuts(&plain(Cliques::default)) > 20);
    }

    #[test]
    fn a_triangle_with_a_negated_literal_is_found() {
        let problem = parsed("Min\n - a - b + c\nst\n a + b <= 1\n a - c <= 0\n b - c <= 0\nBinaries\n a b c");
        let (before, after) = root_bounds(&problem, 1, plain(Cliques::default));
        assert!((before + 0.5).abs() < 1e-6 && after.abs() < 1e-6);
    }
}
