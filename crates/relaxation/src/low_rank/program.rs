//! The product form as a semidefinite program. Each column that is not just a product is a coordinate `z` in
//! `[-1, 1]`, and a first coordinate is always one. The objective and the rows are then linear in the moments `z_i z_j`.

use bilinea_form::{Affine, Problem};
use bilinea_model::{ColId, IdVec, Interval, LinearRow, merge_terms};
use rustc_hash::FxHashMap;

/// Beyond this a range counts as unbounded, since the rounding margin would swallow the bound.
const LARGEST_BOUND: f64 = 1e6;
/// The product of a longer inequality's two sides is seldom tight.
const LONGEST_RANGE: usize = 4;
/// The products of rows' two sides may have this many terms for each term of the problem. Short rows go first.
const SQUARED_TERMS: usize = 8;

/// Two coordinates, the lesser first.
pub(super) type Moment = [u32; 2];

/// `centre + radius * z`, where `z` is the coordinate with this index. A fixed column has the first.
#[derive(Clone, Copy)]
pub(super) struct Scaled {
    pub index: u32,
    pub centre: f64,
    pub radius: f64,
}

const ONE: Scaled = Scaled { index: 0, centre: 1.0, radius: 0.0 };

/// A linear function of the moments, with a limit on the rounding error of its value anywhere in the box.
#[derive(Default)]
struct Expansion {
    terms: Vec<(Moment, f64)>,
    constant: f64,
    error: f64,
}

/// `sides.lo <= terms <= sides.hi`, where the terms are a range of [`Program::terms`].
pub(super) struct Constraint {
    terms: std::ops::Range<usize>,
    pub sides: Interval,
}

#[derive(Default)]
pub(super) struct Program {
    /// For each column that is a coordinate or fixed, its value.
    pub columns: IdVec<ColId, Option<Scaled>>,
    /// For each coordinate, whether its square is one in every solution.
    pub is_two_valued: Vec<bool>,
    /// The moments that occur anywhere.
    pub moments: Vec<Moment>,
    index_of: FxHashMap<Moment, u32>,
    /// The objective is at least `offset` plus `scale` times the costs of the first moments.
    pub costs: Vec<f64>,
    pub offset: f64,
    pub scale: f64,
    pub constraints: Vec<Constraint>,
    terms: Vec<(u32, f64)>,
}

/// How many moments and constraints a program has had.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    moments: usize,
    pub constraints: usize,
}

impl Program {
    /// `None` if the objective is constant or has an unbounded column. Rows with one are left out, as are cones.
    pub fn new(problem: &Problem, bounds: &IdVec<ColId, Interval>) -> Option<Self> {
        let mut program = Self { is_two_valued: vec![true], ..Self::default() };
        for (col, &range) in bounds.enumerate() {
            let is_coordinate = problem.product_behind(col).is_none() || problem.is_factor(col);
            let is_usable = is_coordinate && range.magnitude() <= LARGEST_BOUND;
            let scaled = is_usable.then(|| program.add_coordinate(range, problem.integral[col]));
            program.columns.push(scaled);
        }
        program.set_objective(problem)?;
        for row in &problem.rows {
            if let Some(body) = program.expand_columns(problem, row.terms.iter().copied(), 0.0) {
                program.add_expansion(body, row.sides);
            }
        }
        program.add_squared_rows(problem, bounds);
        Some(program)
    }

    /// The number of coordinates.
    pub fn size(&self) -> usize {
        self.is_two_valued.len()
    }

    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    /// The indices of the constraint's moments, with their coefficients.
    pub fn terms_of(&self, constraint: &Constraint) -> &[(u32, f64)] {
        &self.terms[constraint.terms.clone()]
    }

    pub fn add_constraint(&mut self, terms: impl IntoIterator<Item = (Moment, f64)>, sides: Interval) {
        let first = self.terms.len();
        for (moment, a) in terms {
            let index = self.intern(moment);
            self.terms.push((index, a));
        }
        self.constraints.push(Constraint { terms: first..self.terms.len(), sides });
    }

    pub fn mark(&self) -> Mark {
        Mark { moments: self.moments.len(), constraints: self.constraints.len() }
    }

    /// Removes the moments and constraints that were added after `mark`.
    pub fn return_to(&mut self, mark: Mark) {
        for moment in self.moments.drain(mark.moments..) {
            self.index_of.remove(&moment);
        }
        self.constraints.truncate(mark.constraints);
        self.terms.truncate(self.constraints.last().map_or(0, |last| last.terms.end));
    }

    fn intern(&mut self, moment: Moment) -> u32 {
        *self.index_of.entry(moment).or_insert_with(|| {
            self.moments.push(moment);
            self.moments.len() as u32 - 1
        })
    }

    fn add_coordinate(&mut self, range: Interval, is_integral: bool) -> Scaled {
        if range.is_point() {
            return Scaled { centre: range.lo, ..ONE };
        }
        let (index, centre) = (self.size() as u32, range.midpoint());
        let is_two_valued = is_integral && range.lo.fract() == 0.0 && range.hi == range.lo + 1.0;
        self.is_two_valued.push(is_two_valued);
        let radius = if is_two_valued { 0.5 } else { (range.hi - centre).max(centre - range.lo).next_up() };
        Scaled { index, centre, radius }
    }

