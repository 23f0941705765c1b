//! Multiplies out expression trees. The stack is explicit, so that no depth can overflow the thread's.

use std::fmt;

use bilinea_model::{Quadratic, VarId};

use crate::limits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Sum,
    Product,
    Minus,
    Divide,
    Power,
    Negate,
    Square,
}

/// Why a tree cannot be expanded.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("a product of degree {0} is not quadratic")]
    Degree(usize),
    #[error("the power {0} is not quadratic")]
    Power(f64),
    #[error("a variable exponent is not quadratic")]
    Exponent,
    #[error("a division by a variable is not quadratic")]
    Divisor,
    #[error("a division by zero")]
    ZeroDivisor,
    #[error("an operator has the wrong number of operands")]
    Arity,
    #[error("operators are nested deeper than the limit of {}", limits::NESTING)]
    Nesting,
    #[error("the model expands beyond the limit of {0} terms")]
    Size(usize),
}

impl Refusal {
    pub fn within(&self, place: impl fmt::Display) -> String {
        format!("{self}, in {place}")
    }
}

/// An open operator, and the result of its operands so far.
struct Frame {
    operator: Operator,
    operands: usize,
    value: Quadratic,
}

/// Takes a tree in prefix order. One serves a whole file, since it keeps the count of terms.
pub struct Expander {
    frames: Vec<Frame>,
    limit: usize,
    spent: usize,
}

impl Expander {
    pub fn for_file_of(bytes: usize) -> Self {
        Self { frames: Vec::new(), limit: limits::expanded_terms(bytes), spent: 0 }
    }

    /// Counts `terms` against the limit, before they are made.
    pub fn spend(&mut self, terms: usize) -> Result<(), Refusal> {
        self.spent = self.spent.saturating_add(terms);
        if self.spent > self.limit { Err(Refusal::Size(self.limit)) } else { Ok(()) }
    }

    pub fn open(&mut self, operator: Operator) -> Result<(), Refusal> {
        if self.frames.len() >= limits::NESTING {
            return Err(Refusal::Nesting);
        }
        let neutral = if operator == Operator::Product { 1.0 } else { 0.0 };
        self.frames.push(Frame { operator, operands: 0, value: Quadratic::from_constant(neutral) });
        Ok(())
    }

    /// Hands `operand` to the innermost open operator.
    pub fn push(&mut self, mut operand: Quadratic) -> Result<(), Refusal> {
        let Frame { operator, operands, value } = self.frames.pop().ok_or(Refusal::Arity)?;
        let value = match (operator, operands) {
            (Operator::Negate, 0) => self.scaled(operand, -1.0)?,
            (Operator::Square, 0) => self.power(operand, 2.0)?,
            (_, 0) => operand,
            (Operator::Sum, _) => sum(value, operand),
            (Operator::Product, _) => self.product(value, operand)?,
            (Operator::Minus, 1) => sum(value, self.scaled(operand, -1.0)?),
            (Operator::Divide, 1) => self.quotient(value, constant(&mut operand).ok_or(Refusal::Divisor)?)?,
            (Operator::Power, 1) => self.power(value, constant(&mut operand).ok_or(Refusal::Exponent)?)?,
            _ => return Err(Refusal::Arity),
        };
        self.frames.push(Frame { operator, operands: operands + 1, value });
        Ok(())
    }

    /// Ends the innermost open operator and returns its result.
    pub fn close(&mut self) -> Result<Quadratic, Refusal> {
        let Frame { operator, operands, value } = self.frames.pop().ok_or(Refusal::Arity)?;
        match (operator, operands) {
            (Operator::Sum | Operator::Product, _)
            | (Operator::Negate | Operator::Square, 1)
            | (Operator::Minus | Operator::Divide | Operator::Power, 2) => Ok(value),
            _ => Err(Refusal::Arity),
        }
    }

    fn scaled(&mut self, mut value: Quadratic, factor: f64) -> Result<Quadratic, Refusal> {
        self.spend(value.term_count())?;
        value.scale(factor);
        Ok(value)
    }

    fn quotient(&mut self, mut value: Quadratic, divisor: f64) -> Result<Quadratic, Refusal> {
        if divisor == 0.0 {
            return Err(Refusal::ZeroDivisor);
        }
        self.spend(value.term_count())?;
        // Multiplying by the reciprocal would round twice.
        value.constant /= divisor;
        value.linear.iter_mut().for_each(|term| term.1 /= divisor);
        value.products.iter_mut().for_each(|term| term.1 /= divisor);
        Ok(value)
    }

    fn product(&mut self, mut a: Quadratic, mut b: Quadratic) -> Result<Quadratic, Refusal> {
        if let Some(((x, c), (y, d))) = only_term(&a).zip(only_term(&b)) {
            return Ok(Quadratic { products: vec![((x, y), c * d)], ..Quadratic::default() });
        }
        if a.term_count() > 0 && b.term_count() > 0 {
            // Terms may cancel, and lower the degree.
            a.normalise();
            b.normalise();
        }
        match (degree(&a), degree(&b)) {
            (0, _) => self.scaled(b, a.constant),
            (_, 0) => self.scaled(a, b.constant),
            (1, 1) => {
                self.spend(a.linear.len().saturating_mul(b.linear.len()))?;
                let mut product = Quadratic::default();
                product.add_product(1.0, &a, &b);
                Ok(product)
            }
            (first, second) => Err(Refusal::Degree(first + second)),
        }
    }

    fn power(&mut self, mut base: Quadratic, exponent: f64) -> Result<Quadratic, Refusal> {
        self.spend(base.term_count())?;
        match (constant(&mut base), exponent) {
            (Some(base), _) => Ok(Quadratic::from_constant(base.powf(exponent))),
            (None, 0.0) => Ok(Quadratic::from_constant(1.0)),
            (None, 1.0) => Ok(base),
            (None, 2.0) => self.product(base.clone(), base),
            _ => Err(Refusal::Power(exponent)),
        }
    }
}

/// Copies the shorter into the longer, so that a chain of sums takes near-linear time whichever way it leans.
pub fn sum(a: Quadratic, b: Quadratic) -> Quadratic {
    let (mut longer, shorter) = if a.term_count() >= b.term_count() { (a, b) } else { (b, a) };
    longer.add_scaled(1.0, &shorter);
    longer
}

fn constant(value: &mut Quadratic) -> Option<f64> {
    value.normalise();
    (value.term_count() == 0).then_some(value.constant)
}

/// The commonest operand, a multiple of one variable.
fn only_term(value: &Quadratic) -> Option<(VarId, f64)> {
    match (value.constant, &*value.linear, &*value.products) {
        (0.0, &[term], []) => Some(term).filter(|term| term.1 != 0.0),
        _ => None,
    }
}

fn degree(value: &Quadratic) -> usize {
    if value.is_linear() { usize::from(!value.linear.is_empty()) } else { 2 }
}
