//! What lasts for a whole solve, across restarts: the user's model, the incumbent, the bound and the limits.
//! All values here are those of a minimisation.

mod lanes;
mod snapshots;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use bilinea_model::{Deadline, Id, Model, Quadratic, Statistics, VarId, locked};

use crate::{Control, Curve, Found, Outcome, Progress, Settings, SharedTree, SolveError, Status};

/// No gap is asked to be narrower than this share of the objective, which is about what safe bounds lose.
const NARROWEST_GAP: f64 = 1e-9;
const SECONDS_BETWEEN_REPORTS: f64 = 0.1;
/// Once an unbounded region is given up, the search for solutions gets as many nodes again, and this many more.
const PATIENCE: u64 = 2000;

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

#[derive(Clone, Default)]
struct Record {
    solution: Option<Vec<f64>>,
    found_by: &'static str,
    curve: Option<Curve>,
    variables_to_bound: BTreeSet<VarId>,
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
    /// Whether this is the user's solve, and not one inside it.
    pub is_outermost: bool,
    /// Whether a supervisor wants to see the tree.
    pub is_supervised: bool,
    pub tree: Mutex<Option<Arc<dyn SharedTree>>>,
    pub observer: Option<&'a (dyn Fn(&Progress<'_>) + Sync)>,
    halt: Arc<AtomicBool>,
    is_short_of_memory: AtomicBool,
    /// The count of nodes at which a search that cannot close its gap ends.
    last_node: AtomicU64,
    fingerprint: OnceLock<u64>,
    objective: SharedNumber,
    bound: SharedNumber,
    record: Mutex<Record>,
    ending: OnceLock<Result<Status, SolveError>>,
}

