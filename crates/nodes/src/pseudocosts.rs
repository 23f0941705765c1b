//! The bound that branching on each column has gained per unit of distance, shared by all threads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bilinea_model::{ColId, Id, Side};

use crate::Kind;

/// After this many observations the mean turns into a moving one, so that it follows the tree as it deepens.
const MEMORY: f32 = 30.0;

/// A mean and its count, packed into one word so that threads update it without a lock.
#[derive(Default)]
struct Mean(AtomicU64);

impl Mean {
    fn unpack(word: u64) -> (f32, u32) {
        (f32::from_bits(word as u32), (word >> 32) as u32)
    }

    fn read(&self) -> (f32, u32) {
        Self::unpack(self.0.load(Relaxed))
    }

    fn add(&self, value: f32, memory: f32) {
        let updated = |word| {
            let (mean, count) = Self::unpack(word);
            let count = count.saturating_add(1);
            let mean = mean + (value - mean) / (count as f32).min(memory);
            Some(u64::from(count) << 32 | u64::from(mean.to_bits()))
        };
        // The closure always returns a value, so this cannot fail.
        let _ = self.0.fetch_update(Relaxed, Relaxed, updated);
    }
}

/// Pseudocosts by column, kind of branching and the end that moves.
pub struct Pseudocosts {
    columns: Vec<[[Mean; 2]; 2]>,
    overall: [Mean; 2],
}

impl Pseudocosts {
    /// No observations on `columns` columns.
    pub fn new(columns: usize) -> Self {
        Self { columns: (0..columns).map(|_| Default::default()).collect(), overall: Default::default() }
    }

    /// Notes that moving `side` of `col` by `distance` gained `gain`.
    pub fn observe(&self, col: ColId, kind: Kind, side: Side, distance: f64, gain: f64) {
        let rate = (gain.max(0.0) / distance) as f32;
        if distance > 0.0 && rate < 1e30 {
            self.columns[col.index()][kind.table()][side as usize].add(rate, MEMORY);
            self.overall[kind.table()].add(rate, 20.0 * MEMORY);
        }
    }

    /// The expected gain per unit of distance; the mean of all columns for one without observations.
    pub fn rate(&self, col: ColId, kind: Kind, side: Side) -> f64 {
        match (self.columns[col.index()][kind.table()][side as usize].read(), self.overall[kind.table()].read()) {
            ((_, 0), (_, 0)) => 1.0,
            ((_, 0), (mean, _)) | ((mean, _), _) => mean.into(),
        }
    }

    /// The number of observations in the direction that has fewer.
    pub fn observations(&self, col: ColId, kind: Kind) -> usize {
        let [lower, upper] = &self.columns[col.index()][kind.table()];
        lower.read().1.min(upper.read().1) as usize
    }
}
