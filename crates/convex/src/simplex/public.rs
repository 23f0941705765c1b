//! HiGHS's simplex method through its public C API alone. It is kept plain, because it is the reference for the bridge.

#![allow(unsafe_code, reason = "the `highs` crate has no bases, rays or callbacks")]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{NonNull, null_mut};

use bilinea_model::Deadline;
use highs_sys::{self as sys, HighsCallbackDataIn, HighsCallbackDataOut, HighsInt};

use super::data::{Claim, Columns, Options, Place, Vectors};

// Values of HiGHS's options that its C API has no names for.
const DUAL_SIMPLEX: HighsInt = 1;
const PRIMAL_SIMPLEX: HighsInt = 4;
const DEVEX: HighsInt = 1;
const NO_SCALING: HighsInt = 0;
/// The least values that HiGHS accepts for these options.
const FINEST_TOLERANCE: f64 = 1e-10;
const SMALLEST_ENTRY: f64 = 1e-12;

/// HiGHS can go round for ever rejecting pivots, which it does not count as iterations. A solve is stuck beyond this
/// many passes, and [`PASSES_PER_ITERATION`] more for each iteration. The bridge allows the same.
const SPARE_PASSES: u64 = 5000;
const PASSES_PER_ITERATION: u64 = 10;

/// HiGHS has refused a call, or has no answer.
struct Refused;

fn accepted(status: HighsInt) -> Result<(), Refused> {
    if status == sys::kHighsStatusError { Err(Refused) } else { Ok(()) }
}

pub(crate) struct Public {
    handle: NonNull<c_void>,
    cols: usize,
    rows: usize,
    /// Whether HiGHS has taken the options and the matrix.
    is_loaded: bool,
    /// Whether the last solve left a factorised basis.
    has_factors: bool,
    seed: i32,
}

// SAFETY: the HiGHS object owns all its state, and each run takes the scheduler of the thread that calls it.
unsafe impl Send for Public {}

impl Public {
    pub fn new(seed: i32) -> Self {
        // SAFETY: the constructor has no preconditions.
        let handle = NonNull::new(unsafe { sys::Highs_create() }).expect("`new` throws rather than return null");
        Self { handle, cols: 0, rows: 0, is_loaded: false, has_factors: false, seed }
    }

    pub fn load(&mut self, matrix: &Columns, rows: usize) {
        (self.cols, self.rows) = (matrix.checked_cols(rows), rows);
        self.is_loaded = self.configure().and_then(|()| self.pass_matrix(matrix)).is_ok();
        self.has_factors = false;
    }

    pub fn solve(&mut self, data: &mut Vectors, options: Options, deadline: &Deadline) -> (Claim, usize) {
        data.fit(self.cols, self.rows);
        self.has_factors = false;
        if !self.is_loaded || self.pass_vectors(data).and_then(|()| self.pass_request(data, options)).is_err() {
            return (Claim::Failed, 0);
        }
        let claim = self
            .run(deadline, sys::kHighsCallbackSimplexInterrupt)
            .and_then(|claim| self.read_answer(claim, data).map(|()| claim));
        self.has_factors = claim.is_ok() && self.has_entries();
        (claim.unwrap_or(Claim::Failed), self.count(c"simplex_iteration_count"))
    }

    /// Replaces the basis in `data` by the one that presolve, the interior point method and crossover reach within
    /// `seconds`. Returns whether they did, and the iterations of the interior point method.
    pub fn solve_by_interior_point(&mut self, data: &mut Vectors, seconds: f64, deadline: &Deadline) -> (bool, usize) {
        data.fit(self.cols, self.rows);
        let mut attempt = || {
            self.pass_vectors(data)?;
            self.set_text(c"solver", c"ipx")?;
            self.set_text(c"presolve", c"on")?;
            self.set_number(c"time_limit", seconds)?;
            match self.run(deadline, sys::kHighsCallbackIpmInterrupt)? {
                Claim::Optimal => self.read_basis(&mut data.place),
                _ => Err(Refused),
            }
        };
        (attempt().is_ok(), self.count(c"ipm_iteration_count"))
    }

