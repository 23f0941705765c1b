//! What fixing a binary implies: the clique table, and implied bounds found by probing.

use bilinea_form::Problem;
use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow, Side, Threads};

use crate::{Domain, Infeasible};

/// The most implied bounds that are kept for one literal.
const MOST_IMPLIED: usize = 200;
/// A row whose sides are this far from zero cannot hold with all its binaries off, whatever the tolerance.
const LEAST_DEMAND: f64 = 1e-3;
/// A thread is worth its copy of the domain if it gets at least so many integers to probe.
const FEWEST_SHARED_INTEGERS: usize = 16;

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
        self.probe_on(Threads::ONE, domain, budget, deadline)
    }

    /// The same, with the binaries and the budget dealt out to `threads`.
    pub fn probe_on(
        &mut self,
        threads: &Threads,
        domain: &mut Domain<'_>,
        budget: u64,
        deadline: &Deadline,
    ) -> Result<(), Infeasible> {
        let integers = integers_by_influence(domain.problem());
        let parts = threads.count().min(integers.len() / FEWEST_SHARED_INTEGERS);
        if parts <= 1 || budget == 0 {
            self.probe_in_turn(domain, integers, budget, deadline)?;
        } else {
            self.probe_in_parts((threads, parts), domain, &integers, budget, deadline)?;
        }
        domain.problem().rows.iter().try_for_each(|row| self.tighten_by_choice(row, domain))?;
        domain.propagate()
    }

    fn probe_in_parts(
        &mut self,
        (threads, parts): (&Threads, usize),
        domain: &mut Domain<'_>,
        integers: &[ColId],
        budget: u64,
        deadline: &Deadline,
    ) -> Result<(), Infeasible> {
        let mark = domain.mark();
        let results = threads.map(0..parts, |part| {
            let mut own = Self { implied: IdVec::filled(self.implied.len(), Vec::new()), ..Self::default() };
            let mut own_domain = domain.clone();
            let own_integers = integers.iter().copied().skip(part).step_by(parts);
            own.probe_in_turn(&mut own_domain, own_integers, budget / parts as u64, deadline)?;
            Ok((own.implied, own_domain))
        });
        for result in results {
            let (mut implied, own_domain) = result?;
            let found = self.implied.iter_mut().zip(implied.iter_mut()).filter(|entry| !entry.1.is_empty());
            found.for_each(|(known, new)| *known = std::mem::take(new));
            domain.follow(&own_domain, mark)?;
        }
        domain.propagate()
    }

    fn probe_in_turn(
        &mut self,
        domain: &mut Domain<'_>,
        integers: impl IntoIterator<Item = ColId>,
        budget: u64,
        deadline: &Deadline,
    ) -> Result<(), Infeasible> {
        let limit = domain.work() + budget;
        for col in integers {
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
        Ok(())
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

fn integers_by_influence(problem: &Problem) -> Vec<ColId> {
    let mut integers: Vec<ColId> = problem.bounds.ids().filter(|&col| problem.integer[col]).collect();
    integers.sort_by_key(|&col| std::cmp::Reverse(problem.rows_of[col].len() + problem.products_of[col].len()));
    integers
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

#[cfg(test)]
mod tests {
    use bilinea_formats::{Format, parse_model};
    use bilinea_presolve::{LiftSettings, lift};

    use super::*;

    #[test]
    fn threads_find_what_one_finds() {
        // Each `a` raises an `x`. Each `b` would need its `x` both high and low.
        let rows = (0..40).map(|i| format!(" x{i} - 4 a{i} >= 0\n x{i} - 3 b{i} >= 0\n x{i} + 8 b{i} <= 10\n"));
        let binaries = String::from_iter((0..40).map(|i| format!(" a{i} b{i}")));
        let text = format!("Min\n x0\nst\n{}Binaries\n{binaries}\nEnd", String::from_iter(rows));
        let mut model = parse_model(text.as_bytes(), Format::Lp, "test").unwrap();
        model.normalise();
        let problem = lift(&model, &LiftSettings::default(), &Deadline::default());
        let [alone, shared] = [1, 3].map(|count| {
            let (mut domain, mut implications) = (Domain::new(&problem), Implications::from_rows(&problem));
            domain.propagate().unwrap();
            implications.probe_on(&Threads::new(count), &mut domain, 100_000, &Deadline::default()).unwrap();
            let raises =
                |&col: &ColId| implications.implied_by(Literal { col, value: true }).iter().any(|it| it.1.lo > 3.9);
            (domain.bounds().to_vec(), Vec::from_iter(problem.bounds.ids().filter(raises)))
        });
        assert_eq!(alone, shared);
        assert_eq!((shared.0.iter().filter(|range| range.is_point()).count(), shared.1.len()), (40, 40));
    }
}
