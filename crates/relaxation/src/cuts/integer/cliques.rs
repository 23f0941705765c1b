//! Clique cuts: at most one of a set of literals holds if each two of them exclude each other.

use bilinea_domain::{Implications, Literal};
use bilinea_model::{Id, IdVec};
use rustc_hash::FxHashSet;

use super::STEPS_PER_WORK;
use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// A graph is searched in parts of about this many literals, since its matrix of bits grows with their square.
const MOST_VERTICES: usize = 1500;
/// A literal that is less true adds nothing to a clique's violation.
const LEAST_TRUTH: f64 = 1e-6;
/// The most literals that are tried when a violated clique is extended.
const MOST_EXTENSIONS: usize = 100;

#[derive(Default)]
pub(super) struct Cliques {
    /// The literals of the current part, truest first.
    vertices: Vec<Literal>,
    vertex_of: IdVec<Literal, Option<u16>>,
    /// Whether the literal has been in a graph of this round.
    was_vertex: IdVec<Literal, bool>,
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

/// The fractional literals that exclude some other, the truest last.
fn candidates(point: &RelaxedPoint<'_>) -> Vec<Literal> {
    let binaries = point.fractional_columns().filter(|&col| point.problem.is_binary(col));
    let literals = binaries.flat_map(|col| [false, true].map(|value| Literal { col, value }));
    let mut literals: Vec<Literal> = literals.filter(|&literal| opponents(point, literal).next().is_some()).collect();
    literals.sort_by(|a, b| b.truth(point.values).total_cmp(&a.truth(point.values)));
    literals.reverse();
    literals
}

impl Cliques {
    /// Takes the next part of `waiting`, which has the truest literal last, as the graph's vertices. That is all of it
    /// if it fits. Otherwise it is the truest literals, each with its opponents, since a clique lies among those.
    fn choose_vertices(&mut self, point: &RelaxedPoint<'_>, waiting: &mut Vec<Literal>) {
        let has_begun = !self.vertices.is_empty();
        self.vertices.drain(..).for_each(|literal| self.vertex_of[literal] = None);
        if waiting.len() <= MOST_VERTICES && !has_begun {
            self.vertices.extend(waiting.drain(..).rev());
        }
        while self.vertices.len() < MOST_VERTICES
            && let Some(seed) = waiting.pop()
        {
            if self.was_vertex[seed] {
                continue;
            }
            for literal in [seed].into_iter().chain(opponents(point, seed)).take(MOST_VERTICES) {
                self.steps += 2;
                if literal.truth(point.values) > LEAST_TRUTH && self.vertex_of[literal].replace(0).is_none() {
                    self.vertices.push(literal);
                    self.was_vertex[literal] = true;
                }
            }
        }
        self.vertices.sort_by(|a, b| b.truth(point.values).total_cmp(&a.truth(point.values)));
        self.vertices.iter().zip(0..).for_each(|(&literal, vertex)| self.vertex_of[literal] = Some(vertex));
    }

    /// Returns the number of words in a row of the adjacency matrix.
    fn build_graph(&mut self, point: &RelaxedPoint<'_>, budget: u64) -> usize {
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
        self.vertices.clear();
        self.vertex_of.refill(std::iter::repeat_n(None, 2 * point.values.len()));
        self.was_vertex.refill(std::iter::repeat_n(false, 2 * point.values.len()));
        let mut waiting = candidates(point);
        while !waiting.is_empty() && self.steps <= budget && !point.deadline.has_passed() {
            self.choose_vertices(point, &mut waiting);
            let words = self.build_graph(point, self.steps.midpoint(budget));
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
    fn one_round_finds_every_triangle_of_a_graph_that_takes_several_parts() {
        let count = MOST_VERTICES;
        let join = |part: &dyn Fn(usize) -> String| (0..count).map(part).collect::<String>();
        let costs = join(&|i| format!(" - a{i} - b{i} - c{i}\n"));
        let rows = join(&|i| format!(" a{i} + b{i} <= 1\n b{i} + c{i} <= 1\n a{i} + c{i} <= 1\n"));
        let problem = parsed(&format!("Min\n{costs}st\n{rows}Binaries\n{}", join(&|i| format!(" a{i} b{i} c{i}\n"))));
        let (before, after) = root_bounds(&problem, 1, plain(Cliques::default));
        assert!((before + 1.5 * count as f64).abs() < 1e-3 && (after + count as f64).abs() < 1e-3, "{after}");
    }

    #[test]
    fn a_triangle_with_a_negated_literal_is_found() {
        let problem = parsed("Min\n - a - b + c\nst\n a + b <= 1\n a - c <= 0\n b - c <= 0\nBinaries\n a b c");
        let (before, after) = root_bounds(&problem, 1, plain(Cliques::default));
        assert!((before + 0.5).abs() < 1e-6 && after.abs() < 1e-6);
    }
}
