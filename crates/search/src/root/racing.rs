//! Work for the threads that the root or a small tree leaves free: each searches the whole stage with another strategy.
//!
//! Racers trade solutions with the solve, and one that closes the gap ends it. They have threads of their own, and pause
//! whenever the solve has a task for the one that they stand in for.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::{self, Builder};
use std::time::{Duration, Instant};

use bilinea_model::{Deadline, Statistics, Threads};

use super::highs;
use crate::incumbent::Solution;
use crate::job::Job;
use crate::outcome::Status;
use crate::reporting::Progress;
use crate::settings::{QpUsage, Settings};
use crate::stage::Reduction;
use crate::subsolve::Subproblem;
use crate::tree::Team;

/// A search that ends sooner needs no help.
const DELAY: Duration = Duration::from_millis(15);
/// How often the racers are given the solve's incumbent.
const NEWS_INTERVAL: Duration = Duration::from_millis(5);
/// With this many open nodes for each thread, the tree will feed them all to its end.
const OPEN_NODES_PER_THREAD: u64 = 50;
/// Sub-problems nest, and HiGHS keeps large arrays on the stack.
const STACK_BYTES: usize = 16 << 20;
/// Keeps the racers' seeds apart from those of the workers.
const SEED_STRIDE: u64 = 1000;
/// A racer for solutions gives the heuristics this many times their effort.
const HEURISTIC_BOOST: f64 = 4.0;
const NAME: &str = "heuristics.scouts";

/// A racer only leaves out or scales what the user's settings ask for.
#[derive(Clone, Copy)]
enum Strategy {
    /// Few cuts, plain shifts, little strong branching and many heuristics.
    Solutions,
    /// No cuts at all, so that nodes are quick.
    QuickNodes,
    /// The LP where the solve may be using QPs, with all its cuts but no OBBT.
    Cuts,
}

impl Strategy {
    const IN_TURN: [Self; 3] = [Self::Solutions, Self::QuickNodes, Self::Cuts];

    fn settings(self, given: &Settings, seed_offset: u64) -> Settings {
        let mut settings = given.for_solutions(seed_offset);
        settings.gap = given.gap;
        settings.heuristics.subproblems = given.heuristics.subproblems;
        match self {
            Self::Solutions => {
                settings.heuristics.effort *= HEURISTIC_BOOST;
                settings.qp.inequalities = false;
            }
            Self::QuickNodes => {
                settings.cuts.enabled = false;
                settings.qp.inequalities = false;
            }
            Self::Cuts => {
                settings.cuts.root_rounds = given.cuts.root_rounds;
                settings.branching = given.branching.clone();
                settings.qp.usage = QpUsage::Never;
            }
        }
        settings
    }
}

/// Runs `search` on this thread, and racers for the other `threads` until it returns.
pub(super) fn alongside<T>(job: &Job<'_>, reduction: &Reduction, threads: &Threads, search: impl FnOnce() -> T) -> T {
    let is_wanted = threads.count() > 1 && job.settings.races_at_root();
    if !is_wanted || highs::is_meant_for_highs(&reduction.model, job.settings) {
        return search();
    }
    let halt = Arc::<AtomicBool>::default();
    let race = Race { job, reduction, threads, halt: &halt };
    thread::scope(|scope| {
        // Dropping the sender ends the race, after a panic too.
        let (_searching, has_returned) = channel::<()>();
        // If no thread is to be had, there is no race.
        let _ = Builder::new().spawn_scoped(scope, move || job.limits.guard(|| race.run(&has_returned)));
        search()
    })
}

#[derive(Clone, Copy)]
struct Race<'a> {
    job: &'a Job<'a>,
    reduction: &'a Reduction,
    threads: &'a Threads,
    halt: &'a Arc<AtomicBool>,
}

