//! One bundle holds `x_p` units of product `p`, and customer `c` buys `y_c` bundles. Sell the most units with
//! `x_p y_c` within every demand (Gupte, Ahmed, Cheon and Dey, section 4.1.2).

use crate::{Error, Expr, Model};

use super::random::Random;
use super::{share, size};

#[derive(clap::Args)]
pub struct Family {
    /// The number of customers
    #[arg(long, value_name = "C", default_value_t = 10, value_parser = size(1000))]
    customers: usize,
    /// The number of products
    #[arg(long, value_name = "P", default_value_t = 30, value_parser = size(1000))]
    products: usize,
    /// The chance that a demand is zero
    #[arg(long, value_name = "RHO", default_value_t = 0.2, value_parser = share)]
    zeros: f64,
    /// The mean of the other demands, which are Poisson
    #[arg(long, value_name = "LAMBDA", default_value_t = 30, value_parser = size(10_000))]
    demand: usize,
}

impl Family {
    pub fn draw(&self, random: &mut Random) -> Result<Model, Error> {
        let mut demand = || if random.chance(self.zeros) { 0.0 } else { random.poisson(self.demand as f64) };
        let demands: Vec<Vec<f64>> =
            (0..self.customers).map(|_| (0..self.products).map(|_| demand()).collect()).collect();

        // No optimal solution exceeds the largest demand (Proposition 4.1).
        let mut model = Model::new();
        let mut units = Vec::new();
        for p in 0..self.products {
            let most = demands.iter().map(|wanted| wanted[p]).fold(0.0, f64::max);
            units.push(model.integer(format!("x{p}"), 0.0..=most)?);
        }
        let mut sold = Expr::default();
        for (c, wanted) in demands.iter().enumerate() {
            let bundles = model.integer(format!("y{c}"), 0.0..=wanted.iter().copied().fold(0.0, f64::max))?;
            for (p, x) in units.iter().enumerate() {
                model.add_row(format!("demand{c}_{p}"), x * bundles, ..=wanted[p])?;
                sold += x * bundles;
            }
        }
        model.maximise(sold)?;
        Ok(model)
    }
}
