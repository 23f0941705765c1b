//! The requirements that a model consists of, and the model of some of them.

use bilinea_model::{Indicator, Interval, Model, Quadratic, Row, Sos, SosKind, VarId, Variable};
use rustc_hash::FxHashMap;

use crate::cli::text::significant;

/// A statement shows this many terms or set members.
const MOST_TERMS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Member {
    Row(usize),
    /// Includes that the switch is 0 or 1.
    Indicator(usize),
    Set(usize),
    Variable(VarId, Restriction),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Restriction {
    Lower,
    Upper,
    /// Zero or within the bounds.
    Semi,
    Binary,
    Integer,
}

impl Member {
    pub fn all(model: &Model) -> impl Iterator<Item = Self> {
        let of_variable = |(x, variable): (VarId, &Variable)| {
            let is_binary = variable.is_binary();
            let is_plain = !is_binary && !variable.semi;
            let restrictions = [
                (Restriction::Lower, is_plain && variable.bounds.lo != f64::NEG_INFINITY),
                (Restriction::Upper, is_plain && variable.bounds.hi != f64::INFINITY),
                (Restriction::Semi, variable.semi && !is_binary),
                (Restriction::Binary, is_binary),
                (Restriction::Integer, variable.integer && !is_binary),
            ];
            restrictions.into_iter().filter(|it| it.1).map(move |it| Self::Variable(x, it.0))
        };
        ((0..model.rows.len()).map(Self::Row))
            .chain((0..model.indicators.len()).map(Self::Indicator))
            .chain((0..model.sets.len()).map(Self::Set))
            .chain(model.variables.enumerate().flat_map(of_variable))
    }

    /// The variable that this restricts, unless it is a row or a set.
    pub fn variable(self) -> Option<VarId> {
        if let Self::Variable(x, _) = self { Some(x) } else { None }
    }

    /// The variables in a row or a set.
    pub fn linked_variables(self, model: &Model) -> Vec<VarId> {
        match self {
            Self::Row(at) => model.rows[at].body.variables().collect(),
            Self::Indicator(at) => {
                model.indicators[at].row.body.variables().chain([model.indicators[at].switch]).collect()
            }
            Self::Set(at) => model.sets[at].members.clone(),
            Self::Variable(..) => Vec::new(),
        }
    }

    pub fn kind(self) -> &'static str {
        match self {
            Self::Row(_) => "row",
            Self::Indicator(_) => "indicator",
            Self::Set(_) => "set",
            Self::Variable(_, Restriction::Lower) => "lower_bound",
            Self::Variable(_, Restriction::Upper) => "upper_bound",
            Self::Variable(_, Restriction::Semi) => "semi",
            Self::Variable(_, Restriction::Binary) => "binary",
            Self::Variable(_, Restriction::Integer) => "integer",
        }
    }

    pub fn name(self, model: &Model) -> &str {
        match self {
            Self::Row(at) => &model.rows[at].name,
            Self::Indicator(at) => &model.indicators[at].row.name,
            Self::Set(at) => &model.sets[at].name,
            Self::Variable(x, _) => &model.variables[x].name,
        }
    }

    /// What it requires, for people to read.
    pub fn statement(self, model: &Model) -> String {
        let name = |x: VarId| model.variables[x].name.as_str();
        let row = |row: &Row| within(&expression(model, &row.body), row.sides);
        match self {
            Self::Row(at) => row(&model.rows[at]),
            Self::Indicator(at) => {
                let it = &model.indicators[at];
                format!("{} = {} -> {}", name(it.switch), u8::from(it.active_at), row(&it.row))
            }
            Self::Set(at) => {
                let Sos { kind, members, .. } = &model.sets[at];
                let members = abridged(members.iter().map(|&x| name(x).into()));
                format!("{}: {members}", if *kind == SosKind::One { "SOS1" } else { "SOS2" })
            }
            Self::Variable(x, restriction) => {
                let (name, bounds) = (name(x), model.variables[x].bounds);
                match restriction {
                    Restriction::Lower => within(name, Interval::at_least(bounds.lo)),
                    Restriction::Upper => within(name, Interval::at_most(bounds.hi)),
                    Restriction::Semi => format!("{name} = 0 or {}", within(name, bounds)),
                    Restriction::Binary => format!("{name} is 0 or 1"),
                    Restriction::Integer => format!("{name} is an integer"),
                }
            }
        }
    }
}

