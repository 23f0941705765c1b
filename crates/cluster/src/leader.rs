//! Rank 0: it solves as usual, and its supervisor keeps the other ranks busy and saves checkpoints.
//!
//! All regions travel through here. Messages keep their order, so the ledger never misses one.

use std::sync::Arc;
use std::time::Duration;

use bilinea_model::Model;
use bilinea_model::settings::Setting;
use bilinea_search::{Load, Running, Settings, SharedTree, Supervisor};

use crate::channel::encode;
use crate::followers::Followers;
use crate::gathering::{write_before_tree, write_tree};
use crate::ledger::Phase;
use crate::link::POLL;
use crate::message::{Order, Shared};
use crate::{Link, Saver};

/// The pieces of a resumed tree that are on their way to one rank: enough to bridge the wait for its reports.
const PIECES_IN_TRANSIT: usize = 4;

/// The supervisor of the solve that the user sees.
pub struct Leader<'a> {
    followers: Followers<'a>,
    saver: Option<Saver<'a>>,
    /// The tree that the followers have joined. A later one, after a fallback, is not shared.
    tree: Option<Arc<dyn SharedTree>>,
    solution: Shared,
    on_stop: &'a mut dyn FnMut(&[f64]),
}

/// Ends the processes of all followers.
pub fn dismiss(link: &mut dyn Link) {
    (1..link.size()).for_each(|rank| link.send(rank, &encode(&Order::Exit)));
}

impl<'a> Leader<'a> {
    /// Sends the problem to the followers, with whom hands have to be [shaken](crate::shake_hands) first.
    /// `on_stop` gets the incumbent as soon as the solve stops, and any better one before the last save.
    pub fn new(
        link: &'a mut dyn Link,
        saver: Option<Saver<'a>>,
        on_stop: &'a mut dyn FnMut(&[f64]),
        model: &Model,
        settings: &Settings,
    ) -> Self {
        let mut followers = Followers::new(link);
        if followers.are_working() {
            let mut entries = Vec::new();
            settings.list("", "", &mut entries);
            let settings = entries.into_iter().map(|entry| (entry.key, entry.value)).collect();
            followers.broadcast(&Order::Solve(Box::new(model.clone()), settings));
        }
        Self { followers, saver, tree: None, solution: Shared::default(), on_stop }
    }

    /// Lets the followers go. If one has failed, even after the end of the solve, this says how.
    pub fn finish(mut self) -> Result<(), String> {
        self.followers.failure.take().map_or(Ok(()), Err)
    }

    /// The solve's latest tree. The first one is shared, and what it has not read goes on the books.
    fn latest_tree(&mut self, solve: &Running<'_>) -> Option<Arc<dyn SharedTree>> {
        let tree = solve.tree()?;
        if self.tree.is_none() {
            self.followers.ledger.allot(tree.take_unread());
            if self.followers.are_working() {
                self.followers.broadcast(&Order::Join(Box::new(solve.snapshot(Some(tree.describe())))));
            }
            self.tree = Some(tree.clone());
        }
        Some(tree)
    }

    /// Reads the next piece of a resumed tree for each rank that is ready for one. Returns whether there was any.
    fn deal(&mut self, tree: &dyn SharedTree, solve: &Running<'_>) -> bool {
        let mut has_dealt = false;
        // This rank comes last, since its piece counts twice until the tree is told what is elsewhere.
        for rank in (0..self.followers.ledger.accounts.len()).rev() {
            let account = &mut self.followers.ledger.accounts[rank];
            let is_ready = account.phase == Phase::Searching && account.in_transit.len() < PIECES_IN_TRANSIT;
            match account.unread.last().filter(|_| is_ready).map(|piece| piece.read()) {
                None => {}
                Some(Err(why)) => solve.end(Err(why.into())),
                Some(Ok(regions)) => {
                    account.unread.pop();
                    self.followers.traffic.count("cluster.regions_dealt", regions.len() as u64);
                    if rank == 0 {
                        tree.import(&regions.into())
                    } else {
                        self.followers.hand(rank, regions.into())
                    }
                    has_dealt = true;
                }
            }
        }
        solve.expect_regions(!self.followers.ledger.accounts[0].unread.is_empty());
        has_dealt
    }

