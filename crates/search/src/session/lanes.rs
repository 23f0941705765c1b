//! Lanes: copies of a session that a thread has to itself between two rounds of a deterministic search.

use std::sync::atomic::Ordering::Relaxed;

use bilinea_model::locked;

use super::Session;

impl Session<'_> {
    pub fn lane(&self) -> Self {
        let lane = Self::new(self.model, self.settings, self.control, &self.deadline, self.allowance);
        let lane = Self { observer: None, is_outermost: self.is_outermost, ..lane };
        self.inform(&lane);
        lane
    }

    pub fn inform(&self, lane: &Self) {
        if self.objective() < lane.objective() {
            lane.objective.update(|_| self.objective());
            locked(&lane.record).solution = self.incumbent();
        }
        lane.is_short_of_memory.store(self.is_short_of_memory(), Relaxed);
    }

    pub fn absorb_findings(&self, lane: &Self) {
        self.nodes.fetch_add(lane.nodes.swap(0, Relaxed), Relaxed);
        let record = locked(&lane.record);
        if let Some(point) = record.solution.as_ref().filter(|_| lane.objective() < self.objective()) {
            self.offer(point.clone(), record.found_by);
        }
        self.note_variables_to_bound(&Vec::from_iter(record.variables_to_bound.iter().copied()));
        record.curve.iter().for_each(|curve| self.note_curve(curve.clone()));
        lane.ending().into_iter().for_each(|reason| self.end(reason));
    }

    pub fn absorb_accounts(&self, lane: &Self) {
        self.work.fetch_add(lane.work.load(Relaxed), Relaxed);
        self.add_statistics(&locked(&lane.record).statistics);
    }
}
