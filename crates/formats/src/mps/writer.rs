//! Writes free MPS, in the forms that readers agree on.

use std::io::{Result, Write};

use bilinea_model::{IdVec, Indicator, Interval, Model, Row, Sense, SosKind, VarId, Variable};

use crate::source::set_kind;
use crate::text::is_odd_space;
use crate::writing::{doubled, finite, writable};

pub fn write(model: &Model, out: &mut impl Write) -> Result<()> {
    let (model, objective) = &writable(model, legal_name, |sides| exact_range(sides).is_some());
    let rows: Vec<&Row> = model.rows.iter().chain(model.indicators.iter().map(|indicator| &indicator.row)).collect();
    writeln!(out, "NAME {}", model.name)?;
    if model.sense == Sense::Maximise {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N  {objective}")?;
    for row in &rows {
        writeln!(out, " {}  {}", type_and_side(row.sides).0, row.name)?;
    }
    write_columns(model, objective, &rows, out)?;
    write_sides(model, objective, &rows, out)?;
    writeln!(out, "BOUNDS")?;
    model.variables.iter().try_for_each(|variable| write_bounds(variable, out))?;
    write_sets(model, out)?;
    write_products(model, &rows, out)?;
    if !model.indicators.is_empty() {
        writeln!(out, "INDICATORS")?;
    }
    for Indicator { switch, active_at, row } in &model.indicators {
        writeln!(out, " IF {:8}  {:8}  {}", row.name, model.variables[*switch].name, u8::from(*active_at))?;
    }
    writeln!(out, "ENDATA")
}

/// The type and side from which the width of a range leads to its other end without rounding.
fn exact_range(Interval { lo, hi }: Interval) -> Option<(char, f64)> {
    let width = hi - lo;
    match width > 0.0 && width.is_finite() {
        true if lo + width == hi => Some(('G', lo)),
        true if hi - width == lo => Some(('L', hi)),
        _ => None,
    }
}

fn type_and_side(sides: Interval) -> (char, f64) {
    exact_range(sides).unwrap_or(match sides {
        Interval { lo, hi } if lo == hi => ('E', lo),
        Interval { lo, hi: f64::INFINITY } => ('G', lo),
        Interval { hi, .. } => ('L', hi),
    })
}

fn write_columns(model: &Model, objective: &str, rows: &[&Row], out: &mut impl Write) -> Result<()> {
    let mut columns: IdVec<VarId, Vec<(&str, f64)>> = IdVec::filled(model.variables.len(), Vec::new());
    for (name, body) in
        [(objective, &model.objective)].into_iter().chain(rows.iter().map(|row| (&*row.name, &row.body)))
    {
        body.linear.iter().for_each(|&(x, value)| columns[x].push((name, value)));
    }
    writeln!(out, "COLUMNS")?;
    let mut within_integers = false;
    for (variable, entries) in model.variables.iter().zip(columns.iter()) {
        if std::mem::replace(&mut within_integers, variable.integer) != variable.integer {
            write_marker(variable.integer, out)?;
        }
        if entries.is_empty() {
            write_record(&variable.name, objective, 0.0, out)?;
        }
        entries.iter().try_for_each(|&(row, value)| write_record(&variable.name, row, value, out))?;
    }
    if within_integers { write_marker(false, out) } else { Ok(()) }
}

fn write_marker(opens: bool, out: &mut impl Write) -> Result<()> {
    writeln!(out, "    MARKER    'MARKER'                 '{}'", if opens { "INTORG" } else { "INTEND" })
}

fn write_sides(model: &Model, objective: &str, rows: &[&Row], out: &mut impl Write) -> Result<()> {
    writeln!(out, "RHS")?;
    let sides = rows.iter().map(|row| (&*row.name, type_and_side(row.sides).1));
    for (name, side) in [(objective, -model.objective.constant)].into_iter().chain(sides).filter(|side| side.1 != 0.0) {
        write_record("RHS", name, side, out)?;
    }
    let mut ranges = rows.iter().filter(|row| exact_range(row.sides).is_some()).peekable();
    if ranges.peek().is_some() {
        writeln!(out, "RANGES")?;
    }
    ranges.try_for_each(|row| write_record("RNG", &row.name, row.sides.hi - row.sides.lo, out))
}

fn write_bounds(variable: &Variable, out: &mut impl Write) -> Result<()> {
    let Variable { name, bounds: Interval { lo, hi }, integer, semi } = variable;
    if variable.bounds == Interval::ALL && !semi {
        return writeln!(out, " FR BND       {name}");
    }
    // Readers disagree on the defaults of integers, of semi-continuous columns and below a negative upper bound.
    if *lo == f64::NEG_INFINITY {
        writeln!(out, " MI BND       {name}")?;
    } else if *lo != 0.0 || *hi < 0.0 || *semi {
        writeln!(out, " LO BND       {name:8}  {}", finite(*lo))?;
    }
    if *semi || *hi != f64::INFINITY {
        writeln!(out, " {} BND       {name:8}  {}", if *semi { "SC" } else { "UP" }, finite(*hi))?;
    } else if *integer {
        writeln!(out, " PL BND       {name}")?;
    }
    Ok(())
}

fn write_sets(model: &Model, out: &mut impl Write) -> Result<()> {
    if !model.sets.is_empty() {
        writeln!(out, "SOS")?;
    }
    for set in &model.sets {
        writeln!(out, " {} {}", if set.kind == SosKind::One { "S1" } else { "S2" }, set.name)?;
        for (i, &x) in set.members.iter().enumerate() {
            writeln!(out, "    {:8}  {}", model.variables[x].name, i + 1)?;
        }
    }
    Ok(())
}

fn write_products(model: &Model, rows: &[&Row], out: &mut impl Write) -> Result<()> {
    let name = |x: VarId| &*model.variables[x].name;
    if !model.objective.is_linear() {
        writeln!(out, "QUADOBJ")?;
    }
    for &((x, y), value) in &model.objective.products {
        if x == y {
            doubled(value).try_for_each(|entry| write_record(name(x), name(x), entry, out))?;
        } else {
            write_record(name(x), name(y), value, out)?;
        }
    }
    for row in rows.iter().filter(|row| !row.body.is_linear()) {
        writeln!(out, "QCMATRIX   {}", row.name)?;
        for &((x, y), value) in &row.body.products {
            if x == y {
                write_record(name(x), name(x), value, out)?;
            } else {
                write_record(name(x), name(y), value / 2.0, out)?;
                // Halving rounds the very smallest numbers.
                write_record(name(y), name(x), value - value / 2.0, out)?;
            }
        }
    }
    Ok(())
}

fn write_record(first: &str, second: &str, value: f64, out: &mut impl Write) -> Result<()> {
    writeln!(out, "    {first:8}  {second:8}  {}", finite(value))
}

fn legal_name(name: &str) -> String {
    let plain = name.replace(|c: char| c == ' ' || c.is_control() || is_odd_space(c), "_");
    // These would start a comment, a marker or a set.
    if plain.starts_with(['*', '$', '\'']) || set_kind(&plain).is_some() { format!("_{plain}") } else { plain }
}
