//! What a session gives to a snapshot, and takes from one.

use std::sync::atomic::Ordering::Relaxed;

use bilinea_model::locked;

use super::Session;
use crate::snapshot::{Search, fingerprint};
use crate::{Snapshot, SnapshotError, Status};

impl Session<'_> {
    pub(super) fn earlier_nodes(&self) -> u64 {
        self.control.resume.as_ref().map_or(0, |snapshot| snapshot.nodes)
    }

    pub fn snapshot(&self, search: Option<Search>) -> Snapshot {
        let fingerprint = *self.fingerprint.get_or_init(|| fingerprint(self.model));
        let (bound, record) = (self.bound.get(), locked(&self.record));
        Snapshot {
            fingerprint,
            gap: self.settings.gap,
            abs_gap: self.settings.abs_gap,
            solution: record.solution.clone(),
            bound,
            root_bound: record.root_bound,
            mccormick_bound: record.mccormick_bound,
            nodes: self.nodes.load(Relaxed) + self.earlier_nodes(),
            curve: record.curve.clone(),
            variables_to_bound: record.variables_to_bound.iter().copied().collect(),
            search,
        }
    }

    /// Takes up the incumbent and the bounds of `snapshot`.
    pub fn recall(&self, snapshot: &Snapshot) -> Result<(), SnapshotError> {
        snapshot.check(self.model, self.settings)?;
        if snapshot.solution.clone().is_some_and(|point| !self.offer(point, "checkpoint")) {
            return Err(SnapshotError::Damaged("its solution is not feasible".into()));
        }
        self.bound.update(|_| snapshot.bound);
        self.note_variables_to_bound(&snapshot.variables_to_bound);
        if let Some(curve) = &snapshot.curve {
            self.note_curve(curve.clone());
            self.end(Ok(Status::Unbounded));
        }
        let mut record = locked(&self.record);
        (record.root_bound, record.mccormick_bound) = (snapshot.root_bound, snapshot.mccormick_bound);
        Ok(())
    }
}
