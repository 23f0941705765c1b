//! Gap closed, averages and performance profiles.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::plan::{DEFAULT, Plan};
use super::run::{Run, Sense};
use crate::cli::options;

pub const SECONDS_SHIFT: f64 = 1.0;
pub const COUNT_SHIFT: f64 = 100.0;

/// Per cent of the distance from the McCormick bound to the best value, and the lead over the default in points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Closed {
    pub root_closed: Option<f64>,
    pub root_closed_difference: Option<f64>,
    pub closed: Option<f64>,
    pub closed_difference: Option<f64>,
}

pub struct Scored<'a> {
    pub run: &'a Run,
    pub closed: Closed,
}

/// All runs on one instance, measured against one McCormick bound and one best value.
pub struct Contest<'a> {
    pub name: &'a str,
    /// 1 when minimising, -1 when maximising.
    pub sign: f64,
    pub mccormick_bound: Option<f64>,
    pub best: Option<f64>,
    /// One for each configuration.
    pub runs: Vec<Option<Scored<'a>>>,
}

impl<'a> Contest<'a> {
    fn new(name: &'a str, runs: &[Option<&'a Run>]) -> Self {
        let present = || runs.iter().flatten();
        let sense = present().find_map(|run| run.sense);
        let sign = if sense == Some(Sense::Max) { -1.0 } else { 1.0 };
        let values = present().filter_map(|run| run.objective).filter(|_| sense.is_some());
        let best = values.min_by(|a, b| (sign * a).total_cmp(&(sign * b)));
        let mccormick_bound = present().find_map(|run| run.mccormick_bound);

        let gap = mccormick_bound.zip(best).filter(|&(from, to)| sign * (to - from) > tolerance(to));
        let closed_by = |bound: Option<f64>| {
            gap.map(|(from, to)| {
                bound.map_or(0.0, |bound| 100.0 * ((bound - from) / (to - from)).clamp(0.0, 1.0)) + 0.0
            })
        };
        let shares = |run: &Run| {
            // Another solver's results may just leave the root out. Ours, which have a history, then closed nothing.
            let root_is_known = run.root_bound.is_some() || run.has_failed() || !run.history.is_empty();
            (closed_by(run.root_bound).filter(|_| root_is_known), closed_by(run.bound))
        };
        let default = runs[0].map(shares).unwrap_or_default();
        let score = |run: &'a Run| {
            let (root_closed, closed) = shares(run);
            let lead = |ours: Option<f64>, default: Option<f64>| Some(ours? - default?);
            let (root_closed_difference, closed_difference) = (lead(root_closed, default.0), lead(closed, default.1));
            Scored { run, closed: Closed { root_closed, root_closed_difference, closed, closed_difference } }
        };
        Self { name, sign, mccormick_bound, best, runs: runs.iter().map(|run| run.map(score)).collect() }
    }

    /// The runs that exist, each with the position of its configuration.
    pub fn present(&self) -> impl Iterator<Item = (usize, &Scored<'a>)> {
        self.runs.iter().enumerate().filter_map(|(config, scored)| Some((config, scored.as_ref()?)))
    }

    /// Whether every configuration has a run, and not all failed.
    fn is_fair(&self) -> bool {
        self.runs.iter().all(Option::is_some) && self.present().any(|(_, scored)| !scored.run.has_failed())
    }
}

/// Values this close are equal as far as the default gap can tell.
fn tolerance(value: f64) -> f64 {
    1e-4 * value.abs() + 1e-6
}

/// One configuration over the instances that count. Shares and bounds are plain means, the rest shifted geometric.
#[derive(Serialize)]
pub struct Summary<'a> {
    pub config: &'a str,
    /// What differs from the solver's defaults; `None` for imported results.
    pub settings: Option<Vec<String>>,
    /// The same for the default configuration, and for the others what differs from that one.
    #[serde(skip)]
    pub own_settings: Option<Vec<String>>,
    pub instances: usize,
    pub solved: usize,
    pub failed: usize,
    pub mccormick_bound: Option<f64>,
    pub root_bound: Option<f64>,
    pub bound: Option<f64>,
    pub objective: Option<f64>,
    #[serde(flatten)]
    pub closed: Closed,
    pub cuts: Option<f64>,
    pub nodes: Option<f64>,
    pub seconds: Option<f64>,
}