    /// Takes over the regions of ranks that have stopped without ending the solve.
    fn inherit(&mut self, tree: &dyn SharedTree, solve: &Running<'_>) {
        for rank in Vec::from_iter(self.followers.ledger.followers_in(&[Phase::Stopped])) {
            self.followers.copy(rank, solve, &mut |regions| tree.import(&regions.into()));
            let account = &mut self.followers.ledger.accounts[rank];
            if account.phase == Phase::Stopped {
                (account.phase, account.report.load) = (Phase::Gone, Load::NONE);
            }
        }
    }

    /// Hands the depot to the hungry ranks, and asks for as many more batches as they need.
    fn balance(&mut self, tree: &dyn SharedTree, objective: f64) {
        let followers = &mut self.followers;
        let own = &mut followers.ledger.accounts[0];
        (own.phase, own.report.load) = (Phase::Searching, tree.load());
        let hungry = followers.ledger.hungry(objective);
        let missing = hungry.len().saturating_sub(followers.ledger.expected_batches());
        for (rank, count) in followers.ledger.donors(&hungry).into_iter().take(missing) {
            if rank == 0 {
                followers.ledger.depot.extend(Some(tree.export(count)).filter(|batch| !batch.regions.is_empty()));
            } else {
                followers.ledger.accounts[rank].owes_gift = true;
                followers.send([rank], &Order::Give(count));
            }
        }
        let receivers = hungry.into_iter().chain(std::iter::repeat(0));
        for (batch, rank) in std::mem::take(&mut followers.ledger.depot).into_iter().zip(receivers) {
            followers.traffic.count("cluster.regions_moved", batch.regions.len() as u64);
            if rank == 0 { tree.import(&batch) } else { followers.hand(rank, batch) }
        }
    }

    fn save(&mut self, solve: &Running<'_>) {
        let tree = self.latest_tree(solve);
        let is_shared =
            tree.as_ref().zip(self.tree.as_ref()).is_some_and(|(latest, shared)| Arc::ptr_eq(latest, shared));
        let Some(saver) = &mut self.saver else { return };
        saver.save(solve, |writer| match &tree {
            Some(tree) => write_tree(writer, solve, tree, is_shared.then_some(&mut self.followers)),
            None => write_before_tree(writer, solve),
        });
    }

    /// What a fault leaves behind must not replace the last checkpoint.
    fn is_sound(&self, solve: &Running<'_>) -> bool {
        self.followers.failure.is_none() && solve.is_sound()
    }
}

impl Supervisor for Leader<'_> {
    fn attend(&mut self, solve: &Running<'_>) -> Duration {
        self.followers.read_replies(solve);
        if self.followers.are_working()
            && let Some(point) = self.solution.news(solve)
        {
            self.followers.broadcast(&Order::Solution(point));
        }
        self.latest_tree(solve);
        let mut is_busy = false;
        if let Some(tree) = self.tree.clone() {
            if solve.is_open() {
                self.inherit(&*tree, solve);
                self.balance(&*tree, solve.objective());
                is_busy = self.deal(&*tree, solve);
            }
            tree.set_elsewhere(self.followers.ledger.elsewhere());
        }
        // Once the solve has ended, the last save is near.
        if self.saver.as_ref().is_some_and(Saver::is_due) && solve.is_open() {
            self.save(solve);
        }
        match (is_busy, self.followers.are_working()) {
            (true, _) => Duration::ZERO,
            (false, true) => POLL,
            (false, false) => Duration::MAX,
        }
    }

    fn conclude(&mut self, solve: &Running<'_>) {
        let mut told = Shared::default();
        told.news(solve).inspect(|point| (self.on_stop)(point));
        self.followers.broadcast(&Order::Stop);
        self.followers.await_farewells(solve);
        told.news(solve).inspect(|point| (self.on_stop)(point));
        solve.add_statistics(&self.followers.traffic);
        if self.is_sound(solve) {
            self.save(solve);
        }
        if !self.is_sound(solve) {
            self.saver.iter_mut().for_each(|saver| saver.save_incumbent(solve));
        }
    }
}
