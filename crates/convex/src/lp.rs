//! A linear program that is edited in place and solved warm. What it reports is checked, not believed.

use std::sync::Mutex;

use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow, Side, locked};

use crate::certificate::{Certificate, SafeBound};
use crate::scaling::{column_units, power_of_two, row_factor};
use crate::simplex::{Claim, Columns, Options, Place, Public, Simplex, Vectors};

/// HiGHS is shown no bound beyond this. The certificates still use the true ones.
const LARGEST_BOUND: f64 = 1e13;
/// A scaled multiplier below this share of the largest is taken for zero if it stands in the way of a bound.
const FAINT: f64 = 1e-11;
const SMALLEST_ENTRY: f64 = 1e-20;
const FINEST_TOLERANCE: f64 = 1e-10;
/// Presolve and crossover cost about as much as this many iterations of the interior point method.
const PRESOLVE_ITERATIONS: u64 = 10;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LpStatus {
    /// The point is optimal within the tolerance.
    Optimal,
    /// A checked ray shows that there is no solution. [`Lp::duals`] holds it.
    Infeasible,
    /// The safe bound has reached the cutoff.
    Cutoff,
    /// HiGHS found no lower limit to the objective. The point is feasible.
    Unbounded,
    /// The iteration limit or the deadline came first. Only the bound means something.
    Stopped,
    /// Nothing is known.
    Failed,
}

/// The limits and the method of one solve.
#[derive(Clone, Copy, Debug)]
pub struct LpOptions {
    /// Stop once the objective is sure to be at least this.
    pub cutoff: f64,
    /// The most simplex iterations.
    pub iterations: usize,
    /// The feasibility tolerance on scaled rows.
    pub tolerance: f64,
    /// Use the primal simplex, which suits a change of costs alone.
    pub primal: bool,
}

impl Default for LpOptions {
    fn default() -> Self {
        Self { cutoff: f64::INFINITY, iterations: usize::MAX, tolerance: 1e-7, primal: false }
    }
}

/// What an [`Lp`] has done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct LpCounters {
    /// Calls of the simplex method.
    pub solves: u64,
    /// Simplex iterations.
    pub iterations: u64,
    /// Effort in units of about a microsecond. It depends on sizes and counts alone, so runs repeat.
    pub work: u64,
    /// Solves that ended as [`LpStatus::Failed`].
    pub failures: u64,
    /// Bounds and rays that take a negligible reduced cost of an unbounded column for zero.
    pub uncertified: u64,
}

/// A minimisation over a fixed set of columns.
pub struct Lp {
    /// Behind a lock only so that separators can read the tableau through a shared reference.
    simplex: Mutex<Simplex>,
    deadline: Deadline,
    costs: IdVec<ColId, f64>,
    bounds: IdVec<ColId, Interval>,
    rows: Vec<LinearRow>,
    /// Emptied rows, whose memory the next ones reuse.
    spare: Vec<Vec<(ColId, f64)>>,
    units: IdVec<ColId, f64>,
    row_factors: Vec<f64>,
    cost_factor: f64,
    matrix: Columns,
    scaled: Vectors,
    matrix_changed: bool,
    /// Whether all entries are finite. HiGHS can loop for ever on one that is not.
    is_usable: bool,
    basis_changed: bool,
    /// Whether the basis comes from a solve that went well.
    is_warm: bool,
    point: IdVec<ColId, f64>,
    duals: Vec<f64>,
    certificate: Certificate,
    bound: f64,
    counters: LpCounters,
}

impl Lp {
    /// Sets up the program. Columns are scaled to suit these `bounds` and `rows`.
    /// It keeps the [`LpInterface`](crate::LpInterface) of the calling thread for good.
    pub fn new(
        costs: &[f64],
        bounds: IdVec<ColId, Interval>,
        rows: Vec<LinearRow>,
        deadline: &Deadline,
        seed: u64,
    ) -> Self {
        let cols = bounds.len();
        let mut lp = Self {
            simplex: Mutex::new(Simplex::new(seed)),
            deadline: deadline.clone(),
            costs: IdVec::default(),
            units: column_units(&bounds, &rows),
            point: bounds.iter().map(|range| range.clamp(0.0)).collect(),
            bounds,
            rows: Vec::new(),
            spare: Vec::new(),
            row_factors: Vec::new(),
            cost_factor: 1.0,
            matrix: Columns::default(),
            scaled: Vectors { place: vec![Place::Lower; cols], weight: vec![1.0; cols], ..Vectors::default() },
            matrix_changed: true,
            is_usable: true,
            basis_changed: true,
            is_warm: false,
            duals: Vec::new(),
            certificate: Certificate::default(),
            bound: f64::NEG_INFINITY,
            counters: LpCounters::default(),
        };
        lp.set_costs(costs);
        rows.iter().for_each(|row| lp.add_row(&row.terms, row.sides));
        lp
    }

