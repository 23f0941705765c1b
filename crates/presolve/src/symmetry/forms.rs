//! A model as a set of inequalities with exact coefficients, which decides whether a permutation is a symmetry.

use bilinea_model::{Id, Model, Quadratic, Side, VarId};
use rustc_hash::FxHashSet;

use super::Permutation;

/// The factors of a term. A linear one has no second.
pub(super) type Monomial = (u32, Option<u32>);

/// The inequality `terms <= limit`, or without a limit the objective. Numbers are kept as their bits.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Form {
    pub terms: Vec<(Monomial, u64)>,
    pub limit: Option<u64>,
}

pub(super) struct Forms<'m> {
    model: &'m Model,
    /// Each form once.
    pub all: Vec<Form>,
    known: FxHashSet<Form>,
    /// For each variable, the indices of its forms.
    of_variable: Vec<Vec<usize>>,
}

/// The same for equal numbers, zeros of both signs included.
pub(super) fn bits(value: f64) -> u64 {
    (value + 0.0).to_bits()
}

impl Form {
    fn new(body: &Quadratic, sign: f64, side: Option<f64>) -> Self {
        let index = |x: VarId| x.index() as u32;
        let linear = body.linear.iter().map(|&(x, c)| ((index(x), None), bits(sign * c)));
        let products = body.products.iter().map(|&((x, y), q)| ((index(x), Some(index(y))), bits(sign * q)));
        let limit = side.map(|side| bits(sign * (side - body.constant)));
        Self { terms: linear.chain(products).collect(), limit }.mapped(|x| x)
    }

    fn mapped(&self, image: impl Fn(u32) -> u32) -> Self {
        let monomial = |(x, y): Monomial| match y {
            Some(y) => (image(x).min(image(y)), Some(image(x).max(image(y)))),
            None => (image(x), None),
        };
        let mut terms: Vec<_> = self.terms.iter().map(|&(factors, a)| (monomial(factors), a)).collect();
        terms.sort_unstable();
        Self { terms, limit: self.limit }
    }
}

impl<'m> Forms<'m> {
    pub fn new(model: &'m Model) -> Self {
        let mut all = vec![Form::new(&model.objective, 1.0, None)];
        for row in &model.rows {
            let sides = Side::BOTH.into_iter().filter(|&side| row.sides[side].is_finite());
            all.extend(sides.map(|side| Form::new(&row.body, side.sign(), Some(row.sides[side]))));
        }
        let mut known = FxHashSet::default();
        all.retain(|form| known.insert(form.clone()));
        let mut of_variable = vec![Vec::new(); model.variables.len()];
        for (index, form) in all.iter().enumerate() {
            for x in form.terms.iter().flat_map(|&((x, y), _)| [Some(x), y]).flatten() {
                of_variable[x as usize].push(index);
            }
        }
        of_variable.iter_mut().for_each(Vec::dedup);
        Self { model, all, known, of_variable }
    }

    /// Whether `permutation` maps the variables' domains, the objective and the rows onto themselves.
    pub fn are_kept_by(&self, permutation: &Permutation, steps: &mut u64) -> bool {
        let domain = |x: u32| {
            let variable = &self.model.variables[VarId::new(x as usize)];
            (variable.bounds, variable.integer)
        };
        let moved = permutation.moves.iter();
        let mut touched: Vec<usize> = moved.flat_map(|&(x, _)| &self.of_variable[x as usize]).copied().collect();
        touched.sort_unstable();
        touched.dedup();
        permutation.moves.iter().all(|&(x, image)| domain(x) == domain(image))
            && touched.into_iter().map(|index| &self.all[index]).all(|form| {
                *steps += 4 * form.terms.len() as u64;
                self.known.contains(&form.mapped(|x| permutation.image(x)))
            })
    }
}
