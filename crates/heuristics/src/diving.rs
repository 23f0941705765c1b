//! Dives: rounds one fractional integer, solves the relaxation again, and repeats.

use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Id, IdVec, Interval, Side};

use crate::rounding::round_and_polish;
use crate::{Context, Heuristic};

const MOST_RETREATS: usize = 30;

/// Which integer is rounded next, and which way.
#[derive(Clone, Copy)]
enum Rule {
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
        let (incumbent, mut point) = (context.solver.incumbent(), context.point.clone());
        // A first solution is worth going back from dead ends for.
        let (mut untried, mut retreats_left) = (Vec::new(), if incumbent.is_none() { MOST_RETREATS } else { 0 });
        while context.work_left() > 0
            && let Some((col, side)) = choose(context, rule, &point, incumbent.as_deref())
        {
            let mark = context.solver.domain().mark();
            untried.extend([side.opposite(), side].map(|side| (mark, col, side, point[col])));
            loop {
                let Some((mark, col, side, value)) = untried.pop() else { return true };
                if mark < context.solver.domain().mark() {
                    if retreats_left == 0 || context.work_left() == 0 {
                        return true;
                    }
                    retreats_left -= 1;
                    context.solver.domain().backtrack(mark);
                }
                if step(context, col, side, value, &mut point) {
                    break;
                }
            }
        }
        round_and_polish(context, &point);
        true
    }
}

/// The column to round and the end of it that moves.
fn choose(
    context: &mut Context<'_, '_>,
    rule: Rule,
    point: &IdVec<ColId, f64>,
    incumbent: Option<&[f64]>,
) -> Option<(ColId, Side)> {
    let rate = |col: ColId| {
        let (value, fraction) = (point[col], point[col] - point[col].floor());
        let (doubt, goes_up) = match (rule, incumbent.and_then(|it| it.get(col.index()))) {
            (Rule::Upwards, _) => (1.0 - fraction, true),
            (Rule::Guided, Some(&target)) => ((value - target).abs(), target > value),
            (Rule::Random, _) => (context.rng.f64(), context.rng.f64() < fraction),
            // Rounding away a trace changes next to nothing.
            _ => (fractionality(value) + f64::from(fractionality(value) < 0.02), fraction > 0.5),
        };
        (doubt + 0.05 * context.rng.f64(), col, if goes_up { Side::Lower } else { Side::Upper })
    };
    let fractional = point.ids().filter(|&col| context.problem.integer[col] && fractionality(point[col]) > 1e-6);
    fractional.map(rate).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, col, side)| (col, side))
}

/// Moves one end of `col` past `value` and updates `point`, or changes nothing if that leads nowhere.
fn step(context: &mut Context<'_, '_>, col: ColId, side: Side, value: f64, point: &mut IdVec<ColId, f64>) -> bool {
    let mark = context.solver.domain().mark();
    if context.try_restrict(col, Interval::ending_at(side, value)).is_ok()
        && let Some(next) = context.solver.solve_relaxation()
    {
        point.clone_from(next);
        return true;
    }
    context.solver.domain().backtrack(mark);
    false
}
