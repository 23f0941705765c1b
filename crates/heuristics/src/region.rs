//! How closely rows and products tie the columns to a few chosen ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bilinea_form::Problem;
use bilinea_model::{ColId, Id, IdVec};
use fastrand::Rng;

/// The shortest paths from `seeds`, where a row has a random length that grows with its number of terms.
/// Equations are shorter, since one of their variables cannot move without another.
pub(crate) fn distances(problem: &Problem, seeds: &[usize], rng: &mut Rng) -> IdVec<ColId, f64> {
    let mut distances = IdVec::filled(problem.column_count(), f64::INFINITY);
    let mut is_crossed = vec![false; problem.rows.len()];
    // Non-negative numbers are ordered like their bits.
    let mut queue: BinaryHeap<_> = seeds.iter().map(|&at| Reverse((0u64, ColId::new(at)))).collect();
    while let Some(Reverse((bits, col))) = queue.pop() {
        if distances[col].is_finite() {
            continue;
        }
        distances[col] = f64::from_bits(bits);
        let mut reach = |other: ColId, length: f64| {
            if distances[other].is_infinite() {
                queue.push(Reverse(((distances[col] + length).to_bits(), other)));
            }
        };
        for &(index, _) in &problem.rows_of[col] {
            if !std::mem::replace(&mut is_crossed[index], true) {
                let row = &problem.rows[index];
                let length = (row.terms.len() as f64).sqrt() * if row.sides.is_point() { 0.3 } else { 1.0 };
                let length = length * (0.5 + rng.f64());
                row.terms.iter().for_each(|term| reach(term.0, length));
            }
        }
        for id in problem.products_of[col].iter().copied().chain(problem.product_behind(col)) {
            let (product, length) = (problem.products[id], 0.5 + rng.f64());
            [product.w, product.x, product.y].into_iter().for_each(|other| reach(other, length));
        }
    }
    distances
}
