//! The root's rounds of cuts, and when they end.

use super::pace::Pace;
use crate::bounding::Bounding;
use crate::bounding::lp::{LpBounding, Node};
use crate::region::Halt;
use crate::settings::Settings;

/// The stalled rounds that end the cuts. With fractional integers the bound often stands still for some rounds, while
/// cuts remove one optimal vertex after another, so more are allowed while they are cheap beside almost any tree.
const STALLS_WHEN_INTEGRAL: usize = 3;
const STALLS_WHILE_CHEAP: usize = 5;
const STALLS_OTHERWISE: usize = 2;
const CHEAP_ROOT_WORK: u64 = 100_000;
const ROUNDS_BETWEEN_HEURISTICS: usize = 5;
/// Fewer fixed integers are not worth a presolve, whatever their share.
const FEWEST_FIXED: usize = 3;

/// Why the rounds have stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pause {
    ForHeuristics,
    ForGood,
}

pub(super) struct CutLoop<'p> {
    settings: &'p Settings,
    pace: Pace<'p>,
    may_restart: bool,
    first_bound: f64,
    rounds: usize,
    stalls: usize,
}

impl<'p> CutLoop<'p> {
    pub fn new(bounding: &LpBounding<'p>, settings: &'p Settings, may_restart: bool) -> Self {
        let pace = Pace::new(settings, bounding.limits());
        Self { settings, pace, may_restart, first_bound: bounding.value(), rounds: 0, stalls: 0 }
    }

    /// Goes on with the rounds.
    pub fn run(&mut self, bounding: &mut LpBounding<'p>, root: &mut Node) -> Result<Pause, Halt> {
        while self.rounds < self.settings.cuts.root_rounds && !self.pace.is_overdue() {
            self.rounds += 1;
            let before = bounding.work();
            let Some(gain) = bounding.cut_round(root)? else { break };
            bounding.log_bound("round");
            let scale = bounding.gap().max(bounding.value() - self.first_bound);
            let is_stalled =
                gain <= self.pace.least_gain(bounding.work() - before, bounding.work()) * scale || gain.is_nan();
            let awaits_tangents =
                !bounding.region.stage.problem.cones.is_empty() && bounding.separators.was_far_from_convex();
            self.stalls = if is_stalled && !awaits_tangents { self.stalls + 1 } else { 0 };
            bounding.relaxation.shed_idle_rows();
            if self.stalls >= most_stalls(bounding) {
                break;
            }
            if self.rounds.is_multiple_of(ROUNDS_BETWEEN_HEURISTICS) {
                return Ok(Pause::ForHeuristics);
            }
            if self.calls_for_restart(bounding) {
                break;
            }
            bounding.region.stage.raise_bound(root.bound);
        }
        Ok(Pause::ForGood)
    }

    pub fn calls_for_restart(&self, bounding: &LpBounding<'_>) -> bool {
        self.may_restart && bounding.has_fixed_much(self.settings)
    }
}

fn most_stalls(bounding: &LpBounding<'_>) -> usize {
    match bounding.is_integral() {
        true => STALLS_WHEN_INTEGRAL,
        false if bounding.work() < CHEAP_ROOT_WORK => STALLS_WHILE_CHEAP,
        false => STALLS_OTHERWISE,
    }
}

impl LpBounding<'_> {
    pub(super) fn has_fixed_much(&self, settings: &Settings) -> bool {
        let problem = self.region.stage.problem;
        let settings = &settings.presolve;
        let integers = || problem.integer.ids().filter(|&col| problem.integer[col] && !problem.bounds[col].is_point());
        let fixed = integers().filter(|&col| self.region.bounds()[col].is_point()).count();
        settings.enabled && fixed >= FEWEST_FIXED && fixed as f64 >= settings.restart_share * integers().count() as f64
    }

    pub(super) fn log_bound(&self, after: &str) {
        let rows = self.relaxation.lp().rows().len();
        log::debug!("{after}: bound {}, {rows} rows, work {}", self.value(), self.work());
    }
}