    /// The same program with its scaling, basis and point, for another thread. Its counters start at zero.
    pub fn duplicate(&self, deadline: &Deadline, seed: u64) -> Self {
        let Vectors { cost, place, weight, .. } = &self.scaled;
        Self {
            costs: self.costs.clone(),
            rows: self.rows.clone(),
            units: self.units.clone(),
            row_factors: self.row_factors.clone(),
            cost_factor: self.cost_factor,
            scaled: Vectors { cost: cost.clone(), place: place.clone(), weight: weight.clone(), ..Vectors::default() },
            is_warm: self.is_warm,
            point: self.point.clone(),
            duals: vec![0.0; self.rows.len()],
            ..Self::new(&self.costs, self.bounds.clone(), Vec::new(), deadline, seed)
        }
    }

    /// Moves the counters of `duplicate` to this program.
    pub fn take_over_counters(&mut self, duplicate: &mut Self) {
        let LpCounters { solves, iterations, work, failures, uncertified } = std::mem::take(&mut duplicate.counters);
        self.counters.solves += solves;
        self.counters.iterations += iterations;
        self.counters.work += work;
        self.counters.failures += failures;
        self.counters.uncertified += uncertified;
    }

    /// The costs.
    pub fn costs(&self) -> &IdVec<ColId, f64> {
        &self.costs
    }

    /// Replaces all costs.
    pub fn set_costs(&mut self, costs: &[f64]) {
        assert_eq!(costs.len(), self.bounds.len());
        self.costs.refill(costs.iter().copied());
        let scaled = costs.iter().zip(self.units.iter()).map(|(cost, unit)| cost * unit);
        let largest = scaled.clone().fold(0.0, |most, cost| cost.abs().max(most));
        self.cost_factor = if largest > 0.0 { power_of_two(largest.clamp(8.0, 1e3) / largest, 1e18) } else { 1.0 };
        self.scaled.cost.clear();
        self.scaled.cost.extend(scaled.map(|cost| cost * self.cost_factor));
    }

    /// The bounds of the columns.
    pub fn bounds(&self) -> &IdVec<ColId, Interval> {
        &self.bounds
    }

    /// The bounds of the columns, to be changed.
    pub fn bounds_mut(&mut self) -> &mut IdVec<ColId, Interval> {
        &mut self.bounds
    }

    /// The rows, in order.
    pub fn rows(&self) -> &[LinearRow] {
        &self.rows
    }

    /// The number of nonzeros in the rows.
    pub fn nonzeros(&self) -> usize {
        self.rows.iter().map(|row| row.terms.len()).sum()
    }

    /// Appends a row, which starts basic. No column may occur twice in `terms`.
    pub fn add_row(&mut self, terms: &[(ColId, f64)], sides: Interval) {
        self.rows.push(LinearRow::new(self.spare.pop().unwrap_or_default(), sides));
        self.row_factors.push(1.0);
        self.duals.push(0.0);
        self.scaled.place.push(Place::Basic);
        self.scaled.weight.push(1.0);
        self.matrix_changed = true;
        self.set_row(self.rows.len() - 1, terms, sides);
    }

    /// Overwrites a row, which keeps its place in the basis. New sides alone keep the factorisation too.
    pub fn set_row(&mut self, index: usize, terms: &[(ColId, f64)], sides: Interval) {
        let row = &mut self.rows[index];
        row.sides = sides;
        if row.terms != terms {
            row.terms.clear();
            row.terms.extend_from_slice(terms);
            self.row_factors[index] = row_factor(terms, &self.units);
            self.matrix_changed = true;
        }
    }

    /// Changes the sides of a row.
    pub fn set_sides(&mut self, index: usize, sides: Interval) {
        self.rows[index].sides = sides;
    }

    /// Removes a row and moves the last one to its index.
    pub fn swap_remove_row(&mut self, index: usize) {
        let mut terms = self.rows.swap_remove(index).terms;
        terms.clear();
        self.spare.push(terms);
        self.row_factors.swap_remove(index);
        self.duals.swap_remove(index);
        self.scaled.place.swap_remove(self.bounds.len() + index);
        self.scaled.weight.swap_remove(self.bounds.len() + index);
        self.matrix_changed = true;
    }

    /// The basis: the places of the columns, then of the rows.
    pub fn basis(&self) -> &[Place] {
        &self.scaled.place
    }

