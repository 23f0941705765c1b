//! Learning from closed nodes: dual proofs and clauses, kept as a bounded number of rows that only propagate.

use std::time::Instant;

use bilinea_domain::{ConflictAnalysis, Domain, Infeasible, Reason};
use bilinea_form::Problem;
use bilinea_model::{Backoff, LinearRow};

use super::Worker;

/// After this many rows in a row that were never of use, learning slows down.
const PATIENCE: u32 = 40;

bilinea_model::settings! {
    /// Conflict analysis, in models with integers.
    pub struct ConflictSettings {
        /// Keep the sum of rows that shows a node's relaxation to be infeasible or beyond the cutoff.
        proofs: bool = true,
        /// Trace a closed node back to a few fixed binaries, and forbid them together.
        clauses: bool = true,
        /// The most learned rows that one thread keeps.
        most_rows: usize = 300; 1..,
    }
}

/// One worker's learned rows.
#[derive(Default)]
pub(super) struct Conflicts {
    analysis: ConflictAnalysis,
    /// Each row's index in the domain, in rising order, and the time at which it was learned or last of use.
    rows: Vec<(u32, u64)>,
    time: u64,
    learned_in_vain: u32,
    backoff: Backoff,
}

impl Conflicts {
    fn is_due(&mut self) -> bool {
        self.time += 1;
        if self.learned_in_vain < PATIENCE {
            return true;
        }
        let is_due = self.backoff.is_due();
        if is_due {
            self.backoff.record(false);
        }
        is_due
    }

    /// Adds `row`, in the place of the one that has been idle longest if there is no room or that one is stale.
    fn keep(&mut self, domain: &mut Domain<'_>, (row, cutoff_weight): (LinearRow, f64), most_rows: usize) {
        self.learned_in_vain += 1;
        let is_full = self.rows.len() >= most_rows;
        match self.rows.iter_mut().min_by_key(|entry| entry.1) {
            Some((index, used)) if is_full || *used + (most_rows as u64) < self.time => {
                domain.replace_row(*index, row, cutoff_weight);
                *used = self.time;
            }
            _ => self.rows.push((domain.add_row(row, cutoff_weight), self.time)),
        }
    }

    /// Says whether `reason` is a learned row, and notes its use.
    fn credit(&mut self, reason: Reason) -> bool {
        let Reason::Row(index) = reason else { return false };
        let Ok(position) = self.rows.binary_search_by_key(&index, |entry| entry.0) else { return false };
        (self.rows[position].1, self.learned_in_vain) = (self.time, self.learned_in_vain / 2);
        self.backoff = Backoff::default();
        true
    }
}

fn longest_clause(problem: &Problem) -> usize {
    (12 + problem.column_count() / 30).min(50)
}

impl Worker<'_> {
    /// Propagates, credits the learned rows that tighten an integer or close the box, and learns from a failure.
    pub(super) fn propagate_and_learn(&mut self) -> Result<(), Infeasible> {
        let (mark, result) = (self.node.domain.mark(), self.node.domain.propagate());
        let on_integers = self.node.domain.trail()[mark..].iter().filter(|it| self.stage.problem.integer[it.col]);
        let reasons = on_integers.map(|change| change.reason).chain(result.err().map(|_| self.node.domain.failure()));
        let uses = reasons.filter(|&reason| self.conflicts.credit(reason)).count();
        if uses > 0 {
            self.statistics.of("conflicts").used += uses as u64;
        }
        if result.is_err() && self.may_learn() {
            self.learn(Instant::now(), None);
        }
        result
    }

    /// To be called when the relaxation has just been found infeasible or beyond the cutoff.
    pub(super) fn learn_from_relaxation(&mut self) {
        if self.may_learn() {
            let (start, cutoff) = (Instant::now(), self.stage.cutoff());
            if let Some(proof) = self.node.relaxation.dual_proof(&self.node.domain, cutoff) {
                self.learn(start, Some(proof));
            }
        }
    }

    fn may_learn(&mut self) -> bool {
        let settings = &self.stage.session.settings.conflicts;
        (settings.proofs || settings.clauses) && self.stage.problem.integer.contains(&true) && self.conflicts.is_due()
    }

    fn learn(&mut self, start: Instant, proof: Option<(LinearRow, f64)>) {
        let (settings, most_terms) = (&self.stage.session.settings.conflicts, longest_clause(self.stage.problem));
        let violated = proof.clone().map(|(mut row, weight)| {
            row.sides.hi += if weight > 0.0 { weight * self.stage.cutoff() } else { 0.0 };
            row
        });
        let (analysis, domain) = (&mut self.conflicts.analysis, &mut self.node.domain);
        let before = analysis.work();
        let clause = settings.clauses.then(|| analysis.clause(domain, violated.as_ref(), most_terms)).flatten();
        self.node.other_work += analysis.work() - before;
        let proof = proof.filter(|proof| settings.proofs && proof.0.terms.len() <= 4 * most_terms);
        let learned: Vec<(LinearRow, f64)> = clause.map(|row| (row, 0.0)).into_iter().chain(proof).collect();
        self.statistics.of("conflicts").record(start, learned.len());
        self.conflicts.learned_in_vain += u32::from(learned.is_empty());
        for (row, weight) in learned {
            let loses = |witness: &bilinea_model::IdVec<_, f64>| {
                row.violation(witness) > 1e-5 + weight * self.stage.problem.objective(witness)
            };
            if self.stage.witness_to_keep().is_some_and(loses) {
                self.lose_witness("conflict analysis");
            }
            self.conflicts.keep(&mut self.node.domain, (row, weight), settings.most_rows);
        }
    }
}