    fn set_objective(&mut self, problem: &Problem) -> Option<()> {
        let costs = problem.costs.enumerate().map(|(col, &cost)| (col, cost)).filter(|term| term.1 != 0.0);
        let objective = self.expand_columns(problem, costs, problem.offset)?;
        let typical = objective.terms.iter().map(|term| term.1.abs()).sum::<f64>() / objective.terms.len() as f64;
        self.scale = power_of_two_near(typical)?;
        self.offset = (objective.constant - objective.error).next_down();
        for (moment, cost) in objective.terms {
            self.intern(moment);
            self.costs.push(cost / self.scale);
        }
        Some(())
    }

    /// Adds `(body - lo)(body - hi) <= 0` for equations and short rows, which says more of the moments than they do.
    fn add_squared_rows(&mut self, problem: &Problem, bounds: &IdVec<ColId, Interval>) {
        let is_promising = |row: &&LinearRow| row.sides.is_point() || row.terms.len() <= LONGEST_RANGE;
        let mut rows: Vec<&LinearRow> = problem.rows.iter().filter(is_promising).collect();
        rows.sort_by_key(|row| row.terms.len());
        let mut room = SQUARED_TERMS * (self.costs.len() + self.terms.len());
        for row in rows {
            let sides = row.sides.intersect(row.range(bounds));
            if !sides.is_bounded() || sides.is_empty() || row.terms.iter().any(|term| self.columns[term.0].is_none()) {
                continue;
            }
            let Some(left) = room.checked_sub(row.terms.len().pow(2)) else { break };
            room = left;
            let is_whole = row.terms.iter().all(|&(col, a)| problem.integral[col] && a.fract() == 0.0);
            let sides = if is_whole { sides.rounded_inwards() } else { sides };
            let [above, below] = [sides.lo, sides.hi].map(|side| Affine { terms: row.terms.clone(), constant: -side });
            let product = self.expand_product(&above, &below);
            let has_two_values = is_whole && sides.width() == 1.0;
            self.add_expansion(product, if has_two_values { Interval::point(0.0) } else { Interval::at_most(0.0) });
        }
    }

    /// Adds the constraint with a norm of about one.
    fn add_expansion(&mut self, body: Expansion, sides: Interval) {
        let norm = body.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let Some(scale) = power_of_two_near(norm) else { return };
        let lo = (sides.lo - (body.constant + body.error)).next_down();
        let hi = (sides.hi - (body.constant - body.error)).next_up();
        let terms = body.terms.into_iter().map(|(moment, a)| (moment, a / scale));
        self.add_constraint(terms, Interval::new(lo / scale, hi / scale));
    }

    fn expand_columns(
        &self,
        problem: &Problem,
        terms: impl Iterator<Item = (ColId, f64)>,
        constant: f64,
    ) -> Option<Expansion> {
        let factors = |(col, a): (ColId, f64)| match self.columns[col] {
            Some(scaled) => Some((scaled, ONE, a)),
            None => {
                let product = &problem.products[problem.product_behind(col)?];
                Some((self.columns[product.x]?, self.columns[product.y]?, a))
            }
        };
        let products: Vec<_> = terms.map(factors).chain([Some((ONE, ONE, constant))]).collect::<Option<_>>()?;
        Some(self.expand(&products))
    }

    /// The columns of both factors have to be coordinates or fixed.
    fn expand_product(&self, first: &Affine, second: &Affine) -> Expansion {
        let [first, second] = [first, second].map(|factor| -> Vec<(Scaled, f64)> {
            let terms = factor.terms.iter().filter_map(|&(col, a)| Some((self.columns[col]?, a)));
            terms.chain([(ONE, factor.constant)]).collect()
        });
        let products = first.iter().flat_map(|&(x, a)| second.iter().map(move |&(y, b)| (x, y, a * b)));
        self.expand(&products.collect::<Vec<_>>())
    }

    fn expand(&self, products: &[(Scaled, Scaled, f64)]) -> Expansion {
        let (mut sum, mut magnitude) = (Expansion::default(), 0.0);
        for &(x, y, a) in products {
            magnitude += a.abs() * (x.centre.abs() + x.radius) * (y.centre.abs() + y.radius);
            for (i, of_x) in [(0, x.centre), (x.index, x.radius)] {
                for (j, of_y) in [(0, y.centre), (y.index, y.radius)] {
                    let coefficient = a * of_x * of_y;
                    if i == j && self.is_two_valued[i as usize] {
                        sum.constant += coefficient;
                    } else if coefficient != 0.0 {
                        sum.terms.push(([i.min(j), i.max(j)], coefficient));
                    }
                }
            }
        }
        merge_terms(&mut sum.terms);
        sum.error = (8 + 2 * products.len()) as f64 * f64::EPSILON * magnitude;
        sum
    }
}

/// Dividing by it is exact. `None` for a size that is zero or extreme.
fn power_of_two_near(size: f64) -> Option<f64> {
    (1e-30..1e30).contains(&size).then(|| 2f64.powi(size.log2().round() as i32))
}