    /// The place of a row in the basis.
    pub fn row_place(&self, index: usize) -> Place {
        self.scaled.place[self.bounds.len() + index]
    }

    /// The basis, to be changed. A singular one, or one of the wrong size, is repaired.
    pub fn basis_mut(&mut self) -> &mut [Place] {
        self.basis_changed = true;
        &mut self.scaled.place
    }

    /// The last point, within the bounds it was found for.
    pub fn point(&self) -> &IdVec<ColId, f64> {
        &self.point
    }

    /// The last point, to fill in columns that have neither rows nor costs.
    pub fn point_mut(&mut self) -> &mut IdVec<ColId, f64> {
        &mut self.point
    }

    /// The last multipliers of the rows: positive on a lower side, negative on an upper one.
    pub fn duals(&self) -> &[f64] {
        &self.duals
    }

    /// The reduced costs behind [`Lp::bound`].
    pub fn reduced_costs(&self) -> &IdVec<ColId, f64> {
        self.certificate.reduced_costs()
    }

    /// The safe lower bound from the last solve: infinite if infeasible, minus infinity if none is known.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// The objective at the last point, which is no bound.
    pub fn objective(&self) -> f64 {
        self.costs.iter().zip(self.point.iter()).map(|(cost, value)| cost * value).sum()
    }

    /// The work that one simplex iteration counts for.
    pub fn iteration_work(&self) -> u64 {
        iteration_work(self.scaled.place.len() as u64, self.nonzeros() as u64)
    }

    /// What has been done so far.
    pub fn counters(&self) -> LpCounters {
        self.counters
    }

    /// Writes the multipliers of the rows whose combination is the tableau row of the basic column `col`.
    /// Returns false if `col` is not basic or the rows or the basis were edited since the last solve.
    pub fn tableau_multipliers(&self, col: ColId, multipliers: &mut Vec<f64>) -> bool {
        if self.matrix_changed || self.basis_changed || !locked(&self.simplex).inverse_row(col.index(), multipliers) {
            return false;
        }
        multipliers.iter_mut().zip(&self.row_factors).for_each(|(y, factor)| *y *= factor * self.units[col]);
        true
    }

    /// Solves from the current basis. After trouble it tries the dual simplex, then a tighter tolerance, then afresh,
    /// and last looks for a ray alone.
    pub fn solve(&mut self, options: LpOptions) -> LpStatus {
        if self.bounds.iter().any(|range| range.is_empty()) || self.rows.iter().any(|row| row.sides.is_empty()) {
            self.duals.fill(0.0);
            self.bound = f64::INFINITY;
            return LpStatus::Infeasible;
        }
        if self.rows.is_empty() || self.bounds.is_empty() {
            return self.solve_without_matrix();
        }
        let mut options = options;
        for attempt in 0..3 {
            let status = self.attempt(options);
            self.is_warm = status.is_some_and(|status| status != LpStatus::Unbounded);
            if status == Some(LpStatus::Optimal) && self.bound == f64::NEG_INFINITY {
                let finer = LpOptions { tolerance: FINEST_TOLERANCE, ..options };
                let status = self.attempt(finer).filter(|&status| status != LpStatus::Stopped);
                match status.or_else(|| self.attempt(options)) {
                    Some(status) => return status,
                    None => break,
                }
            }
            if let Some(status) = status {
                return status;
            }
            if attempt == 1 {
                self.reset_basis();
            }
            let tolerance = if options.primal || options.cutoff.is_finite() { options.tolerance } else { 1e-9 };
            options = LpOptions { cutoff: f64::INFINITY, primal: false, tolerance, ..options };
        }
        self.bound = f64::NEG_INFINITY;
        if self.finds_ray_without_costs(options) {
            return LpStatus::Infeasible;
        }
        self.counters.failures += 1;
        LpStatus::Failed
    }

    /// Takes the basis that HiGHS's presolve and interior point method reach within `seconds`, and says whether they do.
    /// That proves nothing: the next solve starts from it and is checked as always.
    pub fn find_basis_by_interior_point(&mut self, seconds: f64) -> bool {
        if self.matrix_changed {
            self.load_matrix();
        }
        if !self.is_usable || self.rows.is_empty() || self.scaled.cost.iter().any(|cost| !cost.is_finite()) {
            return false;
        }
        self.write_scaled_bounds();
        let mut highs = Public::new(0);
        highs.load(&self.matrix, self.rows.len());
        let (is_solved, iterations) = highs.solve_by_interior_point(&mut self.scaled, seconds, &self.deadline);
        self.counters.work += (iterations as u64 + PRESOLVE_ITERATIONS) * self.matrix.value.len() as u64 / 2;
        if is_solved {
            self.basis_changed = true;
            self.scaled.weight.fill(1.0);
            self.is_warm = true;
        }
        is_solved
    }

