//! Minimises a linear function over one separable row.
//!
//! Each block's least cost is concave between its breakpoints. So some optimum has all blocks at breakpoints, except
//! for one *filler* that makes the row tight. That is a multiple-choice knapsack, solved here by branch-and-bound.

use std::ops::Range;

use super::block::{Block, Coordinates};

/// A breakpoint, with what it contributes and costs beyond its block's cheapest one.
#[derive(Clone, Copy)]
struct Choice {
    gain: f64,
    cost: f64,
    point: Coordinates,
}

/// A block that can contribute more than it does at its cheapest.
struct Item {
    block: usize,
    /// Its undominated choices, by ascending gain and cost. The first is the cheapest breakpoint.
    choices: Range<usize>,
    /// The least cost for a unit of gain.
    rate: f64,
}

/// A piece of the convex envelope of an item's cost.
struct Piece {
    item: usize,
    gain: f64,
    rate: f64,
}

/// What a search has shown.
pub(super) struct Priced {
    /// No point of the row costs less.
    pub bound: f64,
    /// Whether [`Knapsack::best`] costs less than the threshold.
    pub has_point: bool,
}

#[derive(Default)]
pub(super) struct Knapsack {
    /// The best point, block by block.
    pub best: Vec<Coordinates>,
    /// The nodes of all searches so far.
    pub nodes: u64,
    choices: Vec<Choice>,
    items: Vec<Item>,
    pieces: Vec<Piece>,
    current: Vec<Coordinates>,
    least: f64,
    /// The least bound of the nodes that a limit has left open.
    open: f64,
    has_point: bool,
    /// The counts of nodes at which the search ends with a point, and without.
    limits: (u64, u64),
}

pub(super) fn cost(prices: &Coordinates, point: &Coordinates) -> f64 {
    prices[0] * point[0] + prices[1] * point[1] + prices[2] * point[2]
}

impl Knapsack {
    /// Looks for the cheapest point below `threshold`, for `nodes.0` nodes or, while it has none, for `nodes.1`.
    pub fn minimise(
        &mut self,
        (blocks, demand): (&[Block<'_>], f64),
        prices: &[Coordinates],
        threshold: f64,
        nodes: (u64, u64),
    ) -> Priced {
        self.list_items(blocks, prices);
        self.list_pieces();
        let base: f64 = prices.iter().zip(&self.current).map(|(prices, point)| cost(prices, point)).sum();
        let supplied: f64 = blocks.iter().zip(&self.current).map(|(block, point)| block.weight * point[0]).sum();
        (self.least, self.open, self.has_point) = (threshold, f64::INFINITY, false);
        self.limits = (self.nodes + nodes.0, self.nodes + nodes.1);
        self.search((blocks, prices), 0, None, demand - supplied, base);
        Priced { bound: self.least.min(self.open), has_point: self.has_point }
    }

    fn list_items(&mut self, blocks: &[Block<'_>], prices: &[Coordinates]) {
        self.choices.clear();
        self.items.clear();
        self.current.clear();
        for (index, (block, prices)) in blocks.iter().zip(prices).enumerate() {
            let first = self.choices.len();
            for point in block.breakpoints.iter().filter_map(|&value| block.cheapest(value, prices)) {
                let choice = Choice { gain: block.weight * point[0], cost: cost(prices, &point), point };
                while self.choices[first..].last().is_some_and(|last| last.cost >= choice.cost) {
                    self.choices.pop();
                }
                if self.choices[first..].last().is_none_or(|last| last.gain < choice.gain) {
                    self.choices.push(choice);
                }
            }
            let (base, mut rate) = (self.choices[first], f64::INFINITY);
            for choice in &mut self.choices[first..] {
                (choice.gain, choice.cost) = (choice.gain - base.gain, choice.cost - base.cost);
                rate = if choice.gain > 0.0 { rate.min(choice.cost / choice.gain) } else { rate };
            }
            self.current.push(base.point);
            if self.choices.len() > first + 1 {
                self.items.push(Item { block: index, choices: first..self.choices.len(), rate });
            }
        }
        self.items.sort_unstable_by(|a, b| a.rate.total_cmp(&b.rate));
    }

    fn list_pieces(&mut self) {
        self.pieces.clear();
        for (index, item) in self.items.iter().enumerate() {
            let mut rest = &self.choices[item.choices.clone()];
            while let [from, ahead @ ..] = rest {
                let rates = ahead.iter().map(|to| (to.cost - from.cost) / (to.gain - from.gain)).enumerate();
                let Some((step, rate)) = rates.min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
                self.pieces.push(Piece { item: index, gain: ahead[step].gain - from.gain, rate });
                rest = &ahead[step..];
            }
        }
        self.pieces.sort_unstable_by(|a, b| a.rate.total_cmp(&b.rate));
    }

    /// The cost of gaining `need` along the envelopes of the filler and of the items from `depth` on.
    fn relaxed_cost(&self, depth: usize, filler: Option<usize>, mut need: f64) -> f64 {
        let mut cost = 0.0;
        for piece in self.pieces.iter().filter(|piece| piece.item >= depth || Some(piece.item) == filler) {
            if piece.gain >= need {
                return cost + piece.rate * need;
            }
            (cost, need) = (cost + piece.rate * piece.gain, need - piece.gain);
        }
        f64::INFINITY
    }

    /// The items before `depth` are decided; all others, and the filler, are at their cheapest in `current`.
    fn search(
        &mut self,
        row: (&[Block<'_>], &[Coordinates]),
        depth: usize,
        filler: Option<usize>,
        need: f64,
        spent: f64,
    ) {
        self.nodes += 1;
        if need <= 0.0 {
            return self.record(spent);
        }
        let bound = spent + self.relaxed_cost(depth, filler, need);
        if bound >= self.least {
            return;
        }
        if self.nodes > if self.has_point { self.limits.0 } else { self.limits.1 } {
            self.open = self.open.min(bound);
            return;
        }
        let Some(item) = self.items.get(depth) else {
            return filler.into_iter().for_each(|filler| self.fill(row, filler, need, spent));
        };
        let (block, choices) = (item.block, item.choices.clone());
        for index in choices.rev() {
            let choice = self.choices[index];
            self.current[block] = choice.point;
            if choice.gain == 0.0 && filler.is_none() {
                self.search(row, depth + 1, Some(depth), need, spent);
            }
            self.search(row, depth + 1, filler, need - choice.gain, spent + choice.cost);
        }
    }

    fn fill(&mut self, (blocks, prices): (&[Block<'_>], &[Coordinates]), filler: usize, need: f64, spent: f64) {
        let index = self.items[filler].block;
        let (block, prices, base) = (&blocks[index], &prices[index], self.current[index]);
        if let Some(point) = block.cheapest(base[0] + need / block.weight, prices) {
            self.current[index] = point;
            self.record(spent + cost(prices, &point) - cost(prices, &base));
            self.current[index] = base;
        }
    }

    fn record(&mut self, spent: f64) {
        if spent < self.least {
            (self.least, self.has_point) = (spent, true);
            self.best.clone_from(&self.current);
        }
    }
}
