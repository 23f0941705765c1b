//! The report at the end of a solve. The result comes last, where a terminal leaves it in view.

use crate::{Model, Outcome};

use crate::cli::text::{Align, Table, gap, number, significant};

const MOST_VALUES: usize = 20;
/// A technique that found nothing in less time than this is left out.
const LEAST_SECONDS: f64 = 0.001;
const DIGITS: usize = 10;

pub fn render(model: &Model, outcome: &Outcome, result_only: bool) -> String {
    let mut parts = Vec::new();
    if !result_only {
        let tables = [techniques(outcome), counters(outcome), nonzero_values(model, outcome)];
        parts.extend(tables.iter().filter(|table| !table.rows.is_empty()).map(Table::to_string));
    }
    let result = [
        ("status", outcome.status().to_string()),
        ("objective", number(outcome.objective(), DIGITS)),
        ("bound", number(outcome.bound(), DIGITS)),
        ("gap", gap(outcome.gap())),
        ("root bound", number(outcome.root_bound(), DIGITS)),
        ("McCormick bound", number(outcome.mccormick_bound(), DIGITS)),
        ("nodes", outcome.nodes().to_string()),
        ("seconds", format!("{:.3}", outcome.seconds())),
    ];
    parts.push(result.map(|(label, value)| format!("{label:<17}{value}\n")).concat());
    parts.join("\n")
}

fn techniques(outcome: &Outcome) -> Table {
    let mut table = Table::new([("technique", Align::Left)]);
    table.columns.extend(["calls", "found", "used", "seconds"].map(|title| (title, Align::Right)));
    for it in outcome.techniques().filter(|it| it.found() + it.used() > 0 || it.seconds() >= LEAST_SECONDS) {
        let [calls, found, used] = [it.calls(), it.found(), it.used()].map(|count| count.to_string());
        table.rows.push(vec![it.name().into(), calls, found, used, format!("{:.3}", it.seconds())]);
    }
    table
}

fn counters(outcome: &Outcome) -> Table {
    let mut table = Table::new([("counter", Align::Left), ("count", Align::Right)]);
    let counted = outcome.counters().filter(|counter| counter.1 > 0);
    table.rows.extend(counted.map(|(name, count)| vec![name.into(), count.to_string()]));
    table
}

fn nonzero_values(model: &Model, outcome: &Outcome) -> Table {
    let mut table = Table::new([("nonzero variable", Align::Left), ("value", Align::Right)]);
    let values = model.variables().filter_map(|(x, name)| Some((name, outcome.value(x)?)));
    let mut nonzero = values.filter(|&(_, value)| value != 0.0);
    table.rows.extend(nonzero.by_ref().take(MOST_VALUES).map(|(name, value)| vec![name.into(), significant(value, 7)]));
    if let left @ 1.. = nonzero.count() {
        table.rows.push(vec![format!("and {left} more (--solution writes all)"), String::new()]);
    }
    table
}
