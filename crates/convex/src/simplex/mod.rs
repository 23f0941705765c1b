//! HiGHS's simplex method on scaled data, by either of two interfaces.

mod data;
mod direct;
mod public;

use std::cell::Cell;

use bilinea_model::Deadline;

pub use data::Place;
pub(crate) use data::{Claim, Columns, Options, Vectors};

use crate::faults::{self, Fault, Site};
use direct::Direct;
pub(crate) use public::Public;

bilinea_model::choice! {
    /// How linear programs reach HiGHS.
    pub enum LpInterface {
        /// Through its simplex class, which is quick and ties the bridge to one version.
        Direct = "direct",
        /// Through its public API alone. This is the reference for the other.
        Public = "public",
    }
}

thread_local!(static INTERFACE: Cell<LpInterface> = const { Cell::new(LpInterface::Direct) });

impl LpInterface {
    /// Applies to every [`Lp`](crate::Lp) that this thread makes from now on. A solve has threads of its own, so this
    /// reaches the LPs of all its techniques and of no other solve.
    pub fn use_on_this_thread(self) {
        INTERFACE.set(self);
    }
}

pub(crate) struct Simplex(Route);

enum Route {
    Direct(Direct),
    Public(Public),
}

impl Simplex {
    pub fn new(seed: u64) -> Self {
        // HiGHS takes a non-negative `int`.
        let seed = (seed % (1 << 30)) as i32;
        Self(match INTERFACE.get() {
            LpInterface::Direct => Route::Direct(Direct::new(seed)),
            LpInterface::Public => Route::Public(Public::new(seed)),
        })
    }

    /// Replaces the matrix, which needs a row and a column. The next solve has to bring a new basis.
    pub fn load(&mut self, matrix: &Columns, rows: usize) {
        match &mut self.0 {
            Route::Direct(direct) => direct.load(matrix, rows),
            Route::Public(public) => public.load(matrix, rows),
        }
    }

    /// Runs the simplex method and returns its claim and its iterations.
    pub fn solve(&mut self, data: &mut Vectors, options: Options, deadline: &Deadline) -> (Claim, usize) {
        let (claim, iterations) = match &mut self.0 {
            Route::Direct(direct) => direct.solve(data, options, deadline),
            Route::Public(public) => public.solve(data, options, deadline),
        };
        let Some((fault, mut rng)) = faults::strike(Site::Simplex) else { return (claim, iterations) };
        let claim = match fault {
            Fault::Failure => Claim::Failed,
            Fault::FalseInfeasibility => Claim::Infeasible,
            Fault::Nonsense => Claim::ANSWERS[rng.usize(..Claim::ANSWERS.len())],
        };
        faults::garble(&mut data.value, &mut rng);
        faults::garble(&mut data.dual, &mut rng);
        (claim, iterations)
    }

    /// Writes the row of the basis inverse that belongs to the basic `variable`, if there is one.
    pub fn inverse_row(&mut self, variable: usize, out: &mut Vec<f64>) -> bool {
        let is_basic = match &mut self.0 {
            Route::Direct(direct) => direct.inverse_row(variable, out),
            Route::Public(public) => public.inverse_row(variable, out),
        };
        if let Some((_, mut rng)) = faults::strike(Site::Simplex) {
            faults::garble(out, &mut rng);
        }
        is_basic
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interface_holds_for_its_own_thread_alone() {
        let is_public = || matches!(Simplex::new(0).0, Route::Public(_));
        LpInterface::Public.use_on_this_thread();
        assert!(is_public());
        assert!(!std::thread::spawn(is_public).join().unwrap());
        LpInterface::Direct.use_on_this_thread();
        assert!(!is_public());
    }
}
