//! A point that moves one variable at a time, with the activities and weights of its quadratic rows.

use bilinea_model::tolerance::FEASIBILITY;
use bilinea_model::{Id, Interval, Model};

/// A row counts as satisfied well within the solver's tolerance, since activities drift as they are updated.
const TOLERANCE: f64 = 0.01 * FEASIBILITY;

/// How one variable enters one row.
#[derive(Default)]
struct Occurrence {
    row: usize,
    linear: f64,
    square: f64,
    /// The other factors of its products there, with the coefficients.
    partners: Vec<(usize, f64)>,
}

/// A row's activity as a function of one variable's step.
#[derive(Clone, Copy)]
pub(super) struct Section {
    pub row: usize,
    pub slope: f64,
    pub square: f64,
}

impl Section {
    pub fn change(self, step: f64) -> f64 {
        step * (self.slope + step * self.square)
    }

    /// The steps that change the activity by `amount`, or where there is none the one that comes nearest. NaN fills up.
    pub fn steps_to(self, amount: f64) -> [f64; 2] {
        if self.square == 0.0 {
            return [amount / self.slope, f64::NAN];
        }
        let root = (self.slope * self.slope + 4.0 * self.square * amount).max(0.0).sqrt();
        [root, -root].map(|root| (root - self.slope) / (2.0 * self.square))
    }
}

pub(super) struct Rows {
    pub point: Vec<f64>,
    pub sides: Vec<Interval>,
    pub activities: Vec<f64>,
    /// The price of a unit of violation in each row.
    pub weights: Vec<f64>,
    /// The variables of each row.
    pub members: Vec<Vec<usize>>,
    pub violated: Vec<usize>,
    pub operations: u64,
    /// The reciprocal of each row's largest coefficient, which is also its first weight.
    scales: Vec<f64>,
    /// Where each row stands in `violated`.
    places: Vec<Option<usize>>,
    occurrences: Vec<Vec<Occurrence>>,
}

impl Rows {
    pub fn new(model: &Model, point: Vec<f64>) -> Self {
        let mut occurrences: Vec<Vec<Occurrence>> = point.iter().map(|_| Vec::new()).collect();
        let mut members = vec![Vec::new(); model.rows.len()];
        for (index, row) in model.rows.iter().enumerate() {
            for x in row.body.variables().map(Id::index) {
                if occurrences[x].last().is_none_or(|last| last.row != index) {
                    occurrences[x].push(Occurrence { row: index, ..Occurrence::default() });
                    members[index].push(x);
                }
            }
            for &(x, a) in &row.body.linear {
                latest(&mut occurrences[x.index()]).linear += a;
            }
            for &((x, y), q) in &row.body.products {
                if x == y {
                    latest(&mut occurrences[x.index()]).square += q;
                } else {
                    latest(&mut occurrences[x.index()]).partners.push((y.index(), q));
                    latest(&mut occurrences[y.index()]).partners.push((x.index(), q));
                }
            }
        }
        let largest = model.rows.iter().map(|row| row.body.coefficients().fold(0.0, |most, a| a.abs().max(most)));
        let scales: Vec<f64> = largest.map(|size| if size > 0.0 { 1.0 / size } else { 1.0 }).collect();
        let mut rows = Self {
            sides: model.rows.iter().map(|row| row.sides).collect(),
            activities: model.rows.iter().map(|row| row.body.value(&point)).collect(),
            weights: scales.clone(),
            members,
            violated: Vec::new(),
            operations: super::OVERHEAD * model.term_count() as u64,
            scales,
            places: vec![None; model.rows.len()],
            occurrences,
            point,
        };
        (0..model.rows.len()).for_each(|row| rows.update_violated(row));
        rows
    }

    /// What has to be added to the activity of `row` to satisfy it.
    pub fn shortfall(&self, row: usize) -> f64 {
        self.sides[row].clamp(self.activities[row]) - self.activities[row]
    }

    /// Writes how each row of `x` follows it.
    pub fn sections(&mut self, x: usize, sections: &mut Vec<Section>) {
        sections.clear();
        for Occurrence { row, linear, square, partners } in &self.occurrences[x] {
            let coupled: f64 = partners.iter().map(|&(y, q)| q * self.point[y]).sum();
            sections.push(Section {
                row: *row,
                slope: linear + 2.0 * square * self.point[x] + coupled,
                square: *square,
            });
            self.operations += 2 + partners.len() as u64;
        }
    }

    /// By how much a step along `sections` lowers the weighted violation.
    pub fn gain(&mut self, sections: &[Section], step: f64) -> f64 {
        self.operations += sections.len() as u64;
        let gain = |section: &Section| {
            let (row, after) = (section.row, self.activities[section.row] + section.change(step));
            self.weights[row] * (self.shortfall(row).abs() - (self.sides[row].clamp(after) - after).abs())
        };
        sections.iter().map(gain).sum()
    }

    /// Moves `x`, whose `sections` these are.
    pub fn set(&mut self, x: usize, value: f64, sections: &[Section]) {
        let step = value - std::mem::replace(&mut self.point[x], value);
        for section in sections {
            self.activities[section.row] += section.change(step);
            self.update_violated(section.row);
        }
        self.operations += 2 * sections.len() as u64;
    }

    pub fn raise_weight(&mut self, row: usize) {
        self.weights[row] += self.scales[row];
    }

    fn update_violated(&mut self, row: usize) {
        match (self.shortfall(row).abs() > TOLERANCE, self.places[row]) {
            (true, None) => {
                self.places[row] = Some(self.violated.len());
                self.violated.push(row);
            }
            (false, Some(place)) => {
                self.violated.swap_remove(place);
                if let Some(&moved) = self.violated.get(place) {
                    self.places[moved] = Some(place);
                }
                self.places[row] = None;
            }
            _ => {}
        }
    }
}

fn latest(occurrences: &mut [Occurrence]) -> &mut Occurrence {
    let last = occurrences.len() - 1;
    &mut occurrences[last]
}
