//! Writes the LP format, in the forms that other solvers read too.

use std::io::{Result, Write};

use bilinea_model::{Id, Indicator, Interval, Model, Row, Sense, SosKind, VarId, Variable};

use super::keywords::{PHRASES, section};
use super::lexer::{Kind, Lexer};
use crate::text::is_odd_space;
use crate::writing::{Number, doubled, finite, writable};

const TERMS_PER_LINE: usize = 6;

pub fn write(model: &Model, out: &mut impl Write) -> Result<()> {
    let (model, objective_name) = &writable(model, legal_name, |_| false);
    if !model.name.is_empty() {
        writeln!(out, "\\ {}", model.name)?;
    }
    write_objective(model, objective_name, out)?;
    writeln!(out, "Subject To")?;
    for row in &model.rows {
        write!(out, " {}:", row.name)?;
        write_row(model, row, out)?;
    }
    for Indicator { switch, active_at, row } in &model.indicators {
        write!(out, " {}: {} = {} ->", row.name, model.variables[*switch].name, u8::from(*active_at))?;
        write_row(model, row, out)?;
    }
    writeln!(out, "Bounds")?;
    for Variable { name, bounds, .. } in model.variables.iter() {
        match *bounds {
            Interval::NON_NEGATIVE => {}
            Interval::ALL => writeln!(out, " {name} free")?,
            Interval { lo, hi } => writeln!(out, " {} <= {name} <= {}", Number(lo), Number(hi))?,
        }
    }
    write_list(model, "Binaries", Variable::is_binary, out)?;
    write_list(model, "Generals", |variable| variable.integer && !variable.is_binary(), out)?;
    write_list(model, "Semi-Continuous", |variable| variable.semi, out)?;
    write_sets(model, out)?;
    writeln!(out, "End")
}

fn write_objective(model: &Model, name: &str, out: &mut impl Write) -> Result<()> {
    write!(out, "{}\n {name}:", if model.sense == Sense::Minimise { "Minimize" } else { "Maximize" })?;
    // Listing every variable keeps their order, and keeps those that appear nowhere else.
    let mut costs: Vec<_> = model.variables.ids().map(|x| (x, 0.0)).collect();
    for &(x, cost) in &model.objective.linear {
        costs[x.index()].1 = cost;
    }
    write_linear(model, &costs, out)?;
    if !model.objective.is_linear() {
        let terms = model.objective.products.iter().flat_map(|&(pair, value)| doubled(value).map(move |it| (pair, it)));
        write_bracket(model, &Vec::from_iter(terms), out)?;
        write!(out, " / 2")?;
    }
    if model.objective.constant != 0.0 {
        write!(out, " {:+}", Number(model.objective.constant))?;
    }
    writeln!(out)
}

fn write_row(model: &Model, Row { body, sides, .. }: &Row, out: &mut impl Write) -> Result<()> {
    write_linear(model, &body.linear, out)?;
    if !body.is_linear() {
        write_bracket(model, &body.products, out)?;
    }
    if body.term_count() == 0 {
        write!(out, " 0 {}", model.variables.first().map_or("+ 0", |variable| &variable.name))?;
    }
    match *sides {
        Interval { lo, hi } if lo == hi => writeln!(out, " = {}", finite(lo)),
        Interval { lo, hi: f64::INFINITY } => writeln!(out, " >= {}", finite(lo)),
        Interval { hi, .. } => writeln!(out, " <= {}", finite(hi)),
    }
}

fn write_linear(model: &Model, terms: &[(VarId, f64)], out: &mut impl Write) -> Result<()> {
    for (i, &(x, coefficient)) in terms.iter().enumerate() {
        write!(out, "{}{:+} {}", separator(i), Number(coefficient), model.variables[x].name)?;
    }
    Ok(())
}

fn write_bracket(model: &Model, terms: &[((VarId, VarId), f64)], out: &mut impl Write) -> Result<()> {
    write!(out, " + [")?;
    for (i, &((x, y), coefficient)) in terms.iter().enumerate() {
        write!(out, "{}{:+} {}", separator(i), Number(coefficient), model.variables[x].name)?;
        if x == y { write!(out, "^2")? } else { write!(out, " * {}", model.variables[y].name)? }
    }
    write!(out, " ]")
}

fn write_list(model: &Model, keyword: &str, belongs: fn(&Variable) -> bool, out: &mut impl Write) -> Result<()> {
    let mut members = model.variables.iter().filter(|variable| belongs(variable)).peekable();
    if members.peek().is_some() {
        writeln!(out, "{keyword}")?;
    }
    members.try_for_each(|variable| writeln!(out, " {}", variable.name))
}

fn write_sets(model: &Model, out: &mut impl Write) -> Result<()> {
    if !model.sets.is_empty() {
        writeln!(out, "SOS")?;
    }
    for set in &model.sets {
        write!(out, " {}: {}::", set.name, if set.kind == SosKind::One { "S1" } else { "S2" })?;
        for (i, &x) in set.members.iter().enumerate() {
            write!(out, "{}{}:{}", separator(i), model.variables[x].name, i + 1)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn separator(term: usize) -> &'static str {
    if term > 0 && term.is_multiple_of(TERMS_PER_LINE) { "\n   " } else { " " }
}

fn legal_name(name: &str) -> String {
    let is_legal = |name: &str| {
        let token = Lexer::new(name).next_token();
        let mut reserved = ["inf", "infinity", "nan", "free"].into_iter().chain(PHRASES.map(|phrase| phrase.0));
        (token.kind == Kind::Name && token.text == name && !name.contains(|c| c == ' ' || is_odd_space(c)))
            && (section(name).is_none() && !reserved.any(|word| token.is_word(word)))
    };
    if name.is_empty() || is_legal(name) {
        return name.into();
    }
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if is_legal(&plain) { plain } else { format!("_{plain}") }
}
