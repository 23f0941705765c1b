//! Reads the QPLIB format, whose three type letters decide which blocks follow.

use bilinea_model::{Id, Interval, Model, Quadratic, Row, Sense, VarId, Variable};

use crate::error::quoted;
use crate::number::parse_number;
use crate::source::{Lines, Result, Source};
use crate::{limits, names};

pub fn read(source: &Source) -> Result<Model> {
    let mut reader = Reader { source, lines: Lines(source.text), variables: 0, rows: 0 };
    let mut model = reader.model()?;
    if let Some(line) = reader.line() {
        return Err(source.error(line, format!("expected the end of the file, found {}", quoted(line))));
    }
    names::name_variables(&mut model, source);
    Ok(model)
}

struct Reader<'a> {
    source: &'a Source<'a>,
    lines: Lines<'a>,
    variables: usize,
    rows: usize,
}

impl<'a> Reader<'a> {
    fn model(&mut self) -> Result<Model> {
        let name = self.line().unwrap_or_default().split_ascii_whitespace().next().unwrap_or_default().into();
        let [objective_type, variable_type, row_type] = self.problem_type()?;
        let sense = self.sense()?;
        let has_rows = !matches!(row_type, b'N' | b'B');
        self.variables = self.dimension("the number of variables")?;
        self.rows = if has_rows { self.dimension("the number of rows")? } else { 0 };

        let objective = self.objective(objective_type != b'L')?;
        let bodies = if has_rows { self.bodies(row_type != b'L')? } else { Vec::new() };
        let [infinity] = self.record("the value of infinity")?;
        let infinity = self.source.number(infinity)?.abs();
        let sides = if has_rows { self.intervals("sides", self.rows, infinity)? } else { Vec::new() };
        let rows = bodies.into_iter().zip(sides).map(|(body, sides)| Row::new("", body, sides)).collect();
        let variables = self.domains(variable_type, infinity)?.into();
        let mut model = Model { name, sense, objective, variables, rows, ..Model::default() };

        self.vector("starting values", self.variables, Source::number)?;
        if has_rows {
            self.vector("row duals", self.rows, Source::number)?;
        }
        self.vector("bound duals", self.variables, Source::number)?;
        self.entries("variable names", |reader, [x, name]| {
            model.variables[reader.variable(x)?].name = name.into();
            Ok(())
        })?;
        self.entries("row names", |reader, [row, name]| {
            model.rows[reader.index(row, reader.rows)?].name = name.into();
            Ok(())
        })?;
        Ok(model)
    }

    fn problem_type(&mut self) -> Result<[u8; 3]> {
        let [word] = self.record("the problem type")?;
        match *word.to_ascii_uppercase().as_bytes() {
            [a, b, c] if b"LDCQ".contains(&a) && b"CBMIG".contains(&b) && b"NBLDCQ".contains(&c) => Ok([a, b, c]),
            _ => Err(self.source.error(word, format!("{} is not a problem type such as QCL", quoted(word)))),
        }
    }

    fn sense(&mut self) -> Result<Sense> {
        let [word] = self.record("minimize or maximize")?;
        match &*word.to_ascii_lowercase() {
            "minimize" | "minimise" => Ok(Sense::Minimise),
            "maximize" | "maximise" => Ok(Sense::Maximise),
            _ => Err(self.source.error(word, format!("expected minimize or maximize, found {}", quoted(word)))),
        }
    }

    fn dimension(&mut self, what: &str) -> Result<usize> {
        let [word] = self.record(what)?;
        let (count, limit) = (self.source.count(word)?, limits::declared_items(self.source.stored_bytes));
        if count > limit {
            return Err(self.source.error(word, format!("{what} is beyond the limit of {limit}")));
        }
        Ok(count)
    }

    fn objective(&mut self, has_products: bool) -> Result<Quadratic> {
        let mut products = Vec::new();
        if has_products {
            self.entries("objective products", |reader, entry| reader.product(entry).map(|term| products.push(term)))?;
        }
        let costs = self.vector("objective coefficients", self.variables, Source::coefficient)?;
        let linear = costs.into_iter().enumerate().map(|(x, cost)| (VarId::new(x), cost)).collect();
        let [constant] = self.record("the objective constant")?;
        Ok(Quadratic { constant: self.source.coefficient(constant)?, linear, products })
    }

