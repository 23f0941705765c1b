//! Unbounded variables in which a nonconvex form is convex. Their products with the rest have no envelope, so they are
//! eliminated by completing squares, which leaves a form in the bounded variables alone.

use bilinea_form::Affine;
use bilinea_model::{Interval, VarId};

use super::blocks::{Block, Factorisation};
use super::{Lifter, column};

impl Lifter<'_> {
    /// Replaces the products of `block` by its Schur complement, and returns the weighted squares that make up the rest.
    /// Fails unless that removes every unbounded variable.
    pub(super) fn without_unbounded(&self, block: &mut Block, sides: Interval) -> Option<Vec<(f64, Affine)>> {
        let is_unbounded = |x: VarId| !self.problem.bounds[column(x)].is_bounded();
        let has_cross_terms = block.variables.len() > 1;
        if !self.settings.convexity || sides.is_bounded() || !has_cross_terms || self.deadline.has_passed() {
            return None;
        }
        let sign = if sides.hi.is_finite() { 1.0 } else { -1.0 };
        let is_convex_in = |&x: &VarId| block.square_of(x) * sign > 0.0;
        let mut unbounded = block.variables.iter().copied().filter(|&x| is_unbounded(x)).peekable();
        if unbounded.peek().is_none() || !unbounded.all(|x| is_convex_in(&x)) {
            return None;
        }
        let Factorisation { squares, rest } =
            block.factorise(sign, [usize::MAX; 2], is_unbounded, &self.problem.bounds, self.deadline)?;
        block.products = rest;
        Some(squares)
    }
}
