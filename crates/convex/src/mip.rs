//! HiGHS's solver for mixed-integer linear programs. Its bounds come without a certificate.

#![allow(unsafe_code, reason = "the `highs` crate has no callbacks")]

use std::any::Any;
use std::ffi::{c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bilinea_model::{Deadline, Id, Interval, LinearRow};
use highs::{HighsModelStatus, RowProblem, Sense};
use highs_sys::{HighsCallbackDataIn, HighsCallbackDataOut};

use crate::faults::{self, Fault, Site};

const IMPROVING_SOLUTION: c_int = 4;
const INTERRUPT: c_int = 6;
/// HiGHS drops a node whose bound comes this near to its incumbent.
const PRUNING_TOLERANCE: f64 = 1e-6;
/// HiGHS drops coefficients below this range, which would change the program.
const COEFFICIENTS: Interval = Interval::new(1.1e-9, 1e12);

/// A minimisation.
pub struct Mip<'a> {
    /// The objective's coefficients.
    pub costs: &'a [f64],
    /// The objective's constant.
    pub offset: f64,
    /// The bounds of the columns.
    pub bounds: &'a [Interval],
    /// Which columns are integers.
    pub integer: &'a [bool],
    /// The rows.
    pub rows: &'a [LinearRow],
}

/// When HiGHS may stop.
#[derive(Clone, Copy, Debug)]
pub struct MipOptions {
    /// Only solutions below this are of interest.
    pub cutoff: f64,
    /// The relative gap that is close enough.
    pub gap: f64,
    /// The absolute gap that is close enough.
    pub abs_gap: f64,
    /// The most nodes.
    pub nodes: u64,
    /// The seed of its random choices.
    pub seed: u64,
}

/// What HiGHS says in the end. Nothing has been checked.
#[derive(Clone, Copy, Debug)]
pub struct MipClaim {
    /// No solution is better than this, which is at most the cutoff.
    pub bound: f64,
    /// The nodes that it processed.
    pub nodes: u64,
}

struct Listener<'a> {
    deadline: &'a Deadline,
    on_solution: &'a mut dyn FnMut(&[f64]),
    /// A panic must not unwind through HiGHS, so it waits here.
    panic: Option<Box<dyn Any + Send>>,
}

impl Mip<'_> {
    /// Solves on this thread and passes on each improving solution. `None` means that HiGHS has nothing to say.
    pub fn solve(
        &self,
        options: MipOptions,
        deadline: &Deadline,
        on_solution: &mut dyn FnMut(&[f64]),
    ) -> Option<MipClaim> {
        match faults::strike(Site::Mip) {
            Some((Fault::Failure, _)) => return None,
            Some((Fault::FalseInfeasibility, _)) => return Some(MipClaim { bound: options.cutoff, nodes: 0 }),
            Some((Fault::Nonsense, mut rng)) => {
                let mut point = vec![0.5; self.costs.len()];
                faults::garble(&mut point, &mut rng);
                on_solution(&point);
                return Some(MipClaim { bound: options.cutoff.min(1e6 * rng.f64()), nodes: 0 });
            }
            None => {}
        }
        let scale = self.cost_scale(options.abs_gap)?;
        let mut model = self.to_highs(scale)?;
        // The scheduler belongs to the calling thread, and the first run there fixes its size.
        model.try_set_option("threads", 1).ok()?;
        model.try_set_option("random_seed", (options.seed % (1 << 30)) as i32).ok()?;
        model.try_set_option("mip_max_nodes", options.nodes.min(i32::MAX as u64) as i32).ok()?;
        model.try_set_option("mip_rel_gap", options.gap).ok()?;
        model.try_set_option("mip_abs_gap", scale * options.abs_gap).ok()?;
        model.try_set_option("objective_bound", scale * options.cutoff).ok()?;
        model.try_set_option("time_limit", deadline.seconds_left()).ok()?;
        let mut listener = Listener { deadline, on_solution, panic: None };
        // SAFETY: the handle is live, and `listener` outlives the one run in which HiGHS calls back.
        unsafe {
            let handle = model.as_mut_ptr();
            highs_sys::Highs_changeObjectiveOffset(handle, scale * self.offset);
            highs_sys::Highs_setCallback(handle, Some(listen), std::ptr::from_mut(&mut listener).cast());
            highs_sys::Highs_startCallback(handle, IMPROVING_SOLUTION);
            highs_sys::Highs_startCallback(handle, INTERRUPT);
        }
        let solved = model.try_solve();
        if let Some(panic) = listener.panic.take() {
            resume_unwind(panic);
        }
        let solved = solved.ok()?;
        let mut nodes = 0;
        // SAFETY: the handle is live and the name ends in a zero.
        unsafe { highs_sys::Highs_getInt64InfoValue(solved.as_ptr(), c"mip_node_count".as_ptr(), &mut nodes) };
        let bound = match solved.status() {
            HighsModelStatus::Infeasible => f64::INFINITY,
            HighsModelStatus::Optimal
            | HighsModelStatus::ReachedTimeLimit
            | HighsModelStatus::ReachedInterrupt
            | HighsModelStatus::ReachedSolutionLimit => {
                (solved.double_info_value(c"mip_dual_bound").ok()? - PRUNING_TOLERANCE) / scale
            }
            _ => return None,
        };
        if solved.primal_solution_status() == highs::HighsSolutionStatus::Feasible {
            (listener.on_solution)(solved.get_solution().columns());
        }
        // Before its search has begun, HiGHS reports a negative count and a bound that means nothing.
        let has_bound = nodes >= 0 || solved.status() == HighsModelStatus::Infeasible;
        (has_bound && !bound.is_nan())
            .then(|| MipClaim { bound: bound.min(options.cutoff), nodes: nodes.max(0) as u64 })
    }

    /// A power of two that lifts the costs and the gap above HiGHS's absolute tolerances, unless the costs get too large.
    fn cost_scale(&self, abs_gap: f64) -> Option<f64> {
        let sizes = self.costs.iter().map(|cost| cost.abs()).filter(|&size| size > 0.0);
        let scale = (1e-3 / sizes.clone().fold(1.0, f64::min)).max(4.0 * PRUNING_TOLERANCE / abs_gap.max(1e-9));
        let scale = scale.max(1.0).log2().ceil().exp2();
        (scale * sizes.fold(0.0, f64::max) < 1e9).then_some(scale)
    }

    fn to_highs(&self, scale: f64) -> Option<highs::Model> {
        let mut coefficients = self.rows.iter().flat_map(|row| &row.terms).map(|term| term.1.abs());
        if !self.integer.contains(&true) || !coefficients.all(|a| COEFFICIENTS.contains(a)) {
            return None;
        }
        let mut problem = RowProblem::default();
        let mut add = |at: usize| {
            problem.add_column_with_integrality(
                scale * self.costs[at],
                self.bounds[at].lo..=self.bounds[at].hi,
                self.integer[at],
            )
        };
        let columns: Vec<_> = (0..self.costs.len()).map(&mut add).collect();
        for row in self.rows {
            problem.add_row(row.sides.lo..=row.sides.hi, row.terms.iter().map(|&(col, a)| (columns[col.index()], a)));
        }
        problem.try_optimise(Sense::Minimise).ok()
    }
}

