//! What lasts for a whole solve, across restarts: the user's model, the incumbent, the bound and the limits.
//! All values here are those of a minimisation.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use bilinea_model::{Deadline, Id, Model, Quadratic, Statistics, locked};

use crate::{Control, Found, Outcome, Progress, Settings, SolveError, Status};

/// No gap is asked to be narrower than this share of the objective, which is about what safe bounds lose.
const NARROWEST_GAP: f64 = 1e-9;
const SECONDS_BETWEEN_REPORTS: f64 = 0.1;

/// A number that threads read without a lock.
pub(crate) struct SharedNumber(AtomicU64);

impl SharedNumber {
    pub fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    pub fn update(&self, change: impl Fn(f64) -> f64) {
        // The closure always returns a value, so this cannot fail.
        let _ = self.0.fetch_update(Relaxed, Relaxed, |bits| Some(change(f64::from_bits(bits)).to_bits()));
    }
}

/// What a solve inside another one may spend, and has to beat.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub work: u64,
    pub cutoff: f64,
}

impl Allowance {
    pub const UNLIMITED: Self = Self { work: u64::MAX, cutoff: f64::INFINITY };
}

#[derive(Default)]
struct Record {
    solution: Option<Vec<f64>>,
    reported_at: f64,
    root_bound: Option<f64>,
    mccormick_bound: Option<f64>,
    statistics: Statistics,
}

pub(crate) struct Session<'a> {
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub control: &'a Control<'a>,
    pub deadline: Deadline,
    pub allowance: Allowance,
    /// The work of the stages that have ended.
    pub work: AtomicU64,
    pub nodes: AtomicU64,
    pub open: AtomicU64,
    objective: SharedNumber,
    bound: SharedNumber,
    record: Mutex<Record>,
    ending: OnceLock<Result<Status, SolveError>>,
}

impl<'a> Session<'a> {
    pub fn new(model: &'a Model, settings: &'a Settings, control: &'a Control<'a>, allowance: Allowance) -> Self {
        Self {
            model,
            settings,
            control,
            deadline: Deadline::new(control.start, settings.time_limit, control.interrupt.clone()),
            allowance,
            work: AtomicU64::new(0),
            nodes: AtomicU64::new(0),
            open: AtomicU64::new(0),
            objective: SharedNumber::new(f64::INFINITY),
            bound: SharedNumber::new(f64::NEG_INFINITY),
            record: Mutex::default(),
            ending: OnceLock::new(),
        }
    }

    /// The incumbent's objective; infinite without one.
    pub fn objective(&self) -> f64 {
        self.objective.get()
    }

    pub fn incumbent(&self) -> Option<Vec<f64>> {
        locked(&self.record).solution.clone()
    }