    pub fn inverse_row(&mut self, variable: usize, out: &mut Vec<f64>) -> bool {
        out.resize(self.rows, 0.0);
        let mut basic = vec![0; self.rows];
        // SAFETY: the handle is live, and `basic` has room for every row.
        let mut read_basis = || unsafe { sys::Highs_getBasicVariables(self.raw(), basic.as_mut_ptr()) };
        if !self.has_factors || accepted(read_basis()).is_err() {
            return false;
        }
        let Some(position) = basic.iter().position(|&it| it == variable as HighsInt) else { return false };
        // SAFETY: `out` has room for every row, and the list of nonzeros is optional.
        let status = unsafe {
            sys::Highs_getBasisInverseRow(self.raw(), position as HighsInt, out.as_mut_ptr(), null_mut(), null_mut())
        };
        accepted(status).is_ok()
    }

    fn configure(&mut self) -> Result<(), Refused> {
        // SAFETY: the handle is live and the name ends in a zero.
        accepted(unsafe { sys::Highs_setBoolOptionValue(self.raw(), c"output_flag".as_ptr(), 0) })?;
        self.set_text(c"solver", c"simplex")?;
        // A presolved LP leaves no ray and ignores the cutoff.
        self.set_text(c"presolve", c"off")?;
        // The scheduler belongs to the calling thread, and the first run there fixes its size.
        self.set_integer(c"threads", 1)?;
        self.set_integer(c"random_seed", self.seed)?;
        // The matrix comes scaled, and the tolerance is meant for that scale.
        self.set_integer(c"simplex_scale_strategy", NO_SCALING)?;
        self.set_number(c"small_matrix_value", SMALLEST_ENTRY)?;
        // The API takes no steepest-edge weights, and would compute them afresh for each new basis.
        self.set_integer(c"simplex_dual_edge_weight_strategy", DEVEX)?;
        // The point of an unbounded LP has to meet the true bounds.
        self.set_number(c"primal_simplex_bound_perturbation_multiplier", 0.0)?;
        // HiGHS would withdraw "optimal" where its two objectives differ. The certificates judge that.
        self.set_number(c"optimality_tolerance", f64::INFINITY)
    }

    /// Costs and bounds follow with each solve.
    fn pass_matrix(&mut self, matrix: &Columns) -> Result<(), Refused> {
        let zeros = vec![0.0; self.cols.max(self.rows)];
        // SAFETY: `load` has checked the lengths of the matrix, `zeros` is long enough, and HiGHS copies the arrays.
        accepted(unsafe {
            sys::Highs_passLp(
                self.raw(),
                self.cols as HighsInt,
                self.rows as HighsInt,
                matrix.value.len() as HighsInt,
                sys::kHighsMatrixFormatColwise,
                sys::kHighsObjSenseMinimize,
                0.0,
                zeros.as_ptr(),
                zeros.as_ptr(),
                zeros.as_ptr(),
                zeros.as_ptr(),
                zeros.as_ptr(),
                matrix.start.as_ptr(),
                matrix.index.as_ptr(),
                matrix.value.as_ptr(),
            )
        })
    }

    fn pass_vectors(&mut self, data: &Vectors) -> Result<(), Refused> {
        let (last_col, last_row) = (self.cols as HighsInt - 1, self.rows as HighsInt - 1);
        let (col_lower, row_lower) = data.lower.split_at(self.cols);
        let (col_upper, row_upper) = data.upper.split_at(self.cols);
        let highs = self.raw();
        // SAFETY: `solve` has checked the lengths, and HiGHS copies the arrays.
        unsafe {
            accepted(sys::Highs_changeColsCostByRange(highs, 0, last_col, data.cost.as_ptr()))?;
            accepted(sys::Highs_changeColsBoundsByRange(highs, 0, last_col, col_lower.as_ptr(), col_upper.as_ptr()))?;
            accepted(sys::Highs_changeRowsBoundsByRange(highs, 0, last_row, row_lower.as_ptr(), row_upper.as_ptr()))
        }
    }

