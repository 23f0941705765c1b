//! A point that moves one variable at a time, with its gradient and its rows' activities.

use bilinea_model::{Id, Interval, Model, Quadratic};
use fastrand::Rng;

/// A row may be missed by this much.
const TOLERANCE: f64 = 1e-9;

/// An equation that fixes the number of ones among some binaries.
pub(super) struct Group {
    pub members: Vec<usize>,
    count: usize,
}

pub(super) struct Walk {
    pub bounds: Vec<Interval>,
    pub integer: Vec<bool>,
    /// Whether each variable is an integer with two values, or fixed.
    pub is_binary: bool,
    pub squares: Vec<f64>,
    /// For each variable, the others in its products in ascending order, with the coefficients.
    pub neighbours: Vec<Vec<(usize, f64)>>,
    pub groups: Vec<Group>,
    pub groups_of: Vec<Vec<usize>>,
    /// For each variable, its inequalities with its coefficients there. The largest coefficient of each row is one.
    pub rows_of: Vec<Vec<(usize, f64)>>,
    pub sides: Vec<Interval>,
    objective: Quadratic,
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    pub activities: Vec<f64>,
    /// The objective, less its value at the origin.
    pub value: f64,
    pub violated_rows: usize,
    pub best: Option<(f64, Vec<f64>)>,
    pub operations: usize,
}

impl Walk {
    pub fn new(model: &Model) -> Option<Self> {
        let size = model.variables.len();
        let bounds: Vec<Interval> = model.variables.iter().map(|it| it.bounds).collect();
        let mut walk = Self {
            integer: model.variables.iter().map(|it| it.integer).collect(),
            is_binary: model
                .variables
                .iter()
                .all(|it| it.bounds.is_point() || (it.integer && it.bounds.width() == 1.0)),
            squares: vec![0.0; size],
            neighbours: vec![Vec::new(); size],
            groups: Vec::new(),
            groups_of: vec![Vec::new(); size],
            rows_of: vec![Vec::new(); size],
            sides: Vec::new(),
            objective: Quadratic::from_linear(model.objective.linear.clone()),
            point: vec![0.0; size],
            gradient: vec![0.0; size],
            activities: Vec::new(),
            value: 0.0,
            violated_rows: 0,
            best: None,
            operations: 0,
            bounds,
        };
        for &((x, y), q) in &model.objective.products {
            if x == y {
                walk.squares[x.index()] = q;
            } else {
                walk.neighbours[x.index()].push((y.index(), q));
                walk.neighbours[y.index()].push((x.index(), q));
            }
        }
        for row in &model.rows {
            let (terms, first) = (&row.body.linear, row.body.linear.first()?.1);
            if row.sides.is_point() {
                let count = (row.sides.lo - row.body.constant) / first;
                let is_count = terms.iter().all(|&(x, a)| a == first && model.variables[x].is_binary());
                if !(walk.is_binary && is_count && count.fract() == 0.0) {
                    return None;
                }
                let members: Vec<usize> = terms.iter().map(|term| term.0.index()).collect();
                members.iter().for_each(|&x| walk.groups_of[x].push(walk.groups.len()));
                walk.groups.push(Group { members, count: count as usize });
            } else {
                let scale = 1.0 / terms.iter().fold(0.0, |most, term| term.1.abs().max(most));
                terms.iter().for_each(|&(x, a)| walk.rows_of[x.index()].push((walk.sides.len(), scale * a)));
                walk.sides.push((row.sides - Interval::point(row.body.constant)) * scale);
            }
        }
        let is_suited = |x: usize| walk.bounds[x].is_bounded() && walk.groups_of[x].len() <= 2;
        (0..size).all(is_suited).then_some(walk)
    }

    /// The effort since [`Walk::begin`], in units of about a microsecond.
    pub fn work(&self) -> u64 {
        self.operations as u64 / 300
    }

    /// Goes to the rounded `start`, filling each group with its largest values. Says whether all groups are full.
    pub fn begin(&mut self, start: &[f64], rng: &mut Rng) -> bool {
        self.point.fill(0.0);
        self.gradient.fill(0.0);
        self.objective.linear.iter().for_each(|&(x, c)| self.gradient[x.index()] = c);
        self.activities = vec![0.0; self.sides.len()];
        self.violated_rows = (0..self.sides.len()).filter(|&row| self.excess(row, 0.0) > 0.0).count();
        (self.value, self.operations) = (0.0, 300);
        let mut order: Vec<usize> = (0..self.point.len()).collect();
        rng.shuffle(&mut order);
        order.sort_by(|&x, &y| start[y].total_cmp(&start[x]));
        let mut room: Vec<usize> = self.groups.iter().map(|group| group.count).collect();
        for x in order {
            if self.groups_of[x].is_empty() {
                let value = if self.integer[x] { (start[x] + 0.2 * (rng.f64() - 0.5)).round() } else { start[x] };
                self.set(x, self.bounds[x].clamp(value));
            } else if self.groups_of[x].iter().all(|&group| room[group] > 0) {
                self.groups_of[x].iter().for_each(|&group| room[group] -= 1);
                self.set(x, 1.0);
            }
        }
        room.iter().all(|&left| left == 0)
    }

    /// By how much `activity` misses the sides of `row`.
    pub fn excess(&self, row: usize, activity: f64) -> f64 {
        ((self.sides[row].lo - activity).max(activity - self.sides[row].hi) - TOLERANCE).max(0.0)
    }

    /// What moving `x` alone by `step` adds to the objective.
    pub fn change(&self, x: usize, step: f64) -> f64 {
        step * (self.gradient[x] + step * self.squares[x])
    }

    /// The coefficient of the product of two different variables.
    pub fn coupling(&self, x: usize, y: usize) -> f64 {
        self.neighbours[x].binary_search_by_key(&y, |term| term.0).map_or(0.0, |at| self.neighbours[x][at].1)
    }

    pub fn set(&mut self, x: usize, value: f64) {
        let step = value - std::mem::replace(&mut self.point[x], value);
        self.value += self.change(x, step);
        self.gradient[x] += 2.0 * step * self.squares[x];
        self.neighbours[x].iter().for_each(|&(y, q)| self.gradient[y] += step * q);
        for &(row, a) in &self.rows_of[x] {
            let (old, new) = (self.activities[row], self.activities[row] + step * a);
            self.violated_rows += usize::from(self.excess(row, new) > 0.0);
            self.violated_rows -= usize::from(self.excess(row, old) > 0.0);
            self.activities[row] = new;
        }
        self.operations += 3 + self.neighbours[x].len() / 3 + self.rows_of[x].len();
    }

    /// The value of the best solution so far.
    pub fn record(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.0)
    }

    /// Keeps the point if it is the best solution so far, and says whether it is.
    pub fn keep_if_best(&mut self) -> bool {
        let is_best = self.violated_rows == 0 && self.value + 1e-10 * self.value.abs() < self.record();
        if is_best {
            self.best = Some((self.value, self.point.clone()));
        }
        is_best
    }
}
