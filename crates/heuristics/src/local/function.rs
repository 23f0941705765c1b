//! A quadratic laid out for repeated values and gradients.

use bilinea_model::{ColId, Id, Quadratic, VarId, dot};

/// The term `coefficient * factors[0] * factors[1]`.
pub(super) struct Product {
    pub factors: [usize; 2],
    pub coefficient: f64,
    /// Where each factor stands in the gradient.
    slots: [usize; 2],
}

/// A quadratic over the free variables.
pub(super) struct Function {
    constant: f64,
    /// Every variable that occurs, in order, with its linear coefficient.
    pub linear: Vec<(ColId, f64)>,
    pub products: Vec<Product>,
}

impl Function {
    /// Lays out a normalised `body`. `column` renumbers its variables and keeps their order.
    pub fn new(body: &Quadratic, column: impl Fn(VarId) -> usize) -> Self {
        let mut support: Vec<VarId> = body.variables().collect();
        support.sort_unstable();
        support.dedup();
        let slot = |x: VarId| support.partition_point(|&other| other < x);
        let mut linear: Vec<_> = support.iter().map(|&x| (ColId::new(column(x)), 0.0)).collect();
        body.linear.iter().for_each(|&(x, a)| linear[slot(x)].1 = a);
        let product = |&((x, y), coefficient): &((VarId, VarId), f64)| Product {
            factors: [column(x), column(y)],
            coefficient,
            slots: [slot(x), slot(y)],
        };
        Self { constant: body.constant, linear, products: body.products.iter().map(product).collect() }
    }

    pub fn is_linear(&self) -> bool {
        self.products.is_empty()
    }

    pub fn term_count(&self) -> usize {
        self.linear.len() + self.products.len()
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        self.constant + dot(&self.linear, point) + self.curvature(point)
    }

    /// The products alone: what a linearisation misses along `step`.
    pub fn curvature(&self, step: &[f64]) -> f64 {
        self.products.iter().map(|term| term.coefficient * step[term.factors[0]] * step[term.factors[1]]).sum()
    }

    /// The constant term of the linearisation at `point`.
    pub fn intercept(&self, point: &[f64]) -> f64 {
        self.constant - self.curvature(point)
    }

    /// Writes the gradient at `point`, with the pattern of `linear`.
    pub fn gradient(&self, point: &[f64], gradient: &mut Vec<(ColId, f64)>) {
        gradient.clone_from(&self.linear);
        for &Product { factors: [x, y], coefficient, slots } in &self.products {
            gradient[slots[0]].1 += coefficient * point[y];
            gradient[slots[1]].1 += coefficient * point[x];
        }
    }

    /// The largest term when each variable is one of its `units`, or one if there is none.
    pub fn scale(&self, units: &[f64]) -> f64 {
        let linear = self.linear.iter().map(|&(col, a)| a * units[col.index()]);
        let products =
            self.products.iter().map(|term| term.coefficient * units[term.factors[0]] * units[term.factors[1]]);
        let largest = linear.chain(products).fold(0.0, |most, size| size.abs().max(most));
        if largest > 0.0 { largest } else { 1.0 }
    }
}