    fn pass_request(&mut self, data: &Vectors, options: Options) -> Result<(), Refused> {
        self.set_number(c"objective_bound", options.cutoff)?;
        self.set_number(c"primal_feasibility_tolerance", options.tolerance.max(FINEST_TOLERANCE))?;
        self.set_number(c"dual_feasibility_tolerance", options.tolerance.max(FINEST_TOLERANCE))?;
        self.set_integer(c"simplex_iteration_limit", options.iterations.try_into().unwrap_or(HighsInt::MAX))?;
        self.set_integer(c"simplex_strategy", if options.primal { PRIMAL_SIMPLEX } else { DUAL_SIMPLEX })?;
        if options.new_basis { self.pass_basis(&data.place) } else { Ok(()) }
    }

    fn pass_basis(&mut self, places: &[Place]) -> Result<(), Refused> {
        let status = |place: &Place| match place {
            Place::Lower => sys::kHighsBasisStatusLower,
            Place::Basic => sys::kHighsBasisStatusBasic,
            Place::Upper => sys::kHighsBasisStatusUpper,
        };
        let statuses: Vec<HighsInt> = places.iter().map(status).collect();
        let (columns, rows) = statuses.split_at(self.cols);
        // SAFETY: `solve` has checked that there is a place for each column and row.
        accepted(unsafe { sys::Highs_setBasis(self.raw(), columns.as_ptr(), rows.as_ptr()) })
    }

    fn run(&mut self, deadline: &Deadline, event: HighsInt) -> Result<Claim, Refused> {
        let mut watch = Watch { deadline, passes: 0 };
        // SAFETY: the handle is live, and the callback is stopped before `watch` goes. HiGHS catches what a run throws.
        let status = unsafe {
            accepted(sys::Highs_setCallback(self.raw(), Some(interrupt), std::ptr::from_mut(&mut watch).cast()))?;
            accepted(sys::Highs_startCallback(self.raw(), event))?;
            let status = sys::Highs_run(self.raw());
            sys::Highs_stopCallback(self.raw(), event);
            status
        };
        accepted(status)?;
        // SAFETY: the handle is live.
        match unsafe { sys::Highs_getModelStatus(self.raw()) } {
            sys::MODEL_STATUS_OPTIMAL => Ok(Claim::Optimal),
            sys::MODEL_STATUS_INFEASIBLE => Ok(Claim::Infeasible),
            sys::MODEL_STATUS_UNBOUNDED => Ok(Claim::Unbounded),
            sys::MODEL_STATUS_OBJECTIVE_BOUND => Ok(Claim::Cutoff),
            sys::MODEL_STATUS_REACHED_ITERATION_LIMIT | sys::MODEL_STATUS_REACHED_INTERRUPT => Ok(Claim::Limit),
            _ => Ok(Claim::Failed),
        }
    }

    fn read_answer(&mut self, claim: Claim, data: &mut Vectors) -> Result<(), Refused> {
        // Even where HiGHS has given up: a retry from the old basis would only repeat the run.
        self.read_basis(&mut data.place)?;
        match claim {
            Claim::Failed => Err(Refused),
            Claim::Infeasible => self.read_ray(data),
            _ => self.read_solution(data),
        }
    }

    fn read_basis(&mut self, places: &mut [Place]) -> Result<(), Refused> {
        let mut statuses = vec![0; self.cols + self.rows];
        let (columns, rows) = statuses.split_at_mut(self.cols);
        // SAFETY: there is room for each column and row.
        accepted(unsafe { sys::Highs_getBasis(self.raw(), columns.as_mut_ptr(), rows.as_mut_ptr()) })?;
        for (place, status) in places.iter_mut().zip(statuses) {
            *place = match status {
                sys::kHighsBasisStatusBasic => Place::Basic,
                sys::kHighsBasisStatusUpper => Place::Upper,
                _ => Place::Lower,
            };
        }
        Ok(())
    }

