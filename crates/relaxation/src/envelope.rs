//! The four linear inequalities that enclose a product on a box: McCormick's, or tangents and a secant for a square.

use bilinea_form::Product;
use bilinea_model::{ColId, Interval, Side};

/// A bound beyond this would be a coefficient that the LP cannot handle.
const LARGEST_END: f64 = 1e10;

/// The plane `w = on_x * x + on_y * y + constant`, which lies on `side` of the product. For a square `on_y` is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plane {
    pub on_x: f64,
    pub on_y: f64,
    pub constant: f64,
    pub side: Side,
}

impl Plane {
    /// The plane that is exact where `x` is `at_x` or `y` is `at_y`.
    pub fn through(at_x: f64, at_y: f64, side: Side) -> Option<Self> {
        let constant = -at_x * at_y;
        let constant = constant + side.sign() * f64::EPSILON * constant.abs();
        (at_x.abs().max(at_y.abs()) < LARGEST_END).then_some(Self { on_x: at_y, on_y: at_x, constant, side })
    }

    /// The line through the parabola's points at `a` and `b`.
    fn chord(a: f64, b: f64, side: Side) -> Option<Self> {
        let rounding = side.sign() * f64::EPSILON * (a * a).max(b * b);
        Self::through(a, b, side).map(|plane| Self {
            on_x: a + b,
            on_y: 0.0,
            constant: plane.constant + rounding,
            side,
        })
    }

    /// The best line below a square at `at`. On integers that is the chord between the neighbours.
    pub fn tangent(at: f64, integral: bool) -> Option<Self> {
        let (a, b) = if integral { (at.floor(), at.floor() + 1.0) } else { (at, at) };
        Self::chord(a, b, Side::Lower)
    }

    /// The line above a square on `range`.
    pub fn secant(range: Interval) -> Option<Self> {
        Self::chord(range.lo, range.hi, Side::Upper)
    }

    /// The McCormick plane on `side` of the product that is closest at `(at_x, at_y)`.
    pub fn best(x: Interval, y: Interval, side: Side, (at_x, at_y): (f64, f64)) -> Option<Self> {
        let planes = (0..2).filter_map(|facet| mccormick(x, y, 2 * side as usize + facet));
        planes.min_by(|a, b| (side.sign() * a.value(at_x, at_y)).total_cmp(&(side.sign() * b.value(at_x, at_y))))
    }

    pub fn value(&self, x: f64, y: f64) -> f64 {
        self.on_x * x + self.on_y * y + self.constant
    }

    /// Writes the terms of `w - on_x * x - on_y * y` and returns the sides that go with them.
    pub fn write_row(&self, product: &Product, terms: &mut Vec<(ColId, f64)>) -> Interval {
        terms.clear();
        terms.extend([(product.x, -self.on_x), (product.y, -self.on_y), (product.w, 1.0)]);
        terms.retain(|term| term.1 != 0.0);
        Interval::ending_at(self.side, self.constant)
    }
}

/// Facets 0 and 1 lie below the product, 2 and 3 above.
fn mccormick(x: Interval, y: Interval, facet: usize) -> Option<Plane> {
    match facet {
        0 => Plane::through(x.lo, y.lo, Side::Lower),
        1 => Plane::through(x.hi, y.hi, Side::Lower),
        2 => Plane::through(x.lo, y.hi, Side::Upper),
        _ => Plane::through(x.hi, y.lo, Side::Upper),
    }
}

/// The ranges of a product's factors for which its planes are built.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Envelope {
    pub x: Interval,
    pub y: Interval,
}

impl Envelope {
    /// The side of the product on which a facet lies.
    pub fn side(product: &Product, facet: usize) -> Side {
        if facet < 2 || (facet == 2 && product.is_square()) { Side::Lower } else { Side::Upper }
    }

    /// One of the four facets, unless it needs a bound that is missing.
    /// A square without a bound gets its tangent `reach` away instead.
    pub fn plane(&self, product: &Product, integral: bool, facet: usize, reach: f64) -> Option<Plane> {
        if !product.is_square() {
            return mccormick(self.x, self.y, facet);
        }
        let centre = self.x.clamp(0.0);
        let near = self.x.intersect(Interval::new(centre - reach, centre + reach));
        let ends = Side::BOTH.map(|side| if self.x[side].abs() < 1e6 { self.x[side] } else { near[side] });
        match facet {
            0 => Plane::tangent(ends[0], integral),
            1 => Plane::tangent(ends[1] - f64::from(integral), integral),
            2 => Plane::tangent(0.5 * (ends[0] + ends[1]), integral),
            _ => Plane::secant(self.x),
        }
    }
}

/// `range` with an end that is all but zero moved outwards, to keep tiny coefficients out of the LP.
pub(crate) fn tidied(range: Interval) -> Interval {
    let tiny = 1e-9 * range.magnitude().min(1.0);
    let tidy = |end: f64, outward: f64| match end * outward {
        _ if end.abs() >= tiny => end,
        towards if towards > 0.0 => outward * tiny,
        _ => 0.0,
    };
    Interval::new(tidy(range.lo, -1.0), tidy(range.hi, 1.0))
}

#[cfg(test)]
mod tests {
    use bilinea_model::Id;

    use super::*;

    #[test]
    fn planes_enclose_the_product_and_touch_it_at_the_corners() {
        let mut rng = fastrand::Rng::with_seed(3);
        for round in 0..5000 {
            let (is_square, integral) = (round % 2 == 0, round % 3 == 0);
            let mut range = || Interval::new(f64::from(rng.i32(-5..3)), f64::from(rng.i32(3..9)));
            let (x, y) = (range(), range());
            let [w, first, second] = [2, 0, usize::from(!is_square)].map(ColId::new);
            let product = Product { w, x: first, y: second, needs_floor: true, needs_ceiling: true };
            let planes = [0, 1, 2, 3].map(|facet| Envelope { x, y }.plane(&product, integral, facet, 1.0).unwrap());
            let inside = x.lo + rng.f64() * x.width();
            for at_x in [x.lo, x.hi, if integral { inside.round() } else { inside }] {
                let at_y = if is_square { at_x } else { y.lo + rng.f64() * y.width() };
                let room = |plane: &Plane| (plane.value(at_x, at_y) - at_x * at_y) * plane.side.sign();
                assert!(planes.iter().all(|plane| room(plane) >= -1e-13));
                let touches = |side| planes.iter().any(|plane| plane.side == side && room(plane) < 1e-12);
                assert!((at_x != x.lo && at_x != x.hi) || (touches(Side::Lower) && touches(Side::Upper)));
            }
        }
    }
}
