//! The files that modelling tools wrote for the models in `../writers/write.py` read as those models.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bilinea_formats::{Format, read_model};
use bilinea_model::{Id, Interval, Model, Quadratic, Row, Sense, VarId};

const BOX: &str = "oats in [0,4]; rye in [1,3]";
const LAND: &str = "+1 oats +1 rye <= 6";

/// Some tools do not write a variable that has only bounds.
const IDLE: &str = "idle in [1,5]";

/// The variables of a model in their order, and its statements.
fn meant(model: &str) -> (&'static str, String) {
    match model {
        "linear" => (
            "oats rye debt loan crews dip open tax idle",
            String::from(
                "Maximise +2 oats -1 rye +0.5 debt +1 loan +3 crews +1 dip -4 open +1 tax +10; \
                +1 oats +2 crews -10 open <= 7; +1 rye +1 debt +1 dip >= -8; \
                -1 loan +1 tax >= 1.5; -1 loan +1 tax <= 1.5; +1 oats -1 rye >= -2; +1 oats -1 rye <= 3; \
                oats in [0,4]; rye in [-inf,inf]; debt in [-inf,-3]; loan in [-5,-1]; integer crews in [0,inf]; \
                integer dip in [-inf,-2]; integer open in [0,1]; tax in [-inf,6]",
            ),
        ),
        "squares" => (
            "oats rye hay",
            format!("Minimise +1 rye +1 oats*oats -3 oats*hay +2 hay*hay; {LAND}; {BOX}; hay in [0,5]"),
        ),
        "products" => (
            "oats rye hay",
            format!(
                "Maximise +1 oats +2 rye; +1 oats +3 oats*hay -1 rye*rye <= 5; +1 rye*hay >= 2; {BOX}; hay in [0,5]"
            ),
        ),
        "sets" => (
            "oats rye hay",
            format!("Minimise -1 oats -1 rye -1 hay; {LAND}; One oats hay; Two hay oats rye; {BOX}; hay in [0,5]"),
        ),
        "semi" => ("oats rye", format!("Minimise -1 oats +1 rye; {LAND}; semi oats in [2,4]; rye in [1,3]")),
        "switch" => (
            "oats rye open",
            format!(
                "Minimise -1 oats -1 rye -1 open; {LAND}; open true: +1 oats +2 rye <= 3; {BOX}; integer open in [0,1]"
            ),
        ),
        "feasible" => ("oats rye", format!("Minimise ; {LAND}; {BOX}")),
        _ => panic!("no model is called {model}"),
    }
}

/// Puts back what a tool leaves out of its file or changes in it without a trace.
fn undo_losses(file: &str, model: &mut Model) {
    if ["docplex-linear.mps", "docplex-products.mps", "mip-linear.lp"].contains(&file) {
        // CPLEX negates the terms of a maximised objective, but not its constant.
        let constant = model.objective.constant;
        model.objective.scale(-1.0);
        (model.sense, model.objective.constant) = (Sense::Maximise, constant);
    }
    if file == "mip-linear.mps" {
        model.sense = Sense::Maximise;
    }
    if ["pulp-linear", "linopy-linear", "mip-linear"].iter().any(|start| file.starts_with(start)) {
        model.objective.constant += 10.0;
    }
}

/// A model in terms of the meant variables, free of the order, names and helper variables that a tool chose.
struct Plain<'a> {
    model: &'a Model,
    names: Vec<&'a str>,
    /// The number in the name that the tool makes up for the first variable.
    first_number: usize,
}

