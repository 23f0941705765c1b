//! Large neighbourhood search: fixes most decisions and searches the rest by branch-and-cut. The share that stays free
//! follows what the budget can solve (Hendel, "Adaptive large neighborhood search for mixed integer programming").

use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Id, Interval, Model, VarId};

use crate::context::Search;
use crate::region::distances;
use crate::{Context, Heuristic, cover};

/// The factors by which the free share changes after a search that found nothing. Too wide a one wastes more.
const WIDENING: f64 = 1.35;
const NARROWING: f64 = 1.6;
const MOST_WIDENINGS: usize = 3;

/// Which decisions are the first to be set free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// Those that are fractional in the relaxation (Berthold, "RENS: the optimal rounding").
    Rens,
    /// Those where the relaxation and the incumbent differ (Danna, Rothberg and Le Pape).
    Rins,
    /// Those where an earlier solution and the incumbent differ.
    Crossover,
    /// All that are at their lower bounds, and the others at random.
    Mutation,
    /// Those that few short rows connect to a random one.
    Region,
}

pub(crate) struct Neighbourhood {
    rule: Rule,
    /// The share that stays free when the decisions are the integers, and when they are one side of the products.
    free_shares: [f64; 2],
    runs: u64,
}

impl Neighbourhood {
    pub fn new(rule: Rule) -> Self {
        Self { rule, free_shares: [0.2; 2], runs: 0 }
    }

    /// The decisions in the order in which they are set free, or `None` if the rule has nothing to go by.
    fn ordered(&self, context: &mut Context<'_, '_>, decisions: Vec<usize>, centre: &[f64]) -> Option<Vec<usize>> {
        let bounds = context.global_bounds();
        let is_raised = |at: &usize| centre[*at] > bounds[*at].lo + 1e-6;
        let difference = |other: &[f64]| -> Vec<f64> {
            let relative = |at: usize| (other[at] - centre[at]).abs() / bounds[at].width().clamp(1e-6, 1e4);
            (0..bounds.len()).map(|at| if relative(at) > 1e-4 { 0.2 + relative(at) } else { 0.0 }).collect()
        };
        let mut decisions = decisions;
        let doubts: Vec<f64> = match self.rule {
            Rule::Rens => {
                let doubt = |at: usize| match context.problem.integer[ColId::new(at)] {
                    true => fractionality(centre[at]),
                    false => (centre[at] - bounds[at].lo).min(bounds[at].hi - centre[at]).min(0.5),
                };
                (0..bounds.len()).map(|at| if doubt(at) > 1e-6 { 0.2 + doubt(at) } else { 0.0 }).collect()
            }
            Rule::Rins => difference(context.point),
            Rule::Crossover => difference(context.archive.runner_up(context.rng)?),
            Rule::Mutation => {
                decisions.retain(is_raised);
                vec![0.0; bounds.len()]
            }
            Rule::Region => vec![0.0; bounds.len()],
        };
        let mut seeds: Vec<usize> = decisions.iter().copied().filter(|&at| doubts[at] > 0.0).collect();
        if self.rule == Rule::Region {
            let raised: Vec<usize> = decisions.iter().copied().filter(is_raised).collect();
            seeds = (0..context.rng.usize(1..=3)).filter_map(|_| context.rng.choice(&raised).copied()).collect();
        }
        let distances = distances(context.problem, &seeds, context.rng);
        context.own_work += context.model.term_count() as u64 / 20;
        let key = |at: usize| (distances[ColId::new(at)].min(1e3) - doubts[at] + 0.2 * context.rng.f64(), at);
        let mut keyed: Vec<(f64, usize)> = decisions.into_iter().map(key).collect();
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        (!keyed.is_empty()).then(|| keyed.into_iter().map(|entry| entry.1).collect())
    }
}

impl Heuristic for Neighbourhood {
    fn name(&self) -> &'static str {
        match self.rule {
            Rule::Rens => "heuristics.rens",
            Rule::Rins => "heuristics.rins",
            Rule::Crossover => "heuristics.crossover",
            Rule::Mutation => "heuristics.mutation",
            Rule::Region => "heuristics.region",
        }
    }

    fn patience(&self) -> u64 {
        40_000
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        let centre = if self.rule == Rule::Rens { Some(context.point.to_vec()) } else { context.solver.incumbent() };
        let Some(centre) = centre else { return false };
        let has_integers = context.problem.integer.contains(&true);
        let by_side = !has_integers || (self.runs % 2 == 1 && self.rule != Rule::Rens && !context.model.is_linear());
        self.runs += 1;
        let decisions = decisions(context, by_side);
        let Some(order) = self.ordered(context, decisions, &centre) else { return false };
        let work = (15_000 + 40 * context.model.term_count() as u64) * (8 + self.runs) / 8;
        let (free_share, before) = (&mut self.free_shares[usize::from(by_side)], context.solver.work());
        // A neighbourhood that is exhausted at once is widened at once.
        for _ in 0..MOST_WIDENINGS {
            let free = ((*free_share * order.len() as f64).ceil() as usize).min(order.len() - 1);
            let model = fixed_at(context, &order[free..], &centre, self.rule == Rule::Rens);
            let result = context.search(&model, work, <[f64]>::to_vec);
            *free_share = match result {
                Search::Improved => *free_share,
                Search::Exhausted => (*free_share * WIDENING).min(0.5 + 0.5 * *free_share),
                Search::Unfinished => (*free_share / NARROWING).max(0.005),
            };
            if result != Search::Exhausted || 3 * (context.solver.work() - before) > work || context.work_left() == 0 {
                break;
            }
        }
        true
    }
}

/// The model with these variables fixed at `centre`, the last first. With `propagates`, those that conflict stay free.
fn fixed_at(context: &mut Context<'_, '_>, fixed: &[usize], centre: &[f64], propagates: bool) -> Model {
    let (mut bounds, mark, deadline) = (context.global_bounds(), context.solver.domain().mark(), context.deadline);
    for &at in fixed.iter().rev().take_while(|_| !deadline.has_passed()) {
        let col = ColId::new(at);
        let value = if context.problem.integer[col] { centre[at].round() } else { centre[at] };
        if bounds[at].contains(value) && (!propagates || context.try_restrict(col, Interval::point(value)).is_ok()) {
            bounds[at] = Interval::point(value);
        }
    }
    context.solver.domain().backtrack(mark);
    context.restricted(&bounds)
}

/// The unfixed integers; or, `by_side`, a factor of each product with the integers that are no factors.
fn decisions(context: &mut Context<'_, '_>, by_side: bool) -> Vec<usize> {
    let (problem, bounds) = (context.problem, context.global_bounds());
    let is_chosen = |col: ColId| problem.integer[col] && !(by_side && problem.is_factor(col));
    let mut chosen: Vec<usize> = (0..bounds.len()).filter(|&at| is_chosen(ColId::new(at))).collect();
    if by_side {
        let mut side = cover(context.model, &[], context.rng);
        if context.rng.u8(..4) == 0 {
            side = cover(context.model, &side, context.rng);
        }
        chosen.extend(side.into_iter().map(VarId::index));
    }
    chosen.retain(|&at| !bounds[at].is_point());
    chosen
}
