//! The deepest cut from the convex hull of one separable row, by column generation.
//!
//! The master program only proposes the coefficients. The cut's side is the pricing step's bound for them, so the cut
//! is valid however early or badly the master ends.

use std::collections::VecDeque;

use bilinea_form::{Affine, Problem};
use bilinea_model::Backoff;

use super::SeparableSettings;
use super::block::{Block, Coordinates, Shape};
use super::knapsack::{Knapsack, cost};
use super::master::Master;
use super::rows::{Kind, SeparableRow};
use crate::{CutSink, RelaxedPoint, Separator};

/// The nodes of a pricing step that has a useful point, and of one that has none yet.
const PRICING_NODES: (u64, u64) = (2_000, 10_000);
/// The nodes of all pricing steps for one cut.
const MOST_NODES: u64 = 100_000;
/// Column generation ends when the cut has all but this share of the greatest depth.
const SHORTFALL: f64 = 0.08;
/// A point nearer to the hull than this, at the root and in the tree, is not worth a cut.
const LEAST_DISTANCE: (f64, f64) = (2e-3, 2e-2);
/// How far the master's origin lies from the point towards the hull's inside.
const INWARDS: f64 = 0.005;
/// The penalty for moving a value across its range, and the least one for a factor; the mean factor has one.
const PENALTIES: (f64, f64) = (10.0, 0.1);
/// The most terms that are treated one by one in a row whose factors have no costs.
const MOST_UNPRICED_TERMS: usize = 8;

type Attempt = (Option<Affine>, u64);

struct Candidate {
    row: SeparableRow,
    backoff: Backoff,
}

impl Candidate {
    fn attempt(&mut self, point: &RelaxedPoint<'_>, most_terms: usize) -> Attempt {
        let setup = 1 + self.row.terms.len() as u64 / 3;
        let Some(mut hull) = Hull::new(&self.row, point, most_terms) else { return (None, setup) };
        let cut = hull.deepest_cut(point);
        self.backoff.record(cut.is_some());
        (cut, setup + hull.work)
    }
}

pub(super) struct RowHulls {
    /// The rows whose factors have costs. Their hulls act on the bound directly, so all of them are tried.
    priced: Vec<Candidate>,
    /// The other rows, which take turns within a budget.
    others: VecDeque<Candidate>,
    others_work: u64,
    settings: SeparableSettings,
}

impl RowHulls {
    pub fn new(problem: &Problem, rows: Vec<SeparableRow>, settings: &SeparableSettings) -> Self {
        let in_rows = problem.products.iter().filter(|it| !it.is_square() && !problem.rows_of[it.w].is_empty());
        let single = in_rows.map(|it| SeparableRow::of_product(it.w, [it.x, it.y], problem.bounds[it.w]));
        let mut others = Vec::with_capacity(rows.len() + problem.products.len());
        others.extend(rows.into_iter().chain(single).map(|row| Candidate { row, backoff: Backoff::default() }));
        let priced = others.extract_if(.., |it| it.row.is_priced(problem)).collect();
        Self { priced, others: others.into(), others_work: 0, settings: settings.clone() }
    }
}

impl Separator for RowHulls {
    fn name(&self) -> &'static str {
        "cuts.row_hulls"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let most_terms = self.settings.hull_terms;
        let attempt =
            |it: &mut Candidate| match (point.depth == 0 || it.backoff.is_due()) && !point.deadline.has_passed() {
                true => it.attempt(point, most_terms),
                false => (None, 0),
            };
        let attempts: Vec<Attempt> = point.threads.map(&mut self.priced, attempt);
        let mut offer = |row: &SeparableRow, (cut, work): Attempt| {
            if let Some(cut) = cut {
                cuts.offer(cut.terms, -cut.constant, row.scope(point));
            }
            work
        };
        let work: u64 = self.priced.iter().zip(attempts).map(|(it, attempt)| offer(&it.row, attempt)).sum();
        let (before, budget) = (self.others_work, self.settings.effort * (point.relaxation.work() + 10_000) as f64);
        for _ in 0..self.others.len() {
            if self.others_work as f64 >= budget || point.deadline.has_passed() {
                break;
            }
            let next = &mut self.others[0];
            if next.backoff.is_due() {
                let attempt = next.attempt(point, most_terms.min(MOST_UNPRICED_TERMS));
                self.others_work += offer(&next.row, attempt);
            }
            self.others.rotate_left(1);
        }
        work + self.others_work - before
    }
}

