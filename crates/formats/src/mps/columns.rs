//! The columns of an MPS file and their bounds.

use bilinea_model::{Id, IdVec, Interval, VarId, Variable};

use super::vector::FirstVector;
use crate::error::quoted;
use crate::name_index::NameIndex;
use crate::number::parse_number;
use crate::source::{Result, Source};

/// What the file has said of a column.
#[derive(Clone, Copy, Default)]
struct Mentions<'a> {
    /// Its name in its last bound, or else where it first occurs.
    at: &'a str,
    is_listed: bool,
    /// Whether a product, set or indicator holds it.
    is_used: bool,
    has_lower: bool,
    has_upper: bool,
}

pub struct Columns<'a> {
    source: &'a Source<'a>,
    variables: IdVec<VarId, Variable>,
    mentions: IdVec<VarId, Mentions<'a>>,
    ids: NameIndex<'a>,
    /// The column of the previous line of COLUMNS, which saves most look-ups.
    current: Option<(&'a str, VarId)>,
    bound_vector: FirstVector<'a>,
}

impl<'a> Columns<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        Self {
            source,
            variables: IdVec::default(),
            mentions: IdVec::default(),
            ids: NameIndex::for_names_in(source.text),
            current: None,
            bound_vector: FirstVector::default(),
        }
    }

    pub fn contains(&self, name: &str) -> bool {
        self.ids.contains(name)
    }

    pub fn name(&self, x: VarId) -> &'a str {
        self.mentions[x].at
    }

    /// The column of a line of COLUMNS.
    #[inline]
    pub fn listed(&mut self, name: &'a str, is_integer: bool) -> VarId {
        let x = match self.current {
            Some((current, x)) if current == name => x,
            _ => self.find_or_declare(name),
        };
        self.current = Some((name, x));
        self.mentions[x].is_listed = true;
        self.variables[x].integer |= is_integer;
        x
    }

    /// A column in a quadratic section. Pyomo and HiGHS leave it out of COLUMNS if it has no linear term.
    pub fn factor(&mut self, name: &'a str) -> VarId {
        let x = self.find_or_declare(name);
        self.mentions[x].is_used = true;
        x
    }

    /// A column in a set or an indicator, which an earlier section must have named.
    pub fn member(&mut self, name: &str) -> Result<VarId> {
        let Some(x) = self.ids.get(name).map(VarId::new) else {
            return Err(self.source.error(name, format!("column {} is not in COLUMNS or BOUNDS", quoted(name))));
        };
        self.mentions[x].is_used = true;
        Ok(x)
    }

    fn find_or_declare(&mut self, name: &'a str) -> VarId {
        if let Some(x) = self.ids.get(name) {
            return VarId::new(x);
        }
        let x = self.variables.push(Variable::continuous(name, Interval::NON_NEGATIVE));
        self.mentions.push(Mentions { at: name, ..Mentions::default() });
        self.ids.insert(name, x.index());
        x
    }

    /// A line of BOUNDS, with one to three fields after its type.
    pub fn bound(&mut self, kind: &'a str, rest: &[&'a str]) -> Result<()> {
        let code = match *kind.as_bytes() {
            [first, second] => [first.to_ascii_uppercase(), second.to_ascii_uppercase()],
            _ => [0; 2],
        };
        let (vector, name, value) = match *rest {
            [vector, name, value] => (Some(vector), name, Some(value)),
            [name, value] if self.lacks_vector(code, name, value) => (None, name, Some(value)),
            [vector, name] => (Some(vector), name, None),
            _ => (None, rest[0], None),
        };
        let value = match value {
            Some(value) => self.source.number(value)?,
            None if needs_value(code) => return Err(self.source.error(kind, format!("the {kind} bound has no value"))),
            None => f64::INFINITY,
        };
        let (lower, upper) = match &code {
            b"LO" | b"LI" => (Some(value), None),
            b"UP" | b"UI" | b"SC" | b"SI" => (None, Some(value)),
            b"FX" => (Some(value), Some(value)),
            b"FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            b"MI" => (Some(f64::NEG_INFINITY), None),
            b"PL" => (None, Some(f64::INFINITY)),
            b"BV" => (Some(0.0), Some(1.0)),
            _ => return Err(self.source.error(kind, format!("the bound type {} is unknown", quoted(kind)))),
        };
        if vector.is_none() && self.bound_vector.is_called(name) && !self.contains(name) {
            return Err(self.source.error(kind, format!("the {kind} bound has no column")));
        }
        if !self.bound_vector.admits(vector, self.source) {
            return Ok(());
        }
        let x = self.find_or_declare(name);
        let (variable, mentions) = (&mut self.variables[x], &mut self.mentions[x]);
        if lower.is_some() && mentions.has_lower || upper.is_some() && mentions.has_upper {
            self.source.warn(name, format_args!("this bound of {name} replaces an earlier one"));
        }
        variable.bounds = Interval::new(lower.unwrap_or(variable.bounds.lo), upper.unwrap_or(variable.bounds.hi));
        variable.integer |= matches!(&code, b"LI" | b"UI" | b"BV" | b"SI");
        variable.semi |= matches!(&code, b"SC" | b"SI");
        mentions.at = name;
        mentions.has_lower |= lower.is_some();
        mentions.has_upper |= upper.is_some();
        Ok(())
    }

    /// Whether two fields after a bound type are a column and a value, and not a vector and a column.
    fn lacks_vector(&self, code: [u8; 2], first: &str, second: &str) -> bool {
        match (self.contains(first), self.contains(second)) {
            (true, _) if needs_value(code) => true,
            (true, false) => parse_number(second).is_some() || !self.bound_vector.is_called(first),
            (false, false) => {
                parse_number(second).is_some() && (needs_value(code) || !self.bound_vector.is_called(first))
            }
            (_, true) => false,
        }
    }

    /// Applies the defaults that depend on which bounds are missing.
    pub fn into_variables(mut self) -> IdVec<VarId, Variable> {
        for (variable, mentions) in self.variables.iter_mut().zip(&*self.mentions) {
            let Mentions { at, is_listed, is_used, has_lower, has_upper } = *mentions;
            let has_bound = has_lower || has_upper;
            // A name that only one section knows may be a slip of the pen.
            let is_confirmed = is_listed || is_used && has_bound;
            if !is_confirmed {
                self.source.warn(at, format_args!("{at} is not in COLUMNS and is taken as a new column"));
            }
            if variable.integer && !has_bound {
                self.source.warn(at, format_args!("the integer {at} has no bounds and is taken as binary"));
                variable.bounds = Interval::UNIT;
            } else if variable.bounds.hi < 0.0 && !has_lower {
                self.source.warn(at, format_args!("{at} has a negative upper bound, so its lower bound is -infinity"));
                variable.bounds.lo = f64::NEG_INFINITY;
            }
        }
        self.variables
    }
}

fn needs_value(code: [u8; 2]) -> bool {
    matches!(&code, b"LO" | b"UP" | b"FX" | b"LI" | b"UI")
}
