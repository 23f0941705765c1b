//! Variables and the expressions that operators build from them.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::atomic::{AtomicU64, Ordering};

use bilinea_model::{Id, Quadratic, VarId};

/// Tells the variables of one model, and of its clones, from those of all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Owner(u64);

impl Owner {
    pub(crate) fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

pub(crate) const FOREIGN_VARIABLE: &str = "a variable belongs to another model";

/// A variable of a [`Model`](crate::Model). It also stands for its copy in clones made since it was added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var {
    pub(crate) owner: Owner,
    pub(crate) id: VarId,
}

impl Var {
    /// Its position among the model's variables and in a solution's values.
    pub fn index(self) -> usize {
        self.id.index()
    }
}

/// A polynomial of degree at most two, built from variables and numbers with `+`, `-`, `*`, `/` and [`Iterator::sum`].
///
/// Operators never fail. The model refuses an expression of higher degree when it is handed one.
#[derive(Clone, Debug, Default)]
pub struct Expr {
    terms: Quadratic,
    owner: Option<Owner>,
    fault: Option<&'static str>,
}

impl Expr {
    /// The merged terms, or why they cannot be used in the model of `owner`.
    pub(crate) fn into_terms(mut self, owner: Owner) -> Result<Quadratic, &'static str> {
        self.inherit(Some(owner), None);
        self.terms.normalise();
        self.fault.map_or(Ok(self.terms), Err)
    }

    fn inherit(&mut self, owner: Option<Owner>, fault: Option<&'static str>) {
        let mixed = self.owner.zip(owner).is_some_and(|(ours, theirs)| ours != theirs);
        self.fault = self.fault.or(fault).or(mixed.then_some(FOREIGN_VARIABLE));
        self.owner = self.owner.or(owner);
    }

    fn add_scaled(&mut self, factor: f64, other: &Expr) {
        self.inherit(other.owner, other.fault);
        self.terms.add_scaled(factor, &other.terms);
    }

    fn times(mut self, mut other: Expr) -> Expr {
        if self.terms.term_count() == 0 {
            std::mem::swap(&mut self, &mut other);
        }
        self.inherit(other.owner, other.fault);
        if other.terms.term_count() == 0 {
            self.terms.scale(other.terms.constant);
        } else if self.terms.is_linear() && other.terms.is_linear() {
            let factor = std::mem::take(&mut self.terms);
            self.terms.add_product(1.0, &factor, &other.terms);
        } else {
            self.inherit(None, Some("a term is beyond quadratic; name a partial product with a variable and a row"));
        }
        self
    }
}

impl From<f64> for Expr {
    fn from(constant: f64) -> Self {
        Self { terms: Quadratic::from_constant(constant), ..Self::default() }
    }
}

impl From<Var> for Expr {
    fn from(x: Var) -> Self {
        Self { terms: Quadratic::from_linear(vec![(x.id, 1.0)]), owner: Some(x.owner), fault: None }
    }
}

impl From<&Var> for Expr {
    fn from(x: &Var) -> Self {
        Self::from(*x)
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

impl<T: Into<Expr>> AddAssign<T> for Expr {
    fn add_assign(&mut self, other: T) {
        self.add_scaled(1.0, &other.into());
    }
}

impl<T: Into<Expr>> SubAssign<T> for Expr {
    fn sub_assign(&mut self, other: T) {
        self.add_scaled(-1.0, &other.into());
    }
}

impl<T: Into<Expr>> Sum<T> for Expr {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

macro_rules! operators {
    ($($operand:ty),+) => {$(
        impl<T: Into<Expr>> Add<T> for $operand {
            type Output = Expr;
            fn add(self, other: T) -> Expr {
                let mut sum = Expr::from(self);
                sum += other;
                sum
            }
        }

        impl<T: Into<Expr>> Sub<T> for $operand {
            type Output = Expr;
            fn sub(self, other: T) -> Expr {
                let mut difference = Expr::from(self);
                difference -= other;
                difference
            }
        }

        impl<T: Into<Expr>> Mul<T> for $operand {
            type Output = Expr;
            fn mul(self, other: T) -> Expr {
                Expr::from(self).times(other.into())
            }
        }

        impl Div<f64> for $operand {
            type Output = Expr;
            fn div(self, divisor: f64) -> Expr {
                Expr::from(self).times(divisor.recip().into())
            }
        }

        impl Neg for $operand {
            type Output = Expr;
            fn neg(self) -> Expr {
                self * -1.0
            }
        }

        impl Add<$operand> for f64 {
            type Output = Expr;
            fn add(self, other: $operand) -> Expr {
                other + self
            }
        }

        impl Sub<$operand> for f64 {
            type Output = Expr;
            fn sub(self, other: $operand) -> Expr {
                Expr::from(self) - other
            }
        }

        impl Mul<$operand> for f64 {
            type Output = Expr;
            fn mul(self, other: $operand) -> Expr {
                other * self
            }
        }
    )+};
}

operators!(Var, &Var, Expr, &Expr);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_agree_with_arithmetic() {
        let owner = Owner::unique();
        let [x, y] = [0, 1].map(|index| Var { owner, id: VarId::new(index) });
        let expr = 3.0 * ((1.0 - x) * (2.0 * y + x - 4.0)) / 2.0 - -y + [x, y].iter().sum::<Expr>() * x + (5.0 + x);
        let (a, b) = (7.0, -3.0);
        let expected = 3.0 * ((1.0 - a) * (2.0 * b + a - 4.0)) / 2.0 + b + (a + b) * a + (5.0 + a);
        assert_eq!(expr.into_terms(owner).unwrap().value(&[a, b]), expected);
    }
}
