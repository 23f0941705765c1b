//! Carrying out a plan's runs, several at a time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use super::child;
use super::journal::Journal;
use super::plan::{Config, Instance, Plan};
use super::run::Run;
use crate::cli::failure::Failure;
use crate::cli::output::note;
use crate::cli::signals;
use crate::cli::text::printable;

struct Job<'a> {
    instance: &'a Instance,
    config: &'a Config,
    key: Option<String>,
}

impl Job<'_> {
    fn label(&self, run: Run) -> Run {
        Run { instance: self.instance.name.clone(), config: self.config.name.clone(), ..run }
    }
}

/// The finished runs, in no particular order. Some are missing if a signal came.
pub fn carry_out(plan: &Plan, mut journal: Journal, at_a_time: usize, quiet: bool) -> Result<Vec<Run>, Failure> {
    let (mut runs, mut jobs) = (Vec::new(), Vec::new());
    for instance in &plan.instances {
        let mut keys = journal.keys(&instance.path, &plan.configs).into_iter().flatten();
        for config in &plan.configs {
            let job = Job { instance, config, key: keys.next() };
            match job.key.as_ref().and_then(|key| journal.earlier(key)) {
                Some(run) => runs.push(job.label(run.clone())),
                None => jobs.push(job),
            }
        }
    }
    let total = runs.len() + jobs.len();
    if !quiet {
        note(format_args!("{} of {total} runs to do", jobs.len()));
    }

    let (interrupt, next) = (signals::catch()?, AtomicUsize::new(0));
    let (sender, finished) = mpsc::channel();
    let work = |sender: mpsc::Sender<_>| {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed))
            && !interrupt.load(Ordering::Relaxed)
            && let Some(run) = child::spawn(&job.instance.path, job.config, &interrupt)
            && sender.send((job, job.label(run))).is_ok()
        {}
    };
    thread::scope(|scope| {
        for sender in vec![sender; at_a_time.min(jobs.len())] {
            scope.spawn(|| work(sender));
        }
        for (job, run) in finished {
            let name = printable(&format!("{} with {}", run.instance, run.config));
            if !quiet {
                note(format_args!("[{}/{total}] {name}: {} after {:.2} s", runs.len() + 1, run.status, run.seconds));
            }
            match (&run.error, &job.key) {
                (Some(error), _) => log::warn!("{name} failed: {}", printable(error)),
                (None, Some(key)) => journal.keep(key, &run),
                (None, None) => {}
            }
            runs.push(run);
        }
    });
    Ok(runs)
}
