//! `min x'y / 2 + f'x` with `y = Qx` and integer `0 <= x <= a`: a nonconvex QP on the unit box, stretched to random
//! integer bounds (Gupte, Ahmed, Cheon and Dey, section 4.2.2).

use crate::{Error, Expr, Model, Var};

use super::random::{Random, rounded, rounded_down};
use super::{share, size};

#[derive(clap::Args)]
pub struct Family {
    /// The number of integer variables
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = size(2000))]
    variables: usize,
    /// The share of nonzero entries in Q
    #[arg(long, value_name = "P", default_value_t = 1.0, value_parser = share)]
    density: f64,
}

impl Family {
    pub fn draw(&self, random: &mut Random) -> Result<Model, Error> {
        let n = self.variables;
        let most: Vec<f64> = (0..n).map(|_| random.whole(10..=100)).collect();
        let mut matrix = vec![vec![0.0; n]; n];
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            if random.chance(self.density) {
                matrix[i][j] = rounded(random.whole(-50..=50) / (most[i] * most[j]));
                matrix[j][i] = matrix[i][j];
            }
        }

        let mut model = Model::new();
        let x: Vec<Var> = (0..n).map(|i| model.integer(format!("x{i}"), 0.0..=most[i])).collect::<Result<_, _>>()?;
        let mut objective = Expr::default();
        for (i, row) in matrix.iter().enumerate() {
            let reach = |sign: f64| row.iter().zip(&most).map(|(q, a)| (sign * q * a).min(0.0)).sum::<f64>();
            let y = model.continuous(format!("y{i}"), rounded_down(reach(1.0))..=-rounded_down(reach(-1.0)))?;
            model.add_row(format!("image{i}"), row.iter().zip(&x).map(|(&q, x)| q * x).sum::<Expr>() - y, 0.0)?;
            objective += 0.5 * x[i] * y + rounded(random.whole(-100..=100) / most[i]) * x[i];
        }
        model.minimise(objective)?;
        Ok(model)
    }
}
