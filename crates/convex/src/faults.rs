//! Faults that tests inject, to show what a failing sub-solver costs and that the checks can fail.
//! Nothing that users can reach sets one.

use std::cell::Cell;

use fastrand::Rng;

/// Where a fault strikes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// HiGHS's simplex method.
    Simplex,
    /// Clarabel.
    Conic,
    /// HiGHS's MIP solver.
    Mip,
    /// A worker, which panics at a node.
    Worker,
    /// A separator, whose cut goes too deep.
    Cut,
}

/// What a sub-solver does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It reports an error.
    Failure,
    /// It says that there is no solution.
    FalseInfeasibility,
    /// It reports any status, with wrong numbers.
    Nonsense,
}

/// A fault that strikes at random.
#[derive(Clone, Copy, Debug)]
pub struct Injection {
    /// Where.
    pub site: Site,
    /// How.
    pub fault: Fault,
    /// The share of the calls that it strikes.
    pub rate: f64,
    /// The seed of its choices.
    pub seed: u64,
}

thread_local!(static INJECTED: Cell<Option<Injection>> = const { Cell::new(None) });

/// Sets the fault of this thread.
pub fn inject(injection: Option<Injection>) {
    INJECTED.set(injection);
}

/// The fault that strikes this call, if any, with random numbers for it.
#[inline]
pub fn strike(site: Site) -> Option<(Fault, Rng)> {
    let injection = INJECTED.get().filter(|injection| injection.site == site)?;
    let mut rng = Rng::with_seed(injection.seed);
    INJECTED.set(Some(Injection { seed: rng.u64(..), ..injection }));
    (rng.f64() < injection.rate).then_some((injection.fault, rng))
}

/// Makes some of `values` slightly or wildly wrong.
pub(crate) fn garble(values: &mut [f64], rng: &mut Rng) {
    let (share, kinds) = (rng.f64(), rng.usize(1..=8));
    for value in values {
        let noise = rng.f64() - 0.5;
        let wrong = [*value + 1e-3 * noise, -*value, 0.0, 10.0 * noise, 1e12 * noise, 1e300, noise / 0.0, f64::NAN];
        if rng.f64() < share {
            *value = wrong[rng.usize(..kinds)];
        }
    }
}
