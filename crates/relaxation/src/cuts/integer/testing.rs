//! Small problems with the structures that the integer cuts look for.

use std::sync::{Arc, LazyLock};

use bilinea_domain::{Domain, Implications};
use bilinea_model::{Id, Interval, Model, Quadratic, Row, VarId, Variable};

use super::variable_bounds::VariableBounds;
use crate::Separator;
use crate::testing::{Build, Case, cases};

pub fn plain<S: Separator>(new: impl Fn() -> S) -> impl Build<S> {
    move |_: &Domain<'_>, _: &Implications| new()
}

pub fn variable_bounds<S: Separator>(new: impl Fn(&Arc<VariableBounds>) -> S) -> impl Build<S> {
    move |domain: &Domain<'_>, implications: &Implications| new(&Arc::new(VariableBounds::new(domain, implications)))
}

/// Checks all cuts on general random problems and on structured ones, and returns their number.
pub fn count_valid_cuts<S: Separator>(build: &impl Build<S>) -> usize {
    static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
        let structured = (0..600).filter_map(|seed| Case::new(&structured_model(seed), 3, seed));
        cases(200, 0.0).chain(cases(200, 0.4)).chain(structured).collect()
    });
    CASES.iter().map(|case| case.count_valid_cuts(build)).sum()
}

/// Knapsack and packing rows over binaries, over flows that they switch, or over their products with other variables.
fn structured_model(seed: u64) -> Model {
    let (rng, mut model) = (&mut fastrand::Rng::with_seed(seed), Model::default());
    let (binaries, others) = if seed.is_multiple_of(3) { (8, 0) } else { (4, 3) };
    for index in 0..binaries + others {
        let lo = if index < binaries || rng.u8(..4) > 0 { 0 } else { rng.i32(-2..=1) };
        let range = Interval::new(lo.into(), (lo + if index < binaries { 1 } else { 3 }).into());
        let integer = index < binaries || rng.u8(..5) == 0;
        model.variables.push(Variable { integer, ..Variable::integer(format!("x{index}"), range) });
    }
    let partner = |index: usize| VarId::new(index - binaries);
    for index in (binaries..binaries + others).filter(|_| seed % 3 == 1) {
        let switch = vec![(VarId::new(index), 1.0), (partner(index), -f64::from(rng.u8(2..=3)))];
        model.rows.push(Row::new(format!("s{index}"), Quadratic::from_linear(switch), Interval::at_most(0.0)));
    }
    let mut add_row = |body: Quadratic, sides| model.rows.push(Row::new(format!("r{}", model.rows.len()), body, sides));
    for _ in 0..rng.usize(..=2 * binaries - 7) {
        let pair = rng.choose_multiple(0..binaries, 2).into_iter().map(|index| (VarId::new(index), -1.0));
        add_row(Quadratic::from_linear(pair.collect()), Interval::at_most(-1.0));
    }
    let planted: Vec<f64> = (0..binaries + others).map(|_| f64::from(rng.u8(..4) > 0)).collect();
    for _ in 0..rng.usize(1..=3) {
        let mut body = Quadratic::default();
        for index in 0..binaries + others {
            let a = f64::from(rng.i32(1..=12)) * if rng.u8(..6) == 0 { -0.5 } else { 1.0 };
            match rng.u8(..4) {
                0 => {}
                _ if index >= binaries && seed % 3 == 2 => body.products.push(((partner(index), VarId::new(index)), a)),
                1 | 2 if index < binaries && others > 0 => {}
                _ => body.linear.push((VarId::new(index), a)),
            }
        }
        let (value, room) = (body.value(&planted), f64::from(rng.u8(..6)));
        let sides = [Interval::point(value), Interval::at_most(value + room), Interval::at_least(value - room)];
        add_row(body, sides[rng.usize(..5).min(2)]);
    }
    let cost = |index| (VarId::new(index), f64::from(rng.i32(-2..=9)));
    model.objective = Quadratic::from_linear((0..binaries + others).map(cost).collect());
    model.normalise();
    model
}