impl<'a> Session<'a> {
    pub fn new(
        model: &'a Model,
        settings: &'a Settings,
        control: &'a Control<'a>,
        deadline: &Deadline,
        allowance: Allowance,
    ) -> Self {
        let halt = Arc::<AtomicBool>::default();
        Self {
            model,
            settings,
            control,
            deadline: deadline.or_when(halt.clone()),
            allowance,
            work: AtomicU64::new(0),
            nodes: AtomicU64::new(0),
            open: AtomicU64::new(0),
            is_outermost: false,
            is_supervised: false,
            tree: Mutex::default(),
            observer: control.observer,
            halt,
            is_short_of_memory: AtomicBool::new(false),
            last_node: AtomicU64::new(u64::MAX),
            fingerprint: OnceLock::new(),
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

    /// Makes the solution that `point` stands for the incumbent, if there is one and it is better.
    pub fn offer(&self, point: Vec<f64>, by: &'static str) -> bool {
        self.model.as_solution(&point).is_some_and(|solution| self.accept(solution, by))
    }

    /// Makes a rounded and checked solution the incumbent if it is better.
    pub fn accept(&self, point: Vec<f64>, by: &'static str) -> bool {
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
        (record.solution, record.found_by) = (Some(point), by);
        true
    }

    /// Notes that no solution is better than `bound`, and tells the observer now and then.
    pub fn raise_bound(&self, bound: f64) {
        self.bound.update(|old| old.max(bound));
        if self.observer.is_some() {
            let (mut record, now) = (locked(&self.record), self.seconds());
            if now >= record.reported_at + SECONDS_BETWEEN_REPORTS {
                record.reported_at = now;
                self.notify(None);
            }
        }
    }

    /// For a solve that starts again on a looser model.
    pub fn forget_bounds(&self) {
        *locked(&self.tree) = None;
        self.bound.update(|_| f64::NEG_INFINITY);
        let mut record = locked(&self.record);
        (record.root_bound, record.mccormick_bound) = (None, None);
    }

    /// Only the first stage's counts.
    pub fn note_mccormick_bound(&self, bound: f64) {
        locked(&self.record).mccormick_bound.get_or_insert(bound);
    }

    pub fn note_end_of_root(&self) {
        locked(&self.record).root_bound = Some(self.bound.get());
    }

    pub fn note_curve(&self, curve: Curve) {
        locked(&self.record).curve.get_or_insert(curve);
    }

    pub fn note_variables_to_bound(&self, variables: &[VarId]) {
        let known = &mut locked(&self.record).variables_to_bound;
        let are_first = known.is_empty() && !variables.is_empty();
        known.extend(variables);
        if are_first {
            self.last_node.store(2 * self.nodes.load(Relaxed) + PATIENCE, Relaxed);
        }
    }

    pub fn is_out_of_patience(&self) -> bool {
        self.nodes.load(Relaxed) >= self.last_node.load(Relaxed)
    }

    pub fn go_deep(&self) {
        if !self.is_short_of_memory.swap(true, Relaxed) {
            locked(&self.record).statistics.count("memory.went_deep", 1);
        }
    }

    pub fn is_short_of_memory(&self) -> bool {
        self.is_short_of_memory.load(Relaxed)
    }

    /// The memory for what open nodes can do without.
    pub fn warm_start_bytes(&self) -> usize {
        (1e6 * (self.settings.warm_start_megabytes as f64).min(self.settings.memory_limit / 4.0)) as usize
    }

    pub fn add_statistics(&self, statistics: &Statistics) {
        locked(&self.record).statistics.merge(statistics);
    }

    /// Ends the solve. The first reason counts.
    pub fn end(&self, reason: Result<Status, SolveError>) {
        self.ending.get_or_init(|| reason);
        self.halt.store(true, std::sync::atomic::Ordering::Release);
    }

    pub fn ending(&self) -> Option<Result<Status, SolveError>> {
        self.ending.get().cloned()
    }

    /// Whether the solve has ended, given the work of the calling worker.
    pub fn has_ended_after(&self, work: u64) -> bool {
        let work = work + self.work.load(Relaxed);
        if work > self.allowance.work || (1..work).contains(&self.settings.work_limit) {
            self.end(Ok(Status::NodeLimit));
        }
        self.has_ended()
    }

    pub fn nodes_left(&self) -> u64 {
        let limit = if self.settings.node_limit == 0 { u64::MAX } else { self.settings.node_limit };
        limit.saturating_sub(self.nodes.load(Relaxed))
    }

    /// Whether a worker that has done `work` may begin another node.
    pub fn may_go_on(&self, work: u64) -> bool {
        if self.nodes_left() == 0 {
            self.end(Ok(Status::NodeLimit));
        }
        !self.has_ended_after(work)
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
        let Some(observer) = self.observer else { return };
        observer(&Progress {
            seconds: self.seconds(),
            nodes: self.nodes.load(Relaxed) + self.earlier_nodes(),
            open: self.open.load(Relaxed) as usize,
            objective: self.for_user(self.objective()),
            bound: self.for_user(self.bound.get()),
            found,
        });
    }

    /// The status as things stand. It follows from the bound and the incumbent wherever it can.
    pub fn status(&self) -> Result<Status, SolveError> {
        Ok(match self.ending().transpose()? {
            Some(Status::Unbounded) => Status::Unbounded,
            _ if self.is_gap_closed() => Status::Optimal,
            _ if self.bound.get() >= self.allowance.cutoff => Status::Infeasible,
            reason => reason.unwrap_or(Status::Undecided),
        })
    }

    pub fn outcome(&self) -> Result<Outcome, SolveError> {
        // The lock keeps the incumbent still, in case a worker has been left behind.
        let guard = locked(&self.record);
        let (status, mut record) = (self.status()?, guard.clone());
        record.statistics.count("nodes.open", if status == Status::Optimal { 0 } else { self.open.load(Relaxed) });
        record.statistics.count("work", self.work.load(Relaxed));
        let bound = |bound: f64| self.for_user(bound).filter(|_| status != Status::Unbounded);
        let if_undecided =
            std::mem::take(&mut record.variables_to_bound).into_iter().filter(|_| status == Status::Undecided);
        Ok(Outcome {
            status,
            curve: record.curve.filter(|_| status == Status::Unbounded),
            variables_to_bound: if_undecided.collect(),
            solution: record.solution,
            objective: self.for_user(self.objective()),
            bound: bound(self.bound.get()),
            root_bound: bound(record.root_bound.unwrap_or(self.bound.get())),
            mccormick_bound: record.mccormick_bound.and_then(bound),
            nodes: self.nodes.load(Relaxed) + self.earlier_nodes(),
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
