//! Relaxations of a quadratic objective over linear rows that need no product variables: convex QPs, made convex by a
//! shift from the dual of Shor's relaxation (Billionnet, Elloumi and Plateau, "Improving the performance of standard
//! solvers for quadratic 0-1 programs by a tight convex reformulation: the QCR method").

mod active_set;
mod convexified;
mod inequalities;
mod shor;
#[cfg(test)]
mod tests;
mod unit_box;

use std::sync::Arc;

use bilinea_model::{Deadline, Id, Interval, Model, Threads, VarId};

use convexified::Convexified;
pub use convexified::QpSolution;
use inequalities::{Constraint, Inequality, violated};
use shor::Shor;
use unit_box::UnitBox;

/// The most inequalities in one semidefinite program, whose cost is cubic in their number.
const MOST_INEQUALITIES: usize = 700;

/// Multipliers that make the objective convex on a box and on every box within it.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct Shift {
    bounds: Vec<Interval>,
    /// By coordinate.
    diagonal: Vec<f64>,
    inequalities: Vec<Weighted>,
}

#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Weighted {
    inequality: Inequality,
    /// Zero for one that was found violated, and waits for the next shift.
    multiplier: f64,
    /// Whether it is slack, and has a multiplier only because the solve stopped early. The next shift goes without it.
    is_idle: bool,
}

impl Shift {
    /// The box outside which the shift is not valid.
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.bounds[..]) + size_of_val(&self.diagonal[..]) + size_of_val(&self.inequalities[..])
    }

    /// Whether inequalities are waiting that would make the next shift on the same box stronger.
    pub fn can_improve(&self) -> bool {
        self.inequalities.iter().any(|it| it.multiplier == 0.0)
    }
}

/// What a new shift is for.
#[derive(Clone, Copy, Debug)]
pub struct ShiftRequest<'a> {
    /// The box, which has to be bounded.
    pub bounds: &'a [Interval],
    /// A shift of a box around it, whose inequalities are taken over.
    pub previous: Option<&'a Shift>,
    /// A bound beyond this is of no more use.
    pub cutoff: f64,
    /// The share of the distance to the cutoff by which the bound may fall short of the best.
    pub accuracy: f64,
    /// Whether to look for violated triangles, chords and products of bounds, besides rows.
    pub separates: bool,
    /// Those that share the semidefinite program.
    pub threads: &'a Threads,
}

/// One worker's convex QP, for a normalised minimisation with linear rows.
pub struct QpRelaxation<'m> {
    model: &'m Model,
    current: Option<(Arc<Shift>, Convexified)>,
    solution: QpSolution,
    work: u64,
}

impl<'m> QpRelaxation<'m> {
    /// A relaxation that has no shift yet.
    pub fn new(model: &'m Model) -> Self {
        Self { model, current: None, solution: QpSolution::default(), work: 0 }
    }

    /// The result of the last [`QpRelaxation::solve`].
    pub fn solution(&self) -> &QpSolution {
        &self.solution
    }

    /// The effort so far, in units of about a microsecond.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Solves Shor's relaxation for a new shift.
    pub fn shift(&mut self, request: ShiftRequest<'_>, deadline: &Deadline) -> Arc<Shift> {
        let unit_box = self.unit_box(request.bounds);
        let inherit = |shift: &Shift| -> Vec<Inequality> {
            shift
                .inequalities
                .iter()
                .filter(|it| !it.is_idle && (request.separates || it.inequality.is_linear()))
                .map(|it| it.inequality.inherited(&unit_box, |x| shift.bounds[x].midpoint()))
                .collect()
        };
        let mut named = request.previous.map(inherit).unwrap_or_default();
        named.sort_unstable();
        named.dedup();
        let mut constraints: Vec<Constraint> = (0..unit_box.size()).map(Constraint::secant).collect();
        named.retain(|it| it.constraint(&unit_box).map(|constraint| constraints.push(constraint)).is_some());
        let has_two_values = |x: usize| self.model.variables[VarId::new(x)].integer && request.bounds[x].width() == 1.0;
        let mut is_equation: Vec<bool> =
            [true].into_iter().chain(unit_box.variables.iter().map(|&x| has_two_values(x))).collect();
        // A convex objective gains from a shift only where variables have two values.
        if 2 * is_equation[1..].iter().filter(|&&it| it).count() < unit_box.variables.len()
            && unit_box.is_strictly_convex()
        {
            let diagonal = vec![0.0; unit_box.size()];
            return Arc::new(Shift { bounds: request.bounds.to_vec(), diagonal, inequalities: Vec::new() });
        }
        is_equation.resize(constraints.len(), false);

        let target = request.cutoff.min(unit_box.constant + 1.1 * unit_box.spread);
        let shor = Shor {
            unit_box: &unit_box,
            constraints: &constraints,
            is_equation: &is_equation,
            threads: request.threads,
        };
        let mut solution = shor.solve(target, request.accuracy, deadline);
        self.work += solution.work + if request.separates { unit_box.size().pow(3) as u64 / 2000 } else { 0 };

        let multipliers = solution.multipliers.split_off(unit_box.size());
        let typical = multipliers.iter().sum::<f64>() / multipliers.len() as f64;
        let weigh = |(k, inequality): (usize, Inequality)| {
            let is_idle = multipliers[k] < typical * solution.slacks[unit_box.size() + k];
            Weighted { inequality, multiplier: multipliers[k], is_idle }
        };
        let mut inequalities: Vec<Weighted> = named.into_iter().enumerate().map(weigh).collect();
        let room = MOST_INEQUALITIES.saturating_sub(inequalities.iter().filter(|it| !it.is_idle).count());
        let most = room.min(10 + 3 * unit_box.size() / 2);
        let found = violated(self.model, &unit_box, &solution.moments, request.separates, most);
        inequalities.extend(found.into_iter().map(|inequality| Weighted {
            inequality,
            multiplier: 0.0,
            is_idle: false,
        }));
        Arc::new(Shift { bounds: request.bounds.to_vec(), diagonal: solution.multipliers, inequalities })
    }

    /// Solves the QP of `shift` on `bounds`, which lie within its box. Returns false if the shift cannot be certified.
    pub fn solve(&mut self, shift: &Arc<Shift>, bounds: &[Interval]) -> bool {
        if self.current.as_ref().is_none_or(|current| !Arc::ptr_eq(&current.0, shift)) {
            let unit_box = self.unit_box(&shift.bounds);
            let quadratic = shift.inequalities.iter().filter(|it| it.multiplier > 0.0 && !it.inequality.is_linear());
            let weighted: Vec<_> =
                quadratic.filter_map(|it| Some((it.inequality.constraint(&unit_box)?, it.multiplier))).collect();
            self.work += (unit_box.size().pow(2) / 60 + unit_box.size().pow(3) / 5000) as u64;
            self.current = Convexified::new(unit_box, shift.diagonal.clone(), &weighted).map(|it| (shift.clone(), it));
        }
        self.current.as_mut().map(|current| self.work += current.1.solve(bounds, &mut self.solution)).is_some()
    }

    fn unit_box(&mut self, bounds: &[Interval]) -> UnitBox {
        self.work += 5 + (self.model.term_count() / 150 + self.model.rows.len() / 5) as u64;
        UnitBox::new(self.model, bounds)
    }
}
