//! The outcome as one line of JSON.

use std::io::{self, Write};

use crate::{Model, Outcome};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

#[derive(Serialize)]
struct Document<'a> {
    status: &'a str,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    root_bound: Option<f64>,
    mccormick_bound: Option<f64>,
    nodes: u64,
    seconds: f64,
    solution: Option<Solution<'a>>,
    statistics: Value,
}

struct Solution<'a>(&'a Model, &'a [f64]);

impl Serialize for Solution<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // Adding zero turns -0 into 0.
        serializer.collect_map(self.0.variables().map(|(x, name)| (name, self.1[x.index()] + 0.0)))
    }
}

pub fn write(model: &Model, outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let techniques = outcome.techniques().map(|it| {
        let account = json!({"calls": it.calls(), "found": it.found(), "used": it.used(), "seconds": it.seconds()});
        (it.name().into(), account)
    });
    let counters = outcome.counters().map(|(name, count)| (name.into(), count.into()));
    let document = Document {
        status: outcome.status().as_str(),
        objective: outcome.objective(),
        bound: outcome.bound(),
        gap: outcome.gap(),
        root_bound: outcome.root_bound(),
        mccormick_bound: outcome.mccormick_bound(),
        nodes: outcome.nodes(),
        seconds: outcome.seconds(),
        solution: outcome.values().map(|values| Solution(model, values)),
        statistics: json!({"techniques": Map::from_iter(techniques), "counters": Map::from_iter(counters)}),
    };
    serde_json::to_writer(&mut *out, &document)?;
    writeln!(out)
}
