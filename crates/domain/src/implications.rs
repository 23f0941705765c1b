//! What fixing a binary implies: the clique table, and implied bounds found by probing.

use bilinea_form::Problem;
use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow, Side};

use crate::{Domain, Infeasible};

/// The most implied bounds that are kept for one literal.
const MOST_IMPLIED: usize = 200;
/// A row whose sides are this far from zero cannot hold with all its binaries off, whatever the tolerance.
const LEAST_DEMAND: f64 = 1e-3;

/// The statement that a binary column has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal {
    /// The column.
    pub col: ColId,
    /// Whether it is one.
    pub value: bool,
}

impl Literal {
    /// The opposite statement.
    pub fn negated(self) -> Self {
        Self { value: !self.value, ..self }
    }

    /// How true it is at `point`, from 0 to 1.
    pub fn truth(self, point: &[f64]) -> f64 {
        if self.value { point[self.col.index()] } else { 1.0 - point[self.col.index()] }
    }
}

impl Id for Literal {
    fn new(index: usize) -> Self {
        Self { col: ColId::new(index / 2), value: index % 2 == 1 }
    }
    fn index(self) -> usize {
        2 * self.col.index() + usize::from(self.value)
    }
}

/// Globally valid consequences of literals.
#[derive(Clone, Debug, Default)]
pub struct Implications {
    cliques: Vec<Vec<Literal>>,
    /// This table and the next end with the last integer column, since products far outnumber integers.
    cliques_of: IdVec<Literal, Vec<u32>>,
    implied: IdVec<Literal, Vec<(ColId, Interval)>>,
}

impl Implications {
    /// The cliques that single rows over the model's variables show, and no implied bounds yet.
    pub fn from_rows(problem: &Problem) -> Self {
        let literals = problem.integer.iter().rposition(|&is_integer| is_integer).map_or(0, |last| 2 * (last + 1));
        let (cliques_of, implied) = (IdVec::filled(literals, Vec::new()), IdVec::filled(literals, Vec::new()));
        let mut table = Self { cliques: Vec::new(), cliques_of, implied };
        let is_linear = |terms: &[(ColId, f64)]| terms.iter().all(|term| term.0.index() < problem.variable_count);
        for row in problem.rows.iter().filter(|row| is_linear(&row.terms)) {
            let range = row.range(&problem.bounds);
            for side in Side::BOTH {
                let room = (row.sides[side] - range[side.opposite()]) * side.sign();
                let binaries = row.terms.iter().filter(|term| problem.is_binary(term.0));
                let weighted = binaries.map(|&(col, a)| (Literal { col, value: a * side.sign() > 0.0 }, a.abs()));
                if room.is_finite() {
                    table.add_knapsack(weighted.collect(), room + 1e-6 * row.sides[side].abs().max(1.0));
                }
            }
        }
        table
    }

    /// Adds the heaviest literals, of which no two fit into `room`.
    fn add_knapsack(&mut self, mut weighted: Vec<(Literal, f64)>, room: f64) {
        weighted.sort_by(|a, b| b.1.total_cmp(&a.1));
        let size = 1 + weighted.windows(2).take_while(|pair| pair[0].1 + pair[1].1 > room).count();
        if size > 1 {
            let clique: Vec<Literal> = weighted[..size].iter().map(|entry| entry.0).collect();
            clique.iter().for_each(|&literal| self.cliques_of[literal].push(self.cliques.len() as u32));
            self.cliques.push(clique);
        }
    }

    /// The sets of literals of which at most one holds.
    pub fn cliques(&self) -> &[Vec<Literal>] {
        &self.cliques
    }

    /// The cliques that hold `literal`.
    pub fn cliques_of(&self, literal: Literal) -> impl Iterator<Item = &[Literal]> {
        self.clique_indices(literal).iter().map(|&index| &self.cliques[index as usize][..])
    }

    fn clique_indices(&self, literal: Literal) -> &[u32] {
        self.cliques_of.get(literal.index()).map_or(&[], Vec::as_slice)
    }

    /// The columns whose range narrows when `literal` holds, in order, with their ranges then.
    pub fn implied_by(&self, literal: Literal) -> &[(ColId, Interval)] {
        self.implied.get(literal.index()).map_or(&[], Vec::as_slice)
    }