pub struct Analysis<'a> {
    pub configs: Vec<&'a str>,
    pub contests: Vec<Contest<'a>>,
    pub summaries: Vec<Summary<'a>>,
}

impl<'a> Analysis<'a> {
    pub fn new(plan: &'a Plan, runs: &'a [Run]) -> Self {
        let mut configs: Vec<&str> = plan.configs.iter().map(|config| config.name.as_str()).collect();
        debug_assert_eq!(configs[0], DEFAULT);
        for run in runs {
            if !configs.contains(&run.config.as_str()) {
                configs.push(&run.config);
            }
        }
        let by_name: FxHashMap<(&str, &str), &Run> =
            runs.iter().map(|run| ((&*run.instance, &*run.config), run)).collect();
        let contest = |name: &'a str| {
            Contest::new(name, &Vec::from_iter(configs.iter().map(|&config| by_name.get(&(name, config)).copied())))
        };
        let contests = plan.instances.iter().map(|instance| contest(&instance.name)).collect();
        let mut analysis = Self { configs, contests, summaries: Vec::new() };
        analysis.summaries = (0..analysis.configs.len()).map(|config| analysis.summary(plan, config)).collect();
        analysis
    }

    /// The instances that averages and profiles are taken over.
    pub fn counted(&self) -> impl Iterator<Item = &Contest<'a>> {
        self.contests.iter().filter(|contest| contest.is_fair())
    }

    /// For each instance that `config` solved, its cost over the least cost of any that solved it, ascending.
    pub fn ratios(&self, config: usize, cost: impl Fn(&Run) -> Option<f64>) -> Vec<f64> {
        let cost = |scored: &Option<Scored<'_>>| cost(scored.as_ref().map(|it| it.run).filter(|run| run.is_solved())?);
        let ratio =
            |it: &Contest<'_>| Some(cost(&it.runs[config])? / it.runs.iter().filter_map(cost).reduce(f64::min)?);
        let mut ratios: Vec<f64> = self.counted().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    }

    /// Claims that another run's solution refutes.
    pub fn contradictions(&self) -> impl Iterator<Item = String> {
        self.contests.iter().flat_map(|contest| {
            contest.present().filter_map(|(_, Scored { run, .. })| {
                let best = contest.best?;
                let claim = match run.bound.filter(|bound| contest.sign * (bound - best) > tolerance(best)) {
                    Some(bound) => format!("the bound {bound}"),
                    None => (run.status == "infeasible").then(|| "infeasibility".into())?,
                };
                Some(format!("{}: {} claims {claim}, but a solution of {best} is reported", run.instance, run.config))
            })
        })
    }

    fn summary(&self, plan: &Plan, config: usize) -> Summary<'a> {
        let scored: Vec<&Scored<'_>> = self.counted().filter_map(|contest| contest.runs[config].as_ref()).collect();
        let runs = || scored.iter().map(|scored| scored.run);
        let share = |pick: fn(&Closed) -> Option<f64>| mean(scored.iter().filter_map(|scored| pick(&scored.closed)));
        // A mean of bounds over different instances would not compare.
        let value = |pick: fn(&Run) -> Option<f64>| mean(runs().map(pick).collect::<Option<Vec<f64>>>()?);
        let count =
            |pick: fn(&Run) -> Option<u64>| shifted_mean(runs().filter_map(pick).map(|n| n as f64), COUNT_SHIFT);
        // Failing early must not look fast.
        let limit = Some(plan.configs.get(config).unwrap_or(&plan.configs[0]).time_limit()).filter(|it| it.is_finite());
        let seconds = |run: &Run| limit.filter(|_| run.has_failed()).unwrap_or(run.seconds);
        Summary {
            config: self.configs[config],
            settings: plan.configs.get(config).map(|config| options::changes(&config.settings)),
            own_settings: plan.configs.get(config).map(|it| match config {
                0 => options::changes(&it.settings),
                _ => options::differences(&it.settings, &plan.configs[0].settings),
            }),
            instances: scored.len(),
            solved: runs().filter(|run| run.is_solved()).count(),
            failed: runs().filter(|run| run.has_failed()).count(),
            mccormick_bound: mean(
                self.counted().map(|it| it.mccormick_bound).collect::<Option<Vec<_>>>().unwrap_or_default(),
            ),
            root_bound: value(|run| run.root_bound),
            bound: value(|run| run.bound),
            objective: value(|run| run.objective),
            closed: Closed {
                root_closed: share(|it| it.root_closed),
                root_closed_difference: share(|it| it.root_closed_difference),
                closed: share(|it| it.closed),
                closed_difference: share(|it| it.closed_difference),
            },
            cuts: count(|run| run.cuts),
            nodes: count(|run| run.nodes),
            seconds: shifted_mean(runs().map(seconds), SECONDS_SHIFT),
        }
    }
}

fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

fn shifted_mean(values: impl Iterator<Item = f64>, shift: f64) -> Option<f64> {
    mean(values.map(|value| (value / shift).ln_1p())).map(|logarithm| shift * logarithm.exp_m1())
}

#[cfg(test)]
mod tests {
    use crate::Settings;

    use super::super::plan::{Config, Instance};
    use super::*;

    fn plan() -> Plan {
        let mut settings = Settings::new();
        settings.time_limit(15.0).unwrap();
        Plan {
            instances: ["a", "b", "c"].map(|name| Instance { name: name.into(), path: name.into() }).into(),
            configs: [DEFAULT, "other"].map(|name| Config { name: name.into(), settings: settings.clone() }).into(),
        }
    }

    /// A run that maximises, with a McCormick bound of 20.
    fn run(instance: &str, config: &str, [root, bound, objective]: [f64; 3], seconds: f64) -> Run {
        Run {
            instance: instance.into(),
            config: config.into(),
            status: if bound == objective { "optimal" } else { "time_limit" }.into(),
            sense: Some(Sense::Max),
            mccormick_bound: Some(20.0),
            root_bound: Some(root),
            bound: Some(bound),
            objective: Some(objective),
            seconds,
            ..Run::default()
        }
    }

    #[test]
    fn averages_use_the_best_value_charge_failures_and_skip_incomplete_instances() {
        let runs = [
            run("a", DEFAULT, [15.0, 10.0, 10.0], 1.0),
            run("a", "other", [17.5, 15.0, 4.0], 3.0),
            run("b", DEFAULT, [10.0, 10.0, 10.0], 7.0),
            Run { instance: "b".into(), config: "other".into(), ..Run::failed("crash".into(), 0.0) },
            run("c", DEFAULT, [20.0, 20.0, 0.0], 15.0),
        ];
        let plan = plan();
        let analysis = Analysis::new(&plan, &runs);
        let [default, other] = &analysis.summaries[..] else { panic!("two configurations") };
        assert_eq!((default.instances, default.solved, other.solved, other.failed), (2, 2, 0, 1));
        assert_eq!((default.closed.root_closed, default.closed.closed), (Some(75.0), Some(100.0)));
        assert_eq!((other.closed.root_closed, other.closed.closed_difference), (Some(12.5), Some(-75.0)));
        assert!((default.seconds.unwrap() - 3.0).abs() < 1e-12 && (other.seconds.unwrap() - 7.0).abs() < 1e-12);
        assert_eq!((default.bound, other.bound), (Some(10.0), None));
        assert_eq!(analysis.contradictions().count(), 0);
    }

    #[test]
    fn profiles_compare_with_the_fastest_and_false_bounds_are_named() {
        let runs = [
            run("a", DEFAULT, [15.0, 10.0, 10.0], 6.0),
            run("a", "other", [15.0, 10.0, 10.0], 2.0),
            run("b", DEFAULT, [15.0, 9.0, 9.0], 4.0),
            run("b", "other", [15.0, 12.0, 11.0], 1.0),
        ];
        let plan = plan();
        let analysis = Analysis::new(&plan, &runs);
        assert_eq!(analysis.ratios(0, |run| Some(run.seconds)), [1.0, 3.0]);
        assert_eq!(analysis.ratios(1, |run| Some(run.seconds)), [1.0]);
        let found: Vec<String> = analysis.contradictions().collect();
        assert_eq!(found, ["b: default claims the bound 9, but a solution of 11 is reported"]);
    }
}
