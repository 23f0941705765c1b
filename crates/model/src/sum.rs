//! Sums in which large terms cancel.

/// A sum that carries its rounding errors along, which doubles its digits
/// (Ogita, Rump and Oishi, "Accurate sum and dot product").
#[derive(Clone, Copy, Debug, Default)]
pub struct AccurateSum {
    sum: f64,
    error: f64,
}

impl AccurateSum {
    /// A sum that starts at `value`.
    pub fn new(value: f64) -> Self {
        Self { sum: value, error: 0.0 }
    }

    /// Adds `term`.
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let added = sum - self.sum;
        self.error += (self.sum - (sum - added)) + (term - added);
        self.sum = sum;
    }

    /// Adds `a * b`.
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        self.add(product);
        self.error += a.mul_add(b, -product);
    }

    /// The sum, rounded once.
    pub fn value(self) -> f64 {
        if self.sum.is_finite() { self.sum + self.error } else { self.sum }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_left_of_large_terms_is_exact() {
        let mut sum = AccurateSum::new(0.37);
        sum.add_product(1e15 + 1.0, 1001.0);
        sum.add_product(-1e15, 1001.0);
        sum.add(-1001.0);
        assert!((sum.value() - 0.37).abs() < 1e-13);
        sum.add(f64::INFINITY);
        assert_eq!(sum.value(), f64::INFINITY);
    }
}
