//! Cut ordered widths from raw rolls: choose the patterns, and how often each is repeated.

use crate::{Error, Expr, Model, Var};

use super::random::Random;
use super::size;

const ROLL_WIDTH: f64 = 2000.0;
/// The waste that a pattern may leave, unless more is needed for the model to be feasible.
const USUAL_TRIM: f64 = 200.0;
/// The cost of setting up a pattern, in rolls.
const SET_UP_COST: f64 = 0.1;

#[derive(clap::Args)]
pub struct Family {
    /// The number of ordered widths, and of patterns
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = size(200))]
    products: usize,
    /// The most pieces in one pattern
    #[arg(long, value_name = "K", default_value_t = 5, value_parser = size(20))]
    pieces: usize,
    /// The largest order
    #[arg(long, value_name = "D", default_value_t = 20, value_parser = size(10_000))]
    demand: usize,
}

impl Family {
    pub fn draw(&self, random: &mut Random) -> Result<Model, Error> {
        let (n, most_pieces, most_repeats) = (self.products, self.pieces as f64, self.demand as f64);
        let widths: Vec<f64> = (0..n).map(|_| 10.0 * random.whole(25..=70)).collect();
        let trim = (0..n).map(|first| self.waste_of_a_pattern(&widths, first)).fold(USUAL_TRIM, f64::max);

        let mut model = Model::new();
        let mut cost = Expr::default();
        let mut made = vec![Expr::default(); n];
        let mut previous: Option<Var> = None;
        for j in 0..n {
            let used = model.binary(format!("used{j}"))?;
            let repeats = model.integer(format!("repeats{j}"), 0.0..=most_repeats)?;
            let (mut width, mut count) = (Expr::default(), Expr::default());
            for i in 0..n {
                let most = most_pieces.min((ROLL_WIDTH / widths[i]).floor());
                let pieces = model.integer(format!("pieces{i}_{j}"), 0.0..=most)?;
                width += widths[i] * pieces;
                count += pieces;
                made[i] += repeats * pieces;
            }
            model.add_row(format!("fits{j}"), &width - ROLL_WIDTH * used, ..=0.0)?;
            model.add_row(format!("trim{j}"), width - (ROLL_WIDTH - trim) * used, 0.0..)?;
            model.add_row(format!("knives{j}"), count - most_pieces * used, ..=0.0)?;
            model.add_row(format!("set_up{j}"), repeats - most_repeats * used, ..=0.0)?;
            model.add_row(format!("run{j}"), repeats - used, 0.0..)?;
            if let Some(previous) = previous.replace(repeats) {
                model.add_row(format!("sorted{j}"), previous - repeats, 0.0..)?;
            }
            cost += repeats + SET_UP_COST * used;
        }
        for (i, made) in made.into_iter().enumerate() {
            let order = random.whole(self.demand.div_ceil(3) as i32..=self.demand as i32);
            model.add_row(format!("order{i}"), made, order..)?;
        }
        model.minimise(cost)?;
        Ok(model)
    }

    /// Fills a roll with product `first`, then always with the widest piece that fits. One such pattern for each
    /// product is a solution.
    fn waste_of_a_pattern(&self, widths: &[f64], first: usize) -> f64 {
        let widest_within = |room: f64| widths.iter().copied().filter(|&width| width <= room).fold(0.0, f64::max);
        (1..self.pieces).fold(ROLL_WIDTH - widths[first], |room, _| room - widest_within(room))
    }
}
