//! Where heuristics that run beside the cuts leave their solutions.

use crate::job::Job;
use crate::stage::Stage;

pub(super) struct Aside<'a> {
    pub stage: &'a Stage<'a>,
    job: &'a Job<'a>,
    /// In a deterministic solve, the cuts may not see a solution until the heuristics are done. It waits here.
    replica: Option<&'a Job<'a>>,
}

impl Aside<'_> {
    pub fn with<T>(job: &Job<'_>, stage: &Stage<'_>, task: impl FnOnce(&Aside<'_>) -> T) -> T {
        if !job.settings.deterministic {
            return task(&Aside { stage, job, replica: None });
        }
        let replica = job.replica();
        let own_stage = stage.for_job(&replica);
        let result = task(&Aside { stage: &own_stage, job, replica: Some(&replica) });
        job.limits.add_work(replica.limits.work());
        job.reporter.add_statistics(&replica.reporter.statistics());
        result
    }

    /// Runs `task`, before and after which the heuristics and the solve have the same incumbent.
    pub fn sharing_solutions<T>(&self, task: impl FnOnce() -> T) -> T {
        self.replica.inspect(|replica| replica.incumbent.learn_from(&self.job.incumbent));
        let result = task();
        self.replica.inspect(|replica| self.job.incumbent.learn_from(&replica.incumbent));
        result
    }
}