impl Race<'_> {
    fn run(&self, has_returned: &Receiver<()>) {
        let goes_on_after =
            |wait| has_returned.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) && self.is_of_use();
        if !goes_on_after(DELAY) {
            return;
        }
        let start = Instant::now();
        let improvements = AtomicU64::new(0);
        let pass_on = |progress: &Progress<'_>| {
            let solution = progress.found.map(|found| Solution { values: found.solution.to_vec(), found_by: NAME });
            improvements.fetch_add(solution.is_some_and(|it| self.job.incumbent.accept(it)).into(), Relaxed);
        };
        let terms: Vec<_> = (1..self.threads.count()).map(|rank| self.terms_of(rank)).collect();
        let racer = |(settings, deadline)| {
            let problem = Subproblem::new(self.job.model, settings, deadline, u64::MAX);
            Job::new(&Subproblem { observer: Some(&pass_on), ..problem }, start, self.job.subsolver)
        };
        let racers: Vec<Job<'_>> = terms.iter().map(|terms| racer((&terms.0, &terms.1))).collect();
        self.inform(&racers);
        thread::scope(|scope| {
            for racer in &racers {
                let _ = Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || self.race(racer));
            }
            while goes_on_after(NEWS_INTERVAL) {
                self.inform(&racers);
            }
            self.halt.store(true, Relaxed);
        });

        let improvements = improvements.load(Relaxed);
        let mut statistics = Statistics::default();
        statistics.of(NAME).record(start, improvements as usize);
        statistics.of(NAME).used = improvements;
        self.job.reporter.add_statistics(&statistics);
    }

    fn is_of_use(&self) -> bool {
        self.job.reporter.open_nodes() < OPEN_NODES_PER_THREAD * self.threads.count() as u64
            && !self.job.limits.is_short_of_memory()
    }

    /// The racer of this `rank` runs while as many threads are free.
    fn terms_of(&self, rank: usize) -> (Settings, Deadline) {
        let strategy = Strategy::IN_TURN[(rank - 1) % Strategy::IN_TURN.len()];
        let deadline = self.job.limits.deadline.or_when(self.halt.clone()).giving_way(self.threads, rank);
        (strategy.settings(self.job.settings, SEED_STRIDE * rank as u64), deadline)
    }

    fn inform(&self, racers: &[Job<'_>]) {
        let behind = racers.iter().filter(|racer| self.job.incumbent.objective() < racer.incumbent.objective());
        behind.for_each(|racer| racer.incumbent.learn_from(&self.job.incumbent));
    }

    fn race(&self, racer: &Job<'_>) {
        let job = self.job;
        job.settings.lp_interface.use_on_this_thread();
        racer.limits.guard(|| _ = super::search(racer, &Team::ONE_THREAD, self.reduction, false));
        match racer.status() {
            Err(error) => job.limits.end(Err(error)),
            // A limit on nodes or work asks for the bound that the solve itself reaches with them.
            Ok(Status::Optimal) if job.settings.node_limit == 0 && job.settings.work_limit == 0 => self.win(racer),
            Ok(_) => {}
        }
    }

    fn win(&self, racer: &Job<'_>) {
        let job = self.job;
        let counters = racer.reporter.statistics().counters;
        let uncertified = counters.into_iter().filter(|counter| counter.0.ends_with("uncertified_bounds"));
        uncertified.for_each(|(name, count)| job.reporter.count(name, count));
        if job.incumbent.root_bounds().last.is_none() {
            job.incumbent.note_end_of_root();
        }
        job.incumbent.raise_bound(racer.incumbent.bound());
        if job.incumbent.is_gap_closed() {
            job.reporter.count("threads.races_won", 1);
            job.limits.add_nodes(racer.limits.nodes());
            job.limits.end(Ok(Status::Optimal));
        }
    }
}

#[cfg(test)]
mod tests {
    use bilinea_model::testing::{feasible_grid, random_model};

    use super::*;
    use crate::solve::Search;
    use crate::stage::Presolved;

    /// The solve itself only waits, so all comes from the racers.
    #[test]
    fn a_racer_that_closes_the_gap_ends_the_solve_with_the_optimum() {
        let (settings, deadline) = (Settings::default(), Deadline::new(Instant::now(), 120.0, Arc::default()));
        let mut races = 0;
        for seed in 0..150 {
            let model = random_model(seed, 0.0);
            let job = Job::new(&Subproblem::new(&model, &settings, &deadline, u64::MAX), Instant::now(), &Search);
            let values = feasible_grid(&model, 1).into_iter().map(|point| job.incumbent.objective_of(&point));
            let Some(optimum) = values.reduce(f64::min) else { continue };
            let Ok(Presolved::Open(reduction)) = Reduction::of(&job, &model, None) else { continue };
            alongside(&job, &reduction, &Threads::new(2 + seed as usize % 3), || {
                while !job.limits.has_ended() {
                    thread::sleep(NEWS_INTERVAL);
                }
            });
            assert_eq!(job.status(), Ok(Status::Optimal), "seed {seed}");
            assert!((job.incumbent.objective() - optimum).abs() < 1e-2, "seed {seed}");
            assert!(job.reporter.statistics().counters["threads.races_won"] > 0);
            races += 1;
        }
        assert!(races > 15, "{races}");
    }
}
