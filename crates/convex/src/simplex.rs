//! A safe handle on HiGHS's simplex class, through the bridge in `simplex.cpp`. All data here is already scaled.

#![allow(unsafe_code, reason = "this module is the boundary to C++")]

use std::ffi::c_void;
use std::ptr::NonNull;

use bilinea_model::Deadline;
// The bridge calls into the library that this crate links.
use highs_sys as _;

use crate::faults::{self, Fault, Site};

/// Where a column's value or a row's activity sits in a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Place {
    /// At the lower end, or at zero if there is no end.
    Lower,
    /// Determined by the others.
    Basic,
    /// At the upper end.
    Upper,
}

/// What HiGHS says of a solve. Nothing has been checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    Optimal,
    Infeasible,
    Unbounded,
    Cutoff,
    Limit,
    Failed,
}

/// A matrix by columns.
#[derive(Default)]
pub(crate) struct Columns {
    pub start: Vec<i32>,
    pub index: Vec<i32>,
    pub value: Vec<f64>,
}

/// What a solve reads and writes. All but `cost` and `dual` list the columns, then the rows.
#[derive(Default)]
pub(crate) struct Vectors {
    pub cost: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub place: Vec<Place>,
    /// Steepest-edge weights. Stale ones price well enough and save computing them after every edit.
    pub weight: Vec<f32>,
    pub value: Vec<f64>,
    /// The row duals, or the ray after [`Claim::Infeasible`].
    pub dual: Vec<f64>,
}

/// How to solve.
#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub cutoff: f64,
    pub tolerance: f64,
    pub iterations: usize,
    pub new_basis: bool,
    pub is_warm: bool,
    pub primal: bool,
}

#[repr(C)]
struct RawMatrix {
    cols: i32,
    rows: i32,
    start: *const i32,
    index: *const i32,
    value: *const f64,
}

#[repr(C)]
struct RawRequest {
    cost: *const f64,
    lower: *const f64,
    upper: *const f64,
    place: *mut Place,
    weight: *mut f32,
    value: *mut f64,
    dual: *mut f64,
    cutoff: f64,
    tolerance: f64,
    should_stop: extern "C" fn(*const c_void) -> bool,
    deadline: *const c_void,
    iterations: i32,
    new_basis: bool,
    is_warm: bool,
    primal: bool,
}

unsafe extern "C" {
    fn bilinea_simplex_new(seed: i32) -> NonNull<c_void>;
    fn bilinea_simplex_free(simplex: NonNull<c_void>);
    fn bilinea_simplex_load(simplex: NonNull<c_void>, matrix: &RawMatrix);
    fn bilinea_simplex_solve(simplex: NonNull<c_void>, request: &mut RawRequest) -> i32;
    fn bilinea_simplex_inverse_row(simplex: NonNull<c_void>, var: i32, out: *mut f64) -> bool;
}

extern "C" fn should_stop(deadline: *const c_void) -> bool {
    // SAFETY: `Simplex::solve` passes a reference that outlives the call, and the bridge only hands it back.
    unsafe { &*deadline.cast::<Deadline>() }.has_passed()
}

pub(crate) struct Simplex {
    handle: NonNull<c_void>,
    cols: usize,
    rows: usize,
}

// SAFETY: the C++ object owns all its state, and the serial simplex uses nothing local to a thread.
unsafe impl Send for Simplex {}

impl Simplex {
    pub fn new(seed: u64) -> Self {
        // SAFETY: the constructor has no preconditions and returns a live object.
        Self { handle: unsafe { bilinea_simplex_new((seed % (1 << 30)) as i32) }, cols: 0, rows: 0 }
    }

    /// Replaces the matrix, which needs a row and a column. The next solve starts from its `place`.
    pub fn load(&mut self, matrix: &Columns, rows: usize) {
        (self.cols, self.rows) = (matrix.start.len() - 1, rows);
        let count = matrix.start[self.cols] as usize;
        assert!(self.cols > 0 && rows > 0 && matrix.index.len() == count && matrix.value.len() == count);
        debug_assert!(matrix.start.is_sorted() && matrix.index.iter().all(|&row| (row as usize) < rows));
        let raw = RawMatrix {
            cols: self.cols as i32,
            rows: rows as i32,
            start: matrix.start.as_ptr(),
            index: matrix.index.as_ptr(),
            value: matrix.value.as_ptr(),
        };
        // SAFETY: the lengths were checked above, and the bridge copies the arrays.
        unsafe { bilinea_simplex_load(self.handle, &raw) };
    }

    /// Runs the simplex method and returns its claim and its iterations.
    pub fn solve(&mut self, data: &mut Vectors, options: Options, deadline: &Deadline) -> (Claim, usize) {
        let total = self.cols + self.rows;
        data.value.resize(total, 0.0);
        data.dual.resize(self.rows, 0.0);
        assert!(total > 0 && data.cost.len() == self.cols);
        assert!([data.lower.len(), data.upper.len(), data.place.len(), data.weight.len()] == [total; 4]);
        assert!(data.place.iter().filter(|&&place| place == Place::Basic).count() == self.rows);
        let mut request = RawRequest {
            cost: data.cost.as_ptr(),
            lower: data.lower.as_ptr(),
            upper: data.upper.as_ptr(),
            place: data.place.as_mut_ptr(),
            weight: data.weight.as_mut_ptr(),
            value: data.value.as_mut_ptr(),
            dual: data.dual.as_mut_ptr(),
            cutoff: options.cutoff,
            tolerance: options.tolerance,
            should_stop,
            deadline: std::ptr::from_ref(deadline).cast(),
            iterations: options.iterations.min(i32::MAX as usize) as i32,
            new_basis: options.new_basis,
            is_warm: options.is_warm,
            primal: options.primal,
        };
        // SAFETY: the arrays have the lengths of the loaded matrix, and the basis has one member for each row.
        let code = unsafe { bilinea_simplex_solve(self.handle, &mut request) };
        let claims = [Claim::Optimal, Claim::Infeasible, Claim::Unbounded, Claim::Cutoff, Claim::Limit];
        if let Some((fault, mut rng)) = faults::strike(Site::Simplex) {
            let claim = match fault {
                Fault::Failure => Claim::Failed,
                Fault::FalseInfeasibility => Claim::Infeasible,
                Fault::Nonsense => claims[rng.usize(..claims.len())],
            };
            [&mut data.value, &mut data.dual].into_iter().for_each(|values| faults::garble(values, &mut rng));
            return (claim, request.iterations as usize);
        }
        match claims.get(code as usize) {
            Some(&claim) => (claim, request.iterations as usize),
            None => (Claim::Failed, 0),
        }
    }

    /// Writes the row of the basis inverse that belongs to the basic `variable`, if there is one.
    pub fn inverse_row(&mut self, variable: usize, out: &mut Vec<f64>) -> bool {
        out.resize(self.rows, 0.0);
        // SAFETY: `out` has room for every row, and the bridge checks that a factorisation exists.
        let is_basic = unsafe { bilinea_simplex_inverse_row(self.handle, variable as i32, out.as_mut_ptr()) };
        if let Some((_, mut rng)) = faults::strike(Site::Simplex) {
            faults::garble(out, &mut rng);
        }
        is_basic
    }
}

impl Drop for Simplex {
    fn drop(&mut self) {
        // SAFETY: the handle is live and is not used again.
        unsafe { bilinea_simplex_free(self.handle) };
    }
}