    /// With an unbounded column, no basis need be dual feasible. HiGHS then turns to its primal simplex, which leaves
    /// no ray. Without costs, every basis is dual feasible.
    fn finds_ray_without_costs(&mut self, options: LpOptions) -> bool {
        if self.bounds.iter().all(|range| range.is_bounded()) {
            return false;
        }
        let costs = std::mem::replace(&mut self.scaled.cost, vec![0.0; self.bounds.len()]);
        let claim = self.run_simplex(LpOptions { cutoff: f64::INFINITY, primal: false, ..options });
        self.scaled.cost = costs;
        self.matrix_changed |= claim == Claim::Failed;
        claim == Claim::Infeasible && self.check_ray()
    }

    fn attempt(&mut self, options: LpOptions) -> Option<LpStatus> {
        let before = self.counters.iterations;
        let claim = self.run_simplex(options);
        self.bound = f64::NEG_INFINITY;
        if claim == Claim::Failed {
            self.matrix_changed = true;
            return None;
        }
        if claim == Claim::Infeasible {
            return self.check_ray().then_some(LpStatus::Infeasible);
        }
        self.read_solution();
        match claim {
            _ if self.bound >= options.cutoff => Some(LpStatus::Cutoff),
            // Any other limit means that HiGHS is stuck.
            Claim::Limit if self.counters.iterations - before >= options.iterations as u64 => Some(LpStatus::Stopped),
            Claim::Limit if self.deadline.has_passed() => Some(LpStatus::Stopped),
            Claim::Optimal => Some(LpStatus::Optimal),
            Claim::Unbounded => Some(LpStatus::Unbounded),
            _ => None,
        }
    }

    fn run_simplex(&mut self, options: LpOptions) -> Claim {
        if self.matrix_changed {
            self.load_matrix();
        }
        if !self.is_usable || self.scaled.cost.iter().any(|cost| !cost.is_finite()) {
            return Claim::Failed;
        }
        self.write_scaled_bounds();
        let new_basis = std::mem::take(&mut self.matrix_changed) | std::mem::take(&mut self.basis_changed);
        if new_basis {
            self.complete_basis();
        }
        let size = self.scaled.place.len();
        let options = Options {
            cutoff: (options.cutoff + 1e-9 * options.cutoff.abs().max(1.0)) * self.cost_factor,
            tolerance: options.tolerance,
            // A solve that needs more than this is cycling.
            iterations: options.iterations.min(10_000 + 50 * size),
            new_basis,
            is_warm: self.is_warm,
            primal: options.primal,
        };
        let (claim, iterations) = locked(&self.simplex).solve(&mut self.scaled, options, &self.deadline);
        let (size, nonzeros) = (size as u64, self.matrix.value.len() as u64);
        self.counters.solves += 1;
        self.counters.iterations += iterations as u64;
        self.counters.work += 12 + (size / 9 + nonzeros / 80) * (1 + u64::from(new_basis));
        self.counters.work += iterations as u64 * iteration_work(size, nonzeros);
        claim
    }

    fn load_matrix(&mut self) {
        let Columns { start, index, value } = &mut self.matrix;
        start.clear();
        start.resize(self.bounds.len() + 2, 0);
        self.rows.iter().flat_map(|row| &row.terms).for_each(|(col, _)| start[col.index() + 2] += 1);
        (1..start.len()).for_each(|col| start[col] += start[col - 1]);
        let count = start.pop().unwrap_or(0) as usize;
        index.resize(count, 0);
        value.resize(count, 0.0);
        for (position, (row, factor)) in self.rows.iter().zip(&self.row_factors).enumerate() {
            for &(col, a) in &row.terms {
                let next = &mut start[col.index() + 1];
                index[*next as usize] = position as i32;
                // HiGHS divides by a lone entry however small it is. The certificates still use the true one.
                let entry = a * factor * self.units[col];
                value[*next as usize] =
                    if entry.abs() < SMALLEST_ENTRY { SMALLEST_ENTRY.copysign(entry) } else { entry };
                *next += 1;
            }
        }
        self.is_usable = value.iter().all(|entry| entry.is_finite());
        locked(&self.simplex).load(&self.matrix, self.rows.len());
    }

