//! Work for the other threads while one processes the root: they race for solutions, each with its own seed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use bilinea_model::Statistics;

use crate::job::Job;
use crate::reporting::Progress;
use crate::stage::Stage;
use crate::subsolve::Subproblem;
use crate::tree::Team;

/// A root that ends sooner needs no help.
const DELAY: Duration = Duration::from_millis(15);
/// Keeps the racers' seeds apart from those of the workers.
const SEED_STRIDE: u64 = 1000;
/// A racer's bound is of no use, so it gives the heuristics this many times their effort.
const HEURISTIC_BOOST: f64 = 4.0;
const NAME: &str = "heuristics.scouts";

/// Runs `root` on this thread, and racers on the others until it returns.
pub(super) fn alongside<T>(job: &Job<'_>, stage: &Stage<'_>, team: &Team<'_>, root: impl FnOnce() -> T) -> T {
    if team.threads == 1 || !job.settings.races_at_root() {
        return root();
    }
    let stop = StopOnDrop(Arc::default());
    rayon::in_place_scope(|scope| {
        let start_racer = |index: usize| {
            let (sender, root_has_ended) = channel::<()>();
            let halt = stop.0.clone();
            scope.spawn(move |_| {
                if root_has_ended.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                    job.limits.guard(|| race(job, stage, index, halt));
                }
            });
            sender
        };
        // Dropping these stops the racers, after a panic too.
        let _senders: Vec<_> = (1..team.threads).map(start_racer).collect();
        let _stop = stop;
        root()
    })
}

struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

fn race(job: &Job<'_>, stage: &Stage<'_>, index: usize, halt: Arc<AtomicBool>) {
    let start = Instant::now();
    let mut settings = job.settings.for_solutions(SEED_STRIDE * index as u64);
    settings.gap = job.settings.gap;
    settings.heuristics.subproblems = job.settings.heuristics.subproblems;
    settings.heuristics.effort *= HEURISTIC_BOOST;
    let improvements = AtomicU64::new(0);
    let pass_on = |progress: &Progress<'_>| {
        let is_better = progress.found.is_some_and(|found| stage.submit(found.solution, NAME));
        improvements.fetch_add(is_better.into(), Relaxed);
    };
    let deadline = job.limits.deadline.or_when(halt);
    let problem = Subproblem::new(&stage.reduction.model, &settings, &deadline, u64::MAX);
    job.subsolver.solve(&Subproblem { cutoff: stage.cutoff(), observer: Some(&pass_on), ..problem });

    let improvements = improvements.into_inner();
    let mut statistics = Statistics::default();
    statistics.of(NAME).record(start, improvements as usize);
    statistics.of(NAME).used = improvements;
    job.reporter.add_statistics(&statistics);
}
