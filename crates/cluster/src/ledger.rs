//! Where the regions outside the leader's tree are. Each is on the books of a follower, on its way to one, in the
//! depot, or still in the resumed file.

use std::collections::VecDeque;

use bilinea_search::{Batch, Load, Piece, Regions};

use crate::message::Report;

/// A rank whose bound lies beyond this share of the gap gets better regions.
const LAG: f64 = 0.3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// It has no tree yet.
    Racing,
    Searching,
    /// It has said farewell, and still has its regions.
    Stopped,
    /// It has stopped without regions, or has failed.
    Gone,
}

impl Phase {
    pub const WORKING: [Self; 2] = [Self::Racing, Self::Searching];
}

pub(crate) struct Account {
    pub phase: Phase,
    /// Its last report. Regions that it has given away since are counted twice, which does no harm.
    pub report: Report,
    /// The batches that it has not yet confirmed.
    pub in_transit: VecDeque<Regions>,
    /// What it is still to get of a resumed tree, the best piece last.
    pub unread: Vec<Piece>,
    pub owes_gift: bool,
}

impl Account {
    fn new() -> Self {
        let report = Report { load: Load::NONE, batches: 0, nodes: 0 };
        Self { phase: Phase::Racing, report, in_transit: VecDeque::new(), unread: Vec::new(), owes_gift: false }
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

    fn followers(&self) -> &[Account] {
        &self.accounts[1..]
    }

    /// The ranks of the followers that are in one of `phases`.
    pub fn followers_in(&self, phases: &[Phase]) -> impl Iterator<Item = usize> {
        (1..self.accounts.len()).filter(|&rank| phases.contains(&self.accounts[rank].phase))
    }

    /// Divides the pieces of a resumed tree among the working ranks, so that each gets as many and as good ones.
    pub fn allot(&mut self, mut pieces: Vec<Piece>) {
        pieces.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        let ranks = Vec::from_iter(std::iter::once(0).chain(self.followers_in(&Phase::WORKING)));
        for (place, piece) in pieces.into_iter().enumerate().rev() {
            self.accounts[ranks[place % ranks.len()]].unread.push(piece);
        }
    }

    pub fn unread(&self) -> impl Iterator<Item = &Piece> {
        self.accounts.iter().flat_map(|account| &account.unread)
    }

    /// Takes back what was meant for a follower that has stopped.
    pub fn close(&mut self, rank: usize, phase: Phase) {
        let account = &mut self.accounts[rank];
        (account.phase, account.owes_gift) = (phase, false);
        self.depot.extend(account.in_transit.drain(..).map(Batch::from));
        let unread = std::mem::take(&mut account.unread);
        self.accounts[0].unread.extend(unread);
    }

    /// The batches that are in the depot or have been asked for.
    pub fn expected_batches(&self) -> usize {
        self.depot.len() + self.followers().iter().filter(|account| account.owes_gift).count()
    }

    /// All that is not in the leader's tree.
    pub fn elsewhere(&self) -> Load {
        let stored = self.depot.iter().map(|batch| Load::of(&batch.regions));
        self.followers().iter().map(Account::load).chain(stored).fold(Load::of_pieces(self.unread()), Load::plus)
    }

    fn searching(&self) -> impl Iterator<Item = (usize, &Account)> {
        self.accounts.iter().enumerate().filter(|entry| entry.1.phase == Phase::Searching)
    }

    /// The ranks that have nothing to search, or nothing near the least bound, the worst off first.
    pub fn hungry(&self, objective: f64) -> Vec<usize> {
        let least = self.searching().fold(f64::INFINITY, |least, entry| entry.1.load().bound.min(least));
        let lags = |load: Load| load.open == 0 || load.bound - least > LAG * (objective - least);
        let is_served = |it: &Account| !it.in_transit.is_empty() || !it.unread.is_empty();
        let mut ranks: Vec<_> = self.searching().filter(|(_, it)| !is_served(it) && lags(it.load())).collect();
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
