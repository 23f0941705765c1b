//! Rank 0: it solves as usual, and its supervisor keeps the other ranks busy and saves checkpoints.
//!
//! All regions travel through here. Messages keep their order, so the ledger never misses one.

use std::sync::Arc;
use std::time::Duration;

use bilinea_model::settings::Setting;
use bilinea_model::{Model, Statistics};
use bilinea_search::{Batch, Regions, Running, SavedTree, Settings, SharedTree, SolveError, Supervisor};

use crate::ledger::{Ledger, Phase};
use crate::link::{POLL, decode, encode};
use crate::message::{Farewell, Order, Reply, Shared};
use crate::{Link, Saver};

/// The supervisor of the solve that the user sees.
pub struct Leader<'a> {
    link: &'a mut dyn Link,
    saver: Option<Saver<'a>>,
    ledger: Ledger,
    /// The tree that the followers have joined. A later one, after a fallback, is not shared.
    tree: Option<Arc<dyn SharedTree>>,
    /// The followers' regions for the checkpoint that is being gathered. No region moves on from here meanwhile.
    copies: Option<Regions>,
    solution: Shared,
    traffic: Statistics,
    /// A follower that has failed may have taken regions with it.
    has_lost_follower: bool,
}

/// Ends the processes of all followers.
pub fn dismiss(link: &mut dyn Link) {
    (1..link.size()).for_each(|rank| link.send(rank, &encode(&Order::Exit)));
}

impl<'a> Leader<'a> {
    /// Sends the problem to the followers.
    pub fn new(link: &'a mut dyn Link, saver: Option<Saver<'a>>, model: &Model, settings: &Settings) -> Self {
        let (ledger, solution, traffic) = (Ledger::new(link.size()), Shared::default(), Statistics::default());
        let mut leader =
            Self { link, saver, ledger, tree: None, copies: None, solution, traffic, has_lost_follower: false };
        if leader.has_followers() {
            let mut entries = Vec::new();
            settings.list("", "", &mut entries);
            let settings = entries.into_iter().map(|entry| (entry.key, entry.value)).collect();
            leader.broadcast(&Order::Solve(Box::new(model.clone()), settings));
        }
        leader
    }

    fn has_followers(&self) -> bool {
        self.ledger.followers().iter().any(|account| account.phase != Phase::Gone)
    }

    fn send(&mut self, ranks: impl IntoIterator<Item = usize>, order: &Order) {
        let bytes = encode(order);
        let counter =
            if matches!(order, Order::Solve(..) | Order::Join(_)) { "cluster.setup_bytes" } else { "cluster.bytes" };
        for rank in ranks {
            self.link.send(rank, &bytes);
            self.traffic.count("cluster.messages", 1);
            self.traffic.count(counter, bytes.len() as u64);
        }
    }

    fn broadcast(&mut self, order: &Order) {
        let present = (1..self.link.size()).filter(|&rank| self.ledger.accounts[rank].phase != Phase::Gone);
        self.send(Vec::from_iter(present), order);
    }

    fn read_replies(&mut self, solve: &Running<'_>) {
        while let Some((rank, bytes)) = self.link.receive() {
            self.traffic.count("cluster.messages", 1);
            self.traffic.count("cluster.bytes", bytes.len() as u64);
            let account = &mut self.ledger.accounts[rank];
            match decode(&bytes) {
                Reply::Solution(point) => solve.offer(&point, "cluster"),
                Reply::Report(report) => solve.add_nodes(account.book(report)),
                Reply::Gift(batch) => {
                    account.owes_gift = false;
                    self.ledger.depot.extend((!batch.regions.is_empty()).then_some(batch));
                }
                Reply::Copy(regions) => {
                    account.owes_copy = false;
                    self.copies.iter_mut().for_each(|copies| copies.append(&regions));
                }
                Reply::Farewell(farewell) => self.see_off(rank, *farewell, solve),
            }
        }
    }

    fn see_off(&mut self, rank: usize, farewell: Farewell, solve: &Running<'_>) {
        let account = &mut self.ledger.accounts[rank];
        solve.add_nodes(farewell.report.map_or(0, |report| account.book(report)));
        solve.add_statistics(&farewell.statistics());
        (account.phase, account.owes_gift, account.owes_copy) = (Phase::Gone, false, false);
        self.ledger.depot.extend(account.in_transit.drain(..).map(Batch::from));
        if let Some(regions) = farewell.regions {
            account.report.load = bilinea_search::Load::NONE;
            self.ledger.depot.push(regions.into());
        }
        solve.note_unbounded(farewell.curve, &farewell.variables_to_bound);
        if let Some(ending) = farewell.ending {
            self.has_lost_follower |= ending.is_err();
            solve.end(ending.map_err(|why| SolveError::Internal(format!("rank {rank}: {why}"))));
        }
    }

