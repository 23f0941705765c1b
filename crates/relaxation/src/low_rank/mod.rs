//! Shor's relaxation of a large sparse problem, with its rows and triangle inequalities, in a factorisation of low rank
//! (Burer and Monteiro, "A nonlinear programming algorithm for solving semidefinite programs via low-rank
//! factorization"). A step costs about as much as the problem has terms, where an interior-point method's is cubic.

mod definite;
mod descent;
mod dual;
mod lagrangian;
mod program;
mod shifted;
#[cfg(test)]
mod tests;
mod triangles;

use bilinea_form::Problem;
use bilinea_model::{ColId, Deadline, IdVec, Interval, Threads};
use rustc_hash::FxHashSet;

use descent::descend;
use dual::Dual;
use lagrangian::{Lagrangian, Price, Vector, moment, random_vector, shake};
use program::{Mark, Program};
use shifted::Certificate;
pub use shifted::ShiftedForm;
use triangles::Triangle;

/// A round updates the multipliers this often.
const UPDATES: usize = 4;
/// The steps before an update. Early on, more of them gain less than the updates that they displace.
const STEPS: std::ops::RangeInclusive<usize> = 12..=40;
const ROUNDS_PER_STEP: usize = 2;
/// Rounds begin with these amounts of noise in turn: much uncovers negative curvature, and little gives exact multipliers.
const NOISES: [f32; 4] = [0.2, 0.06, 0.02, 0.005];
/// The steps towards the least value of the Lagrangian without penalties, whose vectors often suggest a better diagonal.
const FROZEN_STEPS: usize = 20;
/// The steps of Lanczos's method double whenever a proof shows that they were too few for the spread of the eigenvalues.
const LANCZOS_STEPS: std::ops::RangeInclusive<usize> = 70..=280;
/// A round adds at most this many triangles for each coordinate, and one for every so many terms of the objective.
const TRIANGLES_PER_COORDINATE: usize = 5;
const COSTS_PER_TRIANGLE: usize = 5;
/// The coordinates, moments and terms of constraints that a step handles in about a microsecond.
const COORDINATES_PER_WORK: usize = 4;
const MOMENTS_PER_WORK: usize = 40;
const TERMS_PER_WORK: usize = 250;
/// The moments and terms that are written into the program in about a microsecond.
const WRITTEN_PER_WORK: usize = 12;

/// A semidefinite relaxation that is solved round by round.
pub struct LowRankSdp {
    program: Program,
    /// The program without the triangles.
    plain: Mark,
    triangles: Vec<Triangle>,
    lagrangian: Lagrangian,
    vectors: Vec<Vector>,
    rng: fastrand::Rng,
    /// The multipliers with the best estimate.
    best: Option<Dual>,
    awaits_proof: bool,
    lanczos_steps: usize,
    rounds: usize,
    /// That of the best bound.
    certificate: Option<Certificate>,
    potential: f64,
    work: u64,
}

impl LowRankSdp {
    /// `None` if the objective is constant or depends on a column that `bounds` leave unbounded.
    pub fn new(problem: &Problem, bounds: &IdVec<ColId, Interval>, seed: u64) -> Option<Self> {
        let (program, mut rng) = (Program::new(problem, bounds)?, fastrand::Rng::with_seed(seed));
        Some(Self {
            plain: program.mark(),
            triangles: Vec::new(),
            lagrangian: Lagrangian::new(&program),
            vectors: (0..program.size()).map(|_| random_vector(&mut rng)).collect(),
            rng,
            best: None,
            awaits_proof: false,
            lanczos_steps: *LANCZOS_STEPS.start(),
            rounds: 0,
            certificate: None,
            potential: f64::INFINITY,
            work: ((program.moments.len() + program.term_count()) / WRITTEN_PER_WORK) as u64,
            program,
        })
    }

    /// The best bound that has been proved.
    pub fn bound(&self) -> f64 {
        self.certificate.as_ref().map_or(f64::NEG_INFINITY, |certificate| certificate.bound)
    }

    /// The convex quadratic behind that bound, for the variables of `problem`. The box held every solution below `cutoff`.
    pub fn take_shifted_form(&mut self, problem: &Problem, cutoff: f64) -> Option<ShiftedForm> {
        let columns = self.program.columns.enumerate().take(problem.variable_count);
        let variables = columns.filter_map(|(col, scaled)| Some((col, scaled.filter(|it| it.index > 0)?))).collect();
        Some(ShiftedForm::new(self.certificate.take()?, self.program.scale, variables, cutoff))
    }

    /// The bound that [`LowRankSdp::prove`] is likely to give.
    pub fn estimate(&self) -> f64 {
        self.best.as_ref().map_or(self.bound(), |best| best.estimate)
    }

    /// What the last round's multipliers would prove if its vectors were optimal for them.
    pub fn potential(&self) -> f64 {
        self.potential
    }

    /// The effort so far, in units of about a microsecond.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The same as [`LowRankSdp::round`], with the evaluations of a large program shared among `threads`.
    pub fn round_on(&mut self, threads: &Threads, deadline: &Deadline) {
        self.lagrangian.threads = threads.clone();
        threads.only_if(self.lagrangian.is_shared(&self.program)).keeping_awake(|| self.round(deadline));
    }

