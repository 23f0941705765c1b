//! Builds a model around a planted solution. All data are small multiples of a power of two, so that solution is exact.

use bilinea_model::{Id, Interval, Model, Quadratic, Row, VarId, Variable};
use fastrand::Rng;

pub struct Builder {
    pub rng: Rng,
    pub model: Model,
    pub planted: Vec<f64>,
    /// Whether each coefficient gets a magnitude of its own, from 1e-6 to 1e6.
    pub is_wild: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
    Between,
}

pub fn product(x: VarId, y: VarId, coefficient: f64) -> Quadratic {
    Quadratic { products: vec![((x, y), coefficient)], ..Quadratic::default() }
}

pub fn term(x: VarId, coefficient: f64) -> Quadratic {
    Quadratic::from_linear(vec![(x, coefficient)])
}

pub fn sum(parts: impl IntoIterator<Item = Quadratic>) -> Quadratic {
    let mut total = Quadratic::default();
    parts.into_iter().for_each(|part| total.add_scaled(1.0, &part));
    total.normalise();
    total
}

impl Builder {
    pub fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    pub fn variable_at(&mut self, integer: bool, bounds: Interval, value: f64) -> VarId {
        self.planted.push(value);
        let name = format!("x{}", self.model.variables.len());
        self.model.variables.push(Variable { integer, ..Variable::continuous(name, bounds) })
    }

    /// Planted at an end half of the time, which makes degenerate vertices.
    pub fn variable(&mut self, integer: bool, lo: f64, hi: f64) -> VarId {
        let inside = lo + (hi - lo) * f64::from(self.rng.u8(1..16)) / 16.0;
        let value = self.pick(&[lo, hi, inside, inside]);
        self.variable_at(integer, Interval::new(lo, hi), if integer { value.round() } else { value })
    }

    pub fn any_variable(&mut self, integer_share: f64) -> VarId {
        let (integer, lo) = (self.chance(integer_share), self.pick(&[0.0, 0.0, 0.0, -1.0, -6.0, -20.0, 1.0, 3.0]));
        let width = self.pick(&[0.0, 1.0, 1.0, 1.0, 2.0, 2.0, 4.0, 5.0, 9.0, 30.0]);
        self.variable(integer, lo, lo + width)
    }

    pub fn value(&self, x: VarId) -> f64 {
        self.planted[x.index()]
    }

    pub fn positive(&mut self) -> f64 {
        let (whole, quarters) = (f64::from(self.rng.u8(1..10)), f64::from(self.rng.u8(1..40)) / 4.0);
        let magnitude = if self.is_wild && self.chance(0.4) { 2f64.powi(self.rng.i32(-20..=17)) } else { 1.0 };
        magnitude * self.pick(&[1.0, whole, whole, quarters])
    }

    pub fn coefficient(&mut self) -> f64 {
        self.positive() * self.pick(&[1.0, -1.0])
    }

    pub fn linear(&mut self, among: &[VarId], terms: usize) -> Quadratic {
        sum((0..terms).map(|_| term(self.pick(among), self.coefficient())))
    }

    pub fn products(&mut self, among: &[VarId], terms: usize) -> Quadratic {
        sum((0..terms).map(|_| product(self.pick(among), self.pick(among), self.coefficient())))
    }

    /// A convex quadratic, often of low rank.
    pub fn squares(&mut self, among: &[VarId]) -> Quadratic {
        let (mut total, is_wild) = (Quadratic::default(), std::mem::take(&mut self.is_wild));
        for _ in 0..self.rng.usize(1..=4) {
            let terms = self.rng.usize(1..=3);
            let form = Quadratic { constant: self.pick(&[0.0, 0.0, 1.0, -3.0]), ..self.linear(among, terms) };
            total.add_product(1.0, &form, &form);
        }
        self.is_wild = is_wild;
        sum([total])
    }

    /// A row that the planted solution meets, often with no slack.
    pub fn row(&mut self, mut body: Quadratic, relation: Relation) -> Row {
        body.constant = 0.0;
        let value = body.value(&self.planted);
        let [below, above] = [-1.0, 1.0].map(|sign| value + sign * self.pick(&[0.0, 0.0, 0.5, 1.0, 3.0, 10.0]));
        let sides = match relation {
            Relation::AtMost => Interval::at_most(above),
            Relation::AtLeast => Interval::at_least(below),
            Relation::Equal => Interval::point(value),
            Relation::Between => Interval::new(below, above),
        };
        Row::new(format!("r{}", self.model.rows.len() + self.model.indicators.len()), body, sides)
    }

    pub fn require(&mut self, body: Quadratic, relation: Relation) {
        let row = self.row(body, relation);
        self.model.rows.push(row);
    }

    pub fn require_within(&mut self, body: Quadratic, sides: Interval) {
        let row = self.row(body, Relation::Equal);
        assert!(sides.contains(row.sides.lo), "a family's row misses its planted solution");
        self.model.rows.push(Row { sides, ..row });
    }

    pub fn any_relation(&mut self) -> Relation {
        use Relation::{AtLeast, AtMost, Between, Equal};
        self.pick(&[AtMost, AtMost, AtLeast, AtLeast, Equal, Equal, Between])
    }

    /// A new variable that an equation ties to `value`.
    pub fn define(&mut self, value: Quadratic, bounds: Interval) -> VarId {
        let x = self.variable_at(false, bounds, value.value(&self.planted));
        self.require(sum([value, term(x, -1.0)]), Relation::Equal);
        x
    }

    pub fn pay(&mut self, cost: Quadratic) {
        self.model.objective.add_scaled(1.0, &cost);
    }
}
