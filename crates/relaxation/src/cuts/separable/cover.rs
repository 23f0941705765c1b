//! The lifted bilinear cover inequality and its separation (Gu, Dey and Richard, "Lifting convex inequalities for
//! bipartite bilinear programs" and "Solving sparse separable bilinear programs using lifted bilinear cover
//! inequalities"). The inequality is multiplied by the cover's excess, which avoids a cancellation in its coefficients.

use fastrand::Rng;

use super::CoverSettings;
use super::unit::{Concave, Piece, UnitRow};

/// A weight within this share above the excess is lowered to it, since the lifting slope would be huge.
const NEAR_EXCESS: f64 = 1e-6;

/// Where a partition puts a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    /// Lifted from zero.
    Zero,
    /// Lifted from one.
    One,
    /// In the minimal cover.
    Cover,
}

/// What keeps a partition from yielding a minimal cover.
#[derive(Debug)]
pub(super) enum Flaw {
    NoDemandLeft,
    NoCover,
    /// The cover does not need this term.
    NotMinimal(usize),
}

/// The numbers that a partition's lifting functions share.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lifting {
    excess: f64,
    /// The least weight in the cover above the excess; infinite if there is none.
    critical: f64,
    slope: f64,
}

impl Lifting {
    pub fn new(row: &UnitRow, labels: &[Label]) -> Result<Self, Flaw> {
        let with = |label| row.terms.iter().map(|term| term.0).enumerate().filter(move |it| labels[it.0] == label);
        let left = row.demand - with(Label::One).map(|it| it.1).sum::<f64>();
        let covered: f64 = with(Label::Cover).map(|it| it.1).sum();
        let excess = covered - left;
        match with(Label::Cover).min_by(|a, b| a.1.total_cmp(&b.1)) {
            _ if left <= 0.0 => return Err(Flaw::NoDemandLeft),
            Some((index, least)) if least < excess || least <= 0.0 => return Err(Flaw::NotMinimal(index)),
            _ if excess <= 1e-7 * covered => return Err(Flaw::NoCover),
            _ => {}
        }
        let above = with(Label::Cover).map(|it| it.1).filter(|&a| a > excess * (1.0 + NEAR_EXCESS));
        let critical = above.fold(f64::INFINITY, f64::min);
        let slope = if critical.is_finite() { 1.0 + (critical / (critical - excess)).sqrt() } else { 1.0 };
        Ok(Self { excess, critical, slope })
    }

    /// Visits the pieces whose minimum is the part of the inequality for a term of weight `a`.
    pub fn pieces(&self, label: Label, a: f64, mut visit: impl FnMut(Piece)) {
        let Self { excess, critical, slope } = *self;
        let plane = |on_x, on_y, constant| Piece { on_x, on_y, on_root: 0.0, constant };
        let root = |on_root, constant| Piece { on_root, constant, ..Piece::default() };
        let (steep, lift, mean) = (slope * a, (slope - 1.0) * excess, || (a * (a - excess)).sqrt());
        match (label, a > 0.0) {
            (Label::Cover, _) if a < critical => visit(root(excess, -excess)),
            (Label::Cover, _) => visit(root(a + mean(), -a - mean())),
            (Label::Zero, true) => [plane(steep, 0.0, 0.0), plane(0.0, steep, 0.0)].into_iter().for_each(visit),
            (Label::One, false) => {
                [plane(steep, steep, -2.0 * steep), plane(0.0, 0.0, -steep)].into_iter().for_each(visit)
            }
            (Label::Zero, false) => {
                [plane(a, a, -a), plane(steep, steep, lift - steep), Piece::default()].into_iter().for_each(visit);
            }
            (Label::One, true) => {
                for (rate, constant) in [(a, -a), (steep, lift - steep)] {
                    visit(plane(rate, 0.0, constant));
                    visit(plane(0.0, rate, constant));
                }
                if a >= critical {
                    visit(root(slope * mean(), -slope * (a - excess) - excess));
                    visit(root(a + mean(), -a - mean()));
                }
            }
        }
    }

    pub fn inequality(&self, row: &UnitRow, labels: &[Label]) -> Concave {
        let term = |(&(a, factors), &label)| {
            let mut pieces = Vec::new();
            self.pieces(label, a, |piece| pieces.push(piece));
            (factors, pieces)
        };
        Concave { terms: row.terms.iter().zip(labels).map(term).collect(), floor: -self.excess }
    }

