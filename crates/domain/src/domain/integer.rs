//! Propagation of a product with an integral factor, by listing that factor's values.

use bilinea_form::ProductId;
use bilinea_model::{ColId, Interval};

use super::{CROSSING, Domain, Infeasible, Reason};

/// The widest range whose values are listed.
const MOST_VALUES: f64 = 24.0;

/// Each integer in the bounded range `x`, with the part of `y` that puts their product into `w`, if there is one.
pub fn product_segments(
    x: Interval,
    y: Interval,
    y_is_integral: bool,
    w: Interval,
) -> impl Iterator<Item = (f64, Interval)> {
    let (x, w) = (x.rounded_inwards(), w.widened(CROSSING));
    (0..=x.width() as i64).filter_map(move |step| {
        let value = x.lo + step as f64;
        let partners = w.quotient_within(Interval::point(value), y);
        let partners = if y_is_integral { partners.rounded_inwards() } else { partners };
        (!partners.is_empty()).then_some((value, partners))
    })
}

impl Domain<'_> {
    /// Moves the ends of a product of two integers, and of its factors, to values that occur.
    pub(super) fn propagate_integer_product(&mut self, id: ProductId) -> Result<(), Infeasible> {
        let product = self.problem.products[id];
        let width = |col: ColId| self.bounds[col].width();
        let x = if width(product.x) <= width(product.y) { product.x } else { product.y };
        let (y, mut hulls) = (product.partner(x), [Interval::EMPTY; 3]);
        if x == y || !self.problem.integral[x] || !self.problem.integral[y] || width(x) > MOST_VALUES {
            return Ok(());
        }
        self.work += 8 * width(x) as u64;
        for (value, partners) in product_segments(self.bounds[x], self.bounds[y], true, self.bounds[product.w]) {
            let ranges = [Interval::point(value), partners, partners * value];
            hulls = [0, 1, 2].map(|axis| hulls[axis].hull(ranges[axis]));
        }
        [x, y, product.w]
            .into_iter()
            .zip(hulls)
            .try_for_each(|(col, hull)| self.deduce_range(col, hull, Reason::Product(id)))
    }
}

#[cfg(test)]
mod tests {
    use bilinea_form::{Definition, Problem};
    use bilinea_model::{Id, Side};

    use super::*;

    #[test]
    fn every_end_is_attained_and_no_solution_is_lost() {
        let (mut rng, mut feasible) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..3000 {
            let ends = [(); 2].map(|()| (rng.i32(-6..=3), rng.i32(3..=9)));
            let mut problem = Problem::default();
            let range = |(lo, hi): (i32, i32)| Interval::new(lo.into(), hi.into());
            let [x, y] = ends.map(|it| problem.add_column(Definition::Variable, range(it), true));
            let (w, lo) = (problem.add_product(x, y).w, rng.i32(-30..40));
            let (target, mut domain) = (range((lo, lo + rng.i32(0..9))), Domain::new(&problem));
            let pairs = (ends[0].0..=ends[0].1).flat_map(|a| (ends[1].0..=ends[1].1).map(move |b| [a, b, a * b]));
            let solutions: Vec<[i32; 3]> = pairs.filter(|it| target.contains(it[2].into())).collect();
            let result = domain.restrict(w, target).and_then(|()| domain.propagate());
            assert_eq!(result.is_err(), solutions.is_empty());
            for (col, range) in domain.bounds().enumerate().filter(|_| result.is_ok()) {
                let values = || solutions.iter().map(|it| f64::from(it[col.index()]));
                assert!(values().all(|it| range.contains(it)));
                assert!(Side::BOTH.iter().all(|&side| values().any(|it| it == range[side])));
                feasible += 1;
            }
        }
        assert!(feasible > 3000);
    }
}
