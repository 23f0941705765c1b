//! One inequality over non-negative items, and its complemented mixed-integer rounding (Marchand and Wolsey,
//! "Aggregation and mixed integer rounding to solve MIPs").

use bilinea_model::ColId;
use bilinea_model::tolerance::fractionality;

use super::NEAR;

/// The rounded side keeps this distance from an integer, which limits how much an error in the rows can grow.
const LEAST_FRACTION: f64 = 0.01;
/// The most weights that are tried as the divisor.
const MOST_DIVISORS: usize = 8;
/// The most items that are tried from their other bound.
const MOST_COMPLEMENTED: usize = 12;
const LEAST_EFFICACY: f64 = 1e-5;

/// The expression behind an item.
#[derive(Clone, Copy, Debug)]
pub(super) enum Origin {
    Column(ColId),
    /// The first column less this multiple of the second.
    Gap(ColId, ColId, f64),
    /// The activity of the LP's row with this index.
    Row(usize),
}

/// The quantity `scale * (origin - end)`, which lies between zero and `upper`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    pub origin: Origin,
    pub end: f64,
    pub scale: f64,
    pub weight: f64,
    /// Its value at the point.
    pub value: f64,
    pub upper: f64,
    /// Its length in the norm by which cuts are compared.
    pub unit: f64,
    pub integral: bool,
}

impl Item {
    pub fn is_fractional(&self) -> bool {
        self.integral && fractionality(self.value) > 100.0 * NEAR
    }

    fn is_inner_integer(&self) -> bool {
        self.integral && self.value > NEAR && self.value < self.upper - NEAR
    }
}

/// The weighted sum of the items is at most the capacity.
#[derive(Default)]
pub(super) struct Knapsack {
    pub items: Vec<Item>,
    pub capacity: f64,
}

/// The rounding of an inequality after its division by `divisor`.
#[derive(Clone, Copy)]
struct Rounding {
    inverse: f64,
    floor: f64,
    fraction: f64,
    /// `1 / (1 - fraction)`.
    steepness: f64,
}

impl Rounding {
    fn new(capacity: f64, divisor: f64) -> Option<Self> {
        let (inverse, side) = (1.0 / divisor, capacity / divisor);
        let (floor, fraction) = (side.floor(), side - side.floor());
        let is_safe = (LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction) && side.abs() < 1e7;
        is_safe.then_some(Self { inverse, floor, fraction, steepness: 1.0 / (1.0 - fraction) })
    }

    #[inline]
    fn weight(&self, item: &Item) -> f64 {
        let a = item.weight * self.inverse;
        match item.integral {
            true => a.floor() + (a - a.floor() - self.fraction).max(0.0) * self.steepness,
            false => a.min(0.0) * self.steepness,
        }
    }
}

impl Knapsack {
    /// Adds `a` times the item's origin to the left side.
    pub fn push(&mut self, a: f64, item: Item) {
        let shift = a * item.end;
        self.capacity += 4.0 * f64::EPSILON * (shift.abs() + self.capacity.abs()) - shift;
        if item.upper > 0.0 {
            self.items.push(Item { weight: a / item.scale, ..item });
        }
    }

    /// Measures a bounded item from its other end.
    pub fn complement(&mut self, index: usize) {
        let item = &mut self.items[index];
        let shift = item.weight * item.upper;
        self.capacity += 4.0 * f64::EPSILON * (shift.abs() + self.capacity.abs()) - shift;
        item.end += item.upper / item.scale;
        (item.scale, item.weight, item.value) = (-item.scale, -item.weight, item.upper - item.value);
    }

    /// Replaces the inequality by the deepest rounding that is found, if there is a violated one.
    pub fn round(&mut self, steps: &mut u64) -> bool {
        self.items.retain(|item| item.integral || item.weight < 0.0);
        // Only the items off their bounds decide whether a rounding is violated.
        let mut active = 0;
        for index in 0..self.items.len() {
            if self.items[index].value.abs() > 1e-9 {
                self.items.swap(active, index);
                active += 1;
            }
        }
        let mut divisors: Vec<f64> = Vec::with_capacity(MOST_DIVISORS + 2);
        for size in self.items[..active].iter().filter(|item| item.is_inner_integer()).map(|item| item.weight.abs()) {
            if divisors.len() < MOST_DIVISORS && size > NEAR && divisors.iter().all(|it| (it - size).abs() > NEAR) {
                divisors.push(size);
            }
        }
        let mut best = (LEAST_EFFICACY, 0.0);
        let mut improves = |knapsack: &Self, divisor: f64, best: &mut (f64, f64)| {
            let efficacy = knapsack.efficacy(divisor, active, steps);
            let is_better = efficacy > 1.001 * best.0;
            *best = if is_better { (efficacy, divisor) } else { *best };
            is_better
        };
        let above_all = divisors.iter().copied().reduce(f64::max).map(|largest| largest + 1.0);
        for divisor in divisors.into_iter().chain(above_all) {
            improves(self, divisor, &mut best);
        }
        if best.1 == 0.0 {
            return false;
        }
        for divisor in [2.0, 4.0, 8.0].map(|parts| best.1 / parts) {
            improves(self, divisor, &mut best);
        }
        let may_turn = |&index: &usize| self.items[index].is_inner_integer() && self.items[index].upper < 1e6;
        for index in (0..active).filter(may_turn).take(MOST_COMPLEMENTED).collect::<Vec<_>>() {
            let before = (self.items[index], self.capacity);
            self.complement(index);
            if !improves(self, best.1, &mut best) {
                (self.items[index], self.capacity) = before;
            }
        }
        self.round_by(best.1)
    }

    /// Replaces the inequality by its rounding after a division by `divisor`, if that is safe.
    pub fn round_by(&mut self, divisor: f64) -> bool {
        let Some(rounding) = Rounding::new(self.capacity, divisor) else { return false };
        self.items.iter_mut().for_each(|item| item.weight = rounding.weight(item));
        self.capacity = rounding.floor;
        true
    }

    fn efficacy(&self, divisor: f64, active: usize, steps: &mut u64) -> f64 {
        let Some(rounding) = Rounding::new(self.capacity, divisor) else { return 0.0 };
        let activity: f64 = self.items[..active].iter().map(|item| rounding.weight(item) * item.value).sum();
        *steps += 4 + active as u64;
        if activity - rounding.floor < 1e-3 {
            return 0.0;
        }
        *steps += self.items.len() as u64;
        let norm: f64 = self.items.iter().map(|item| (rounding.weight(item) * item.unit).powi(2)).sum();
        (activity - rounding.floor) / norm.sqrt().max(1e-9)
    }
}
