//! Small dense forms for the tests of these cuts.

use bilinea_model::{Id, Interval, Model, Quadratic, Row, VarId, Variable};

use crate::testing::Case;

/// Objectives with all products of five variables of any kind. Without `squares`, two binaries may exclude each other.
pub fn form_cases(count: u64, squares: bool) -> impl Iterator<Item = Case> {
    (0..count).filter_map(move |seed| {
        let (rng, mut model) = (&mut fastrand::Rng::with_seed(seed), Model::default());
        let mut middles = Vec::new();
        for index in 0..5 {
            let (lo, width) = if index < 2 { (0, 1) } else { (rng.i32(-3..=1), rng.i32(2..=3)) };
            let variable = Variable::integer("", Interval::new(lo.into(), (lo + width).into()));
            let x = model.variables.push(Variable { integer: index < 2 || rng.bool(), ..variable });
            // Centring the factors makes the relaxation's point fractional.
            let middle = model.variables[x].bounds.midpoint() + 0.1 * rng.f64();
            middles.push(Quadratic { constant: -middle, ..Quadratic::from_linear(vec![(x, 1.0)]) });
            for other in &middles[..index + usize::from(squares)] {
                let weight = f64::from(rng.i32(1..=5)) * if rng.bool() { 1.0 } else { -1.0 };
                model.objective.add_product(weight, &middles[index], other);
            }
        }
        if !squares && rng.bool() {
            let pair = [0, 1].map(VarId::new);
            model.objective.products.retain(|term| term.0 != (pair[1], pair[0]));
            model.rows.push(Row::new(
                "",
                Quadratic::from_linear(pair.map(|x| (x, 1.0)).into()),
                Interval::at_most(1.0),
            ));
        }
        model.normalise();
        Case::new(&model, 3, seed)
    })
}

/// Most products between three and two continuous variables, with one linear row.
pub fn bilinear_cases(count: u64) -> impl Iterator<Item = Case> {
    (0..count).filter_map(|seed| {
        let (rng, mut model) = (&mut fastrand::Rng::with_seed(seed), Model::default());
        let centred = [(); 5].map(|()| {
            let lo = f64::from(rng.i32(-3..=1));
            let x = model.variables.push(Variable::continuous("", Interval::new(lo, lo + 3.0)));
            Quadratic { constant: -lo - 1.4 - 0.2 * rng.f64(), ..Quadratic::from_linear(vec![(x, 1.0)]) }
        });
        for (x, y) in (0..6).skip(rng.usize(..2)).map(|at| (&centred[at / 2], &centred[3 + at % 2])) {
            model.objective.add_product(f64::from(rng.i32(2..=5)) * if rng.bool() { 1.0 } else { -1.0 }, x, y);
        }
        let mut sum = centred[0].clone();
        sum.add_scaled(1.0, &centred[4]);
        model.rows.push(Row::new("", sum, Interval::at_most(1.5)));
        model.normalise();
        Case::new(&model, 3, seed)
    })
}