    /// Hands the depot to the hungry ranks, and asks for as many more batches as they need.
    fn balance(&mut self, tree: &dyn SharedTree, objective: f64) {
        let own = &mut self.ledger.accounts[0];
        (own.phase, own.report.load) = (Phase::Searching, tree.load());
        let hungry = self.ledger.hungry(objective);
        let expected = self.ledger.depot.len() + self.ledger.followers().iter().filter(|it| it.owes_gift).count();
        for (rank, count) in self.ledger.donors(&hungry).into_iter().take(hungry.len().saturating_sub(expected)) {
            if rank == 0 {
                self.ledger.depot.extend(Some(tree.export(count)).filter(|batch| !batch.regions.is_empty()));
            } else {
                self.ledger.accounts[rank].owes_gift = true;
                self.send([rank], &Order::Give(count));
            }
        }
        let receivers = hungry.into_iter().chain(std::iter::repeat(0));
        for (batch, rank) in std::mem::take(&mut self.ledger.depot).into_iter().zip(receivers) {
            self.traffic.count("cluster.regions_moved", batch.regions.len() as u64);
            if rank == 0 {
                tree.import(&batch);
            } else {
                self.ledger.accounts[rank].in_transit.push_back(batch.regions.clone());
                self.send([rank], &Order::Take(batch));
            }
        }
    }

    /// A batch that was sent before the request is in the copy of its receiver, and a gift before it is in the depot.
    fn gather_checkpoint(&mut self, solve: &Running<'_>) {
        if self.copies.is_none() && self.saver.as_ref().is_some_and(Saver::is_due) {
            self.copies = Some(Regions::default());
            let searching = (1..self.link.size()).filter(|&rank| self.ledger.accounts[rank].phase == Phase::Searching);
            let searching = Vec::from_iter(searching);
            searching.iter().for_each(|&rank| self.ledger.accounts[rank].owes_copy = true);
            self.send(searching, &Order::Copy);
        }
        if let Some(copies) = self.copies.take_if(|_| self.ledger.followers().iter().all(|it| !it.owes_copy)) {
            self.save(solve, &copies);
        }
    }

    fn save(&mut self, solve: &Running<'_>, copies: &Regions) {
        // What a fault leaves behind must not replace the last checkpoint.
        let is_sound = !self.has_lost_follower && solve.ending().is_none_or(|ending| ending.is_ok());
        let Some(saver) = self.saver.as_mut().filter(|_| is_sound) else { return };
        saver.save(solve, || {
            let mut snapshot = solve.snapshot();
            let shared = self.tree.as_ref().map(|tree| tree.describe().formulation);
            let is_shared =
                |tree: &&mut SavedTree| shared.is_some_and(|shared| Arc::ptr_eq(&shared, &tree.formulation));
            if let Some(tree) = snapshot.tree.as_mut().filter(is_shared) {
                let stored = self.ledger.depot.iter().map(|batch| &batch.regions);
                stored.chain([copies]).for_each(|regions| tree.regions.append(regions));
            }
            snapshot
        });
    }
}

impl Supervisor for Leader<'_> {
    fn attend(&mut self, solve: &Running<'_>) -> Duration {
        self.read_replies(solve);
        if self.has_followers() {
            if let Some(point) = self.solution.news(solve) {
                self.broadcast(&Order::Solution(point));
            }
            if let (None, Some(tree)) = (&self.tree, solve.tree()) {
                self.broadcast(&Order::Join(Box::new(solve.describe(&*tree))));
                self.tree = Some(tree);
            }
        }
        if let Some(tree) = self.tree.clone() {
            if self.copies.is_none() && solve.ending().is_none() {
                self.balance(&*tree, solve.objective());
            }
            tree.set_elsewhere(self.ledger.elsewhere());
        }
        self.gather_checkpoint(solve);
        if self.has_followers() { POLL } else { Duration::MAX }
    }

    fn conclude(&mut self, solve: &Running<'_>) {
        self.broadcast(&Order::Stop { wants_regions: self.saver.is_some() });
        self.copies = None;
        while self.has_followers() {
            std::thread::sleep(POLL / 4);
            self.read_replies(solve);
        }
        solve.add_statistics(&self.traffic);
        self.save(solve, &Regions::default());
    }
}

impl Drop for Leader<'_> {
    /// If the solve has failed before its conclusion, the followers still have to be stopped.
    fn drop(&mut self) {
        self.broadcast(&Order::Stop { wants_regions: false });
        while self.has_followers() {
            match self.link.receive().map(|(rank, bytes)| (rank, decode(&bytes))) {
                Some((rank, Reply::Farewell(_))) => self.ledger.accounts[rank].phase = Phase::Gone,
                Some(_) => {}
                None => std::thread::sleep(POLL),
            }
        }
    }
}
