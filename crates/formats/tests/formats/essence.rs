//! What a round trip through a writer must keep. The fuzz targets use this too.

use bilinea_model::{Indicator, Interval, Model, Quadratic, Row};

/// Undoes what a writer may change: names, constants in rows, and whether two sides share a row.
pub fn essence(model: &Model) -> Model {
    let mut model = model.clone();
    model.name.clear();
    model.variables.iter_mut().for_each(|variable| variable.name.clear());
    model.sets.iter_mut().for_each(|set| set.name.clear());
    model.rows = model.rows.iter().flat_map(halves).collect();
    model.indicators =
        model.indicators.iter().flat_map(|it| halves(&it.row).map(|row| Indicator { row, ..*it })).collect();
    model
}

fn halves(Row { body, sides, .. }: &Row) -> impl Iterator<Item = Row> {
    let Interval { lo, hi } = Interval::new(sides.lo - body.constant, sides.hi - body.constant).with_huge_as_infinite();
    let body = Quadratic { constant: 0.0, ..body.clone() };
    let halves = [Interval::at_least(lo), Interval::at_most(hi)].into_iter().filter(|&half| half != Interval::ALL);
    halves.map(move |half| Row::new("", body.clone(), half))
}