unsafe extern "C" fn listen(
    event: c_int,
    _message: *const c_char,
    output: *const HighsCallbackDataOut,
    input: *mut HighsCallbackDataIn,
    listener: *mut c_void,
) {
    // SAFETY: `Mip::solve` registered this listener, and HiGHS passes its own live structures, one call at a time.
    let (listener, output, input) = unsafe { (&mut *listener.cast::<Listener<'_>>(), &*output, input.as_mut()) };
    if event == IMPROVING_SOLUTION && !output.mip_solution.is_null() {
        // SAFETY: HiGHS states the length of its solution.
        let point = unsafe { std::slice::from_raw_parts(output.mip_solution, output.mip_solution_size as usize) };
        let panic = catch_unwind(AssertUnwindSafe(|| (listener.on_solution)(point))).err();
        listener.panic = listener.panic.take().or(panic);
    } else if let Some(input) = input.filter(|_| event == INTERRUPT) {
        input.user_interrupt = c_int::from(listener.deadline.has_passed() || listener.panic.is_some());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Instant;

    use bilinea_model::ColId;

    use super::*;

    /// A knapsack whose optimum is 10 - 9, with the first two items.
    fn knapsack(cutoff: f64, deadline: &Deadline) -> (Option<MipClaim>, Vec<f64>) {
        let terms = [3.0, 4.0, 5.0].into_iter().enumerate().map(|(at, a)| (ColId::new(at), a)).collect();
        let rows = [LinearRow::new(terms, Interval::at_most(7.5))];
        let mip = Mip {
            costs: &[-4.0, -5.0, -7.0],
            offset: 10.0,
            bounds: &[Interval::UNIT; 3],
            integer: &[true; 3],
            rows: &rows,
        };
        let (options, mut last) = (MipOptions { cutoff, gap: 0.0, abs_gap: 0.0, nodes: u64::MAX, seed: 0 }, Vec::new());
        (mip.solve(options, deadline, &mut |point| last = point.to_vec()), last)
    }

    #[test]
    fn the_bound_respects_the_offset_and_the_cutoff() {
        let (claim, point) = knapsack(f64::INFINITY, &Deadline::default());
        let is_just_below =
            |claim: Option<MipClaim>, value: f64| (value - 1e-9..=value).contains(&claim.unwrap().bound);
        assert!(is_just_below(claim, 1.0) && point == [1.0, 1.0, 0.0]);
        assert!(is_just_below(knapsack(2.0, &Deadline::default()).0, 1.0));
        assert!(is_just_below(knapsack(0.5, &Deadline::default()).0, 0.5));
    }

    #[test]
    fn a_run_that_is_stopped_at_once_claims_no_false_bound() {
        for (seconds, is_interrupted) in [(0.0, false), (f64::INFINITY, true)] {
            let deadline = Deadline::new(Instant::now(), seconds, Arc::new(is_interrupted.into()));
            assert!(knapsack(f64::INFINITY, &deadline).0.is_none_or(|claim| claim.bound < 1.0));
        }
    }
}
