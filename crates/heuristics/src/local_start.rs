//! The local solver from a point that no relaxation has shaped: the bounds or the user's start.

use crate::local::Reach;
use crate::local_diving::dive;
use crate::multistart::random_start;
use crate::{Context, Heuristic};

#[derive(Default)]
pub(crate) struct LocalStart {
    runs: usize,
}

impl LocalStart {
    pub const NAME: &str = "heuristics.local_start";
}

impl Heuristic for LocalStart {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        if context.work_left() < context.least_local_work() {
            return false;
        }
        self.runs += 1;
        let has_integers = context.problem.integer.contains(&true);
        let count = context.problem.variable_count;
        let start = if self.runs <= 2 && (self.runs == 1 || !has_integers) {
            context.point[..count].to_vec()
        } else {
            random_start(context)
        };
        if has_integers {
            dive(context, &start);
        } else {
            context.polish_with(if self.runs == 1 { Reach::Near } else { Reach::Wide }, &start);
        }
        true
    }
}
