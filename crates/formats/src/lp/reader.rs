//! Reads the LP format by recursive descent with one token of lookahead.

use bilinea_model::{Id, Indicator, Interval, Model, Quadratic, Row, Sense, VarId, Variable};

use super::lexer::{Kind, Lexer, PHRASES, Section, Token, section};
use crate::ReadError;
use crate::error::quoted;
use crate::name_index::NameIndex;
use crate::source::{Result, Source, ordered_set, set_kind};

pub fn read(source: &Source) -> Result<Model> {
    let mut lexer = Lexer::new(source.text);
    let (token, next) = (lexer.next_token(), lexer.next_token());
    let ids = NameIndex::for_names_in(source.text);
    let (model, binaries, negative_uppers) = Default::default();
    Reader { source, lexer, token, next, model, ids, binaries, negative_uppers }.file()
}

struct Reader<'a> {
    source: &'a Source<'a>,
    lexer: Lexer<'a>,
    token: Token<'a>,
    next: Token<'a>,
    model: Model,
    ids: NameIndex<'a>,
    /// With their places in the text, since both are judged once all bounds are known.
    binaries: Vec<(VarId, &'a str)>,
    negative_uppers: Vec<(VarId, &'a str)>,
}

impl<'a> Reader<'a> {
    fn file(mut self) -> Result<Model> {
        self.objective()?;
        loop {
            let Some((section, words)) = self.section() else {
                return Err(self.expected("`+`, `-` or a section such as `Subject To`"));
            };
            let keyword = self.token.text;
            let statement: fn(&mut Self) -> Result<()> = match section {
                Section::End => break,
                Section::Rows => Self::row,
                Section::Bounds => Self::bound,
                Section::Integers => Self::integer,
                Section::Binaries => Self::binary,
                Section::Semi => Self::semi,
                Section::Sets => Self::set,
                Section::Minimise | Section::Maximise => {
                    return Err(self.source.error(keyword, "a second objective is not supported"));
                }
                Section::Unsupported => return Err(self.unknown_section(keyword)),
            };
            for _ in 0..words {
                self.advance();
            }
            while self.section().is_none() {
                statement(&mut self)?;
            }
            if section.lists_variables() && self.is_ambiguous() {
                let word = self.token.text;
                return Err(self.source.error(word, format!("`{word}` is both a keyword and a variable; rename it")));
            }
        }
        self.advance();
        if self.token.kind != Kind::End {
            return Err(self.expected("nothing after `End`"));
        }
        self.settle_bounds();
        Ok(self.model)
    }

    /// The section that starts here, and the number of words in its keyword.
    fn section(&self) -> Option<(Section, usize)> {
        let Self { token, next, .. } = self;
        if token.kind != Kind::Name || !token.starts_line {
            return None;
        }
        if let Some(phrase) = PHRASES.iter().find(|phrase| token.is_word(phrase.0) && next.is_word(phrase.1)) {
            return Some((phrase.2, 2));
        }
        let section = section(token.text)?;
        // A row or variable may bear the name of a keyword.
        let is_operand = match next.kind {
            Kind::Plus | Kind::Minus => section.lists_variables(),
            kind => kind.is_comparison() || matches!(kind, Kind::Colon | Kind::Times | Kind::Power),
        };
        let is_variable = self.ids.contains(token.text) && (self.is_indented(token) || !next.starts_line);
        (next.kind == Kind::End || !(is_operand || is_variable)).then_some((section, 1))
    }

    /// Whether the keyword here could as well be an entry in a list of variables that is not indented.
    fn is_ambiguous(&self) -> bool {
        self.ids.contains(self.token.text) && self.next.kind != Kind::End && !self.is_indented(&self.next)
    }

    fn is_indented(&self, token: &Token) -> bool {
        self.source.text[..self.source.offset(token.text)].ends_with([' ', '\t'])
    }

    fn objective(&mut self) -> Result<()> {
        self.model.sense = match section(self.token.text) {
            Some(Section::Minimise) => Sense::Minimise,
            Some(Section::Maximise) => Sense::Maximise,
            _ => return Err(self.expected("`Minimize` or `Maximize`")),
        };
        self.advance();
        if self.token.is_word("multi") && self.next.kind == Kind::Minus {
            return Err(self.source.error(self.token.text, "multiple objectives are not supported"));
        }
        self.label();
        if self.section().is_none() {
            self.model.objective = self.expression()?;
        }
        Ok(())
    }

    fn row(&mut self) -> Result<()> {
        let name = self.label();
        let (mut body, mut sides) = self.inequality()?;
        if self.token.kind == Kind::Implies {
            let (&[(switch, 1.0)], true, true) = (&*body.linear, body.is_linear(), sides.is_point()) else {
                return Err(self.source.error(self.token.text, "`->` must follow `variable = 0` or `variable = 1`"));
            };
            if sides.lo != 0.0 && sides.lo != 1.0 {
                return Err(self.source.error(self.token.text, "an indicator must be compared with 0 or 1"));
            }
            let active_at = sides.lo == 1.0;
            self.advance();
            (body, sides) = self.inequality()?;
            self.model.indicators.push(Indicator { switch, active_at, row: Row::new(name, body, sides) });
        } else {
            self.model.rows.push(Row::new(name, body, sides));
        }
        // Otherwise `x <= 2 y` would pass as a row and the start of the next.
        if !self.token.starts_line && self.next.kind != Kind::Colon {
            return Err(self.expected("a new line, since a right side is a single number"));
        }
        Ok(())
    }

    /// `[number comparison] expression [comparison number]`, with the constant moved into the sides.
    fn inequality(&mut self) -> Result<(Quadratic, Interval)> {
        let left = self.left_side()?;
        let mut body = self.expression()?;
        let mut sides = left.map_or(Interval::ALL, |(comparison, value)| compared(comparison, value));
        if left.is_none() || self.token.kind.is_comparison() {
            let (comparison, value) = self.right_side(left)?;
            sides = sides.intersect(compared(comparison, value));
        }
        let constant = std::mem::take(&mut body.constant);
        Ok((body, Interval::new(sides.lo - constant, sides.hi - constant)))
    }

    /// `number comparison` if that comes next, turned round as if it stood on the right.
    fn left_side(&mut self) -> Result<Option<(Kind, f64)>> {
        let is_value = |token: Token| token.kind == Kind::Number || token.is_infinity();
        let is_side = match self.token.kind {
            Kind::Plus | Kind::Minus => is_value(self.next) && self.lexer.clone().next_token().kind.is_comparison(),
            _ => is_value(self.token) && self.next.kind.is_comparison(),
        };
        if !is_side {
            return Ok(None);
        }
        let value = self.value()?;
        let comparison = match self.advance().kind {
            Kind::AtMost => Kind::AtLeast,
            Kind::AtLeast => Kind::AtMost,
            equal => equal,
        };
        Ok(Some((comparison, value)))
    }

    fn right_side(&mut self, left: Option<(Kind, f64)>) -> Result<(Kind, f64)> {
        if !self.token.kind.is_comparison() {
            return Err(self.expected("`+`, `-`, `<=`, `>=` or `=`"));
        }
        let Token { kind, text, .. } = self.advance();
        if left.is_some_and(|(other, _)| other == kind || other == Kind::Equal || kind == Kind::Equal) {
            return Err(self.source.error(text, "the two comparisons of a range must point the same way"));
        }
        Ok((kind, self.value()?))
    }

    fn expression(&mut self) -> Result<Quadratic> {
        let mut sum = Quadratic::default();
        loop {
            let sign = self.sign();
            if self.token.kind == Kind::Open {
                self.bracket(sign, &mut sum)?;
            } else {
                self.term(sign, &mut sum)?;
            }
            if !matches!(self.token.kind, Kind::Plus | Kind::Minus) {
                return Ok(sum);
            }
        }
    }

    fn bracket(&mut self, sign: f64, sum: &mut Quadratic) -> Result<()> {
        self.advance();
        let mut inner = Quadratic::default();
        while self.token.kind != Kind::Close {
            let sign = self.sign();
            self.term(sign, &mut inner)?;
            if !matches!(self.token.kind, Kind::Plus | Kind::Minus | Kind::Close) {
                return Err(self.expected("`+`, `-` or `]`"));
            }
        }
        let close = self.advance().text;
        let is_halved = self.accept(Kind::Slash);
        if is_halved && self.value()? != 2.0 {
            return Err(self.source.error(close, "a bracket can only be divided by 2"));
        }
        let is_objective = self.model.rows.is_empty() && !self.token.kind.is_comparison() && self.section().is_some();
        if is_objective && !is_halved {
            self.source.warn(close, "the objective's bracket has no `/ 2` and is taken at face value");
        }
        sum.add_scaled(if is_halved { sign / 2.0 } else { sign }, &inner);
        Ok(())
    }

    fn term(&mut self, mut coefficient: f64, sum: &mut Quadratic) -> Result<()> {
        if self.token.kind == Kind::Number {
            coefficient *= self.source.coefficient(self.advance().text)?;
            let has_factor = self.accept(Kind::Times)
                || self.token.kind == Kind::Name && self.next.kind != Kind::Colon && self.section().is_none();
            if !has_factor {
                sum.constant += coefficient;
                return Ok(());
            }
        }
        let x = self.variable()?;
        let y = if self.accept(Kind::Times) {
            self.variable()?
        } else if self.accept(Kind::Power) {
            let at = self.token.text;
            match self.value()? {
                2.0 => x,
                power => return Err(self.source.error(at, format!("the power {power} is not quadratic"))),
            }
        } else {
            sum.linear.push((x, coefficient));
            return Ok(());
        };
        if matches!(self.token.kind, Kind::Times | Kind::Power) {
            return Err(self.source.error(self.token.text, "a product of degree 3 or more is not quadratic"));
        }
        sum.products.push(((x, y), coefficient));
        Ok(())
    }

    fn bound(&mut self) -> Result<()> {
        let left = self.left_side()?;
        let name = self.token.text;
        let x = self.variable()?;
        if left.is_none() && self.token.is_word("free") {
            self.advance();
            self.model.variables[x].bounds = Interval::ALL;
            return Ok(());
        }
        if left.is_none() && !self.token.kind.is_comparison() {
            let cause = format!("{} is neither a known section nor followed by a bound", quoted(name));
            return Err(self.source.error(name, cause));
        }
        let right = if self.token.kind.is_comparison() { Some(self.right_side(left)?) } else { None };
        let bounds = &mut self.model.variables[x].bounds;
        for (comparison, value) in left.into_iter().chain(right) {
            match comparison {
                Kind::AtMost => bounds.hi = value,
                Kind::AtLeast => bounds.lo = value,
                _ => *bounds = Interval::point(value),
            }
        }
        if bounds.hi < 0.0 && bounds.lo == 0.0 {
            self.negative_uppers.push((x, name));
        }
        Ok(())
    }

    fn integer(&mut self) -> Result<()> {
        self.listed_variable().map(|x| self.model.variables[x].integer = true)
    }

    fn binary(&mut self) -> Result<()> {
        let name = self.token.text;
        self.listed_variable().map(|x| self.binaries.push((x, name)))
    }

    fn semi(&mut self) -> Result<()> {
        self.listed_variable().map(|x| self.model.variables[x].semi = true)
    }

    fn listed_variable(&mut self) -> Result<VarId> {
        let Token { kind, text, .. } = self.token;
        if kind == Kind::Name && !self.ids.contains(text) {
            if !self.is_indented(&self.token) {
                let cause = format!("{} is neither a known section nor a variable of the model", quoted(text));
                return Err(self.source.error(text, cause));
            }
            self.source.warn(text, format_args!("the variable {text} appears in no row, bound or objective"));
        }
        self.variable()
    }

    fn set(&mut self) -> Result<()> {
        let name = if self.at_set_type() { "" } else { self.label() };
        let Some(kind) = set_kind(self.token.text).filter(|_| self.at_set_type()) else {
            return Err(self.expected("`S1::` or `S2::`"));
        };
        for _ in 0..3 {
            self.advance();
        }
        let mut weighted = Vec::new();
        while self.next.kind == Kind::Colon && !matches!(self.lexer.clone().next_token().kind, Kind::Name | Kind::Colon)
        {
            let x = self.variable()?;
            self.advance();
            weighted.push((x, self.value()?));
        }
        self.model.sets.push(ordered_set(name, kind, weighted));
        Ok(())
    }

    fn at_set_type(&self) -> bool {
        self.next.kind == Kind::Colon && self.lexer.clone().next_token().kind == Kind::Colon
    }

    fn settle_bounds(&mut self) {
        for &(x, name) in &self.binaries {
            let variable = &mut self.model.variables[x];
            if variable.bounds.hi > 1.0 && variable.bounds.hi.is_finite() {
                self.source.warn(name, format_args!("the upper bound of the binary {name} is lowered to 1"));
            }
            (variable.integer, variable.bounds) = (true, variable.bounds.intersect(Interval::UNIT));
        }
        for &(_, name) in self.negative_uppers.iter().filter(|&&(x, _)| self.model.variables[x].bounds.is_empty()) {
            self.source.warn(name, format_args!("{name} has a negative upper bound but keeps its lower bound 0"));
        }
    }

    /// The name before a colon, or an empty one.
    fn label(&mut self) -> &'a str {
        if self.next.kind != Kind::Colon || !matches!(self.token.kind, Kind::Name | Kind::Number) {
            return "";
        }
        let name = self.advance().text;
        self.advance();
        name
    }

    fn variable(&mut self) -> Result<VarId> {
        if self.token.kind != Kind::Name {
            return Err(self.expected("a variable"));
        }
        let token = self.advance();
        if let Some(x) = self.ids.get(token.text) {
            return Ok(VarId::new(x));
        }
        let name = token.text;
        if token.is_infinity() || token.is_word("nan") {
            return Err(self.source.error(name, format!("{} is neither a coefficient nor a name", quoted(name))));
        }
        if name.rsplit_once('/').is_some_and(|(_, divisor)| divisor.parse::<f64>().is_ok()) {
            self.source.warn(name, format_args!("{name} is read as a name, not as a division"));
        }
        let x = self.model.variables.push(Variable::continuous(name, Interval::NON_NEGATIVE));
        self.ids.insert(name, x.index());
        Ok(x)
    }

    /// A signed number or infinity.
    fn value(&mut self) -> Result<f64> {
        let sign = self.sign();
        if self.token.kind != Kind::Number && !self.token.is_infinity() {
            return Err(self.expected("a number"));
        }
        Ok(sign * self.source.number(self.advance().text)?)
    }

    fn sign(&mut self) -> f64 {
        let mut sign = 1.0;
        while matches!(self.token.kind, Kind::Plus | Kind::Minus) {
            if self.advance().kind == Kind::Minus {
                sign = -sign;
            }
        }
        sign
    }

    fn accept(&mut self, kind: Kind) -> bool {
        let is_there = self.token.kind == kind;
        if is_there {
            self.advance();
        }
        is_there
    }

    fn advance(&mut self) -> Token<'a> {
        let next = std::mem::replace(&mut self.next, self.lexer.next_token());
        std::mem::replace(&mut self.token, next)
    }

    fn expected(&self, what: &str) -> ReadError {
        let Token { kind, text, .. } = self.token;
        let hint = match kind {
            Kind::End => return self.source.error(self.source.end(), "the file ends before `End`"),
            Kind::Invalid if text.ends_with('\\') => "; save the file as UTF-8, with a space before each comment",
            Kind::Invalid if !text.is_ascii() => "; write operators in plain ASCII",
            Kind::Invalid if text.contains(['(', '[']) => "; brackets in a name must close before the next space",
            _ => "",
        };
        self.source.error(text, format!("expected {what}, found {}{hint}", quoted(text)))
    }

    fn unknown_section(&self, keyword: &str) -> ReadError {
        let line = self.source.text[self.source.offset(keyword)..].lines().next().unwrap_or(keyword);
        self.source.error(keyword, format!("the section {} is not supported", quoted(line.trim())))
    }
}

/// The values `v` for which `v comparison value` holds.
fn compared(comparison: Kind, value: f64) -> Interval {
    match comparison {
        Kind::AtMost => Interval::at_most(value),
        Kind::AtLeast => Interval::at_least(value),
        _ => Interval::point(value),
    }
}