    fn bodies(&mut self, have_products: bool) -> Result<Vec<Quadratic>> {
        let mut bodies = vec![Quadratic::default(); self.rows];
        if have_products {
            self.entries("row products", |reader, [row, x, y, value]| {
                bodies[reader.index(row, reader.rows)?].products.push(reader.product([x, y, value])?);
                Ok(())
            })?;
        }
        self.entries("linear entries", |reader, [row, x, value]| {
            let term = (reader.variable(x)?, reader.source.coefficient(value)?);
            bodies[reader.index(row, reader.rows)?].linear.push(term);
            Ok(())
        })?;
        Ok(bodies)
    }

    /// Every entry is halved, though those off the diagonal are listed only once.
    fn product(&self, [x, y, value]: [&str; 3]) -> Result<((VarId, VarId), f64)> {
        Ok(((self.variable(x)?, self.variable(y)?), self.source.coefficient(value)? / 2.0))
    }

    fn domains(&mut self, letter: u8, infinity: f64) -> Result<Vec<Variable>> {
        let count = self.variables;
        let bounds =
            if letter == b'B' { vec![Interval::UNIT; count] } else { self.intervals("bounds", count, infinity)? };
        let types = match letter {
            b'M' | b'G' => self.vector("variable types", count, |source, word| match source.count(word)? {
                code @ 0..=2 => Ok(code),
                code => Err(source.error(word, format!("the variable type {code} is not 0, 1 or 2"))),
            })?,
            _ => vec![usize::from(letter != b'C'); count],
        };
        let variable = |(bounds, code): (Interval, usize)| match code {
            0 => Variable::continuous("", bounds),
            1 => Variable::integer("", bounds),
            _ => Variable::integer("", bounds.intersect(Interval::UNIT)),
        };
        Ok(bounds.into_iter().zip(types).map(variable).collect())
    }

    fn intervals(&mut self, what: &str, length: usize, infinity: f64) -> Result<Vec<Interval>> {
        let lower = self.vector(&format!("lower {what}"), length, Source::number)?;
        let upper = self.vector(&format!("upper {what}"), length, Source::number)?;
        let end = |value: f64| if value.abs() >= infinity { value * f64::INFINITY } else { value };
        Ok(lower.into_iter().zip(upper).map(|(lo, hi)| Interval::new(end(lo), end(hi))).collect())
    }

    /// A usual value, then the exceptions.
    fn vector<T: Clone>(
        &mut self,
        what: &str,
        length: usize,
        parse: fn(&Source<'a>, &str) -> Result<T>,
    ) -> Result<Vec<T>> {
        let [usual] = self.record(&format!("the default of the {what}"))?;
        let mut values = vec![parse(self.source, usual)?; length];
        self.entries(what, |reader, [index, value]| {
            values[reader.index(index, length)?] = parse(reader.source, value)?;
            Ok(())
        })?;
        Ok(values)
    }

    /// A count, then that many records.
    fn entries<const N: usize>(
        &mut self,
        what: &str,
        mut take: impl FnMut(&Self, [&'a str; N]) -> Result<()>,
    ) -> Result<()> {
        let [count] = self.record(&format!("the number of {what}"))?;
        for done in 0..self.source.count(count)? {
            let Some(line) = self.line() else {
                let cause = format!("{count} {what} are announced, but the file ends after {done}");
                return Err(self.source.error(self.source.end(), cause));
            };
            take(self, self.fields(line, what)?)?;
        }
        Ok(())
    }

    fn record<const N: usize>(&mut self, what: &str) -> Result<[&'a str; N]> {
        let line = self.line();
        self.fields(
            line.ok_or_else(|| self.source.error(self.source.end(), format!("the file ends before {what}")))?,
            what,
        )
    }

    /// Words after the fields are a comment, but a further number shows that the blocks are out of step.
    fn fields<const N: usize>(&self, line: &'a str, what: &str) -> Result<[&'a str; N]> {
        let mut words = line.split_ascii_whitespace().take_while(|word| !word.starts_with('#'));
        let fields = [(); N].map(|()| words.next().unwrap_or_default());
        if fields.contains(&"") || words.next().is_some_and(|word| parse_number(word).is_some()) {
            return Err(self.source.error(line, format!("expected {N} field(s) for {what}, found {}", quoted(line))));
        }
        Ok(fields)
    }

    fn line(&mut self) -> Option<&'a str> {
        self.lines.by_ref().map(str::trim_ascii).find(|line| !line.is_empty() && !line.starts_with(['#', '!', '%']))
    }

    fn variable(&self, word: &str) -> Result<VarId> {
        self.index(word, self.variables).map(VarId::new)
    }

    fn index(&self, word: &str, count: usize) -> Result<usize> {
        match self.source.count(word)? {
            index if (1..=count).contains(&index) => Ok(index - 1),
            index => Err(self.source.error(word, format!("the index {index} is not between 1 and {count}"))),
        }
    }
}
