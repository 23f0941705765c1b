//! `min x'Ay + x'Qx + y'Ry` over `[-1, 1]` with positive semidefinite `Q` and `R`. The sizes, densities and ranks are
//! the parameters of Fampa and Lee's experiments; the entries are small integers.

use crate::{Error, Expr, Model, Var};

use super::random::Random;
use super::{share, size};

#[derive(clap::Args)]
pub struct Family {
    /// The number of variables x
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = size(1000))]
    left: usize,
    /// The number of variables y
    #[arg(long, value_name = "M", default_value_t = 8, value_parser = size(1000))]
    right: usize,
    /// The share of nonzero entries in A
    #[arg(long, value_name = "P", default_value_t = 1.0, value_parser = share)]
    density: f64,
    /// The ranks of Q and R, as a share of their sizes
    #[arg(long, value_name = "R", default_value_t = 0.5, value_parser = share)]
    rank: f64,
}

impl Family {
    pub fn draw(&self, random: &mut Random) -> Result<Model, Error> {
        let mut model = Model::new();
        let mut block = |name: &str, len: usize| -> Result<Vec<Var>, Error> {
            (0..len).map(|i| model.continuous(format!("{name}{i}"), -1.0..=1.0)).collect()
        };
        let (x, y) = (block("x", self.left)?, block("y", self.right)?);
        let mut objective = self.convex_form(&x, random) + self.convex_form(&y, random);
        for (x, y) in x.iter().flat_map(|x| y.iter().map(move |y| (x, y))) {
            if random.chance(self.density) {
                objective += random.whole(1..=10) * if random.chance(0.5) { 1.0 } else { -1.0 } * x * y;
            }
        }
        model.minimise(objective)?;
        Ok(model)
    }

    /// `v'BB'v` for a random `B` with entries -1, 0 and 1, whose products are exact.
    fn convex_form(&self, variables: &[Var], random: &mut Random) -> Expr {
        let rank = (self.rank * variables.len() as f64).round() as usize;
        let factor: Vec<Vec<f64>> =
            variables.iter().map(|_| (0..rank).map(|_| random.whole(-1..=1)).collect()).collect();
        let mut form = Expr::default();
        for (i, j) in (0..variables.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let entry: f64 = factor[i].iter().zip(&factor[j]).map(|(a, b)| a * b).sum();
            form += if i == j { entry } else { 2.0 * entry } * variables[i] * variables[j];
        }
        form
    }
}