fn expression(model: &Model, body: &Quadratic) -> String {
    let name = |x: VarId| model.variables[x].name.as_str();
    let linear = body.linear.iter().map(|&(x, c)| (c, name(x).to_string()));
    let products = body.products.iter().map(|&((x, y), q)| (q, format!("{} * {}", name(x), name(y))));
    let constant = (body.constant != 0.0 || body.term_count() == 0).then(|| (body.constant, String::new()));
    let term = |(coefficient, factors): (f64, String)| {
        let (sign, size) = (if coefficient < 0.0 { '-' } else { '+' }, significant(coefficient.abs(), 10));
        match (size.as_str(), factors.as_str()) {
            (_, "") => format!("{sign} {size}"),
            ("1", _) => format!("{sign} {factors}"),
            _ => format!("{sign} {size} {factors}"),
        }
    };
    abridged(linear.chain(products).chain(constant).map(term)).trim_start_matches("+ ").into()
}

fn abridged(mut items: impl Iterator<Item = String>) -> String {
    let first = Vec::from_iter(items.by_ref().take(MOST_TERMS)).join(" ");
    if items.next().is_some() { first + " ..." } else { first }
}

fn within(text: &str, range: Interval) -> String {
    let [lo, hi] = [range.lo, range.hi].map(|end| significant(end, 10));
    match range {
        Interval { hi: f64::INFINITY, .. } => format!("{text} >= {lo}"),
        Interval { lo: f64::NEG_INFINITY, .. } => format!("{text} <= {hi}"),
        _ if range.is_point() => format!("{text} = {lo}"),
        _ => format!("{lo} <= {text} <= {hi}"),
    }
}

/// The model without an objective that requires just `members`, over the variables that they mention.
pub fn submodel(model: &Model, members: &[Member]) -> Model {
    let mut part = Submodel { whole: model, part: Model::default(), ids: FxHashMap::default() };
    // The order of the model, so that a verdict does not depend on the filter's.
    let mut members = members.to_vec();
    members.sort_unstable();
    members.into_iter().for_each(|member| part.add(member));
    part.part.normalise();
    part.part
}

struct Submodel<'a> {
    whole: &'a Model,
    part: Model,
    ids: FxHashMap<VarId, VarId>,
}

impl Submodel<'_> {
    fn add(&mut self, member: Member) {
        let whole = self.whole;
        match member {
            Member::Row(at) => {
                let row = self.row(&whole.rows[at]);
                self.part.rows.push(row);
            }
            Member::Indicator(at) => {
                let Indicator { switch, active_at, ref row } = whole.indicators[at];
                self.restrict(switch, Restriction::Binary);
                let indicator = Indicator { switch: self.id(switch), active_at, row: self.row(row) };
                self.part.indicators.push(indicator);
            }
            Member::Set(at) => {
                let members = whole.sets[at].members.iter().map(|&x| self.id(x)).collect();
                self.part.sets.push(Sos { name: String::new(), kind: whole.sets[at].kind, members });
            }
            Member::Variable(x, restriction) => self.restrict(x, restriction),
        }
    }

    fn restrict(&mut self, x: VarId, restriction: Restriction) {
        let (bounds, id) = (self.whole.variables[x].bounds, self.id(x));
        let variable = &mut self.part.variables[id];
        variable.bounds = variable.bounds.intersect(match restriction {
            Restriction::Lower => Interval::at_least(bounds.lo),
            Restriction::Upper => Interval::at_most(bounds.hi),
            Restriction::Semi => bounds,
            Restriction::Binary => Interval::UNIT,
            Restriction::Integer => Interval::ALL,
        });
        variable.semi |= restriction == Restriction::Semi;
        variable.integer |= matches!(restriction, Restriction::Binary | Restriction::Integer);
    }

    fn row(&mut self, Row { body, sides, .. }: &Row) -> Row {
        let linear = body.linear.iter().map(|&(x, c)| (self.id(x), c)).collect();
        let products = body.products.iter().map(|&((x, y), q)| ((self.id(x), self.id(y)), q)).collect();
        Row::new("", Quadratic { constant: body.constant, linear, products }, *sides)
    }

    fn id(&mut self, x: VarId) -> VarId {
        *self.ids.entry(x).or_insert_with(|| self.part.variables.push(Variable::continuous("", Interval::ALL)))
    }
}