    /// The violation at `values`, relative to the largest slope that a unit of weight can get.
    fn depth(&self, row: &UnitRow, labels: &[Label], values: &[[f64; 2]]) -> f64 {
        let mut sum = self.excess;
        for ((term, &label), &at) in row.terms.iter().zip(labels).zip(values) {
            let mut least = f64::INFINITY;
            self.pieces(label, term.0, |piece| least = least.min(piece.value(at)));
            sum += least;
        }
        -sum / self.slope
    }
}

/// A lifted cover that `point` violates. The work done is added to `work`.
pub(super) fn separate(
    row: &UnitRow,
    point: &[f64],
    settings: &CoverSettings,
    (rng, work): (&mut Rng, &mut u64),
) -> Option<Concave> {
    let (values, size) = (row.values(point), row.terms.len() as u64);
    *work += 1 + size / 4;
    if row.terms.iter().zip(&values).map(|(term, [x, y])| term.0 * x * y).sum::<f64>() >= row.demand {
        return None;
    }
    let mut labels = guess(row, &values, settings.threshold, rng);
    let mut lifting = repair(row, &mut labels, settings.attempts_per_term * row.terms.len(), rng)?;
    // Each step of the improvement takes time that is quadratic in the row's length.
    for _ in 0..settings.improvements.min(10_000 / row.terms.len().pow(2).max(1)) {
        *work += 1 + size * size / 30;
        let Some(better) = improve(row, &mut labels, &lifting, &values) else { break };
        lifting = better;
    }
    let inequality = (lifting.depth(row, &labels, &values) > 0.0).then(|| lifting.inequality(row, &labels))?;
    (inequality.violation(point) > 1e-5).then_some(inequality)
}

/// Steps 4 to 10 of the paper's Algorithm 2.
fn guess(row: &UnitRow, values: &[[f64; 2]], threshold: f64, rng: &mut Rng) -> Vec<Label> {
    let label = |(a, product): (f64, f64)| match product {
        _ if product < threshold => Label::Zero,
        _ if product > 1.0 - threshold => Label::One,
        _ if a > 0.0 => Label::Cover,
        _ if rng.f64() < product => Label::One,
        _ => Label::Zero,
    };
    row.terms.iter().zip(values).map(|(term, [x, y])| (term.0, x * y)).map(label).collect()
}

/// Steps 11 to 19: random changes, each against the partition's flaw, until it yields a minimal cover.
fn repair(row: &UnitRow, labels: &mut [Label], attempts: usize, rng: &mut Rng) -> Option<Lifting> {
    for _ in 0..attempts {
        // The old and the new label of a positive term, and those of a negative one.
        let (positive, negative) = match Lifting::new(row, labels) {
            Ok(lifting) => return Some(lifting),
            Err(Flaw::NoDemandLeft) => ((Label::One, Label::Cover), (Label::Zero, Label::One)),
            Err(Flaw::NoCover) => ((Label::Zero, Label::One), (Label::One, Label::Zero)),
            Err(Flaw::NotMinimal(index)) => {
                labels[index] = Label::One;
                continue;
            }
        };
        let change = |index: usize| if row.terms[index].0 > 0.0 { positive } else { negative };
        let changeable: Vec<usize> = (0..labels.len()).filter(|&index| labels[index] == change(index).0).collect();
        let index = rng.choice(changeable)?;
        labels[index] = change(index).1;
    }
    Lifting::new(row, labels).ok()
}

/// Makes the change of one label, with the cover made minimal again, that deepens the cut most, if any does.
fn improve(row: &UnitRow, labels: &mut [Label], lifting: &Lifting, values: &[[f64; 2]]) -> Option<Lifting> {
    let (start, mut trial) = (labels.to_vec(), labels.to_vec());
    let (mut deepest, mut best) = (lifting.depth(row, labels, values) + 1e-9 * lifting.excess, None);
    for (index, label) in (0..start.len()).flat_map(|at| [Label::Zero, Label::One, Label::Cover].map(|it| (at, it))) {
        if label == start[index] {
            continue;
        }
        trial.copy_from_slice(&start);
        trial[index] = label;
        let mut result = Lifting::new(row, &trial);
        while let Err(Flaw::NotMinimal(needless)) = result {
            trial[needless] = Label::One;
            result = Lifting::new(row, &trial);
        }
        let Ok(lifting) = result else { continue };
        let depth = lifting.depth(row, &trial, values);
        if depth > deepest {
            (deepest, best) = (depth, Some(lifting));
            labels.copy_from_slice(&trial);
        }
    }
    best
}
