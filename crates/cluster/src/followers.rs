//! The leader's side of the talk with the other ranks: what it sends, what it hears, and how long it waits.

use bilinea_model::Statistics;
use bilinea_search::{Batch, Regions, Running, SolveError};

use crate::Link;
use crate::channel::{Channel, decode, encode};
use crate::ledger::{Ledger, Phase};
use crate::link::Wait;
use crate::message::{Farewell, Order, Reply};

pub(crate) struct Followers<'a> {
    channel: Channel<'a>,
    pub ledger: Ledger,
    pub traffic: Statistics,
    /// What became of the first rank that has failed. It may have taken regions with it.
    pub failure: Option<String>,
}

impl<'a> Followers<'a> {
    pub fn new(link: &'a mut dyn Link) -> Self {
        let ledger = Ledger::new(link.size());
        Self { channel: Channel::new(link), ledger, traffic: Statistics::default(), failure: None }
    }

    pub fn are_working(&self) -> bool {
        self.ledger.followers_in(&Phase::WORKING).next().is_some()
    }

    pub fn send(&mut self, ranks: impl IntoIterator<Item = usize>, order: &Order) {
        let bytes = encode(order);
        let counter =
            if matches!(order, Order::Solve(..) | Order::Join(_)) { "cluster.setup_bytes" } else { "cluster.bytes" };
        for rank in ranks {
            self.channel.send(rank, &bytes);
            self.traffic.count("cluster.messages", 1);
            self.traffic.count(counter, bytes.len() as u64);
        }
    }

    /// Sends to all that are working.
    pub fn broadcast(&mut self, order: &Order) {
        self.send(Vec::from_iter(self.ledger.followers_in(&Phase::WORKING)), order);
    }

    /// Sends `batch`, which stays on the books until `rank` has confirmed it.
    pub fn hand(&mut self, rank: usize, batch: Batch) {
        let account = &mut self.ledger.accounts[rank];
        account.in_transit.push_back(batch.regions.clone());
        let order = Order::Take { batch, has_sequel: !account.unread.is_empty() };
        self.send([rank], &order);
    }

    pub fn read_replies(&mut self, solve: &Running<'_>) {
        while let Some((rank, reply)) = self.receive() {
            self.book(rank, reply, solve);
        }
    }

    /// Gives `take` the regions of `rank` piece by piece, unless that fails. The rank sends each when it is asked to.
    pub fn copy(&mut self, rank: usize, solve: &Running<'_>, take: &mut dyn FnMut(Regions)) {
        self.send([rank], &Order::Copy);
        let mut wait = self.wait();
        while self.ledger.accounts[rank].phase != Phase::Gone {
            match self.receive() {
                Some((from, Reply::Piece(regions))) if from == rank => {
                    self.send([rank], &Order::NextPiece);
                    take(regions);
                    wait = self.wait();
                }
                Some((from, Reply::EndOfCopy)) if from == rank => return,
                Some((from, reply)) => self.book(from, reply, solve),
                None if wait.goes_on() => solve.watch_memory(),
                None => self.give_up(rank, solve),
            }
        }
    }

    /// Waits until all have obeyed [`Order::Stop`].
    pub fn await_farewells(&mut self, solve: &Running<'_>) {
        let mut wait = self.wait();
        loop {
            self.read_replies(solve);
            let Some(rank) = self.ledger.followers_in(&Phase::WORKING).next() else { return };
            if !wait.goes_on() {
                self.give_up(rank, solve);
            }
        }
    }

    fn wait(&self) -> Wait {
        Wait::up_to(self.channel.link.patience())
    }

    fn receive(&mut self) -> Option<(usize, Reply)> {
        let (rank, bytes) = self.channel.receive()?;
        self.traffic.count("cluster.messages", 1);
        self.traffic.count("cluster.bytes", bytes.len() as u64);
        Some((rank, decode(&bytes).unwrap_or_else(Reply::Failure)))
    }

    fn book(&mut self, rank: usize, reply: Reply, solve: &Running<'_>) {
        let account = &mut self.ledger.accounts[rank];
        match reply {
            Reply::Solution(point) => solve.offer(&point, "cluster"),
            _ if account.phase == Phase::Gone => {}
            Reply::Report(report) => solve.add_nodes(account.book(report)),
            Reply::Gift(batch) => {
                account.owes_gift = false;
                self.ledger.depot.extend((!batch.regions.is_empty()).then_some(batch));
            }
            // These are left of a copy that a panic here has cut short.
            Reply::Piece(_) | Reply::EndOfCopy => {}
            Reply::Farewell(farewell) => self.see_off(rank, *farewell, solve),
            Reply::Failure(why) => self.lose(rank, format!("rank {rank} has failed: {why}"), solve),
        }
    }

    fn see_off(&mut self, rank: usize, farewell: Farewell, solve: &Running<'_>) {
        solve.add_nodes(farewell.report.map_or(0, |report| self.ledger.accounts[rank].book(report)));
        solve.add_statistics(&farewell.statistics());
        self.ledger.close(rank, if farewell.report.is_some() { Phase::Stopped } else { Phase::Gone });
        solve.note_unbounded(farewell.curve, &farewell.variables_to_bound);
        farewell.ending.into_iter().for_each(|status| solve.end(Ok(status)));
    }

    fn give_up(&mut self, rank: usize, solve: &Running<'_>) {
        let why = format!("rank {rank} has not answered for {} s", self.channel.link.patience().as_secs());
        self.channel.link.give_up(&why);
        self.lose(rank, why, solve);
        // The job is going to be aborted, so nobody is waited for.
        self.broadcast(&Order::Stop);
        for other in Vec::from_iter(self.ledger.followers_in(&Phase::WORKING)) {
            self.ledger.close(other, Phase::Gone);
        }
    }

    /// Its last report stays on the books, so the bound stays right.
    fn lose(&mut self, rank: usize, why: String, solve: &Running<'_>) {
        self.ledger.close(rank, Phase::Gone);
        solve.end(Err(SolveError::Internal(why.clone())));
        self.failure.get_or_insert(why);
    }
}

impl Drop for Followers<'_> {
    /// If the solve has failed before its conclusion, they still have to be stopped.
    fn drop(&mut self) {
        self.broadcast(&Order::Stop);
        let mut wait = self.wait();
        while self.are_working() {
            match self.receive() {
                Some((rank, Reply::Farewell(_) | Reply::Failure(_))) => self.ledger.close(rank, Phase::Gone),
                Some(_) => {}
                None if wait.goes_on() => {}
                None => return self.channel.link.give_up("a rank does not answer"),
            }
        }
        self.send(1..self.ledger.accounts.len(), &Order::Release);
    }
}
