//! The root: rounds of cuts, heuristics and OBBT for as long as they pay, then a restart or the first branching.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bilinea_heuristics::Occasion;
use bilinea_model::{ColId, Interval};
use bilinea_relaxation::{Cut, Scope};

use super::host::LP_TOLERANCE;
use super::{Halt, Worker};
use crate::snapshot::Search;
use crate::tree::{Node, Searcher};

/// A round has stalled if it gains less than this share of the gap and of all gains before it.
const STALL: f64 = 0.004;
/// Until the root has done this much work, more rounds are cheap beside almost any tree.
const CHEAP_ROOT_WORK: u64 = 100_000;
const MOST_OBBT_PASSES: usize = 30;

/// How the root ends.
pub(crate) enum RootEnd {
    /// Nothing is left to search, or the solve has ended.
    Closed,
    /// So much is fixed that presolve should run again, with these bounds, which hold below this cutoff.
    Restart(Vec<Interval>, f64),
    /// The tree has the root's children.
    Branched,
}

impl Worker<'_> {
    pub fn process_root(&mut self, may_restart: bool) -> RootEnd {
        let (start, mut root) = (Instant::now(), Node::root(f64::NEG_INFINITY));
        let result = self.strengthen_root(&mut root, may_restart);
        self.statistics.of("root").record(start, 0);
        log::debug!(
            "root: bound {}, {} rows, work {}",
            root.bound,
            self.node.relaxation.lp().rows().len(),
            self.work()
        );
        let open = match result {
            Ok(()) if may_restart && self.has_fixed_much() => {
                self.statistics.count("restarts", 1);
                let bounds = self.node.domain.bounds()[..self.stage.problem.variable_count].to_vec();
                return RootEnd::Restart(bounds, self.stage.rounded_up(self.stage.cutoff()));
            }
            Ok(()) => {
                root.start = Some(self.node.relaxation.warm_start().into());
                self.process(root)
            }
            Err(halt) => {
                self.stage.session.nodes.fetch_add(1, Relaxed);
                [self.settle(root, halt), None]
            }
        };
        let has_branched = open[1].is_some();
        self.tree.plant(open);
        self.stage.session.note_end_of_root();
        if has_branched { RootEnd::Branched } else { RootEnd::Closed }
    }

    /// Takes the place of the root for a tree that another solve has begun.
    pub fn resume(&mut self, search: &Search) {
        let cut = |row| std::sync::Arc::new(Cut { row, scope: Scope::Global, family: "cuts.resumed" });
        self.node.relaxation.take_up_cuts(search.knowledge.cuts.iter().cloned().map(cut).collect(), &self.node.domain);
        let start = self.node.relaxation.has_point().then(|| self.node.relaxation.warm_start().into());
        self.tree.replant(search, start);
    }

    /// Lets convex QPs search instead if their root bound is clearly better, and says whether they have.
    pub fn hands_over_to_qp(&self, threads: usize) -> bool {
        let may_go_on = self.stage.session.may_go_on(self.work());
        let program = may_go_on.then(|| crate::qp::Program::new(self.stage, self.node.domain.global_bounds(), false));
        program.flatten().is_some_and(|program| program.search(self.stage, threads, Some((self.value, self.work()))))
    }

    fn strengthen_root(&mut self, root: &mut Node, may_restart: bool) -> Result<(), Halt> {
        if self.has_ended() {
            return Err(Halt::Stopped);
        }
        self.separators.begin_node(0, root.bound);
        if self.stage.session.settings.cuts.convex_qp {
            let (start, deadline) = (Instant::now(), &self.stage.session.deadline);
            let tangents = self.node.relaxation.add_tangents_at_qp_optimum(deadline);
            self.statistics.of("root.convex_qp").record(start, tangents);
        }
        let solved = self.solve(root, LP_TOLERANCE);
        self.stage.session.note_mccormick_bound(self.value - self.stage.reduction.slack);
        if !solved? || !self.improve_root(root)? {
            return Ok(());
        }
        let settings = self.stage.session.settings;
        for pass in 0..=MOST_OBBT_PASSES {
            let (before, gap) = (self.value, self.gap());
            if pass > 0 && !self.tighten_root_by_lp(root, pass == 1)? {
                break;
            }
            if !self.root_cut_rounds(root, may_restart)? || !self.improve_root(root)? {
                break;
            }
            let has_paid = pass == 0 || self.value - before > 0.08 * gap || !before.is_finite();
            if !settings.obbt.enabled || !has_paid || (may_restart && self.has_fixed_much()) {
                break;
            }
        }
        if self.node.relaxation.has_point() && settings.reduced_costs {
            self.node.relaxation.keep_objective_proof(&mut self.node.domain);
        }
        self.propagate("reduced costs")?;
        self.node.domain.commit();
        Ok(())
    }

    /// Runs heuristics and turns a better cutoff into a smaller box. Returns whether the relaxation has a point.
    fn improve_root(&mut self, root: &mut Node) -> Result<bool, Halt> {
        self.stage.raise_bound(root.bound);
        let (start, solves) = (self.node.relaxation.warm_start(), self.node.relaxation.lp().counters().solves);
        if self.is_integral() {
            self.stage.submit(&self.point, "relaxation");
        }
        self.close_if_beaten(root)?;
        self.run_heuristics(root, Occasion::Root)?;
        if self.node.relaxation.lp().counters().solves > solves {
            self.node.relaxation.restore(&start, self.node.domain.bounds());
            if !self.solve(root, LP_TOLERANCE)? {
                return Ok(false);
            }
        }
        self.tighten_by_reduced_costs()?;
        let has_changed = self.node.domain.mark() > 0;
        self.node.domain.commit();
        if has_changed { self.solve(root, LP_TOLERANCE) } else { Ok(true) }
    }

    /// Returns whether the relaxation has a point.
    fn root_cut_rounds(&mut self, root: &mut Node, may_restart: bool) -> Result<bool, Halt> {
        let (first, mut stalls) = (self.value, 0);
        for round in 1..=self.stage.session.settings.cuts.root_rounds {
            let Some(gain) = self.cut_round(root)? else { break };
            log::debug!(
                "round {round}: bound {}, {} rows, work {}",
                self.value,
                self.node.relaxation.lp().rows().len(),
                self.work()
            );
            let is_stalled = gain <= STALL * self.gap().max(self.value - first) || gain.is_nan();
            let awaits_tangents = !self.stage.problem.cones.is_empty() && self.separators.was_far_from_convex();
            stalls = if is_stalled && !awaits_tangents { stalls + 1 } else { 0 };
            self.node.relaxation.shed_idle_rows();
            if stalls >= self.most_stalls()
                || (round % 5 == 0 && !self.improve_root(root)?)
                || (may_restart && self.has_fixed_much())
            {
                break;
            }
            self.stage.raise_bound(root.bound);
        }
        // Shedding rows has left the duals valid but the factorisation stale.
        self.solve(root, LP_TOLERANCE)
    }

    /// With integers the bound often stands still for some rounds, while cuts remove one optimal vertex after another.
    fn most_stalls(&self) -> usize {
        match self.is_integral() {
            true => 3,
            false if self.work() < CHEAP_ROOT_WORK => 5,
            false => 2,
        }
    }

    /// One pass of OBBT over the factors. Returns whether it changed anything and left a point.
    fn tighten_root_by_lp(&mut self, root: &mut Node, is_first: bool) -> Result<bool, Halt> {
        let (problem, settings) = (self.stage.problem, self.stage.session.settings);
        let mut factors: Vec<ColId> = problem.bounds.ids().filter(|&col| !problem.is_binary(col)).collect();
        factors.retain(|&col| {
            let mut products = problem.products_of[col].iter().map(|&id| &problem.products[id]);
            products.any(|it| (it.needs_floor || it.needs_ceiling) && !it.is_convex())
        });
        if factors.is_empty() {
            return Ok(false);
        }
        let (before, other_work) = (self.work(), (self.work() - self.obbt_work).min(100_000 + self.work() / 10));
        let budget = (settings.obbt.effort * (other_work + 10_000) as f64) as u64;
        let shrinkage = self.tighten_by_lp(&factors, budget, settings.obbt.keep_proofs && is_first)?;
        self.node.domain.commit();
        let (mut has_point, mut half_planes) = (self.solve(root, LP_TOLERANCE)?, 0);
        if has_point && is_first && settings.cuts.enabled && settings.cuts.projections {
            // Where OBBT finds the box tight, the relaxation seldom cuts off its corners.
            let is_promising = self.is_integral() || shrinkage > 0.01 * factors.len() as f64;
            half_planes = self.project_factors(if is_promising { budget / 2 } else { budget / 20 });
            has_point = self.solve(root, LP_TOLERANCE)?;
        }
        self.obbt_work += self.work() - before;
        log::debug!(
            "obbt: shrinkage {shrinkage:.2} of {}, {half_planes} half-planes, bound {}",
            factors.len(),
            self.value
        );
        Ok(has_point && (shrinkage > 0.0 || half_planes > 0))
    }

    fn project_factors(&mut self, budget: u64) -> usize {
        let (start, problem, bounds) = (Instant::now(), self.stage.problem, self.node.domain.bounds());
        let is_plain = |col: ColId| !problem.is_binary(col) && bounds[col].magnitude() < 1e6;
        let violated = self.violated_products(1e-4).map(|entry| entry.0);
        let chosen = violated.filter(|it| !it.is_square() && is_plain(it.x) && is_plain(it.y));
        let products: Vec<_> = chosen.filter_map(|product| problem.product_behind(product.w)).collect();
        let found = self.node.relaxation.project(&products, self.stage.cutoff(), budget, &self.stage.session.deadline);
        self.statistics.of("obbt.projections").record(start, found);
        found
    }

    fn has_fixed_much(&self) -> bool {
        let (problem, settings) = (self.stage.problem, &self.stage.session.settings.presolve);
        let integers = || problem.integer.ids().filter(|&col| problem.integer[col] && !problem.bounds[col].is_point());
        let fixed = integers().filter(|&col| self.node.domain.bounds()[col].is_point()).count();
        settings.enabled && fixed >= 3 && fixed as f64 >= settings.restart_share * integers().count() as f64
    }
}
