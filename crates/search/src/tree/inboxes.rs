//! What one worker has learned for the whole tree, on its way to the others.

use std::sync::{Arc, Mutex};

use bilinea_model::{LinearRow, locked};
use bilinea_relaxation::Cut;

/// Of the rows that other workers have learned, only so many of the latest are taken at a time, or they would crowd out its own.
pub(crate) const MOST_CONFLICTS: usize = 24;

/// Drops the conflicts that nobody would adopt. A plunge can last for hours, and they would pile up meanwhile.
pub(crate) fn keep_latest<T>(conflicts: &mut Vec<T>) {
    conflicts.drain(..conflicts.len().saturating_sub(MOST_CONFLICTS));
}

/// Rows that hold in the whole tree.
#[derive(Default)]
pub(crate) struct GlobalRows {
    pub cuts: Vec<Arc<Cut>>,
    /// Each with the weight of the cutoff in its upper side.
    pub conflicts: Vec<Arc<(LinearRow, f64)>>,
}

/// One for each worker, with a lock of its own.
pub(super) struct Inboxes(Vec<Mutex<GlobalRows>>);

impl Inboxes {
    pub fn new(workers: usize) -> Self {
        Self((0..workers).map(|_| Mutex::default()).collect())
    }

    /// Passes what `worker` has `found` to the others.
    pub fn post(&self, worker: usize, found: &GlobalRows) {
        if found.cuts.is_empty() && found.conflicts.is_empty() {
            return;
        }
        for (_, inbox) in self.0.iter().enumerate().filter(|entry| entry.0 != worker) {
            let mut inbox = locked(inbox);
            inbox.cuts.extend_from_slice(&found.cuts);
            inbox.conflicts.extend_from_slice(&found.conflicts);
            keep_latest(&mut inbox.conflicts);
        }
    }

    /// What the others have found since `worker` last asked.
    pub fn collect(&self, worker: usize) -> GlobalRows {
        std::mem::take(&mut locked(&self.0[worker]))
    }
}

#[cfg(test)]
mod tests {
    use bilinea_model::Interval;

    use super::*;

    #[test]
    fn rows_reach_every_other_worker_once() {
        let inboxes = Inboxes::new(3);
        let conflict = Arc::new((LinearRow::new(Vec::new(), Interval::ALL), 0.0));
        inboxes.post(1, &GlobalRows { cuts: Vec::new(), conflicts: vec![conflict] });
        assert_eq!([0, 1, 2, 0].map(|worker| inboxes.collect(worker).conflicts.len()), [1, 0, 1, 0]);
    }

    #[test]
    fn an_inbox_that_is_not_collected_keeps_the_latest_conflicts() {
        let inboxes = Inboxes::new(2);
        for weight in 0..100 {
            let conflict = Arc::new((LinearRow::new(Vec::new(), Interval::ALL), f64::from(weight)));
            inboxes.post(0, &GlobalRows { cuts: Vec::new(), conflicts: vec![conflict] });
        }
        let kept = inboxes.collect(1).conflicts;
        assert_eq!((kept.len(), kept[kept.len() - 1].1), (MOST_CONFLICTS, 99.0));
    }
}
