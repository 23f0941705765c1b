//! Where the regions outside the leader's tree are. Each is on the books of a follower, on its way to one, or in the depot.

use std::collections::VecDeque;

use bilinea_search::{Batch, Load, Regions};

use crate::message::Report;

/// A rank whose bound lies beyond this share of the gap gets better regions.
const LAG: f64 = 0.3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// It has no tree yet.
    Racing,
    Searching,
    Gone,
}

pub(crate) struct Account {
    pub phase: Phase,
    /// Its last report. Regions that it has given away since are counted twice, which does no harm.
    pub report: Report,
    /// The batches that it has not yet confirmed.
    pub in_transit: VecDeque<Regions>,
    pub owes_gift: bool,
    pub owes_copy: bool,
}

impl Account {
    fn new() -> Self {
        let report = Report { load: Load::NONE, batches: 0, nodes: 0 };
        Self { phase: Phase::Racing, report, in_transit: VecDeque::new(), owes_gift: false, owes_copy: false }
    }

    /// Returns the nodes that it has processed since its last report.
    pub fn book(&mut self, report: Report) -> u64 {
        self.in_transit.drain(..(report.batches - self.report.batches) as usize);
        self.phase = Phase::Searching;
        report.nodes - std::mem::replace(&mut self.report, report).nodes
    }

    fn load(&self) -> Load {
        self.in_transit.iter().map(Load::of).fold(self.report.load, Load::plus)
    }
}

pub(crate) struct Ledger {
    /// By rank. The leader keeps one for its own tree too.
    pub accounts: Vec<Account>,
    pub depot: Vec<Batch>,
}

impl Ledger {
    pub fn new(ranks: usize) -> Self {
        Self { accounts: (0..ranks).map(|_| Account::new()).collect(), depot: Vec::new() }
    }

    pub fn followers(&self) -> &[Account] {
        &self.accounts[1..]
    }

    /// All that is not in the leader's tree.
    pub fn elsewhere(&self) -> Load {
        let stored = self.depot.iter().map(|batch| Load::of(&batch.regions));
        self.followers().iter().map(Account::load).chain(stored).fold(Load::NONE, Load::plus)
    }

    fn searching(&self) -> impl Iterator<Item = (usize, &Account)> {
        self.accounts.iter().enumerate().filter(|entry| entry.1.phase == Phase::Searching)
    }

    /// The ranks that have nothing to search, or nothing near the least bound, the worst off first.
    pub fn hungry(&self, objective: f64) -> Vec<usize> {
        let least = self.searching().fold(f64::INFINITY, |least, entry| entry.1.load().bound.min(least));
        let lags = |load: Load| load.open == 0 || load.bound - least > LAG * (objective - least);
        let mut ranks: Vec<_> =
            self.searching().filter(|(_, it)| it.in_transit.is_empty() && lags(it.load())).collect();
        ranks.sort_by_key(|entry| entry.1.report.load.open);
        ranks.into_iter().map(|entry| entry.0).collect()
    }

    /// The ranks that can spare regions, those with the least bounds first, and how many.
    pub fn donors(&self, hungry: &[usize]) -> Vec<(usize, usize)> {
        let can_spare = |it: &Account| it.report.load.open > 2 && !it.owes_gift;
        let mut ranks: Vec<_> = self.searching().filter(|(rank, it)| can_spare(it) && !hungry.contains(rank)).collect();
        ranks.sort_by(|a, b| a.1.report.load.bound.total_cmp(&b.1.report.load.bound));
        ranks.into_iter().map(|(rank, it)| (rank, (it.report.load.open as usize / 4).clamp(1, 32))).collect()
    }
}
