//! The distributions that the families draw from.

use std::ops::RangeInclusive;

/// Data have six decimals, which keeps files short.
const GRID: f64 = 1e6;

pub fn rounded(value: f64) -> f64 {
    (value * GRID).round() / GRID
}

pub fn rounded_down(value: f64) -> f64 {
    (value * GRID).floor() / GRID
}

pub struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn uniform(&mut self, lo: f64, hi: f64) -> f64 {
        rounded(lo + (hi - lo) * self.0.f64())
    }

    pub fn whole(&mut self, range: RangeInclusive<i32>) -> f64 {
        self.0.i32(range).into()
    }

    /// Drawn as a `u64`, so that the result does not depend on the machine's word size.
    pub fn index(&mut self, len: usize) -> usize {
        self.0.u64(..len as u64) as usize
    }

    /// Each index below `len` with probability `density`, but at least one.
    pub fn support(&mut self, len: usize, density: f64) -> Vec<usize> {
        let support: Vec<usize> = (0..len).filter(|_| self.chance(density)).collect();
        if support.is_empty() { vec![self.index(len)] } else { support }
    }

    /// Counts the arrivals of a process of unit rate until the time `mean`.
    pub fn poisson(&mut self, mean: f64) -> f64 {
        let mut clock = 0.0;
        let arrivals = std::iter::repeat_with(|| {
            clock -= (1.0 - self.0.f64()).ln();
            clock
        });
        arrivals.take_while(|&time| time < mean).count() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_draws_have_the_right_mean_and_variance() {
        let mut random = Random::new(1);
        let draws: Vec<f64> = (0..4000).map(|_| random.poisson(30.0)).collect();
        let mean = draws.iter().sum::<f64>() / 4000.0;
        let variance = draws.iter().map(|draw| (draw - mean).powi(2)).sum::<f64>() / 4000.0;
        assert!((mean - 30.0).abs() < 0.4 && (variance - 30.0).abs() < 3.0, "{mean} {variance}");
    }
}