/// One coordinate of the master program: a block's, measured from `origin` in `unit`s.
struct Axis {
    block: usize,
    coordinate: usize,
    origin: f64,
    unit: f64,
}

/// One row at one node.
struct Hull<'p> {
    blocks: Vec<Block<'p>>,
    demand: f64,
    work: u64,
}

impl<'p> Hull<'p> {
    /// `None` if the row is unbounded or plainly has no cut.
    fn new(row: &SeparableRow, point: &RelaxedPoint<'p>, most_terms: usize) -> Option<Self> {
        let mut demand = row.demand(point.cutoff)?;
        let mut blocks = row.terms.iter().map(|term| Block::new(term, point)).collect::<Option<Vec<_>>>()?;
        let magnitude = demand.abs() + blocks.iter().map(|block| block.contributions().magnitude()).sum::<f64>();
        demand -= 1e-11 * magnitude;
        blocks.retain(|block| {
            let is_fixed = block.contributions().width() <= 1e-9 * magnitude;
            demand -= if is_fixed { block.contributions().hi } else { 0.0 };
            !is_fixed
        });
        // If the row holds wherever the violated blocks go, only their own hulls can cut.
        let safe = |it: &Block<'_>| if it.is_violated() { it.contributions().lo } else { it.weight * it.at[0] };
        let is_cut_short = |block: &Block<'_>| match block.shape {
            Shape::Product(set) => block.contributions().width() < 0.99 * set.range().width() && block.is_violated(),
            _ => false,
        };
        let may_cut = match row.terms.len() {
            1 => blocks.iter().any(is_cut_short),
            _ => blocks.iter().map(safe).sum::<f64>() < demand - 1e-6 * magnitude,
        };
        let has_room = blocks.iter().map(|block| block.contributions().hi).sum::<f64>() > demand + 1e-9 * magnitude;
        (may_cut && has_room).then(|| Self { blocks: shortened(blocks, most_terms), demand, work: 3 })
    }

    /// An expression that is at most zero on the row and positive at the point.
    fn deepest_cut(&mut self, point: &RelaxedPoint<'_>) -> Option<Affine> {
        let (axes, penalties) = self.axes(point);
        let placed = |points: &[Coordinates], placed: &mut Vec<f64>| {
            placed.clear();
            placed.extend(axes.iter().map(|axis| (points[axis.block][axis.coordinate] - axis.origin) / axis.unit));
        };
        let (mut column, mut prices) = (Vec::new(), vec![[0.0; 3]; self.blocks.len()]);
        let heaviest = self.blocks.iter().map(|block| block.cheapest(block.value_at(1.0), &[0.0; 3]));
        placed(&heaviest.collect::<Option<Vec<_>>>()?, &mut column);
        let (mut master, mut knapsack) = (Master::new(penalties, &column), Knapsack::default());
        let (mut side, least_distance) = (None, if point.depth == 0 { LEAST_DISTANCE.0 } else { LEAST_DISTANCE.1 });
        for columns_left in (0..10 + 8 * axes.len()).rev() {
            if !master.settle() || master.distance() < least_distance {
                break;
            }
            let mut level = master.distance();
            for (index, axis) in axes.iter().enumerate() {
                let is_excess = axis.coordinate == 1 && matches!(self.blocks[axis.block].shape, Shape::Pair(_));
                let price = master.price(index);
                let price = if price.abs() < 1e-7 || (is_excess && price < 0.0) { 0.0 } else { price / axis.unit };
                prices[axis.block][axis.coordinate] = price;
                level += price * axis.origin;
            }
            let row = (&self.blocks[..], self.demand);
            let priced = knapsack.minimise(row, &prices, level, PRICING_NODES);
            let is_last = columns_left == 0 || knapsack.nodes > MOST_NODES;
            if !priced.has_point || level - priced.bound <= SHORTFALL * master.distance() {
                side = Some(priced.bound);
                break;
            }
            placed(&knapsack.best, &mut column);
            if is_last || !master.add(&column) {
                side = Some(knapsack.minimise(row, &prices, level, (PRICING_NODES.1, PRICING_NODES.1)).bound);
                break;
            }
        }
        let size = axes.len() as u64;
        self.work += master.pivots * (300 + 50 * size + size * size / 2) / 1000 + knapsack.nodes / 45;
        let at_point: f64 = self.blocks.iter().zip(&prices).map(|(block, prices)| cost(prices, &block.at)).sum();
        let mut cut = Affine { terms: Vec::new(), constant: side.filter(|&side| side > at_point)? };
        for (block, prices) in self.blocks.iter().zip(&prices) {
            block.add_to(&prices.map(|price| -price), &mut cut);
            cut.constant -= 1e-12 * (0..3).map(|at| (prices[at] * block.at[at]).abs()).sum::<f64>();
        }
        Some(cut)
    }

    /// The master's coordinates with their penalties. Values are dear to move, so the distance is one in cost.
    ///
    /// The origin lies a little towards the hull's inside. Otherwise the coefficient of a block that rests at a bound
    /// would not matter to the master, and would come out weak.
    fn axes(&self, point: &RelaxedPoint<'_>) -> (Vec<Axis>, Vec<[f64; 2]>) {
        let total = |share| self.blocks.iter().map(|block| block.weight * block.value_at(share)).sum::<f64>();
        let needed = ((self.demand - total(0.0)) / (total(1.0) - total(0.0))).max(0.0);
        let (mut axes, mut worths) = (Vec::new(), Vec::new());
        for (index, block) in self.blocks.iter().enumerate() {
            // Unequal shares keep the master from being degenerate.
            let centre = block.centre(needed + (1.0 - needed) * (0.2 + 0.3 * (0.618 * index as f64).fract()));
            for (coordinate, (at, centre)) in block.at.into_iter().zip(centre).enumerate().take(block.dimension()) {
                let (unit, price) = match (coordinate, block.shape, block.terms[0].kind) {
                    (1.., Shape::Product(set), Kind::Product { factors, .. }) => {
                        (set.ranges[coordinate - 1].width(), point.problem.costs[factors[coordinate - 1]].abs())
                    }
                    (1.., Shape::Pair(pair), _) => (0.25 * pair.magnitude().max(1e-9), 1.0),
                    _ => ((block.value_at(1.0) - block.value_at(0.0)).abs(), 0.0),
                };
                axes.push(Axis { block: index, coordinate, origin: at + INWARDS * (centre - at), unit });
                worths.push(price * unit);
            }
        }
        let mean = worths.iter().sum::<f64>() / axes.iter().filter(|axis| axis.coordinate > 0).count().max(1) as f64;
        let penalty = |(axis, worth): (&Axis, f64)| {
            let worth = if mean > 0.0 { (worth / mean).max(PENALTIES.1) } else { 1.0 };
            match (axis.coordinate, self.blocks[axis.block].shape) {
                (0, Shape::Ends) => [1.0; 2],
                (0, _) => [PENALTIES.0; 2],
                (_, Shape::Pair(_)) => [0.0, worth],
                _ => [worth; 2],
            }
        };
        let penalties = axes.iter().zip(worths).map(penalty).collect();
        (axes, penalties)
    }
}

/// Keeps the violated and the large blocks of a long row, and merges the others by where the point has them.
fn shortened(mut blocks: Vec<Block<'_>>, most: usize) -> Vec<Block<'_>> {
    if blocks.len() <= most {
        return blocks;
    }
    let share =
        |block: &Block<'_>| (block.weight * block.at[0] - block.contributions().lo) / block.contributions().width();
    let importance = |block: &Block<'_>| {
        let boost = if block.is_violated() {
            10.0
        } else if share(block) < 0.5 {
            2.0
        } else {
            1.0
        };
        boost * block.contributions().width() * if block.dimension() > 1 { 1.0 } else { 0.1 }
    };
    blocks.sort_by_cached_key(|block| std::cmp::Reverse(importance(block).to_bits()));
    let mut rest = blocks.split_off(most);
    let place = |block: &Block<'_>| u8::from(share(block) > 1e-6) + u8::from(share(block) > 1.0 - 1e-6);
    rest.sort_by_key(place);
    blocks.extend(rest.chunk_by(|a, b| place(a) == place(b)).map(Block::merged));
    blocks
}