    fn write_scaled_bounds(&mut self) {
        let columns = self.bounds.iter().zip(self.units.iter()).map(|(range, unit)| (*range, 1.0 / unit));
        let rows = self.rows.iter().zip(&self.row_factors).map(|(row, &factor)| (row.sides, factor));
        let Vectors { lower, upper, .. } = &mut self.scaled;
        lower.clear();
        upper.clear();
        columns.chain(rows).for_each(|(range, factor)| {
            let (lo, hi) = (range.lo * factor, range.hi * factor);
            lower.push(if lo < -LARGEST_BOUND { f64::NEG_INFINITY } else { lo.min(LARGEST_BOUND) });
            upper.push(if hi > LARGEST_BOUND { f64::INFINITY } else { hi.max(-LARGEST_BOUND) });
        });
    }

    /// Gives the basis one member for each row. HiGHS then repairs its rank.
    fn complete_basis(&mut self) {
        let places = &mut self.scaled.place;
        let mut basic = places.iter().filter(|&&place| place == Place::Basic).count();
        let (columns, rows) = places.split_at_mut(self.bounds.len());
        for place in rows.iter_mut().rev() {
            if basic < self.rows.len() && *place != Place::Basic {
                (*place, basic) = (Place::Basic, basic + 1);
            }
        }
        for place in columns.iter_mut().rev() {
            if basic > self.rows.len() && *place == Place::Basic {
                (*place, basic) = (Place::Lower, basic - 1);
            }
        }
    }

    fn reset_basis(&mut self) {
        let cols = self.bounds.len();
        let (columns, rows) = self.basis_mut().split_at_mut(cols);
        columns.fill(Place::Lower);
        rows.fill(Place::Basic);
        self.scaled.weight.fill(1.0);
    }

    fn read_solution(&mut self) {
        for (col, range) in self.bounds.enumerate() {
            let value = self.scaled.value[col.index()] * self.units[col];
            self.point[col] = range.clamp(if value.is_finite() { value } else { 0.0 });
        }
        let mut safe = self.certify(0.0);
        if safe.value == f64::NEG_INFINITY {
            safe = self.certify(FAINT * self.scaled.dual.iter().fold(1.0, |most, y| y.abs().max(most)));
        }
        self.counters.uncertified += u64::from(!safe.certified);
        self.bound = safe.value;
        self.certificate.keep_sure_slopes(&self.bounds);
    }

    /// The bound from the multipliers whose scaled size exceeds `least`.
    fn certify(&mut self, least: f64) -> SafeBound {
        let unscale = 1.0 / self.cost_factor;
        for ((dual, scaled), factor) in self.duals.iter_mut().zip(&self.scaled.dual).zip(&self.row_factors) {
            *dual = if scaled.abs() > least { scaled * factor * unscale } else { 0.0 };
        }
        self.certificate.build(self.costs.iter().copied(), &self.rows, &mut self.duals);
        // A cost is data, however small it is beside the others.
        let negligible = |col: ColId| if self.costs[col] == 0.0 { f64::INFINITY } else { 1e-4 * self.costs[col].abs() };
        self.certificate.bound(&self.bounds, negligible)
    }

    fn check_ray(&mut self) -> bool {
        let largest = self.scaled.dual.iter().fold(0.0, |most, y| y.abs().max(most));
        for ((dual, &scaled), factor) in self.duals.iter_mut().zip(&self.scaled.dual).zip(&self.row_factors) {
            *dual = if scaled.abs() > 1e-12 * largest { scaled * factor } else { 0.0 };
        }
        self.certificate.build(self.costs.iter().map(|_| 0.0), &self.rows, &mut self.duals);
        let safe = self.certificate.bound(&self.bounds, |_| f64::INFINITY);
        if safe.proves_infeasibility() {
            self.counters.uncertified += u64::from(!safe.certified);
            self.bound = f64::INFINITY;
        }
        safe.proves_infeasibility()
    }

    /// HiGHS's simplex needs a row and a column.
    fn solve_without_matrix(&mut self) -> LpStatus {
        if self.rows.iter().any(|row| !row.sides.widened(1e-9).contains(0.0)) {
            self.bound = f64::INFINITY;
            return LpStatus::Infeasible;
        }
        for (col, range) in self.bounds.enumerate() {
            let end = range[Side::minimising(self.costs[col])];
            self.point[col] = if end.is_finite() && self.costs[col] != 0.0 { end } else { range.clamp(0.0) };
        }
        self.certificate.build(self.costs.iter().copied(), [], &mut []);
        self.bound = self.certificate.bound(&self.bounds, |_| 0.0).value;
        if self.bound.is_finite() { LpStatus::Optimal } else { LpStatus::Unbounded }
    }
}

fn iteration_work(size: u64, nonzeros: u64) -> u64 {
    2 + size / 42 + nonzeros / 500
}
