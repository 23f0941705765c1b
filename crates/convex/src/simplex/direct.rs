//! HiGHS's simplex class, called through the bridge in `simplex.cpp`.

#![allow(unsafe_code, reason = "this module is the boundary to C++")]

use std::ffi::c_void;
use std::ptr::NonNull;

use bilinea_model::Deadline;

use super::data::{Claim, Columns, Options, Place, Vectors};

const BRIDGE_VERSION: [u32; 3] = include!(concat!(env!("OUT_DIR"), "/bridge_version.rs"));

// Another crate can turn on a feature of `highs-sys` that swaps its HiGHS for one of the system.
const _: () = assert!(
    matches!(
        [highs_sys::HIGHS_VERSION_MAJOR, highs_sys::HIGHS_VERSION_MINOR, highs_sys::HIGHS_VERSION_PATCH],
        BRIDGE_VERSION
    ),
    "highs-sys links another version of HiGHS than the bridge is written for: turn off its feature `discover`"
);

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
    // SAFETY: `Direct::solve` passes a reference that outlives the call, and the bridge only hands it back.
    unsafe { &*deadline.cast::<Deadline>() }.has_passed()
}

pub(super) struct Direct {
    handle: NonNull<c_void>,
    cols: usize,
    rows: usize,
}

// SAFETY: the C++ object owns all its state, and the serial simplex uses nothing local to a thread.
unsafe impl Send for Direct {}

impl Direct {
    pub fn new(seed: i32) -> Self {
        // SAFETY: the constructor has no preconditions and returns a live object.
        Self { handle: unsafe { bilinea_simplex_new(seed) }, cols: 0, rows: 0 }
    }

    pub fn load(&mut self, matrix: &Columns, rows: usize) {
        (self.cols, self.rows) = (matrix.checked_cols(rows), rows);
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

    pub fn solve(&mut self, data: &mut Vectors, options: Options, deadline: &Deadline) -> (Claim, usize) {
        data.fit(self.cols, self.rows);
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
        match Claim::ANSWERS.get(code as usize) {
            Some(&claim) => (claim, request.iterations as usize),
            None => (Claim::Failed, 0),
        }
    }

    pub fn inverse_row(&mut self, variable: usize, out: &mut Vec<f64>) -> bool {
        out.resize(self.rows, 0.0);
        // SAFETY: `out` has room for every row, and the bridge checks that a factorisation exists.
        unsafe { bilinea_simplex_inverse_row(self.handle, variable as i32, out.as_mut_ptr()) }
    }
}

impl Drop for Direct {
    fn drop(&mut self) {
        // SAFETY: the handle is live and is not used again.
        unsafe { bilinea_simplex_free(self.handle) };
    }
}
