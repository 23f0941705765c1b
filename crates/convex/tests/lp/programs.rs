//! Seeded programs for the tests to share.

use bilinea_convex::Lp;
use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow, merge_terms};
use fastrand::Rng;

pub const COLS: usize = 8;

pub fn random_row(rng: &mut Rng) -> LinearRow {
    let mut terms = (0..4).map(|_| (ColId::new(rng.usize(..COLS)), f64::from(rng.i32(-9..10)))).collect();
    merge_terms(&mut terms);
    let side = f64::from(rng.i32(-5..20));
    LinearRow::new(terms, [Interval::at_most(side), Interval::at_least(-side), Interval::point(side)][rng.usize(..3)])
}

/// Short rows on columns that lie close together, all satisfied at `x = 1`. Small whole numbers make it degenerate.
pub fn banded(size: usize, rng: &mut Rng) -> Lp {
    let row = |at: usize| {
        let mut terms = (0..4).map(|_| (ColId::new((at + rng.usize(..9)) % size), f64::from(rng.i32(-3..4)))).collect();
        merge_terms(&mut terms);
        let side = terms.iter().map(|term| term.1).sum::<f64>();
        let slack = f64::from(rng.u8(..4));
        LinearRow::new(terms, if rng.u8(..8) == 0 { Interval::point(side) } else { Interval::at_most(side + slack) })
    };
    let rows = (0..size).map(row).collect();
    let costs: Vec<f64> = (0..size).map(|_| f64::from(rng.i32(-2..3))).collect();
    Lp::new(&costs, IdVec::filled(size, Interval::new(0.0, 3.0)), rows, &Deadline::default(), 0)
}
