//! Dives: rounds one fractional integer, solves the relaxation again, and repeats.

use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Id, IdVec, Interval, Side};
use rustc_hash::FxHashMap;

use crate::rounding::round_and_polish;
use crate::{Context, Heuristic};

const MOST_RETREATS: usize = 30;
/// Each failure of a column counts as much as being this much nearer to its target.
const URGENCY_PER_FAILURE: f64 = 0.1;

/// Which integer is rounded next, and which way.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    /// The one nearest to its ceiling goes up, which suits assignments and switches.
    Upwards,
    /// The one nearest to an integer goes there.
    Nearest,
    /// The one nearest to the incumbent goes towards it.
    Guided,
    /// Each goes up with the probability of its fraction.
    Random,
}

#[derive(Default)]
pub(crate) struct Diving {
    dives: usize,
}

impl Heuristic for Diving {
    fn name(&self) -> &'static str {
        "heuristics.diving"
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        if context.fractional(context.point).is_empty() {
            return false;
        }
        let rule = [Rule::Upwards, Rule::Nearest, Rule::Guided, Rule::Random][self.dives % 4];
        self.dives += 1;
        let solve = |context: &mut Context<'_, '_>| context.solver.solve_relaxation().cloned();
        Dive::new(rule, MOST_RETREATS).run(context, context.point.clone(), solve);
        true
    }
}

/// One dive, which learns from its dead ends.
pub(crate) struct Dive {
    rule: Rule,
    most_retreats: usize,
    /// How often rounding each column has led nowhere. After a retreat those go first, while there is room for them.
    failures: FxHashMap<ColId, f64>,
}

impl Dive {
    pub fn new(rule: Rule, most_retreats: usize) -> Self {
        Self { rule, most_retreats, failures: FxHashMap::default() }
    }

    /// Dives from `point` and submits what it reaches. `solve` gives the next point on the current box, if it has one.
    pub fn run(
        mut self,
        context: &mut Context<'_, '_>,
        mut point: IdVec<ColId, f64>,
        mut solve: impl FnMut(&mut Context<'_, '_>) -> Option<IdVec<ColId, f64>>,
    ) {
        let incumbent = context.solver.incumbent();
        // A first solution is worth going back from dead ends for.
        let mut retreats_left = if incumbent.is_none() { self.most_retreats } else { 0 };
        let mut untried = Vec::new();
        while context.work_left() > 0
            && let Some((col, side)) = self.choose(context, &point, incumbent.as_deref())
        {
            let mark = context.solver.domain().mark();
            untried.extend([side.opposite(), side].map(|side| (mark, col, Interval::ending_at(side, point[col]))));
            point = loop {
                let Some((mark, col, range)) = untried.pop() else { return };
                if mark < context.solver.domain().mark() {
                    if retreats_left == 0 || context.work_left() == 0 {
                        return;
                    }
                    retreats_left -= 1;
                    context.solver.domain().backtrack(mark);
                }
                if let Some(next) = context.try_restrict(col, range).ok().and_then(|()| solve(context)) {
                    break next;
                }
                context.solver.domain().backtrack(mark);
                *self.failures.entry(col).or_default() += 1.0;
            };
        }
        round_and_polish(context, &point);
    }

    /// The column to round and the end of it that moves.
    fn choose(
        &self,
        context: &mut Context<'_, '_>,
        point: &IdVec<ColId, f64>,
        incumbent: Option<&[f64]>,
    ) -> Option<(ColId, Side)> {
        let rate = |col: ColId| {
            let (value, fraction) = (point[col], point[col] - point[col].floor());
            let (doubt, goes_up) = match (self.rule, incumbent.and_then(|it| it.get(col.index()))) {
                (Rule::Upwards, _) => (1.0 - fraction, true),
                (Rule::Guided, Some(&target)) => ((value - target).abs(), target > value),
                (Rule::Random, _) => (context.rng.f64(), context.rng.f64() < fraction),
                // Rounding away a trace changes next to nothing.
                _ => (fractionality(value) + f64::from(fractionality(value) < 0.02), fraction > 0.5),
            };
            let urgency = URGENCY_PER_FAILURE * self.failures.get(&col).copied().unwrap_or(0.0);
            (doubt - urgency + 0.05 * context.rng.f64(), col, if goes_up { Side::Lower } else { Side::Upper })
        };
        let fractional = point.ids().filter(|&col| context.problem.integer[col] && fractionality(point[col]) > 1e-6);
        fractional.map(rate).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, col, side)| (col, side))
    }
}
