//! Facts about a model as it is written.

use bilinea_model::{Model, Quadratic, Row, SosKind, VarId, Variable};
use serde_json::{Value, json};

pub fn variables(model: &Model) -> Value {
    let count = |test: fn(&Variable) -> bool| model.variables.iter().filter(|x| test(x)).count();
    json!({
        "total": model.variables.len(),
        "continuous": count(|x| !x.semi && !x.integer),
        "binary": count(|x| !x.semi && x.is_binary()),
        "integer": count(|x| !x.semi && x.integer && !x.is_binary()),
        "semi_continuous": count(|x| x.semi && !x.integer),
        "semi_integer": count(|x| x.semi && x.integer),
    })
}

pub fn row_counts(model: &Model) -> Value {
    let rows = |is_linear: bool, is_equation: bool| {
        model.rows.iter().filter(|row| (row.body.is_linear(), row.sides.is_point()) == (is_linear, is_equation)).count()
    };
    let sets = |kind: SosKind| model.sets.iter().filter(|set| set.kind == kind).count();
    json!({
        "total": model.rows.len() + model.indicators.len() + model.sets.len(),
        "linear_inequalities": rows(true, false),
        "linear_equations": rows(true, true),
        "quadratic_inequalities": rows(false, false),
        "quadratic_equations": rows(false, true),
        "indicators": model.indicators.len(),
        "sos1": sets(SosKind::One),
        "sos2": sets(SosKind::Two),
    })
}

pub fn terms(model: &Model) -> Value {
    json!({
        "total": bodies(model).map(Quadratic::term_count).sum::<usize>(),
        "objective_linear": model.objective.linear.len(),
        "objective_products": model.objective.products.len(),
        "row_linear": rows(model).map(|row| row.body.linear.len()).sum::<usize>(),
        "row_products": rows(model).map(|row| row.body.products.len()).sum::<usize>(),
    })
}

/// The distinct products, each under the first kind that fits it.
pub fn products(model: &Model) -> Value {
    let pairs = distinct(bodies(model).flat_map(|body| &body.products).map(|term| term.0));
    let mut counts = [0; 4];
    for &(x, y) in &pairs {
        let (a, b) = (&model.variables[x], &model.variables[y]);
        let fits = [x == y, a.is_binary() || b.is_binary(), a.integer || b.integer];
        counts[fits.iter().position(|&fits| fits).unwrap_or(fits.len())] += 1;
    }
    let [squares, with_binary, with_integer, continuous] = counts;
    json!({
        "total": pairs.len(),
        "squares": squares,
        "with_binary": with_binary,
        "with_integer": with_integer,
        "continuous": continuous,
    })
}

/// The least and the greatest magnitude of each kind of number, without zero and infinity.
pub fn ranges(model: &Model) -> Value {
    let row_bodies = || rows(model).map(|row| &row.body);
    json!({
        "objective": range(model.objective.coefficients()),
        "row_linear": range(row_bodies().flat_map(|body| &body.linear).map(|term| term.1)),
        "row_products": range(row_bodies().flat_map(|body| &body.products).map(|term| term.1)),
        "sides": range(rows(model).flat_map(|row| [row.sides.lo, row.sides.hi].map(|side| side - row.body.constant))),
        "bounds": range(model.variables.iter().flat_map(|x| [x.bounds.lo, x.bounds.hi])),
    })
}

pub fn unbounded_factors(model: &Model) -> Vec<&str> {
    let factors = bodies(model).flat_map(|body| &body.products).flat_map(|&((x, y), _)| [x, y]);
    names(model, factors.filter(|&x| !model.variables[x].bounds.is_bounded()))
}

/// In the model's order, and each once.
pub fn names(model: &Model, variables: impl Iterator<Item = VarId>) -> Vec<&str> {
    distinct(variables).into_iter().map(|x| model.variables[x].name.as_str()).collect()
}

fn rows(model: &Model) -> impl Iterator<Item = &Row> {
    model.rows.iter().chain(model.indicators.iter().map(|indicator| &indicator.row))
}

fn bodies(model: &Model) -> impl Iterator<Item = &Quadratic> {
    rows(model).map(|row| &row.body).chain([&model.objective])
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

fn range(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let sizes = values.map(f64::abs).filter(|&size| size != 0.0 && size.is_finite());
    sizes.map(|size| [size; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}