    /// How far the bound may stay from an incumbent of this objective.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        let relative = self.settings.gap.clamp(NARROWEST_GAP, 1.0) * objective.abs();
        relative.max(self.settings.abs_gap).max(NARROWEST_GAP)
    }

    pub fn is_gap_closed(&self) -> bool {
        let objective = self.objective();
        objective.is_finite() && objective - self.bound.get() <= self.allowed_gap(objective)
    }

    /// Makes `point` the incumbent if the user's model accepts it and it is better. Integers are rounded if they may be.
    pub fn offer(&self, point: Vec<f64>, by: &'static str) -> bool {
        let variables = self.model.variables.iter().zip(&point);
        let tidy = |(variable, &value): (&bilinea_model::Variable, &f64)| match variable.integer {
            true => value.round() + 0.0,
            false if variable.bounds.relative_excess(value) < 1e-7 => variable.bounds.clamp(value) + 0.0,
            false => value,
        };
        let mut versions = [variables.map(tidy).collect(), point].into_iter();
        let Some(point) = versions.find(|point: &Vec<f64>| self.model.is_feasible(point)) else { return false };
        let objective = self.model.sense.sign() * self.model.objective.value(&point);
        // Far out, an objective can be nothing but the rounding of terms that cancel.
        if f64::EPSILON * size_of_terms(&self.model.objective, &point) > 1e-4 * objective.abs().max(1.0) {
            return false;
        }
        let mut record = locked(&self.record);
        if objective + 1e-10 * objective.abs() >= self.objective() || !objective.is_finite() {
            return false;
        }
        self.objective.update(|_| objective);
        self.notify(Some(Found { by, solution: &point }));
        record.solution = Some(point);
        true
    }

    /// Notes that no solution is better than `bound`, and tells the observer now and then.
    pub fn raise_bound(&self, bound: f64) {
        self.bound.update(|old| old.max(bound));
        if self.control.observer.is_some() {
            let (mut record, now) = (locked(&self.record), self.seconds());
            if now >= record.reported_at + SECONDS_BETWEEN_REPORTS {
                record.reported_at = now;
                self.notify(None);
            }
        }
    }

    /// Only the first stage's counts.
    pub fn note_mccormick_bound(&self, bound: f64) {
        locked(&self.record).mccormick_bound.get_or_insert(bound);
    }

    pub fn note_end_of_root(&self) {
        locked(&self.record).root_bound = Some(self.bound.get());
    }

    pub fn add_statistics(&self, statistics: &Statistics) {
        locked(&self.record).statistics.merge(statistics);
    }

    /// Ends the solve. The first reason counts.
    pub fn end(&self, reason: Result<Status, SolveError>) {
        self.ending.get_or_init(|| reason);
    }

    pub fn has_ended(&self) -> bool {
        if self.deadline.has_passed() {
            self.end(Ok(if self.deadline.is_interrupted() { Status::Interrupted } else { Status::TimeLimit }));
        }
        self.ending.get().is_some()
    }

    fn seconds(&self) -> f64 {
        self.control.start.elapsed().as_secs_f64()
    }

    /// A value in the user's sense, if it is finite. A bound never passes the incumbent.
    fn for_user(&self, value: f64) -> Option<f64> {
        Some(self.model.sense.sign() * value.min(self.objective()) + 0.0).filter(|value| value.is_finite())
    }

    fn notify(&self, found: Option<Found<'_>>) {
        let Some(observer) = self.control.observer else { return };
        observer(&Progress {
            seconds: self.seconds(),
            nodes: self.nodes.load(Relaxed),
            open: self.open.load(Relaxed) as usize,
            objective: self.for_user(self.objective()),
            bound: self.for_user(self.bound.get()),
            found,
        });
    }

    /// The status as things stand. It follows from the bound and the incumbent wherever it can.
    pub fn status(&self) -> Result<Status, SolveError> {
        Ok(match self.ending.get().cloned().transpose()? {
            Some(Status::Unbounded) => Status::Unbounded,
            _ if self.is_gap_closed() => Status::Optimal,
            _ if self.bound.get() >= self.allowance.cutoff => Status::Infeasible,
            reason => reason.unwrap_or(Status::Undecided),
        })
    }

    pub fn outcome(&self) -> Result<Outcome, SolveError> {
        let status = self.status()?;
        let mut record = std::mem::take(&mut *locked(&self.record));
        record.statistics.count("nodes.open", self.open.load(Relaxed));
        record.statistics.count("work", self.work.load(Relaxed));
        let bound = |bound: f64| self.for_user(bound).filter(|_| status != Status::Unbounded);
        Ok(Outcome {
            status,
            solution: record.solution,
            objective: self.for_user(self.objective()),
            bound: bound(self.bound.get()),
            root_bound: bound(record.root_bound.unwrap_or(self.bound.get())),
            mccormick_bound: record.mccormick_bound.and_then(bound),
            nodes: self.nodes.load(Relaxed),
            seconds: self.seconds(),
            statistics: record.statistics,
        })
    }
}

fn size_of_terms(expression: &Quadratic, point: &[f64]) -> f64 {
    let linear = expression.linear.iter().map(|&(x, c)| c * point[x.index()]);
    let products = expression.products.iter().map(|&((x, y), q)| q * point[x.index()] * point[y.index()]);
    linear.chain(products).map(f64::abs).sum()
}