    fn read_solution(&mut self, data: &mut Vectors) -> Result<(), Refused> {
        let (point, duals) = (data.value.as_mut_ptr(), data.dual.as_mut_ptr());
        // SAFETY: `solve` has made room for the columns' values and the rows' duals. The other two are optional.
        accepted(unsafe { sys::Highs_getSolution(self.raw(), point, null_mut(), null_mut(), duals) })
    }

    fn read_ray(&mut self, data: &mut Vectors) -> Result<(), Refused> {
        if !self.has_entries() {
            // HiGHS runs no simplex then, so it has no ray. Each row that excludes zero is one.
            let sides = data.lower[self.cols..].iter().zip(&data.upper[self.cols..]);
            for (dual, (lower, upper)) in data.dual.iter_mut().zip(sides) {
                *dual = lower.max(0.0) + upper.min(0.0);
            }
            return Ok(());
        }
        // Given room for a ray that it does not have, HiGHS would solve again, unwatched.
        if !self.has_ray() {
            return Err(Refused);
        }
        // SAFETY: `solve` has made room for every row.
        accepted(unsafe { sys::Highs_getDualRay(self.raw(), &mut 0, data.dual.as_mut_ptr()) })
    }

    fn has_ray(&self) -> bool {
        let mut has_ray = 0;
        // SAFETY: the handle is live, and the room for the ray is optional.
        unsafe { sys::Highs_getDualRay(self.raw(), &mut has_ray, null_mut()) };
        has_ray != 0
    }

    fn count(&self, name: &CStr) -> usize {
        let mut count = 0;
        // SAFETY: the handle is live and the name ends in a zero. Without a result, the count stays as it is.
        unsafe { sys::Highs_getIntInfoValue(self.raw(), name.as_ptr(), &mut count) };
        count.max(0) as usize
    }

    fn has_entries(&self) -> bool {
        // SAFETY: the handle is live.
        unsafe { sys::Highs_getNumNz(self.raw()) > 0 }
    }

    fn set_integer(&mut self, option: &CStr, value: HighsInt) -> Result<(), Refused> {
        // SAFETY: the handle is live and the name ends in a zero.
        accepted(unsafe { sys::Highs_setIntOptionValue(self.raw(), option.as_ptr(), value) })
    }

    fn set_number(&mut self, option: &CStr, value: f64) -> Result<(), Refused> {
        // SAFETY: the handle is live and the name ends in a zero.
        accepted(unsafe { sys::Highs_setDoubleOptionValue(self.raw(), option.as_ptr(), value) })
    }

    fn set_text(&mut self, option: &CStr, value: &CStr) -> Result<(), Refused> {
        // SAFETY: the handle is live and both texts end in a zero.
        accepted(unsafe { sys::Highs_setStringOptionValue(self.raw(), option.as_ptr(), value.as_ptr()) })
    }

    fn raw(&self) -> *mut c_void {
        self.handle.as_ptr()
    }
}

impl Drop for Public {
    fn drop(&mut self) {
        // SAFETY: the handle is live and is not used again.
        unsafe { sys::Highs_destroy(self.raw()) };
    }
}

/// What decides whether a run is interrupted.
struct Watch<'a> {
    deadline: &'a Deadline,
    passes: u64,
}

unsafe extern "C" fn interrupt(
    event: c_int,
    _message: *const c_char,
    output: *const HighsCallbackDataOut,
    input: *mut HighsCallbackDataIn,
    watch: *mut c_void,
) {
    // SAFETY: `Public::run` registered this watch, and HiGHS passes its own live structures, one call at a time.
    let (watch, output, input) = unsafe { (&mut *watch.cast::<Watch<'_>>(), &*output, input.as_mut()) };
    watch.passes += u64::from(event == sys::kHighsCallbackSimplexInterrupt);
    let is_stuck = watch.passes > SPARE_PASSES + PASSES_PER_ITERATION * output.simplex_iteration_count.max(0) as u64;
    if let Some(input) = input {
        input.user_interrupt = c_int::from(is_stuck || watch.deadline.has_passed());
    }
}