    /// Exchanges triangles, and improves the vectors and the multipliers.
    pub fn round(&mut self, deadline: &Deadline) {
        if self.rounds > 0 {
            self.exchange_triangles();
        }
        let noise = NOISES[self.rounds % NOISES.len()];
        let steps = (STEPS.start() + self.rounds / ROUNDS_PER_STEP).min(*STEPS.end());
        self.rounds += 1;
        shake(&self.program, &mut self.vectors, noise, &mut self.rng);
        for _ in (0..UPDATES).take_while(|&done| done == 0 || !deadline.has_passed()) {
            let evaluations = descend(&self.program, &mut self.lagrangian, &mut self.vectors, steps, deadline);
            self.work += evaluations * self.step_work();
            self.lagrangian.update_prices();
        }
        if deadline.has_passed() {
            return;
        }
        let mut vectors = self.vectors.clone();
        self.potential = self.consider_dual(&vectors);
        self.lagrangian.is_frozen = true;
        self.work +=
            descend(&self.program, &mut self.lagrangian, &mut vectors, FROZEN_STEPS, deadline) * self.step_work();
        self.lagrangian.is_frozen = false;
        self.consider_dual(&vectors);
    }

    /// Raises the bound to about the estimate, unless a factorisation takes over `most_work`.
    /// Returns the work of one factorisation, or zero if there is nothing to prove.
    pub fn prove(&mut self, most_work: u64, deadline: &Deadline) -> u64 {
        let known = self.bound();
        let Some(dual) = self.best.as_mut().filter(|_| self.awaits_proof) else { return 0 };
        let mut factoriser = dual.factoriser();
        let work = factoriser.work;
        if work <= most_work {
            let mut attempts = 0;
            let is_definite = |diagonal: &[f64]| {
                self.work += work;
                attempts += 1;
                !deadline.has_passed() && factoriser.is_definite(diagonal)
            };
            let better = dual.prove(known, is_definite);
            if attempts > 1 {
                self.lanczos_steps = (2 * self.lanczos_steps).min(*LANCZOS_STEPS.end());
            }
            dual.estimate = better.as_ref().map_or(known, |certificate| certificate.bound);
            self.certificate = better.or(self.certificate.take());
            self.awaits_proof = false;
        }
        work
    }

    /// Values for the model's variables within `bounds`, from the vectors' sides of a random hyperplane. They may violate rows.
    pub fn rounded(&mut self, problem: &Problem, bounds: &IdVec<ColId, Interval>) -> Vec<f64> {
        let normal = random_vector(&mut self.rng);
        let first = moment(&self.vectors[0], &normal);
        let value = |(col, range): (ColId, &Interval)| {
            let near = self.program.columns[col].map_or(0.0, |scaled| {
                scaled.centre + scaled.radius * f64::from(moment(&self.vectors[scaled.index as usize], &normal) / first)
            });
            range.clamp(if problem.integral[col] { near.round() } else { near })
        };
        bounds.enumerate().take(problem.variable_count).map(value).collect()
    }

    /// Tries the dual at `vectors`, which were evaluated last, and its mean with the best.
    /// Returns its value without a raise.
    fn consider_dual(&mut self, vectors: &[Vector]) -> f64 {
        let dual = Dual::new(&self.program, &self.lagrangian, vectors, self.lanczos_steps, &mut self.rng);
        let unraised = dual.unraised();
        let mean = self.best.as_ref().map(|best| best.mean(&dual, vectors, &mut self.rng));
        for dual in [dual].into_iter().chain(mean) {
            self.work += dual.work();
            if dual.estimate > self.estimate() {
                self.best = Some(dual);
                self.awaits_proof = true;
            }
        }
        unraised
    }

    fn step_work(&self) -> u64 {
        let program = &self.program;
        let terms = if self.lagrangian.is_frozen { 0 } else { program.term_count() + 2 * program.constraints.len() };
        (1 + program.size() / COORDINATES_PER_WORK + program.moments.len() / MOMENTS_PER_WORK + terms / TERMS_PER_WORK)
            as u64
    }

    /// Replaces the triangles without a multiplier by violated ones.
    fn exchange_triangles(&mut self) {
        let (violated, work) = triangles::violated(&self.program, &self.vectors, &mut self.rng);
        let prices = self.lagrangian.prices.split_off(self.plain.constraints);
        let mut kept: Vec<_> = self.triangles.drain(..).zip(prices).filter(|entry| entry.1.multiplier != 0.0).collect();
        let mut known: FxHashSet<Triangle> = kept.iter().map(|entry| entry.0).collect();
        let most = TRIANGLES_PER_COORDINATE * self.program.size() + self.program.costs.len() / COSTS_PER_TRIANGLE;
        kept.extend(violated.into_iter().filter(|&it| known.insert(it)).take(most).map(|it| (it, Price::FIRST)));
        self.program.return_to(self.plain);
        for (triangle, price) in kept {
            self.program.add_constraint(triangle.terms(), Interval::at_least(-1.0));
            self.lagrangian.prices.push(price);
            self.triangles.push(triangle);
        }
        self.work += work + (3 * self.triangles.len() / WRITTEN_PER_WORK) as u64;
    }
}