    /// What is known of the range of `col` when `literal` holds, beyond its bounds.
    pub fn implied_range(&self, literal: Literal, col: ColId) -> Interval {
        let implied = self.implied_by(literal);
        implied.binary_search_by_key(&col, |entry| entry.0).map_or(Interval::ALL, |position| implied[position].1)
    }

    /// Whether `a` and `b` are known not to hold together.
    pub fn exclude(&self, a: Literal, b: Literal) -> bool {
        let rules_out = |a: Literal, b: Literal| !self.implied_range(a, b.col).contains(f64::from(b.value));
        let (of_a, of_b) = (self.clique_indices(a), self.clique_indices(b));
        let (short, long) = if of_a.len() < of_b.len() { (of_a, of_b) } else { (of_b, of_a) };
        a != b && (rules_out(a, b) || rules_out(b, a) || short.iter().any(|index| long.binary_search(index).is_ok()))
    }

    /// Tries both values of each binary until `budget` is spent, records what they imply,
    /// and tightens `domain` by what holds either way.
    pub fn probe(&mut self, domain: &mut Domain<'_>, budget: u64, deadline: &Deadline) -> Result<(), Infeasible> {
        let problem = domain.problem();
        let mut binaries: Vec<ColId> = problem.bounds.ids().filter(|&col| problem.integer[col]).collect();
        binaries.sort_by_key(|&col| std::cmp::Reverse(problem.rows_of[col].len() + problem.products_of[col].len()));
        let limit = domain.work() + budget;
        for col in binaries {
            if domain.work() > limit || deadline.has_passed() {
                break;
            }
            if domain.bounds()[col] != Interval::UNIT {
                continue;
            }
            let [off, on] = [false, true].map(|value| Literal { col, value });
            match (consequences(domain, off), consequences(domain, on)) {
                (Ok(when_off), Ok(when_on)) => {
                    (self.implied[off], self.implied[on]) = (when_off, when_on);
                    for &(other, range) in &self.implied[off] {
                        let either = range.hull(self.implied_range(on, other));
                        Side::BOTH.into_iter().try_for_each(|side| domain.suggest(other, side, either[side]))?;
                    }
                    for literal in [off, on] {
                        self.implied[literal].truncate(MOST_IMPLIED);
                        self.implied[literal].shrink_to_fit();
                    }
                }
                (Ok(_), Err(Infeasible)) => domain.tighten(col, Side::Upper, 0.0)?,
                (Err(Infeasible), _) => domain.tighten(col, Side::Lower, 1.0)?,
            }
            domain.propagate()?;
        }
        problem.rows.iter().try_for_each(|row| self.tighten_by_choice(row, domain))?;
        domain.propagate()
    }

    /// If `row` needs one of its binaries to be one, this tightens `domain` by what each of them implies.
    fn tighten_by_choice(&self, row: &LinearRow, domain: &mut Domain<'_>) -> Result<(), Infeasible> {
        let problem = domain.problem();
        if row.sides.clamp(0.0).abs() < LEAST_DEMAND || !row.terms.iter().all(|term| problem.is_binary(term.0)) {
            return Ok(());
        }
        let open = row.terms.iter().filter(|term| domain.bounds()[term.0].hi > 0.0);
        let choices: Vec<Literal> = open.map(|&(col, _)| Literal { col, value: true }).collect();
        let Some((&first, others)) = choices.split_first() else { return Ok(()) };
        for &(col, range) in self.implied_by(first) {
            let widen = |hull: Interval, &other| {
                Some(hull.hull(self.implied_range(other, col))).filter(|&it| it != Interval::ALL)
            };
            if let Some(hull) = others.iter().try_fold(range, widen) {
                Side::BOTH.into_iter().try_for_each(|side| domain.suggest(col, side, hull[side]))?;
            }
        }
        Ok(())
    }
}

fn consequences(domain: &mut Domain<'_>, literal: Literal) -> Result<Vec<(ColId, Interval)>, Infeasible> {
    let mark = domain.mark();
    let result = domain.restrict(literal.col, Interval::point(literal.value.into())).and_then(|()| domain.propagate());
    let changed = domain.trail()[mark..].iter().filter(|change| change.col != literal.col);
    let mut implied: Vec<_> = changed.map(|change| (change.col, domain.bounds()[change.col])).collect();
    domain.backtrack(mark);
    implied.sort_by_key(|entry| entry.0);
    implied.dedup_by_key(|entry| entry.0);
    result.map(|()| implied)
}
