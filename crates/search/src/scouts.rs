//! Work for the other threads while one processes the root: quick searches for solutions, each with its own seed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use bilinea_model::Statistics;

use crate::session::{Allowance, Session};
use crate::solve::{guarded, run};
use crate::stage::Stage;
use crate::{Control, Progress};

/// A root that ends sooner needs no help.
const DELAY: Duration = Duration::from_millis(15);
const NAME: &str = "heuristics.scouts";

/// Runs `root` on this thread, and scouts on the others until it returns.
pub(crate) fn alongside<T>(stage: &Stage<'_>, threads: usize, root: impl FnOnce() -> T) -> T {
    if threads == 1 || !stage.session.settings.sends_scouts() {
        return root();
    }
    let recall = Recall(Arc::default());
    rayon::in_place_scope(|scope| {
        let send = |index: usize| {
            let ((sender, root_has_ended), halt) = (channel::<()>(), recall.0.clone());
            scope.spawn(move |_| {
                if root_has_ended.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                    guarded(stage.session, || scout(stage, index, halt));
                }
            });
            sender
        };
        // Dropping these calls the scouts back, after a panic too.
        let _senders: Vec<_> = (1..threads).map(send).collect();
        let _recall = recall;
        root()
    })
}

struct Recall(Arc<AtomicBool>);

impl Drop for Recall {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

fn scout(stage: &Stage<'_>, index: usize, halt: Arc<AtomicBool>) {
    let (outer, start, mut statistics) = (stage.session, Instant::now(), Statistics::default());
    let mut settings = outer.settings.for_solutions(1000 * index as u64);
    (settings.gap, settings.heuristics.subproblems) = (outer.settings.gap, outer.settings.heuristics.subproblems);
    settings.heuristics.effort *= 4.0;
    let improvements = std::sync::atomic::AtomicU64::new(0);
    let pass_on = |progress: &Progress<'_>| {
        let is_better = progress.found.is_some_and(|found| stage.submit(found.solution, NAME));
        improvements.fetch_add(is_better.into(), Relaxed);
    };
    let control = Control { start: outer.control.start, observer: Some(&pass_on), ..Control::default() };
    let allowance = Allowance { cutoff: stage.cutoff(), ..Allowance::UNLIMITED };
    run(&Session::new(&stage.reduction.model, &settings, &control, &outer.deadline.or_when(halt), allowance), 1);
    let improvements = improvements.into_inner();
    statistics.of(NAME).record(start, improvements as usize);
    statistics.of(NAME).used = improvements;
    outer.add_statistics(&statistics);
}