impl Plain<'_> {
    /// The position among the meant variables, or `None` for a helper.
    fn position(&self, x: VarId) -> Option<usize> {
        let name = &self.model.variables[x].name;
        let numbered = || name[1..].parse::<usize>().ok().map(|number| number - self.first_number);
        self.names.iter().position(|meant| name.contains(meant)).or_else(numbered)
    }

    fn name(&self, x: VarId) -> &str {
        self.names[self.position(x).unwrap()]
    }

    /// The values that the constant and the helpers add. A helper is fixed by bounds or a row, or spans a range.
    fn offset(&self, body: &Quadratic) -> Interval {
        let helpers = body.linear.iter().filter(|term| self.position(term.0).is_none());
        helpers.fold(Interval::point(body.constant), |sum, &(x, coefficient)| {
            let fixing = self.model.rows.iter().find(|row| row.body.linear == [(x, 1.0)] && row.sides.is_point());
            let Interval { lo, hi } = fixing.map_or(self.model.variables[x].bounds, |row| row.sides);
            let (a, b) = (coefficient * lo, coefficient * hi);
            Interval::new(sum.lo + a.min(b), sum.hi + a.max(b))
        })
    }

    fn terms(&self, body: &Quadratic) -> Vec<String> {
        let linear = body.linear.iter().filter_map(|&(x, value)| Some((vec![self.position(x)?], value)));
        let products = body.products.iter().map(|&((x, y), value)| {
            let [a, b] = [x, y].map(|x| self.position(x).unwrap());
            (vec![a.min(b), a.max(b)], value)
        });
        let mut terms: Vec<_> = linear.chain(products).collect();
        terms.sort_by_key(|(factors, _)| (factors.len(), factors.clone()));
        let product = |factors: &[usize]| Vec::from_iter(factors.iter().map(|&at| self.names[at])).join("*");
        terms.iter().map(|(factors, value)| format!("{value:+} {}", product(factors))).collect()
    }

    /// One for each finite side, and none for an empty row that holds.
    fn inequalities(&self, row: &Row) -> Vec<String> {
        let (terms, offset) = (self.terms(&row.body).join(" "), self.offset(&row.body));
        let (lo, hi) = (row.sides.lo - offset.hi, row.sides.hi - offset.lo);
        if terms.is_empty() && lo <= 0.0 && hi >= 0.0 {
            return Vec::new();
        }
        let sides = [(">=", lo), ("<=", hi)].into_iter().filter(|(_, side)| side.is_finite());
        sides.map(|(comparison, side)| format!("{terms} {comparison} {side}")).collect()
    }

    fn statements(&self) -> BTreeSet<String> {
        let model = self.model;
        let (mut objective, constant) = (self.terms(&model.objective), self.offset(&model.objective));
        assert!(constant.is_point());
        objective.extend((constant.lo != 0.0).then(|| format!("{:+}", constant.lo)));
        let mut statements = BTreeSet::from([format!("{:?} {}", model.sense, objective.join(" "))]);
        statements.extend(model.rows.iter().flat_map(|row| self.inequalities(row)));
        for indicator in &model.indicators {
            let condition = format!("{} {}", self.name(indicator.switch), indicator.active_at);
            statements.extend(self.inequalities(&indicator.row).iter().map(|row| format!("{condition}: {row}")));
        }
        for set in &model.sets {
            let members: Vec<_> = set.members.iter().map(|&x| self.name(x)).collect();
            statements.insert(format!("{:?} {}", set.kind, members.join(" ")));
        }
        for x in (0..model.variables.len()).map(VarId::new).filter(|&x| self.position(x).is_some()) {
            let variable = &model.variables[x];
            let semi = if variable.semi { "semi " } else { "" };
            let integer = if variable.integer { "integer " } else { "" };
            let Interval { lo, hi } = variable.bounds;
            statements.insert(format!("{semi}{integer}{} in [{lo},{hi}]", self.name(x)));
        }
        statements
    }
}

pub fn written_files() -> impl Iterator<Item = PathBuf> {
    let folder = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/writers")).unwrap();
    folder.map(|entry| entry.unwrap().path()).filter(|path| Format::from_path(path).is_some())
}

#[test]
fn each_file_reads_as_the_model_that_was_meant() {
    let mut tools = BTreeSet::new();
    for path in written_files() {
        let file = path.file_name().unwrap().to_str().unwrap();
        let (tool, name) = file.split('.').next().unwrap().split_once('-').unwrap();
        let mut model = read_model(&path, None).unwrap_or_else(|error| panic!("{error}"));
        undo_losses(file, &mut model);
        let (names, expected) = meant(name);
        let names = names.split(' ').collect();
        let mut found = Plain { model: &model, names, first_number: usize::from(tool == "docplex") }.statements();
        found.remove(IDLE);
        assert_eq!(found, expected.split("; ").map(String::from).collect(), "{file}");
        tools.insert(tool.to_owned());
    }
    assert_eq!(Vec::from_iter(tools).join(" "), "docplex highspy linopy mip ortools pulp pyomo pyscipopt");
}
