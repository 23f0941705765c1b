//! Learning from closed nodes: dual proofs and clauses, kept as a bounded number of rows that only propagate.

use std::sync::Arc;
use std::time::Instant;

use bilinea_domain::{ConflictAnalysis, Domain, Infeasible, Reason};
use bilinea_form::Problem;
use bilinea_model::{Backoff, LinearRow};

use super::{BEYOND_THE_BOUND, Region};
use crate::settings::ConflictSettings;
use crate::tree::{MOST_CONFLICTS, keep_latest};

/// After this many rows in a row that were never of use, learning slows down.
const PATIENCE: u32 = 40;
/// A long clause seldom propagates. It may have a base of terms, one more for so many columns, and the third at most.
const CLAUSE_TERMS: usize = 12;
const COLUMNS_PER_TERM: usize = 30;
const MOST_CLAUSE_TERMS: usize = 50;
/// A proof has coefficients, so it still propagates at this many times that length.
const PROOF_LENGTH: usize = 4;

/// A row that holds everywhere, once `cutoff_weight` times the cutoff is added to its upper side.
#[derive(Clone)]
pub(crate) struct Proof {
    pub row: LinearRow,
    pub cutoff_weight: f64,
}

/// One worker's learned rows.
pub(super) struct Conflicts<'p> {
    settings: &'p ConflictSettings,
    is_enabled: bool,
    longest_clause: usize,
    analysis: ConflictAnalysis,
    /// Each row's index in the domain, in rising order, and the time at which it was learned or last of use.
    rows: Vec<(u32, u64)>,
    time: u64,
    learned_in_vain: u32,
    backoff: Backoff,
    /// The rows that other workers have not been given yet, if there are any such workers.
    unshared: Option<Vec<Arc<(LinearRow, f64)>>>,
}

impl<'p> Conflicts<'p> {
    pub fn new(problem: &Problem, settings: &'p ConflictSettings) -> Self {
        Self {
            settings,
            is_enabled: (settings.proofs || settings.clauses) && problem.integer.contains(&true),
            longest_clause: (CLAUSE_TERMS + problem.column_count() / COLUMNS_PER_TERM).min(MOST_CLAUSE_TERMS),
            analysis: ConflictAnalysis::default(),
            rows: Vec::new(),
            time: 0,
            learned_in_vain: 0,
            backoff: Backoff::default(),
            unshared: None,
        }
    }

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
    fn keep(&mut self, domain: &mut Domain<'_>, Proof { row, cutoff_weight }: Proof) {
        let most_rows = self.settings.most_rows;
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
        self.rows[position].1 = self.time;
        self.learned_in_vain /= 2;
        self.backoff = Backoff::default();
        true
    }
}

impl Region<'_> {
    /// Propagates, credits the learned rows that tighten an integer or close the box, and learns from a failure.
    pub fn propagate_and_learn(&mut self) -> Result<(), Infeasible> {
        let mark = self.domain.mark();
        let result = self.domain.propagate();
        let on_integers = self.domain.trail()[mark..].iter().filter(|it| self.domain.problem().integer[it.col]);
        let reasons = on_integers.map(|change| change.reason).chain(result.err().map(|_| self.domain.failure()));
        let uses = reasons.filter(|&reason| self.conflicts.credit(reason)).count();
        if uses > 0 {
            self.statistics.of("conflicts").used += uses as u64;
        }
        if result.is_err() && self.is_learning_due() {
            self.learn(Instant::now(), None);
        }
        result
    }

    pub fn is_learning_due(&mut self) -> bool {
        self.conflicts.is_enabled && self.conflicts.is_due()
    }

    /// Learns from a `proof` that the box violates, or else from the row at which propagation has failed.
    pub fn learn(&mut self, start: Instant, proof: Option<Proof>) {
        let Conflicts { settings, longest_clause, .. } = self.conflicts;
        let clause = settings.clauses.then(|| self.clause(proof.as_ref())).flatten();
        let proof = proof.filter(|proof| settings.proofs && proof.row.terms.len() <= PROOF_LENGTH * longest_clause);
        let learned: Vec<Proof> = clause.into_iter().chain(proof).collect();
        self.statistics.of("conflicts").record(start, learned.len());
        self.conflicts.learned_in_vain += u32::from(learned.is_empty());
        for proof in learned {
            if self.loses_debug_solution(&proof) {
                self.stage.lose_debug_solution("conflict analysis");
            }
            self.conflicts.learned_in_vain += 1;
            if let Some(unshared) = &mut self.conflicts.unshared {
                unshared.push((proof.row.clone(), proof.cutoff_weight).into());
                keep_latest(unshared);
            }
            self.conflicts.keep(&mut self.domain, proof);
        }
    }

    /// Says whether learned rows are kept for [`Region::take_conflicts`].
    pub fn share_conflicts(&mut self, is_wanted: bool) {
        self.conflicts.unshared = is_wanted.then(Vec::new);
    }

    /// The rows that it has learned since the last call, each with the weight of the cutoff.
    pub fn take_conflicts(&mut self) -> Vec<Arc<(LinearRow, f64)>> {
        self.conflicts.unshared.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Takes rows that other workers have learned, unless learning has stopped paying.
    pub fn adopt_conflicts(&mut self, rows: &[Arc<(LinearRow, f64)>]) {
        if rows.is_empty() || self.conflicts.learned_in_vain >= PATIENCE {
            return;
        }
        let latest = &rows[rows.len().saturating_sub(MOST_CONFLICTS)..];
        for (row, cutoff_weight) in latest.iter().map(|entry| (entry.0.clone(), entry.1)) {
            self.conflicts.keep(&mut self.domain, Proof { row, cutoff_weight });
        }
        self.statistics.count("threads.adopted_conflicts", latest.len() as u64);
    }

    fn clause(&mut self, proof: Option<&Proof>) -> Option<Proof> {
        let violated = proof.cloned().map(|Proof { mut row, cutoff_weight }| {
            row.sides.hi += if cutoff_weight > 0.0 { cutoff_weight * self.stage.cutoff() } else { 0.0 };
            row
        });
        let analysis = &mut self.conflicts.analysis;
        let before = analysis.work();
        let clause = analysis.clause(&self.domain, violated.as_ref(), self.conflicts.longest_clause);
        self.other_work += analysis.work() - before;
        clause.map(|row| Proof { row, cutoff_weight: 0.0 })
    }

    fn loses_debug_solution(&self, proof: &Proof) -> bool {
        self.debug_solution.zip(self.stage.debug_solution_to_keep()).is_some_and(|(own, lifted)| {
            proof.row.violation(own) > BEYOND_THE_BOUND + proof.cutoff_weight * self.stage.problem.objective(lifted)
        })
    }
}
