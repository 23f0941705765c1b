//! `min c'x + c'y` subject to rows `sum a_i x_i y_i >= d`, as in section 4.1 of Gu, Dey and Richard's experiments with
//! lifted bilinear covers, and variants. The upper corner of the box is always feasible.

use crate::{Error, Expr, Model, Var};

use super::random::{Random, rounded_down};
use super::{share, size};

const TERMS_PER_LINEAR_ROW: usize = 5;

#[derive(clap::Args)]
pub struct Family {
    /// The number of bilinear rows
    #[arg(long, value_name = "M", default_value_t = 100, value_parser = size(10_000))]
    rows: usize,
    /// The number of products x_i y_i
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = size(10_000))]
    pairs: usize,
    /// The chance that a product occurs in a row
    #[arg(long, value_name = "P", default_value_t = 0.05, value_parser = share)]
    density: f64,
    /// The signs of the rows' coefficients
    #[arg(long, value_enum, default_value_t = Signs::NonNegative)]
    signs: Signs,
    /// The signs of the costs
    #[arg(long, value_enum, default_value_t = Signs::NonNegative)]
    costs: Signs,
    /// The bounds of the continuous variables
    #[arg(long, value_enum, default_value_t = Boxes::Unit)]
    boxes: Boxes,
    /// Make every x binary
    #[arg(long)]
    binary: bool,
    /// The number of extra linear rows on the factors
    #[arg(long, value_name = "K", default_value_t = 0)]
    linear_rows: u16,
    /// The chance that a product takes the y of an earlier one
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = share)]
    shared: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Signs {
    /// Uniform on [0, 1]
    NonNegative,
    /// Uniform on [-1, 1]
    Mixed,
}

impl Signs {
    fn draw(self, random: &mut Random) -> f64 {
        random.uniform(if matches!(self, Self::Mixed) { -1.0 } else { 0.0 }, 1.0)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Boxes {
    /// [0, 1]
    Unit,
    /// [0, u] with u from 1 to 5
    Scaled,
    /// [l, u] with l from 0 to 1
    Shifted,
    /// [l, u] with l from -1 to 0
    Signed,
}

#[derive(Clone, Copy)]
struct Factor {
    var: Var,
    lo: f64,
    hi: f64,
}

impl Family {
    pub fn draw(&self, random: &mut Random) -> Result<Model, Error> {
        let mut model = Model::new();
        let mut factors = Vec::new();
        let mut pairs: Vec<(Factor, Factor)> = Vec::new();
        for i in 0..self.pairs {
            let x = if self.binary {
                Factor { var: model.binary(format!("x{i}"))?, lo: 0.0, hi: 1.0 }
            } else {
                self.factor(&mut model, format!("x{i}"), random)?
            };
            factors.push(x);
            if i > 0 && random.chance(self.shared) {
                pairs.push((x, pairs[random.index(i)].1));
            } else {
                let y = self.factor(&mut model, format!("y{i}"), random)?;
                factors.push(y);
                pairs.push((x, y));
            }
        }
        model.minimise(factors.iter().map(|factor| self.costs.draw(random) * factor.var).sum::<Expr>())?;
        for row in 0..self.rows {
            let (body, side) = self.covering_row(&pairs, random);
            model.add_row(format!("cover{row}"), body, side..)?;
        }
        for row in 0..self.linear_rows {
            let (body, side) = linear_row(&factors, random);
            model.add_row(format!("linear{row}"), body, side..)?;
        }
        Ok(model)
    }

    fn factor(&self, model: &mut Model, name: String, random: &mut Random) -> Result<Factor, Error> {
        let (lo, hi) = match self.boxes {
            Boxes::Unit => (0.0, 1.0),
            Boxes::Scaled => (0.0, random.uniform(1.0, 5.0)),
            Boxes::Shifted => (random.uniform(0.0, 1.0), random.uniform(1.5, 5.0)),
            Boxes::Signed => (random.uniform(-1.0, 0.0), random.uniform(1.0, 5.0)),
        };
        Ok(Factor { var: model.continuous(name, lo..=hi)?, lo, hi })
    }

    /// On the unit box, with `s` the sum of the coefficients, the side is the paper's: uniform between 0 and `s` if
    /// `s` is positive, and between `2s` and `s` if not.
    fn covering_row(&self, pairs: &[(Factor, Factor)], random: &mut Random) -> (Expr, f64) {
        let (mut body, mut at_greatest, mut at_least) = (Expr::default(), 0.0, 0.0);
        for i in random.support(pairs.len(), self.density) {
            let (a, (x, y)) = (self.signs.draw(random), pairs[i]);
            body += a * x.var * y.var;
            at_greatest += a * x.hi * y.hi;
            at_least += a * (x.lo * y.lo).min(x.lo * y.hi).min(x.hi * y.lo);
        }
        (body, rounded_down(at_greatest - random.uniform(0.0, 1.0) * f64::abs(at_greatest - at_least)))
    }
}

fn linear_row(factors: &[Factor], random: &mut Random) -> (Expr, f64) {
    let (mut body, mut at_corner, mut range) = (Expr::default(), 0.0, 0.0);
    for i in random.support(factors.len(), TERMS_PER_LINEAR_ROW as f64 / factors.len() as f64) {
        let (b, factor) = (random.uniform(-1.0, 1.0), factors[i]);
        body += b * factor.var;
        at_corner += b * factor.hi;
        range += b.abs() * (factor.hi - factor.lo);
    }
    (body, rounded_down(at_corner - random.uniform(0.0, 0.25) * range))
}
