//! Frees the factors of some products that share rows, fixes all others at the incumbent, and solves what is left.

use bilinea_model::{ColId, Id, Interval};

use crate::{Context, Heuristic};

/// The work that one region may take.
const REGION_WORK: u64 = 40_000;

pub(crate) struct Regions {
    /// For each item, a product or another variable, the columns that go free with it.
    columns: Vec<Vec<ColId>>,
    rows_of: Vec<Vec<usize>>,
    items_of: Vec<Vec<usize>>,
    /// The number of items in a region.
    size: f64,
}

impl Regions {
    pub fn new(columns: Vec<Vec<ColId>>, rows_of: Vec<Vec<usize>>, items_of: Vec<Vec<usize>>) -> Self {
        Self { size: (0.5 * columns.len() as f64).min(60.0), columns, rows_of, items_of }
    }

    /// Grows a region from row to row, mostly over items on which the incumbent and the relaxation differ.
    fn draw(&self, incumbent: &[f64], context: &mut Context<'_, '_>) -> Vec<usize> {
        let differs =
            |col: &ColId| incumbent.get(col.index()).is_some_and(|at| (at - context.point[*col]).abs() > 1e-4);
        let (mut region, mut is_inside) = (Vec::<usize>::new(), vec![false; self.columns.len()]);
        for attempt in 0..50 * self.size as usize {
            let rng = &mut *context.rng;
            let row =
                rng.choice(&region).filter(|_| attempt % 50 > 0).and_then(|&from| rng.choice(&self.rows_of[from]));
            let item =
                row.and_then(|&row| rng.choice(&self.items_of[row]).copied()).unwrap_or(rng.usize(..is_inside.len()));
            if !is_inside[item] && (self.columns[item].iter().any(differs) || rng.u8(..8) == 0) {
                is_inside[item] = true;
                region.push(item);
            }
            if region.len() as f64 >= self.size {
                break;
            }
        }
        region
    }
}

impl Heuristic for Regions {
    fn name(&self) -> &'static str {
        "heuristics.pair_regions"
    }

    fn patience(&self) -> u64 {
        REGION_WORK
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        let Some(incumbent) = context.solver.incumbent() else { return false };
        let (global, before) = (context.global_bounds(), context.solver.work());
        let mut bounds: Vec<Interval> =
            global.iter().zip(&incumbent).map(|(range, &at)| Interval::point(range.clamp(at))).collect();
        let freed =
            self.draw(&incumbent, context).into_iter().flat_map(|item| &self.columns[item]).map(|col| col.index());
        freed.filter(|&index| index < global.len()).for_each(|index| bounds[index] = global[index]);
        let model = context.restricted(&bounds);
        let solution = context.solver.solve_subproblem(&model, REGION_WORK, true);
        let has_improved = solution.is_some_and(|point| context.submit(&point));
        let growth = match context.solver.work() - before < REGION_WORK {
            _ if has_improved => 1.0,
            true => 1.15,
            false => 0.85,
        };
        self.size = (growth * self.size).min(0.7 * self.columns.len() as f64).max(2.0);
        true
    }
}
