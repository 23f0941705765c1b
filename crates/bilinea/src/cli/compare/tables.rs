//! The tables that the terminal and the HTML report share.

use super::analysis::{Analysis, COUNT_SHIFT, Closed, SECONDS_SHIFT, Scored};
use crate::cli::text::{Align, MISSING, Table, number};

const DIGITS: usize = 7;
const FIGURES: [&str; 11] =
    ["McCormick", "root bound", "bound", "value", "root %", "+/-", "final %", "+/-", "cuts", "nodes", "seconds"];

pub fn render(analysis: &Analysis<'_>) -> String {
    format!("{}\n{}\n{}\n", runs(analysis), averages(analysis), explanation(analysis).join("\n"))
}

pub fn runs(analysis: &Analysis<'_>) -> Table {
    let mut table = with_figures(&[("instance", Align::Left), ("config", Align::Left), ("status", Align::Left)]);
    for contest in &analysis.contests {
        let mut name = contest.name.to_string();
        for (config, Scored { run, closed }) in contest.present() {
            let labels = [std::mem::take(&mut name), run.config.clone(), run.status.clone()];
            let values = [contest.mccormick_bound, run.root_bound, run.bound, run.objective];
            let [cuts, nodes] = [run.cuts, run.nodes].map(|count| count.map(|count| count as f64));
            table.rows.push([&labels[..], &figures(config, values, closed, [cuts, nodes, Some(run.seconds)])].concat());
        }
    }
    table
}

pub fn averages(analysis: &Analysis<'_>) -> Table {
    let mut table = with_figures(&[("average", Align::Left), ("solved", Align::Right), ("failed", Align::Right)]);
    for (config, it) in analysis.summaries.iter().enumerate() {
        let labels = [it.config.into(), format!("{}/{}", it.solved, it.instances), it.failed.to_string()];
        let values = [it.mccormick_bound, it.root_bound, it.bound, it.objective];
        table.rows.push([&labels[..], &figures(config, values, &it.closed, [it.cuts, it.nodes, it.seconds])].concat());
    }
    table
}

pub fn explanation(analysis: &Analysis<'_>) -> Vec<String> {
    let mut lines = vec![
        "root %, final %: the gap closed from the McCormick bound to the best value; +/-: points above the default."
            .into(),
        format!("Cuts and nodes are geometric means shifted by {COUNT_SHIFT}, and seconds by {SECONDS_SHIFT}."),
    ];
    let (counted, all) = (analysis.counted().count(), analysis.contests.len());
    if counted < all {
        lines
            .push(format!("Averages cover {counted} of {all} instances: on the rest a run is missing, or all failed."));
    }
    lines
}

fn with_figures(labels: &[(&'static str, Align)]) -> Table {
    Table::new([labels, &FIGURES.map(|title| (title, Align::Right))].concat())
}

fn figures(
    config: usize,
    values: [Option<f64>; 4],
    it: &Closed,
    [cuts, nodes, seconds]: [Option<f64>; 3],
) -> Vec<String> {
    let fixed =
        |value: Option<f64>, decimals: usize| value.map_or(MISSING.into(), |value| format!("{value:.decimals$}"));
    let lead =
        |points: Option<f64>| points.filter(|_| config > 0).map_or(String::new(), |points| format!("{points:+.1}"));
    let shares =
        [fixed(it.root_closed, 1), lead(it.root_closed_difference), fixed(it.closed, 1), lead(it.closed_difference)];
    let costs = [fixed(cuts, 0), fixed(nodes, 0), fixed(seconds, 2)];
    values.map(|value| number(value, DIGITS)).into_iter().chain(shares).chain(costs).collect()
}
