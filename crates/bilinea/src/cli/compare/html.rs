//! The HTML report of a comparison.

use super::analysis::{Analysis, Closed, Contest};
use super::run::Run;
use super::tables;
use crate::cli::report::{Axis, Bar, BarGroup, Curve, Page, Sample, Svg, bars, steps};

/// Shorter times are noise, and count as this.
const LEAST_SECONDS: f64 = 0.01;
const CHART_WIDTH: f64 = 380.0;

pub fn render(analysis: &Analysis<'_>) -> String {
    let mut page = Page::new("bilinea compare");
    page.paragraph(&format!("Version {}.", env!("CARGO_PKG_VERSION")));
    for (index, summary) in analysis.summaries.iter().enumerate() {
        let description = match (summary.own_settings.as_deref(), index) {
            (None, _) => "imported".into(),
            (Some([]), 0) => "the solver's defaults".into(),
            (Some([]), _) => "as default".into(),
            (Some(changes), 0) => changes.join(" "),
            (Some(changes), _) => format!("as default, but {}", changes.join(" ")),
        };
        page.paragraph(&format!("{}: {description}", summary.config));
    }
    page.table(&tables::averages(analysis));
    page.paragraph(&tables::explanation(analysis).join(" "));

    let runs = analysis.contests.iter().flat_map(Contest::present).map(|(_, scored)| scored.run);
    let failures =
        runs.filter_map(|run| Some(format!("{}: {} failed: {}", run.instance, run.config, run.error.as_ref()?)));
    let faults: Vec<String> = analysis.contradictions().chain(failures).collect();
    if !faults.is_empty() {
        page.heading("Faults");
        faults.iter().for_each(|fault| page.paragraph(fault));
    }

    page.heading("Gap closed");
    page.legend(&analysis.configs);
    page.figures([("Solid at the root, pale at the end".into(), gap_closed(analysis))]);

    page.heading("Performance profiles");
    page.legend(&analysis.configs);
    page.figures([
        (
            "Solved within a factor of the least time".into(),
            profile(analysis, |run| Some(run.seconds.max(LEAST_SECONDS))),
        ),
        ("Solved within a factor of the fewest nodes".into(), profile(analysis, |run| Some(run.nodes?.max(1) as f64))),
        ("Gap left at the end".into(), gap_profile(analysis)),
    ]);

    page.heading("Bounds over time");
    page.paragraph("Solid lines are bounds and dashed lines best values. What lies far out is drawn at the edge.");
    page.legend(&analysis.configs);
    page.figures(analysis.contests.iter().filter_map(|it| Some((it.name.into(), bounds_over_time(it)?))));

    page.heading("Runs");
    page.table(&tables::runs(analysis));
    page.finish()
}

fn gap_closed(analysis: &Analysis<'_>) -> Svg {
    let share = |per_cent: Option<f64>| per_cent.map(|per_cent| per_cent / 100.0);
    let bar = |colour: usize, it: &Closed| Bar { colour, solid: share(it.root_closed), pale: share(it.closed) };
    let averages = analysis.summaries.iter().enumerate().map(|(config, it)| bar(config, &it.closed));
    let mut groups = vec![BarGroup { label: "average".into(), bars: averages.collect() }];
    groups.extend(analysis.contests.iter().map(|contest| BarGroup {
        label: contest.name.into(),
        bars: contest.present().map(|(config, scored)| bar(config, &scored.closed)).collect(),
    }));
    groups.retain(|group| group.bars.iter().any(|bar| bar.pale.is_some()));
    bars(&groups)
}

/// Dolan and Moré's profile.
fn profile(analysis: &Analysis<'_>, cost: fn(&Run) -> Option<f64>) -> Svg {
    let ratios: Vec<Vec<f64>> = (0..analysis.configs.len()).map(|config| analysis.ratios(config, cost)).collect();
    let end = 1.2 * ratios.iter().flatten().copied().fold(10.0, f64::max);
    distributions(&Axis::logarithmic("factor", 1.0, end), (1.0, end), &ratios, analysis.counted().count())
}

fn gap_profile(analysis: &Analysis<'_>) -> Svg {
    let left = |config: usize| {
        let closed = analysis.counted().filter_map(|contest| contest.runs[config].as_ref()?.closed.closed);
        let mut left: Vec<f64> = closed.map(|closed| 100.0 - closed).collect();
        left.sort_by(f64::total_cmp);
        left
    };
    let left: Vec<Vec<f64>> = (0..analysis.configs.len()).map(left).collect();
    distributions(&Axis::linear("at most this % of the McCormick gap", 0.0, 100.0), (0.0, 100.0), &left, left[0].len())
}

/// For each ascending list of values, the share of `total` that lies at or below each point of the axis.
fn distributions(axis: &Axis, (start, end): (f64, f64), lists: &[Vec<f64>], total: usize) -> Svg {
    let per_cent = |count: usize| 100.0 * count as f64 / total.max(1) as f64;
    let curve = |(colour, values): (usize, &Vec<f64>)| {
        let at = |x: f64| (x, per_cent(values.partition_point(|&value| value <= x)));
        Curve { colour, dashed: false, points: [start].iter().chain(values).chain(&[end]).copied().map(at).collect() }
    };
    steps(
        CHART_WIDTH,
        axis,
        &Axis::linear("% of instances", 0.0, 100.0),
        &Vec::from_iter(lists.iter().enumerate().map(curve)),
    )
}

fn bounds_over_time(contest: &Contest<'_>) -> Option<Svg> {
    let (mut curves, mut in_view) = (Vec::new(), Vec::from_iter(contest.mccormick_bound));
    for (colour, scored) in contest.present() {
        let run = scored.run;
        let last = Sample(run.seconds, run.objective, run.bound);
        let samples = || run.history.iter().chain([&last]);
        curves.push(Curve { colour, dashed: false, points: samples().filter_map(|it| Some((it.0, it.2?))).collect() });
        curves.push(Curve { colour, dashed: true, points: samples().filter_map(|it| Some((it.0, it.1?))).collect() });
        in_view.extend([run.root_bound, run.bound, run.objective].into_iter().flatten());
    }
    let seconds = Axis::seconds(curves.iter().flat_map(|curve| &curve.points).map(|point| point.0))?;
    Some(steps(CHART_WIDTH, &seconds, &Axis::around("objective", in_view)?, &curves))
}
