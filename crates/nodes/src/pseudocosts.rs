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
    fn pack(mean: f32, count: u32) -> u64 {
        u64::from(count) << 32 | u64::from(mean.to_bits())
    }

    fn unpack(word: u64) -> (f32, u32) {
        (f32::from_bits(word as u32), (word >> 32) as u32)
    }

    fn read(&self) -> (f32, u32) {
        Self::unpack(self.0.load(Relaxed))
    }

    fn add(&self, value: f32, memory: f32) {
        let updated = |word| {
            let (mean, count) = Self::unpack(word);
            let count = (count + 1).min(1 << 30);
            let mean = mean + (value - mean) / (count as f32).min(memory);
            Some(Self::pack(mean, count))
        };
        // The closure always returns a value, so this cannot fail.
        let _ = self.0.fetch_update(Relaxed, Relaxed, updated);
    }
}

/// The means that have observations, by their places in [`Pseudocosts::save`], for a search that has fewer.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Observed(Vec<(u32, f32, u32)>);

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

    /// All means with their counts, in an order that [`Pseudocosts::load`] knows.
    pub fn save(&self) -> Vec<(f32, u32)> {
        self.means().map(Mean::read).collect()
    }

    /// Takes up what [`Pseudocosts::save`] gave for the same columns.
    pub fn load(&self, saved: &[(f32, u32)]) {
        self.means().zip(saved).for_each(|(mean, &(value, count))| mean.0.store(Mean::pack(value, count), Relaxed));
    }

    /// Adds what each of `copies` has observed since it was equal to this, and makes them all equal again.
    pub fn merge(&self, copies: &[&Self]) {
        let before = self.save();
        for copy in copies {
            for ((mean, theirs), &(_, old_count)) in self.means().zip(copy.means()).zip(&before) {
                let ((value, count), (their_value, their_count)) = (mean.read(), theirs.read());
                if their_count > old_count {
                    let weight = (their_count - old_count) as f32 / (count + their_count - 2 * old_count) as f32;
                    let merged = Mean::pack(value + weight * (their_value - value), count + their_count - old_count);
                    mean.0.store(merged, Relaxed);
                }
            }
        }
        let after = self.save();
        copies.iter().for_each(|copy| copy.load(&after));
    }

    /// All that has been observed.
    pub fn observed(&self) -> Observed {
        let all = (0..).zip(self.means().map(Mean::read)).map(|(place, (mean, count))| (place, mean, count));
        Observed(all.filter(|entry| entry.2 > 0).collect())
    }

    /// Takes another search's means where they rest on more observations, and its own are not yet moving ones.
    pub fn adopt(&self, observed: &Observed) {
        let means: Vec<&Mean> = self.means().collect();
        for &(place, value, count) in &observed.0 {
            let mean = means[place as usize];
            if mean.read().1 < count.min(MEMORY as u32) {
                mean.0.store(Mean::pack(value, count), Relaxed);
            }
        }
    }

    fn means(&self) -> impl Iterator<Item = &Mean> {
        self.overall.iter().chain(self.columns.as_flattened().as_flattened())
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
